"""Comparing the fits of the kinds of circuit, and joining them into one."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from qbrink.support.estimate import half_width
from qbrink.support.json_data import Data
from qbrink.support.propagation import Propagated, source, weighted_sum

MOST_STANDARD_ERRORS = 3
"""Two values that are further apart disagree."""


@dataclass(frozen=True)
class KindFit:
    """The fit to one kind of circuit, as `correction.Fit` has it, with `ln_fidelities` by depth."""

    kind: str
    gate_scale: Propagated
    readout_scale: Propagated
    depths: list[int]
    ln_fidelities: Mapping[int, Propagated]
    p_value: float | None

    @property
    def has_decay(self) -> bool:
        """Whether its own depths tell the gates' errors from the readout's."""
        return len(self.depths) > 1


def kind_fit(kind: str, stored: Data, depths: Sequence[int]) -> KindFit:
    """Return the fit that a unit stored, whose full circuits had these depths."""
    curve = zip(depths, stored["ln_fidelities"], strict=True)
    return KindFit(
        kind,
        gate_scale=Propagated(**stored["gate_scale"]),
        readout_scale=Propagated(**stored["readout_scale"]),
        depths=stored["depths"],
        ln_fidelities={depth: Propagated(**each) for depth, each in curve if each},
        p_value=stored["p_value"],
    )


def _p_value(difference: Propagated) -> float:
    """Errors from few circuits are rough, so this goes by the width of the interval."""
    own = difference.estimate
    return math.erfc(abs(own.value) * half_width(1) / max(own.high - own.value, 1e-12) / 2**0.5)


def agreement(compared: Sequence[Data]) -> bool | None:
    """Tell whether all fits agree. It is None for one fit, or where the errors are too rough."""
    if any(each["p_value"] < math.erfc(MOST_STANDARD_ERRORS / 2**0.5) for each in compared):
        return False
    gaps = [each["standard_errors"] for each in compared]
    return True if gaps and max(gaps) <= MOST_STANDARD_ERRORS else None


def mean_of_fits(values: Sequence[Propagated]) -> Propagated:
    """Return the mean by inverse variances, with a wider error if the values scatter too much."""
    stderrs = [max(each.estimate.stderr, 1e-12) for each in values]
    weights = [(min(stderrs) / stderr) ** 2 for stderr in stderrs]
    mean = weighted_sum([weight / sum(weights) for weight in weights], values)
    if len(values) == 1:
        return mean
    misfit = sum(((v.value - mean.value) / e) ** 2 for v, e in zip(values, stderrs, strict=True))
    excess = math.sqrt(max(0, misfit / (len(values) - 1) - 1))
    return weighted_sum([1, 1], [mean, source("disagreement", excess * mean.estimate.stderr)])


def ln_fidelity_at(fits: Sequence[KindFit], depth: int) -> Propagated | None:
    """Return the full circuit's, from all the fits that measure a decay or this very depth."""
    telling = [fit for fit in fits if fit.has_decay or depth in fit.depths]
    values = [fit.ln_fidelities[depth] for fit in telling if depth in fit.ln_fidelities]
    return mean_of_fits(values) if values else None


def comparisons(fits: Sequence[KindFit]) -> Iterator[Data]:
    """Compare each two fits where they differ most, among the depths that both were measured over.

    Where there is no such depth, they are compared where that is most precise.
    """
    for first, second in combinations(fits, 2):
        gaps = {
            depth: weighted_sum([1, -1], [own, second.ln_fidelities[depth]])
            for depth, own in first.ln_fidelities.items()
            if depth in second.ln_fidelities
        }
        low, high = max(first.depths[0], second.depths[0]), min(first.depths[-1], second.depths[-1])
        if inside := [depth for depth in gaps if low <= depth <= high]:
            depth = min(inside, key=lambda depth: _p_value(gaps[depth]))
        elif gaps:
            depth = min(gaps, key=lambda depth: gaps[depth].estimate.stderr)
        else:
            continue
        yield {
            "first": first.kind,
            "second": second.kind,
            "depth": depth,
            "ratio": gaps[depth].exponential.value,
            "ratio_stderr": gaps[depth].exponential.stderr,
            "standard_errors": abs(gaps[depth].value) / max(gaps[depth].estimate.stderr, 1e-12),
            "p_value": _p_value(gaps[depth]),
        }
