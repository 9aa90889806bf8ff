"""Chebyshev series: expanding a function, the Jacobi-Anger expansion, and the maximum norm."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from qbrink.support.arrays import Floats
from qbrink.support.checks import number_between, whole_number
from qbrink.support.errors import InputError
from qbrink.support.limits import MOST_DEGREE

_OVERSAMPLING, _LEAST_GRID = 8, 1 << 13
_TAYLOR_TERMS = 11

Function = Callable[[Floats], Any]


def sampled(function: Function, points: Floats) -> Floats:
    """Return a user's function at some points, which must be real and finite."""
    try:
        values = np.broadcast_to(function(points), points.shape)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"the function must take an array of x, as np.cos does: {error}"
        ) from error
    if np.iscomplexobj(values) or not np.isfinite(values).all():
        raise InputError("the function must take an array of x, and give real, finite values")
    return np.asarray(values, dtype=float)


def chebyshev_series(function: Function, degree: int) -> Floats:
    """Expand a real function on [-1, 1] in Chebyshev polynomials: f(x) ~ sum_k c_k T_k(x).

    The coefficients come from a discrete cosine transform. If the function is exactly even or odd,
    those of the other parity are exactly zero.

    Args:
        function: The function f. It must take an array of x and return real, finite values.
        degree: The degree d at which the series is truncated.

    Returns:
        The array of coefficients c_0, ..., c_d.

    >>> chebyshev_series(lambda x: x**2, 2).round(12).tolist()
    [0.5, 0.0, 0.5]
    """
    degree = whole_number(degree, "degree", 0, MOST_DEGREE)
    count = fft.next_fast_len(4 * degree + 64)
    # The sine is exactly odd about the middle, so a function's parity is kept to the last bit.
    values = sampled(function, np.sin(np.pi * np.arange(count - 1, -count, -2) / (2 * count)))
    series = fft.dct(values)[: degree + 1] / count
    series[0] /= 2
    for parity, sign in ((1, 1), (0, -1)):
        if np.array_equal(values, sign * values[::-1]):
            series[parity::2] = 0
    return np.asarray(series)


def jacobi_anger(time: float, error: float = 1e-14) -> tuple[Floats, Floats]:
    """Expand cos(t x) and sin(t x) in Chebyshev polynomials, by the Jacobi-Anger expansion.

    Args:
        time: The factor t, which is the evolution time in Hamiltonian simulation.
        error: The largest absolute error over [-1, 1] that truncating each series may cause.

    Returns:
        Two arrays of Chebyshev coefficients c_0, c_1, ...: the even series of cos(t x), and the odd
        series of sin(t x).

    >>> [len(series) - 1 for series in jacobi_anger(100, 1e-10)]
    [136, 135]
    """
    time = number_between(time, "time", -MOST_DEGREE / 2, MOST_DEGREE / 2)
    error = number_between(error, "error", 1e-300, 1)
    orders = np.arange(math.ceil(abs(time) + (9 - math.log(error)) * (1 + abs(time) ** (1 / 3))))
    terms = np.where(orders, 2, 1) * (-1) ** (orders // 2) * special.jv(orders, time)
    both = []
    for parity in (0, 1):
        series = terms * (orders % 2 == parity)
        needed = np.flatnonzero(np.cumsum(np.abs(series[::-1]))[::-1] > error)
        both.append(series[: max([parity, *needed[-1:]]) + 1])
    return both[0], both[1]


def _on_grid(series: NDArray[Any]) -> NDArray[Any]:
    """Return the values at cos(pi j / n), for j from 0 to an n well above the degree."""
    padded = np.zeros(_grid_size(series) + 1, dtype=series.dtype)
    padded[: len(series)] = series / 2
    padded[0] *= 2
    return np.asarray(fft.dct(padded, type=1))


def _grid_size(series: NDArray[Any]) -> int:
    return int(fft.next_fast_len(max(_LEAST_GRID, _OVERSAMPLING * len(series)), real=True))


def bound_of(series: NDArray[Any]) -> float:
    """Return an upper bound on a series' size over [-1, 1], which is at most 2% too high."""
    between_points = math.cos(math.pi * len(series) / (2 * _grid_size(series)))
    return float(np.abs(_on_grid(series)).max() / between_points)


def largest_value(series: Floats) -> float:
    """Return the largest |f(x)| over [-1, 1], to rounding, from the Taylor series at each peak."""
    size, values = _grid_size(series), np.abs(_on_grid(series))
    neighbours = np.pad(values, 1, "reflect")
    is_peak = (values >= neighbours[:-2]) & (values >= neighbours[2:])
    peaks = np.flatnonzero(is_peak & (values >= 0.97 * values.max()))
    scaled: NDArray[Any] = series + 0j
    rates, taylor = -1j * np.pi * np.arange(len(series)) / size, []
    for order in range(1, _TAYLOR_TERMS + 1):
        parts = (fft.rfft(part, 2 * size)[peaks] for part in (scaled.real, scaled.imag))
        taylor.append((next(parts) + 1j * next(parts)).real)
        scaled = scaled * rates / order
    polynomial = np.polynomial.polynomial
    slope, curve = polynomial.polyder(taylor), polynomial.polyder(taylor, 2)
    shift = np.zeros(len(peaks))
    with np.errstate(all="ignore"):
        for _ in range(8):
            step = polynomial.polyval(shift, slope, False) / polynomial.polyval(shift, curve, False)
            shift = np.clip(shift - np.nan_to_num(step), -1, 1)
    return float(
        max(values.max(), np.abs(polynomial.polyval(shift, np.array(taylor), False)).max())
    )
