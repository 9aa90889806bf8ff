"""Sums over a state vector, which is stored as eight real parts, then eight imaginary ones."""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from qbrink.kernels.simd import LANES

Array = NDArray[Any]

# Of a float32's 23 bits of mantissa, a histogram keeps 10.
_DROPPED_BITS = 13
HISTOGRAM_BINS = 1 << 31 - _DROPPED_BITS


@numba.njit(forceinline=True, _nrt=False)
def _probability(entries: Array, at: int) -> float:
    real, imag = np.float64(entries[np.uint64(at)]), np.float64(entries[np.uint64(at + LANES)])
    return float(real * real + imag * imag)


@numba.njit(cache=True, nogil=True)
def add_probabilities(entries: Array, high: Array, low: Array, totals: Array) -> None:
    """Add the probability at entry `i * len(low) + j` to `totals[high[i] + low[j]]`."""
    for i in range(len(high)):
        for cell in range(0, len(low), 2 * LANES):
            for j in range(cell, cell + LANES):
                totals[np.uint64(high[i] + low[j])] += _probability(entries, i * len(low) + j)


@numba.njit(cache=True, nogil=True)
def histogram(entries: Array, scale: float, bins: Array) -> None:
    """Count and sum the probabilities times `scale`, in bins a thousandth of their value wide."""
    for cell in range(0, len(entries), 2 * LANES):
        for at in range(cell, cell + LANES):
            value = scale * _probability(entries, at)
            index = np.uint64(np.float32(value).view(np.uint32) >> _DROPPED_BITS)
            bins[index, 0] += 1
            bins[index, 1] += value


@numba.njit(cache=True, nogil=True, fastmath=True)
def overlap(left: Array, right: Array) -> complex:
    """Return the inner product of two states whose sites are in the same order."""
    real = imag = 0.0
    for cell in range(0, len(left), 2 * LANES):
        for at in range(cell, cell + LANES):
            a, b, c, d = left[at], left[at + LANES], right[at], right[at + LANES]
            real += a * c + b * d
            imag += a * d - b * c
    return complex(real, imag)
