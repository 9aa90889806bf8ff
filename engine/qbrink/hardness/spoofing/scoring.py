"""The mean XEB of the attack with given parts, or a bound on it where no method reaches."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qbrink.averages.points import with_error
from qbrink.circuits.processor import Processor
from qbrink.hardness.spoofing.methods import Averaging, piece_xeb
from qbrink.hardness.spoofing.omission import (
    Factors,
    Parts,
    pieces_after_omission,
    separating_only_loses,
)
from qbrink.support.errors import RunError
from qbrink.support.estimate import Estimate, between


@dataclass(frozen=True)
class Score:
    """An attack's mean XEB.

    Attributes:
        xeb: The value, or a lower bound on it.
        methods: Those that went into it.
        is_lower_bound: Whether some positive terms were left out.
        note: Why the result is only a bound, if it is one.
    """

    xeb: Estimate
    methods: frozenset[str]
    is_lower_bound: bool = False
    note: str = ""


def score_of(processor: Processor, parts: Parts, depth: int, how: Averaging) -> Score:
    """Return the score. A named method gives the value or refuses, and `auto` may give a bound."""

    def scored(change: Callable[[Factors], Factors], skip_failures: bool = False) -> Score:
        pieces = pieces_after_omission(processor, parts, change)
        seeds = np.random.default_rng(how.seed).integers(1 << 62, size=len(pieces)).tolist()
        found = []
        for piece, seed in zip(pieces, seeds, strict=True):
            try:
                found.append(piece_xeb(piece, depth, replace(how, seed=seed)))
            except RunError:
                if not skip_failures:
                    raise
        methods = frozenset(method for _, method in found)
        return Score(joint_xeb([xeb for xeb, _ in found]), methods, len(found) < len(pieces))

    try:
        return scored(lambda same: same)
    except RunError as refusal:
        if how.method != "auto":
            raise
        failure = refusal
    if any(piece.damping.is_signed for piece in pieces_after_omission(processor, parts)):
        positive = scored(lambda factors: Factors(*(max(each, 0) for each in factors)))
        return _bracket(positive, scored(lambda factors: Factors(*map(abs, factors))))
    if not separating_only_loses(processor, parts, depth):
        raise failure
    separate = scored(Factors.separated, skip_failures=True)
    if not separate.xeb.value:
        raise failure
    left_out = "some parts" if separate.is_lower_bound else "Pauli strings that straddle a cut"
    note = f"The spoofed XEB is a lower bound: no method converged, so it leaves out {left_out}."
    return replace(separate, is_lower_bound=True, note=note)


def _bracket(positive: Score, absolute: Score) -> Score:
    """Paths that meet a negative factor add, with either sign, at most their absolute weight."""
    reach = max(absolute.xeb.high - positive.xeb.low, 0)
    xeb = between(positive.xeb.value, positive.xeb.low - reach, positive.xeb.high + reach)
    note = (
        "No method converged with the omitted gates' negative weights. The interval of the spoofed "
        "XEB therefore spans all that the Pauli strings with such weights could add or take away."
    )
    return Score(xeb, positive.methods | absolute.methods, note=note)


def joint_xeb(of_pieces: Sequence[Estimate]) -> Estimate:
    """Return the XEB of independent pieces, over which XEB + 1 multiplies.

    >>> from qbrink.support.estimate import exactly
    >>> round(joint_xeb([exactly(0.5), exactly(3.0)]).value, 9)
    5.0
    """
    xeb = math.expm1(sum(math.log1p(each.value) for each in of_pieces))
    slopes = [(1 + xeb) / (1 + each.value) for each in of_pieces]
    stderr = math.hypot(*(s * each.stderr for s, each in zip(slopes, of_pieces, strict=True)))
    return with_error(xeb, stderr)
