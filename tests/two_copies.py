"""A spoofer's mean XEB from two density matrices, with no Pauli strings and no Markov chain."""

import numpy as np

# Haar gates project two copies of a qubit onto the identity and the swap. A site's four indices
# are the ket and the bra of the ideal copy, then those of the spoofer's.
_SPAN = np.array([np.einsum(way, np.eye(2), np.eye(2)).ravel() for way in ("ab,cd", "ad,cb->abcd")])
_TWIRL = (np.linalg.pinv(_SPAN) @ _SPAN).reshape((2,) * 8)


def _applied(state, operator, axes):
    count = len(axes)
    moved = np.tensordot(operator, state, (range(count, 2 * count), axes))
    return np.moveaxis(moved, range(count), axes)


def _twirled(state):
    for first in range(0, state.ndim, 4):
        state = _applied(state, _TWIRL, range(first, first + 4))
    return state


def spoofed_xeb(layout, unitary, parts, depth):
    part_of = {qubit: number for number, part in enumerate(parts) for qubit in part}
    state = np.zeros((2,) * 4 * layout.qubits, dtype=complex)
    state.flat[0] = 1
    gate = np.reshape(unitary, (2,) * 4)
    for cycle in range(depth):
        state = _twirled(state)
        for a, b in layout.layer(cycle):
            for index in range(4 if part_of.get(a) == part_of.get(b) else 2):
                state = _applied(
                    state, gate.conj() if index % 2 else gate, (4 * a + index, 4 * b + index)
                )
    same_outcome = _twirled(state).reshape((16,) * layout.qubits)[
        np.ix_(*[[0, 15]] * layout.qubits)
    ]
    return 2**layout.qubits * same_outcome.sum().real - 1
