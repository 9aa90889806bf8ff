"""Finding what a circuit does when its two-qubit gates undo each other, as in a mirror circuit.

Two opposite gates around a product of one-qubit operators are again such a product, also if the
circuit was randomly compiled. So the gates cancel from the middle outwards, at any size.
"""

from dataclasses import dataclass, replace

import numpy as np

from qbrink.circuits.circuit import Circuit
from qbrink.circuits.couplers import Pair
from qbrink.circuits.gates import OTHER_END_FIRST, PAULIS, Matrix

# Loose enough for angles that are written with five digits.
_TOLERANCE = 1e-3


@dataclass(eq=False)
class _Block:
    """Gates in a row on one pair, with the one-qubit gates that wait before them."""

    pair: Pair
    matrix: Matrix
    before: tuple[Matrix, Matrix]


def one_qubit_remainder(circuit: Circuit) -> Matrix | None:
    """Return the gate on each qubit that the circuit comes to, or None if it entangles them."""
    held = [PAULIS[0]] * circuit.qubits
    stacks: list[list[_Block]] = [[] for _ in held]
    for (a, b), matrix in zip(circuit.targets.tolist(), circuit.matrices, strict=True):
        if b < 0:
            held[a] = matrix[:2, :2] @ held[a]
            continue
        if not (stacks[a] and stacks[b] and (block := stacks[a][-1]) is stacks[b][-1]):
            block = _Block((a, b), matrix, (held[a], held[b]))
            stacks[a].append(block)
            stacks[b].append(block)
            held[a] = held[b] = PAULIS[0]
            continue
        if (a, b) != block.pair:
            a, b, matrix = b, a, matrix[OTHER_END_FIRST]
        between = (held[a][:, None, :, None] * held[b][None, :, None, :]).reshape(4, 4)
        block.matrix, held[a], held[b] = matrix @ between @ block.matrix, PAULIS[0], PAULIS[0]
        if factors := _factors(block.matrix):
            held[a], held[b] = factors[0] @ block.before[0], factors[1] @ block.before[1]
            del stacks[a][-1], stacks[b][-1]
    return None if any(stacks) else np.array(held)


def _factors(matrix: Matrix) -> tuple[Matrix, Matrix] | None:
    """Return A and B if the matrix is their tensor product: its operator Schmidt rank is one."""
    left, weights, right = np.linalg.svd(matrix.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4))
    if weights[1] > _TOLERANCE:
        return None
    first, second = 2**0.5 * np.array([left[:, 0], right[0]]).reshape(2, 2, 2)
    return first, second


def certain_outcome(circuit: Circuit) -> list[int] | None:
    """Return each qubit's value if the gates cancel and leave just one outcome."""
    if (remainder := one_qubit_remainder(circuit)) is None:
        return None
    chances = np.abs(remainder[:, :, 0]) ** 2
    is_certain = chances.min(axis=1).sum() < _TOLERANCE
    return [*map(int, chances.argmax(axis=1))] if is_certain else None


def is_same_unitary(first: Circuit, second: Circuit) -> bool:
    """Tell whether two circuits on the same qubits undo each other gate by gate, up to a phase."""
    if first.qubits != second.qubits:
        return False
    inverses = second.matrices[::-1].conj().swapaxes(1, 2)
    both = replace(
        first,
        targets=np.concatenate([first.targets, second.targets[::-1]]),
        matrices=np.concatenate([first.matrices, inverses]),
    )
    if (remainder := one_qubit_remainder(both)) is None:
        return False
    return bool((2 - np.abs(np.trace(remainder, axis1=1, axis2=2))).sum() < _TOLERANCE)
