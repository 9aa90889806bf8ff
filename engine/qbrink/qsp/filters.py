"""Even polynomials F for which F(cos(angle / 2)) keeps small angles and drops those up to pi."""

import math
from functools import lru_cache

import numpy as np
import scipy

from qbrink.qsp.chebyshev import chebyshev_series
from qbrink.qsp.fitting import least_degree
from qbrink.qsp.minimax import bounded_minimax
from qbrink.support.arrays import Floats
from qbrink.support.errors import InputError

HEIGHT = 0.999
"""A filter's largest value. Phases are slow to find for one that reaches 1."""
MOST_FILTER_DEGREE = 200_000

_MOST_MINIMAX_DEGREE, _FINEST_MINIMAX = 200, 1e-9
_OVERSAMPLING, _BETWEEN_POINTS = 32, 1.02


def response(series: Floats, angles: Floats) -> Floats:
    """Return F(cos(angle / 2)), which is a sum of cosines."""
    even = series[::2]
    return np.array([np.cos(angle * np.arange(len(even))) @ even for angle in angles])


def _rate(edge: float) -> float:
    return math.asinh(math.tan(edge / 2))


def chebyshev_degree(edge: float, error: float) -> int:
    """Return the least degree at which `chebyshev_filter` has this error."""
    return max(2, 2 * math.ceil(math.acosh(1 / error) / _rate(edge) / 2))


def chebyshev_filter(degree: int, edge: float) -> tuple[Floats, float]:
    """Return the filter with its peak at 0 that is least from `edge` on, and its size there.

    It is Dolph's window: a Chebyshev polynomial whose ripples end at the edge.

    >>> series, error = chebyshev_filter(10, 1.0)
    >>> response(series, np.array([0, 1.0])).round(4).tolist(), round(error, 4)
    ([0.999, 0.0108], 0.0108)
    """
    peak = degree * _rate(edge)

    def shape(x: Floats) -> Floats:
        exponent = degree * np.arccosh(np.abs(x) / math.cos(edge / 2) + 0j)
        both = np.exp(exponent - peak) + np.exp(-exponent - peak)
        return np.asarray(HEIGHT * both.real / (1 + math.exp(-2 * peak)))

    return chebyshev_series(shape, degree), float(shape(np.array([math.cos(edge / 2)]))[0])


@lru_cache(maxsize=64)
def minimax_filter(degree: int, kept: float, edge: float) -> tuple[Floats, float]:
    """Return the filter of the thesis's Eq. 6.11 for one level at `kept`, and its error."""
    top, low = math.cos(kept / 2), math.cos(edge / 2)
    # HiGHS stalls where the answer is below its tolerance.
    most = min(_MOST_MINIMAX_DEGREE, math.log(2 / _FINEST_MINIMAX) / math.acosh(top / low))
    if degree > most:
        raise InputError(
            f"the minimax filter takes a degree of at most {2 * int(most / 2)} at this gap. Use "
            "the chebyshev filter."
        )
    intervals = [(math.sin(kept / 2), low), (top, top + 1e-9)]
    found = bounded_minimax(lambda x: HEIGHT * (x > low), degree, intervals, bound=HEIGHT)
    return found.coefficients, found.max_error


@lru_cache(maxsize=64)
def step_filter(kept: float, edge: float, error: float) -> Floats:
    """Return a filter within `error` of 1 up to the angle `kept`, and of 0 from `edge` on.

    It is a low-pass filter by Kaiser's window, as a linear program is too slow beyond a degree of a
    few hundred. Its error is measured.

    >>> series = step_filter(1.0, 1.1, 0.05)
    >>> len(series) - 1, bool(response(series, np.array([1.0]))[0] > 0.95)
    (110, True)
    """

    def is_enough(degree: int) -> bool:
        return _windowed(degree, kept, edge, error)[1] <= error

    first = 2 * math.ceil(0.5 / (edge - kept))
    degree = first < MOST_FILTER_DEGREE and least_degree(is_enough, first, MOST_FILTER_DEGREE)
    if not degree:
        raise InputError(f"a filter would need a degree of over {MOST_FILTER_DEGREE:,}")
    return _windowed(degree, kept, edge, error)[0]


def _windowed(degree: int, kept: float, edge: float, error: float) -> tuple[Floats, float]:
    # Scaling the ripples down to HEIGHT doubles them on the side that is kept.
    window = "kaiser", scipy.signal.kaiser_beta(-20 * math.log10(0.4 * error))
    taps = scipy.signal.firwin(
        degree + 1, (kept + edge) / 2, window=window, scale=False, fs=2 * math.pi
    )
    series = np.zeros(degree + 1)
    series[::2] = taps[degree // 2 :] * np.where(np.arange(degree // 2 + 1), 2, 1)
    size = scipy.fft.next_fast_len(_OVERSAMPLING * (degree // 2 + 8), real=True)
    angles = np.append(np.linspace(0, math.pi, size + 1), [kept, edge])
    values = np.append(scipy.fft.rfft(series[::2], 2 * size).real, response(series, angles[-2:]))
    largest = np.abs(values).max()
    scale = max(HEIGHT, 1 - error / 10) / (largest + (_BETWEEN_POINTS - 1) * abs(largest - 1))
    missed = max(
        1 - scale * values[angles <= kept].min(), scale * np.abs(values[angles >= edge]).max()
    )
    return scale * series, float(_BETWEEN_POINTS * missed)
