"""The quantum LINPACK score over random matrices, and where its error comes from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from qbrink.benchmarks.method_error import ROUGH_POLYNOMIAL, beyond_error_bar
from qbrink.support.arrays import Floats
from qbrink.support.estimate import Estimate, half_width, mean_over

# The size of a normal error has this share of its variance.
_FOLDED_VARIANCE = 1 - 2 / math.pi
# Shots always add to the score. Below this, that is a part of the benchmark and needs no warning.
_MOST_SHOT_BIAS = 0.05


@dataclass(frozen=True)
class Trial:
    """One matrix's shots, and the chance of success: of its circuit, and of an exact solver."""

    shots: int
    successes: int
    noiseless: float
    exact: float

    @property
    def relative_error(self) -> float:
        """The paper's |p - exact| / exact."""
        return abs(self.successes / self.shots - self.exact) / self.exact


@dataclass(frozen=True)
class Linpack:
    """A device's relative error in the success probability of a linear solver. Lower is better.

    For one matrix the relative error is |p - p_exact| / p_exact, where p is the fraction of shots
    that succeed. The polynomial, shot and device errors are root mean squares over the matrices, as
    `rms_error` is. Their squares add up to its square, unless the polynomial and the device tend to
    err in the same or opposite ways.

    Attributes:
        relative_error: The mean relative error over the matrices, which is the benchmark's score.
        quartiles: The lower quartile, the median and the upper quartile of the relative errors.
        rms_error: The root mean square of the relative errors.
        polynomial_error: The error that a noiseless device with infinitely many shots would have.
        shot_error: The error that comes from the finite number of shots.
        device_error: The error that comes from the device's noise, with the shot noise taken out.
        blind_error: The score of a device whose outcomes are uniformly random.
        approximation_error: The polynomial's largest distance from the scaled inverse.
        instances: The number of random matrices.
        warnings: What to know before quoting the score.
    """

    relative_error: Estimate
    quartiles: tuple[float, ...]
    rms_error: float
    polynomial_error: float
    shot_error: float
    device_error: Estimate
    blind_error: float
    approximation_error: float
    instances: int
    warnings: tuple[str, ...]


def linpack_of(trials: Sequence[Trial], flags: int, approximation_error: float) -> Linpack:
    """Return the score of two or more circuits, which succeed where so many bits are 0."""
    shots, successes, noiseless, exact = np.transpose([[*vars(each).values()] for each in trials])
    chances, errors = successes / shots, np.array([each.relative_error for each in trials])
    shot_squares = chances * (1 - chances) / (shots - 1) / exact**2
    blind, mean = np.abs(0.5**flags - exact) / exact, mean_over(errors)
    warnings = [*method_warnings(noiseless / exact - 1, shot_bias(exact, shots), mean.stderr)]
    if mean_over(blind - errors).low <= 0:
        warnings.append("the error is not clearly below that of a device with no signal.")
    return Linpack(
        relative_error=Estimate(mean.value, mean.stderr, max(0, mean.low), mean.high),
        quartiles=(*np.quantile(errors, [0.25, 0.5, 0.75]).tolist(),),
        rms_error=math.sqrt(np.mean(errors**2)),
        polynomial_error=math.sqrt(np.mean((noiseless / exact - 1) ** 2)),
        shot_error=math.sqrt(shot_squares.mean()),
        device_error=_beyond_shots((chances - noiseless) / exact, shot_squares),
        blind_error=float(blind.mean()),
        approximation_error=approximation_error,
        instances=len(trials),
        warnings=tuple(warnings),
    )


def effective_shots(shots: int, instances: int) -> float:
    """Return the shots that give one circuit the error bar of a perfect device's score."""
    return shots * instances / _FOLDED_VARIANCE


def shot_bias(exact: ArrayLike, shots: ArrayLike) -> Floats:
    """Return the mean relative error of a perfect solver: de Moivre's mean absolute deviation."""
    chance, count = np.minimum(1, exact), np.asarray(shots)
    above = np.floor(count * chance) + 1
    deviation = 2 * above * (1 - chance) * scipy.stats.binom.pmf(above, count, chance)
    return np.asarray(deviation / count / chance)


def method_warnings(misses: ArrayLike, biases: ArrayLike, stderr: float) -> tuple[str, ...]:
    """Return warnings from each matrix's relative error by the polynomial, and its `shot_bias`."""
    warnings = beyond_error_bar(math.sqrt(np.mean(np.square(misses))), stderr, ROUGH_POLYNOMIAL)
    if (bias := mean_over(biases).value) > max(stderr, _MOST_SHOT_BIAS):
        warnings += (
            f"so few shots succeed that a perfect device would score {bias:.2g} from their noise "
            "alone. Raise shots: a hundred times as many cut that to about a tenth.",
        )
    return warnings


def _beyond_shots(errors: Floats, shot_squares: Floats) -> Estimate:
    """Return the root mean square of some errors, less the known variances of their shots."""
    square = mean_over(squares := errors**2 - shot_squares)
    variances = 4 * squares.clip(0) * shot_squares + 2 * shot_squares**2
    low, clear = square.low, square.value - half_width(math.sqrt(variances.sum()) / len(errors))
    if clear > 0:
        # Squares are skewed, and their spread alone cannot show that a clear error may be zero.
        low = max(low, clear * math.exp(square.low / square.value - 1))
    value, low, high = (math.sqrt(max(0, each)) for each in (square.value, low, square.high))
    return Estimate(value, (high - low) / 2 / half_width(1, len(errors) - 1), low, high)


def best_degrees(by_degree: dict[int, list[Trial]]) -> list[int]:
    """Return the degree with the least error on the same matrices, then those not clearly worse."""
    errors = {d: np.array([each.relative_error for each in t]) for d, t in by_degree.items()}
    best = min(errors, key=lambda degree: errors[degree].mean())
    ties = (d for d in errors if d != best and mean_over(errors[d] - errors[best]).low <= 0)
    return [best, *ties]
