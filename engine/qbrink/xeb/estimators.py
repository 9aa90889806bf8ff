"""Estimators of fidelity. Each is the mean of a score of x = 2^n p_ideal(sample).

All assume white noise: with the chance F a shot is ideal, and otherwise it is uniform. Equation
numbers are those of Morvan et al., "Phase transition in Random Circuit Sampling".
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from qbrink.simulate.spectrum import Spectrum
from qbrink.support.arrays import Floats, Integers
from qbrink.support.estimate import Estimate, around, mean_of

TRUNCATION = 4.0
# Below this a probability is a zero that rounding has blurred, or comes once in 10^10 shots.
_NEGLIGIBLE = 1e-10
_MOST_NEGLIGIBLE_SHARE = 1e-6
# An ideal distribution that is closer than this to uniform tells nothing.
LEAST_CONTRAST = 1e-4


@dataclass(frozen=True)
class Fidelities:
    """Five cross-entropy benchmarking (XEB) estimates of one fidelity F.

    Below, x = 2^n p, where p is the ideal probability of a measured bitstring of n bits. An
    estimate that the samples leave undefined is None.

    Attributes:
        linear_xeb: Linear XEB, the mean of x - 1. It assumes the Porter-Thomas distribution. Its
            variance per shot, 1 + 2F - F^2, is the least at low fidelity.
        log_xeb: Logarithmic XEB, or the cross-entropy difference: the mean of ln x, plus Euler's
            constant. It assumes Porter-Thomas. Its variance per shot, pi^2/6 - F^2, is less than
            that of linear XEB above F = 0.32.
        truncated_xeb: The estimate from only the x up to a threshold (Eq. G64 of Morvan et al.), so
            that picking very likely bitstrings gains nothing.
        heavy_output_xeb: The fraction of shots above the median x, rescaled so that uniform samples
            give 0 and ideal ones 1. Its variance per shot is 1 / (ln 2)^2 - F^2.
        normalised_xeb: Linear XEB divided by that of ideal samples, which is best for small or
            shallow circuits. Like the truncated and heavy-output estimates, it uses the circuit's
            own distribution, not Porter-Thomas.
    """

    linear_xeb: Estimate
    log_xeb: Estimate | None
    truncated_xeb: Estimate | None
    heavy_output_xeb: Estimate | None
    normalised_xeb: Estimate | None


ESTIMATORS = tuple(field.name for field in fields(Fidelities))


def combined(
    parts: Sequence[Fidelities], join: Callable[[str, list[Estimate]], Estimate]
) -> Fidelities:
    """Return `join(name, estimates)` for each estimator that all the parts have."""
    columns = {name: [getattr(part, name) for part in parts] for name in ESTIMATORS}
    joined: list[Any] = [join(name, each) if all(each) else None for name, each in columns.items()]
    return Fidelities(*joined)


def has_logarithm(scaled: Floats, weights: Floats | Integers) -> bool:
    """Tell whether log XEB is defined: no weight falls on bitstrings that cannot occur."""
    return bool((scaled < _NEGLIGIBLE) @ weights <= _MOST_NEGLIGIBLE_SHARE * weights.sum())


def log_scores(scaled: Floats) -> Floats:
    """Return the scores of log XEB."""
    return np.log(np.maximum(scaled, _NEGLIGIBLE)) + np.euler_gamma


def fidelities(
    scaled: Floats,
    counts: Integers,
    ideal_xeb: float | None,
    spectrum: Spectrum | None,
    truncation: float = TRUNCATION,
) -> Fidelities:
    """Return every estimate from the x of some samples, and what is known of all the others."""
    linear = mean_of(scaled - 1, counts)
    median, normalised = _median(spectrum), None
    truncated = _rescaled(
        lambda x: x * (x <= truncation), scaled, counts, spectrum, *truncated_means(truncation)
    )
    heavy = _rescaled(lambda x: x > median, scaled, counts, spectrum, 1 / 2, (1 + math.log(2)) / 2)
    if ideal_xeb is not None and ideal_xeb > LEAST_CONTRAST:
        normalised = around(
            *np.divide([linear.value, linear.stderr, linear.high - linear.value], ideal_xeb)
        )
    log = mean_of(log_scores(scaled), counts) if has_logarithm(scaled, counts) else None
    return Fidelities(linear, log, truncated, heavy, normalised)


def truncated_means(t: float) -> tuple[float, float]:
    """Return Eq. G63 at F = 0 and at F = 1."""
    return 1 - math.exp(-t) * (1 + t), 2 - math.exp(-t) * (2 + 2 * t + t * t)


def _rescaled(
    score: Callable[[Floats], Any],
    scaled: Floats,
    counts: Integers,
    spectrum: Spectrum | None,
    uniform: float,
    ideal: float,
) -> Estimate | None:
    """Return the mean score, on the scale where uniform samples give 0 and ideal ones 1.

    Those two means are Porter-Thomas's only if the circuit's own are not known. At 12 qubits the
    difference moves truncated XEB by 0.05.
    """
    if spectrum:
        weighted = spectrum.shares * score(spectrum.values)
        uniform, ideal = float(weighted.sum()), float(weighted @ spectrum.values)
    if ideal - uniform < LEAST_CONTRAST:
        return None
    return mean_of((score(scaled) - uniform) / (ideal - uniform), counts)


def _median(spectrum: Spectrum | None) -> float:
    if spectrum is None:
        return math.log(2)
    upper = spectrum.values[np.searchsorted(np.cumsum(spectrum.shares), 1 / 2) :]
    # Values that differ only by rounding must fall on one side.
    gaps = np.flatnonzero(np.diff(upper) > 1e-5 * upper[1:] + _NEGLIGIBLE)
    return float(upper[gaps[0] : gaps[0] + 2].mean()) if len(gaps) else math.inf
