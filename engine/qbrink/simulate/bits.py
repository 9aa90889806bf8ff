"""Tables over all bitstrings, in which the first bit is the highest of an index."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbrink.support.arrays import Floats, Integers


def subset_sums(worths: Sequence[int]) -> Integers:
    """Return for each bitstring the sum of the `worths` of its ones.

    >>> subset_sums([10, 1]).tolist()
    [0, 1, 10, 11]
    """
    sums = np.zeros(1, dtype=np.int64)
    for worth in reversed(worths):
        sums = np.concatenate([sums, sums + worth])
    return sums


def on_each_bit(table: Floats, matrices: Sequence[Floats]) -> Floats:
    """Return the table with a 2x2 matrix applied to each of its bits."""
    for matrix in matrices:
        # The first bit moves to the end, so that after a full turn all are back in place.
        table = (table.reshape(2, -1).T @ matrix.T).ravel()
    return table


def misread(probabilities: Floats, errors: Floats) -> Floats:
    """Return the distribution after each bit is flipped with its own chance."""
    if not errors.any():
        return probabilities
    return on_each_bit(probabilities, [np.array([[1 - e, e], [e, 1 - e]]) for e in errors])


def bits_in(indices: NDArray[Any], count: int) -> NDArray[np.uint8]:
    """Return a row of so many bits for each index, the highest first."""
    return np.asarray(indices[:, None] >> np.arange(count)[::-1] & 1, dtype=np.uint8)


def all_bitstrings(qubits: int) -> NDArray[np.uint8]:
    """Return the bits of every index."""
    return bits_in(np.arange(1 << qubits), qubits)
