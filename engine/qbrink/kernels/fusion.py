"""Fold one-qubit maps, and runs of maps on one pair, into as few two-qubit maps as possible.

The same code serves unitaries, with two states to a qubit, and Pauli transfer matrices, with four.
"""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Integers = NDArray[np.int64]


@numba.njit(cache=True, nogil=True)
def fuse(targets: Integers, singles: Array, doubles: Array, qubits: int) -> tuple[Integers, Array]:
    """Return pairs of qubits and their matrices, which depend on `targets` alone for their order.

    A row of `targets` whose second entry is negative takes the next of `singles`, and any other
    the next of `doubles`. There must be two qubits or more.
    """
    states = singles.shape[1]
    identity = np.eye(states, dtype=singles.dtype)
    held = np.empty((qubits, states, states), dtype=singles.dtype)
    held[:] = identity
    holds, latest = np.zeros(qubits, dtype=np.bool_), np.full(qubits, -1)
    pairs = np.empty((len(doubles) + qubits, 2), dtype=np.int64)
    fused = np.empty((len(pairs), states**2, states**2), dtype=singles.dtype)
    count = single = 0
    for number, (a, b) in enumerate(targets):
        if b < 0:
            held[a], holds[a] = _product(singles[single], held[a]), True
            single += 1
            continue
        matrix = _times_pair(doubles[number - single], held[a], held[b])
        held[a], held[b], holds[a], holds[b] = identity, identity, False, False
        if latest[a] == latest[b] >= 0:
            matrix = matrix if pairs[latest[a], 0] == a else _exchanged(matrix, states)
            fused[latest[a]] = _product(matrix, fused[latest[a]])
        else:
            pairs[count, 0], pairs[count, 1], fused[count] = a, b, matrix
            latest[a] = latest[b] = count
            count += 1
    for qubit in np.flatnonzero(holds):
        if latest[qubit] < 0:
            others = [q for q in range(qubit + 1, qubits) if holds[q] and latest[q] < 0]
            partner = others[0] if others else (qubit + 1) % qubits
            pairs[count, 0], pairs[count, 1] = qubit, partner
            fused[count] = np.eye(states**2, dtype=singles.dtype)
            latest[qubit] = latest[partner] = count
            count += 1
        gate, own = latest[qubit], held[qubit].T.copy()
        left, right = (own, identity) if pairs[gate, 0] == qubit else (identity, own)
        fused[gate] = _times_pair(fused[gate].T.copy(), left, right).T
    return pairs[:count], fused[:count]


@numba.njit(cache=True, nogil=True)
def _product(left: Array, right: Array) -> Array:
    product = np.zeros_like(left)
    for row in range(len(left)):
        for inner in range(len(left)):
            for column in range(len(left)):
                product[row, column] += left[row, inner] * right[inner, column]
    return product


@numba.njit(cache=True, nogil=True)
def _times_pair(matrix: Array, first: Array, second: Array) -> Array:
    """Return `matrix @ kron(first, second)`, a factor at a time."""
    states, halfway, product = len(first), np.zeros_like(matrix), np.zeros_like(matrix)
    for row in range(len(matrix)):
        for i in range(states):
            for j in range(states):
                for k in range(states):
                    halfway[row, i * states + k] += matrix[row, i * states + j] * second[j, k]
        for i in range(states):
            for j in range(states):
                for k in range(states):
                    product[row, j * states + k] += halfway[row, i * states + k] * first[i, j]
    return product


@numba.njit(cache=True, nogil=True)
def _exchanged(matrix: Array, states: int) -> Array:
    other = np.empty_like(matrix)
    for row in range(len(matrix)):
        for column in range(len(matrix)):
            i, j = row % states * states + row // states, column % states * states
            other[i, j + column // states] = matrix[row, column]
    return other
