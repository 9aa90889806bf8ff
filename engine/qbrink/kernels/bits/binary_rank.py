"""The rank of a matrix of bits."""

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray


@njit(cache=True, nogil=True)
def binary_rank(rows: NDArray[np.uint64]) -> int:
    """Return the rank over GF(2) of packed rows, which it overwrites."""
    rank = 0
    for row in range(len(rows)):
        for word in range(rows.shape[1]):
            if rows[row, word]:
                rank += 1
                pivot = rows[row, word] & ~(rows[row, word] - uint64(1))
                for later in range(row + 1, len(rows)):
                    if rows[later, word] & pivot:
                        for rest in range(word, rows.shape[1]):
                            rows[later, rest] ^= rows[row, rest]
                break
    return rank
