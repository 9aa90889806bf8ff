"""Fold one-qubit maps, and runs of maps on one pair, into as few two-qubit maps as possible.

The same code serves unitaries, with two states to a qubit, and Pauli transfer matrices, with four.
It is all plain loops, as Numba takes seconds to compile an assignment to a slice.
"""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from qbrink.kernels.compiling import inner
from qbrink.support.arrays import Integers

Array = NDArray[Any]


@numba.njit(cache=True, nogil=True)
def fuse(targets: Integers, singles: Array, doubles: Array, qubits: int) -> tuple[Integers, Array]:
    """Return pairs of qubits and their matrices, which depend on `targets` alone for their order.

    A row of `targets` whose second entry is negative takes the next of `singles`, and any other
    the next of `doubles`. There must be two qubits or more.
    """
    states, dtype, most = singles.shape[1], singles.dtype, len(doubles) + qubits
    held, latest = np.empty((qubits, states, states), dtype), np.empty(qubits, np.int64)
    holds, pairs = np.zeros(qubits, np.bool_), np.empty((most, 2), np.int64)
    fused, work = (
        np.empty((most, states**2, states**2), dtype),
        np.empty((3, states**2, states**2), dtype),
    )
    small = np.empty((2, states, states), dtype)
    for qubit in range(qubits):
        latest[qubit] = -1
        _set_identity(held[qubit])
    count = single = 0
    for number in range(len(targets)):
        a, b = targets[number, 0], targets[number, 1]
        if b < 0:
            _premultiply(singles[single], held[a], small[0])
            holds[a], single = True, single + 1
            continue
        _times_pair(doubles[number - single], held[a], held[b], work[0], fused[count])
        for qubit in (a, b):
            holds[qubit] = False
            _set_identity(held[qubit])
        if latest[a] == latest[b] >= 0:
            matrix = fused[count]
            if pairs[latest[a], 0] != a:
                matrix = work[1]
                _exchange_qubits(fused[count], matrix, states)
            _premultiply(matrix, fused[latest[a]], work[0])
        else:
            pairs[count, 0], pairs[count, 1] = a, b
            latest[a] = latest[b] = count
            count += 1
    _set_identity(small[1])
    for qubit in range(qubits):
        if not holds[qubit]:
            continue
        if latest[qubit] < 0:
            partner = _partner(qubit, holds, latest)
            pairs[count, 0], pairs[count, 1] = qubit, partner
            _set_identity(fused[count])
            latest[qubit] = latest[partner] = count
            count += 1
        gate, own = latest[qubit], int(pairs[latest[qubit], 0] != qubit)
        _transpose(held[qubit], small[0])
        _transpose(fused[gate], work[1])
        _times_pair(work[1], small[own], small[1 - own], work[0], work[2])
        _transpose(work[2], fused[gate])
    return pairs[:count], fused[:count]


@inner
def _partner(qubit: int, holds: NDArray[np.bool_], latest: Integers) -> int:
    """Prefer a qubit that also has a map and no pair to fold it into."""
    for other in range(qubit + 1, len(holds)):
        if holds[other] and latest[other] < 0:
            return other
    return (qubit + 1) % len(holds)


@inner
def _set_identity(matrix: Array) -> None:
    for row in range(len(matrix)):
        for column in range(len(matrix)):
            matrix[row, column] = row == column


@inner
def _transpose(source: Array, target: Array) -> None:
    for row in range(len(source)):
        for column in range(len(source)):
            target[column, row] = source[row, column]


@inner
def _exchange_qubits(source: Array, target: Array, states: int) -> None:
    for row in range(len(source)):
        for column in range(len(source)):
            i, j = row % states * states + row // states, column % states * states
            target[i, j + column // states] = source[row, column]


@inner
def _premultiply(left: Array, matrix: Array, old: Array) -> None:
    """Replace `matrix` by `left @ matrix`."""
    for row in range(len(left)):
        for column in range(len(left)):
            old[row, column], matrix[row, column] = matrix[row, column], 0
    for row in range(len(left)):
        for between in range(len(left)):
            for column in range(len(left)):
                matrix[row, column] += left[row, between] * old[between, column]


@inner
def _times_pair(matrix: Array, first: Array, second: Array, halfway: Array, product: Array) -> None:
    """Set `product` to `matrix @ kron(first, second)`, a factor at a time."""
    states = len(first)
    for row in range(len(matrix)):
        for column in range(len(matrix)):
            halfway[row, column] = product[row, column] = 0
        for i in range(states):
            for j in range(states):
                for k in range(states):
                    halfway[row, i * states + k] += matrix[row, i * states + j] * second[j, k]
        for i in range(states):
            for j in range(states):
                for k in range(states):
                    product[row, j * states + k] += halfway[row, i * states + k] * first[i, j]
