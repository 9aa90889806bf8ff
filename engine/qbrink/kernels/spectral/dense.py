"""Two-site matrices on a vector that has an entry for every state."""

import numpy as np
from numba import njit

from qbrink.support.arrays import Floats, Integers


@njit(cache=True, nogil=True)
def apply_layer(vector: Floats, strides: Integers, matrices: Floats, states: int) -> None:
    """Apply `matrices[g]` to the two digits with the `strides[g]`, or to one if the second is 0."""
    size = states * states
    offsets, before = np.empty(size, np.int64), np.empty(size)
    for gate in range(len(strides)):
        first, second = strides[gate]
        matrix = matrices[gate]
        if second == 0:
            _apply_to_site(vector, first, matrix, states)
            continue
        for code in range(size):
            offsets[code] = code // states * first + code % states * second
        low, high = min(first, second), max(first, second)
        for outer in range(0, len(vector), states * high):
            for middle in range(outer, outer + high, states * low):
                if states == 2:
                    _apply_to_run(vector, middle, low, first, second, matrix)
                    continue
                for start in range(middle, middle + low):
                    for code in range(size):
                        before[code] = vector[start + offsets[code]]
                    for row in range(size):
                        total = 0.0
                        for code in range(size):
                            total += matrix[row, code] * before[code]
                        vector[start + offsets[row]] = total


@njit(inline="always")
def _apply_to_run(
    vector: Floats, begin: int, length: int, first: int, second: int, m: Floats
) -> None:
    """The usual case, spelled out. The empty pair stays as it is, so its column is (1, 0, 0, 0)."""
    for at in range(begin, begin + length):
        a, b, c = vector[at + second], vector[at + first], vector[at + first + second]
        vector[at] += m[0, 1] * a + m[0, 2] * b + m[0, 3] * c
        vector[at + second] = m[1, 1] * a + m[1, 2] * b + m[1, 3] * c
        vector[at + first] = m[2, 1] * a + m[2, 2] * b + m[2, 3] * c
        vector[at + first + second] = m[3, 1] * a + m[3, 2] * b + m[3, 3] * c


@njit(inline="always")
def _apply_to_site(vector: Floats, stride: int, matrix: Floats, states: int) -> None:
    """A lone site's state decays, and feeds only the empty state."""
    for state in range(1, states):
        lost, kept = matrix[0, state * states], matrix[state * states, state * states]
        for outer in range(0, len(vector), states * stride):
            for at in range(outer, outer + stride):
                vector[at] += lost * vector[at + state * stride]
                vector[at + state * stride] *= kept
