"""The steps of an MPS sweep between its matrix products. NumPy's overhead would dwarf them."""

import numpy as np
from numba import njit

from qbrink.support.arrays import Floats

_TINY = float(np.finfo(float).tiny)


@njit(cache=True, nogil=True)
def normalize_groups(rows: Floats, singles: int, last_start: int) -> None:
    """Scale groups of rows in place, since their sizes drift exponentially apart.

    The first `singles` rows are a group each. Two more groups meet at `last_start`.
    """
    for group in range(singles + 2):
        start = group if group <= singles else last_start
        end = group + 1 if group < singles else (last_start if group == singles else len(rows))
        size = 0.0
        for row in range(start, end):
            for column in range(rows.shape[1]):
                size = max(size, abs(rows[row, column]))
        for row in range(start, end):
            for column in range(rows.shape[1]):
                rows[row, column] /= size + _TINY


@njit(cache=True, nogil=True)
def basis_with_vacuum(vectors: Floats, overlaps: Floats, cutoff: float) -> Floats:
    """Return the vacuum, and below it the `vectors` with an overlap above the cutoff, as rows."""
    basis, count = np.zeros((len(vectors) + 1, vectors.shape[1] + 1)), 1
    basis[0, 0] = 1
    for vector in range(len(vectors)):
        largest = 0.0
        for overlap in overlaps[vector]:
            largest = max(largest, abs(overlap))
        if largest > cutoff:
            for column in range(vectors.shape[1]):
                basis[count, column + 1] = vectors[vector, column]
            count += 1
    return basis[:count]
