"""A decay from the counts of mirror circuits, where the circuits themselves are not at hand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qbrink.benchmarks.rcs.correction import UNCALIBRATED
from qbrink.benchmarks.rcs.error_model import TWO_QUBIT_SHARE
from qbrink.support.checks import items_of, number_between, whole_number
from qbrink.support.errors import InputError
from qbrink.support.estimate import Estimate, around, chance_of, half_width, pooled
from qbrink.xeb.decay import Decay, fit_decay

_MOST_COUNT = 10**15


@dataclass(frozen=True)
class SurvivalFit:
    """Fits of A exp(-K d) to the survival of mirror circuits at several depths d.

    Attributes:
        raw: The fit to the survival as it was measured.
        corrected: That for mirror circuits that lack no two-qubit gate, or None if the gates were
            not given. It still has the bias of a survival, whose size depends on the circuits.
    """

    raw: Decay
    corrected: Decay | None


def fit_survival(
    depths: Sequence[int],
    hits: Sequence[int],
    shots: Sequence[int],
    *,
    gate_shares: Sequence[float] | None = None,
    two_qubit_share: float | None = None,
    weighting: str = "errors",
) -> SurvivalFit:
    """Fit a decay to the counts of mirror circuits. Each list has one entry for each circuit.

    With the circuits' files, `analyse_experiment` does more: it also corrects the survival's bias.

    Args:
        depths: The number of cycles, with both halves counted.
        hits: The number of shots that gave the ideal outcome.
        shots: The number of all shots.
        gate_shares: The circuit's number of two-qubit gates over that of the full circuit.
        two_qubit_share: The share of a cycle's error that comes from its two-qubit gates. By
            default it is taken to be 0.75 with a relative error of 30%, which the result includes.
        weighting: "errors" weighs circuits by their shots, and depths by their errors. "equal"
            weighs circuits by their own inverse variances, and then fits a straight line to the
            logarithms with equal weights. Some papers do that, but it is biased low for few hits.

    Returns:
        The fit as measured, and the fit that is corrected for the gates that the circuits lack.

    >>> found = fit_survival([10, 20], [400, 200], [1000, 1000], gate_shares=[0.9, 0.9])
    >>> [round(each.error_per_cycle.value, 4) for each in (found.raw, found.corrected)]
    [0.0693, 0.0749]
    """
    cycles, good, total = (
        np.array([whole_number(each, f"each of {name}", least, _MOST_COUNT) for each in listed])
        for name, least, values in (("depths", 1, depths), ("hits", 0, hits), ("shots", 1, shots))
        for listed in [items_of(values, name)]
    )
    kept = np.ones(len(cycles)) if gate_shares is None else _checked_shares(gate_shares)
    if len({len(cycles), len(good), len(total), len(kept)}) > 1 or (good > total).any():
        raise InputError("each list needs one entry for each circuit, and no more hits than shots")
    groups = [cycles == depth for depth in np.unique(cycles)]
    points = [_survival(good[each], total[each], weighting) for each in groups]

    def fitted(share: float) -> Decay:
        # A circuit that lacks gates has the error of a full one with fewer cycles.
        effective = cycles * (1 - share * (1 - kept))
        return fit_decay([effective[each].mean() for each in groups], points, weighting=weighting)

    if gate_shares is None:
        return SurvivalFit(fitted(0), None)
    if two_qubit_share is not None:
        return SurvivalFit(fitted(0), fitted(number_between(two_qubit_share, "the share", 0, 1)))
    central, moved = fitted(TWO_QUBIT_SHARE), fitted(TWO_QUBIT_SHARE * (1 + UNCALIBRATED.omitted))
    widened: dict[str, Any] = {
        key: _with_shift(getattr(central, key), getattr(moved, key))
        for key in ("error_per_cycle", "amplitude")
    }
    return SurvivalFit(fitted(0), replace(central, **widened))


def _checked_shares(shares: Any) -> np.typing.NDArray[np.float64]:
    listed = items_of(shares, "gate_shares")
    return np.array([number_between(each, "each of gate_shares", 0.01, 1) for each in listed])


def _survival(hits: Any, shots: Any, weighting: str) -> Estimate:
    circuits = [*map(chance_of, hits.tolist(), shots.tolist())]
    if weighting != "equal":
        return pooled(circuits, shots)
    if not ((hits > 0) & (hits < shots)).all():
        raise InputError('the weighting "equal" needs hits and misses in every circuit')
    return pooled(circuits, shots.astype(float) ** 3 / hits / (shots - hits))


def _with_shift(central: Estimate, moved: Estimate) -> Estimate:
    shift = moved.value - central.value
    half = math.hypot(central.high - central.value, half_width(shift))
    return around(central.value, math.hypot(central.stderr, shift), half)
