"""Seeded random circuits. A deeper circuit with the same seed begins with the shallower one."""

import math

import numpy as np

from qbrink.circuits import gates
from qbrink.circuits.circuit import (
    MOST_GATES,
    Circuit,
    empty_circuit,
    on_single_qubits,
    padded,
    with_gates,
)
from qbrink.circuits.couplers import Pair
from qbrink.circuits.gates import Matrix, as_gate, rotation
from qbrink.circuits.layout import MOST_QUBITS
from qbrink.circuits.processor import Processor, gate_on
from qbrink.support.arrays import Integers
from qbrink.support.checks import checked_seed, instance_of, whole_number
from qbrink.support.errors import InputError

_Stage = tuple[Integers, Matrix]

_BOIXO_GATES = np.array([gates.T_GATE, gates.ROOT_X, gates.ROOT_Y])
# Fig. 6 in Boixo et al., as (vertical, offset): a gate where along + 2 across = offset, modulo 4.
_SPARSE_LAYERS = ((0, 0), (0, 2), (1, 1), (1, 3), (0, 1), (0, 3), (1, 0), (1, 2))


def random_circuit(processor: Processor, depth: int, seed: int = 0) -> Circuit:
    """Draw one random circuit from the ensemble that `average_xeb` averages over.

    Each cycle is a random one-qubit gate on every qubit, followed by one layer of two-qubit gates.
    One more layer of one-qubit gates precedes the measurement of all qubits.

    Args:
        processor: The layout, the two-qubit gates, and the set that one-qubit gates are drawn from.
        depth: The number of cycles.
        seed: The seed of the random gates. A deeper circuit with the same seed begins with the
            shallower one.

    Returns:
        The circuit, which measures qubit i into bit i.

    >>> from qbrink import load_layout
    >>> random_circuit(Processor(load_layout("sycamore-53"), "sycamore"), 20, seed=1)
    Circuit(qubits=53, depth=20)
    """
    layout = instance_of(Processor, processor, "Processor(layout), or a patch's processor").layout
    qubits, rng = layout.qubits, np.random.default_rng(checked_seed(seed))
    stages: list[_Stage] = []
    for cycle in range(_checked_depth(depth, qubits) + 1):
        if processor.one_qubit_gates == "haar":
            singles = haar_unitaries(qubits, 2, rng)
        else:
            singles = rotation(math.pi / 2, rng.integers(8, size=qubits) * math.pi / 4)
        stages.append((on_single_qubits(range(qubits)), padded(singles)))
        pairs = np.array(layout.layer(cycle), dtype=np.int64).reshape(-1, 2)
        fixed = [gate_on(processor, (a, b)).unitary for a, b in pairs.tolist()]
        doubles = [haar_unitaries(1, 4, rng)[0] if gate is None else gate for gate in fixed]
        if layout.random_pairing:
            pairs = rng.permutation(qubits)[pairs]
        stages.append((pairs, np.reshape(doubles, (-1, 4, 4))))
    return _assembled(qubits, stages[:-1])


def haar_unitaries(count: int, size: int, rng: np.random.Generator) -> Matrix:
    """Return a stack of uniformly random unitaries."""
    unitaries, triangles = np.linalg.qr(rng.normal(size=(count, size, 2 * size)).view(complex))
    diagonals = np.diagonal(triangles, axis1=1, axis2=2)
    return np.asarray(unitaries * (diagonals / np.abs(diagonals))[:, None, :])


def boixo_circuit(
    rows: int, columns: int, depth: int, seed: int = 0, *, dense: bool = False
) -> Circuit:
    """Draw a random circuit on a rectangular grid by the rules of Boixo et al.

    A Hadamard gate on every qubit is followed by `depth` cycles of CZ, T, X^(1/2) and Y^(1/2)
    gates, as in Sec. IV of "Characterizing Quantum Supremacy in Near-Term Devices". Qubits are
    numbered row by row.

    Args:
        rows: The number of rows of the grid.
        columns: The number of columns of the grid.
        depth: The number of cycles after the Hadamard gates.
        seed: The seed of the random one-qubit gates.
        dense: Whether to draw the circuits of App. E, in which every qubit of a torus has a
            one-qubit gate and a CZ in each cycle. `rows` and `columns` must then be even. One more
            layer of one-qubit gates ends these circuits, so the paper's depth is `depth` + 1.

    Returns:
        The circuit, which measures qubit i into bit i.

    >>> boixo_circuit(4, 5, depth=25, seed=1)
    Circuit(qubits=20, depth=25)
    """
    rows = whole_number(rows, "rows", 1, MOST_QUBITS)
    columns = whole_number(columns, "columns", 1, MOST_QUBITS // rows)
    if dense and (rows % 2 or columns % 2):
        raise InputError(f"a dense circuit needs an even grid, not {rows}x{columns}")
    qubits, rng = rows * columns, np.random.default_rng(checked_seed(seed))
    latest = np.full(qubits, -1)

    def singles(on: Integers) -> _Stage:
        other = (latest[on] + rng.integers(1, 3, size=len(on))) % 3
        latest[on] = np.where(latest[on] < 0, 0, other)
        return on_single_qubits(on), padded(_BOIXO_GATES[latest[on]])

    everyone = np.arange(qubits)
    opening = [(on_single_qubits(everyone), padded(np.tile(gates.HADAMARD, (qubits, 1, 1))))]
    opening += [singles(everyone)] if dense else []
    stages = [(np.concatenate([s[0] for s in opening]), np.concatenate([s[1] for s in opening]))]
    before, cz = everyone[:0], np.asarray(as_gate("cz").unitary)
    for cycle in range(_checked_depth(depth, qubits)):
        pairs = np.array(_boixo_layer(rows, columns, cycle, dense), dtype=np.int64).reshape(-1, 2)
        # One-qubit gates share the paper's cycle with CZs on other qubits, so they may follow them.
        resting = everyone if dense else np.setdiff1d(before, pairs)
        stages += [(pairs, np.tile(cz, (len(pairs), 1, 1))), singles(resting)]
        before = pairs.ravel()
    return _assembled(qubits, stages)


def _boixo_layer(rows: int, columns: int, cycle: int, dense: bool) -> list[Pair]:
    vertical, offset = _SPARSE_LAYERS[(2 * cycle if dense else cycle) % len(_SPARSE_LAYERS)]
    pairs = []
    for qubit in range(rows * columns):
        row, column = divmod(qubit, columns)
        along, across, length = (row, column, rows) if vertical else (column, row, columns)
        has_turn = (along + 2 * across - offset) % (2 if dense else 4) == 0
        if has_turn and (dense or along + 1 < length):
            step = (along + 1) % length - along
            pairs.append((qubit, qubit + step * (columns if vertical else 1)))
    return pairs


def _checked_depth(depth: int, qubits: int) -> int:
    return whole_number(depth, "depth", 0, MOST_GATES // (2 * qubits))


def _assembled(qubits: int, stages: list[_Stage]) -> Circuit:
    targets, matrices = (np.concatenate(part) for part in zip(*stages, strict=True))
    numbers = np.repeat(np.arange(len(stages)), [len(stage[0]) for stage in stages])
    return with_gates(empty_circuit(qubits, len(stages) // 2), targets, matrices, numbers)
