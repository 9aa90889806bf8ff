"""A value with its error, and the means and products of such values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

_ENDINGS = ("", "_stderr", "_low", "_high")


@dataclass(frozen=True)
class Estimate:
    """A value with its statistical error.

    Attributes:
        value: The estimate itself.
        stderr: Its standard error.
        low: The lower end of its 95% confidence interval.
        high: The upper end of that interval.
    """

    value: float
    stderr: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.value:.6g} ± {self.stderr:.2g}"


def half_width(stderr: float, degrees_of_freedom: float = math.inf) -> float:
    """Return half of Student's 95% interval."""
    return float(stderr * scipy.special.stdtrit(degrees_of_freedom, 0.975)) if stderr else 0.0


def around(value: float, stderr: float, half: float | None = None) -> Estimate:
    """Return an estimate whose interval is symmetric, and by default that of a normal error."""
    half = half_width(stderr) if half is None else half
    return Estimate(float(value), float(stderr), float(value - half), float(value + half))


def exactly(value: float) -> Estimate:
    """Return a value that has no error."""
    return Estimate(value, 0.0, value, value)


def between(value: float, low: float, high: float) -> Estimate:
    """Return a value with its 95% interval, and the normal error of an interval so wide."""
    return Estimate(value, (high - low) / 2 / half_width(1), low, high)


def keys_with_error(*names: str) -> tuple[str, ...]:
    """Return the keys under which summaries hold each value and its standard error."""
    return tuple(name + ending for name in names for ending in _ENDINGS[:2])


def keys_with_interval(*names: str) -> tuple[str, ...]:
    """Return those keys, each followed by the two of its 95% interval."""
    return tuple(name + ending for name in names for ending in _ENDINGS)


def cells_with_error(name: str, estimate: Estimate | None) -> dict[str, float | None]:
    """Return an estimate under its `keys_with_error`."""
    cells_with_error = cells_with_interval(name, estimate)
    return {key: cells_with_error[key] for key in keys_with_error(name)}


def cells_with_interval(name: str, estimate: Estimate | None) -> dict[str, float | None]:
    """Return an estimate under its `keys_with_interval`."""
    values = astuple(estimate) if estimate else [None] * len(_ENDINGS)
    return dict(zip(keys_with_interval(name), values, strict=True))


def estimate_in(cells: Mapping[str, Any], name: str) -> Estimate | None:
    """Return the estimate that `cells_with_interval` gave, or None if there is none."""
    if cells.get(name) is None:
        return None
    return Estimate(*(cells[key] for key in keys_with_interval(name)))


def mean_of(scores: NDArray[np.float64], counts: NDArray[np.int64]) -> Estimate:
    """Return the mean of independent scores, each seen so many times. One alone has no error."""
    total = int(counts.sum())
    mean = float(scores @ counts) / total
    variance = float((scores - mean) ** 2 @ counts) / max(1, total - 1)
    stderr = math.sqrt(variance / total)
    return around(mean, stderr, half_width(stderr, total - 1))


def mean_over(values: ArrayLike) -> Estimate:
    """Return the mean of independent values."""
    listed = np.asarray(values, dtype=float)
    return mean_of(listed, np.ones(len(listed), dtype=np.int64))


def pooled(estimates: Sequence[Estimate], weights: ArrayLike) -> Estimate:
    """Return the weighted mean over circuits, as an estimate of their ensemble's.

    Its error is from their spread, which includes their own errors, but never less than those give.
    """
    shares = np.asarray(weights, dtype=float) / np.sum(weights)
    if (concentration := shares @ shares) > 1 - 1e-12:
        return estimates[int(shares.argmax())]
    values, errors = np.transpose([(each.value, each.stderr) for each in estimates])
    mean = shares @ values
    own = math.hypot(*shares * errors)
    spread = math.hypot(*shares * (values - mean)) / math.sqrt(1 - concentration)
    half = max(half_width(own), half_width(spread, max(1, 1 / concentration - 1)))
    return around(mean, max(own, spread), half)


def product_of(estimates: Sequence[Estimate]) -> Estimate:
    """Return the product of independent estimates. Its error holds also where one is near zero."""
    value, variance = 1.0, 0.0
    for each in estimates:
        variance = variance * (each.value**2 + each.stderr**2) + (value * each.stderr) ** 2
        value *= each.value
    widest = max((e.high - e.value) / e.stderr if e.stderr else 0 for e in estimates)
    return around(value, math.sqrt(variance), widest * math.sqrt(variance))


def product_of_means(scores: NDArray[np.float64], counts: NDArray[np.int64]) -> Estimate:
    """Return the product of the means of some rows of scores, which the same shots gave.

    A burst of errors lowers all rows at once, so the error allows for their covariance.
    """
    means = [mean_of(row, counts) for row in scores]
    product, values = product_of(means), np.array([each.value for each in means])
    others = np.array([np.delete(values, row).prod() for row in range(len(values))])
    along = mean_of(others @ scores, counts).stderr ** 2
    apart = sum((other * each.stderr) ** 2 for other, each in zip(others, means, strict=True))
    return around(product.value, math.sqrt(max(0, product.stderr**2 + along - apart)))


def sum_of(estimates: Sequence[Estimate]) -> Estimate:
    """Return the sum of independent estimates."""
    stderr = math.hypot(*(each.stderr for each in estimates))
    half = math.hypot(*((each.high - each.low) / 2 for each in estimates))
    return around(sum(each.value for each in estimates), stderr, half)


def chance_of(successes: int, shots: int) -> Estimate:
    """Return a probability with Wilson's interval. It has an error even if all shots agree."""
    z_squared = half_width(1) ** 2
    middle = (successes + z_squared / 2) / (shots + z_squared)
    variance = successes * (shots - successes) / shots + z_squared / 4
    half = math.sqrt(z_squared * variance) / (shots + z_squared)
    smoothed = (successes + 1) / (shots + 2)
    stderr = math.sqrt(smoothed * (1 - smoothed) / shots)
    return Estimate(successes / shots, stderr, max(0, middle - half), min(1, middle + half))


def mean_of_chain(values: ArrayLike) -> tuple[Estimate, float]:
    """Return the mean along a Markov chain, and how many steps make one independent value.

    Autocovariances are summed in pairs while those are positive: Geyer's initial monotone sequence.
    """
    series = np.asarray(values, dtype=float)
    count, spectrum = len(series), np.fft.rfft(series - series.mean(), 2 * len(series))
    covariances = np.fft.irfft(np.abs(spectrum) ** 2)[: count - count % 2] / count
    pairs = np.minimum.accumulate(covariances[::2] + covariances[1::2])
    if not len(pairs := pairs[pairs > 0]):
        return mean_over(series), 1.0
    width = min(count - 1, 4 * len(pairs) - 1)
    # Taking the mean off lowers each covariance by the variance of that mean.
    variance = max(covariances[0], 2 * pairs.sum() - covariances[0]) / (count - width)
    stderr = math.sqrt(variance)
    estimate = around(series.mean(), stderr, half_width(stderr, max(1, count / width - 1)))
    return estimate, float(variance * count / covariances[0])
