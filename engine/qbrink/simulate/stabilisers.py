"""Clifford circuits at any size, by stim: their certain parities, and shots under Pauli noise."""

from dataclasses import dataclass
from functools import cache
from itertools import compress

import numpy as np
import stim
from numpy.typing import NDArray

from qbrink.circuits.circuit import Circuit
from qbrink.circuits.gates import pauli_transfer
from qbrink.circuits.noisy_circuit import NoisyCircuit

Flags = NDArray[np.bool_]

_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Parity:
    """A product of Z operators that stabilises a circuit's ideal output.

    Attributes:
        sign: The ideal value of that product, 1 or -1.
        supports: Where it is not the identity when it is carried back to the start of each cycle,
            as [cycle, qubit]. One more row is for the measurement.
    """

    sign: int
    supports: Flags


def clifford_steps(circuit: Circuit) -> list[str] | None:
    """Return each gate in stim's language, or None unless all are Clifford gates."""
    steps = [""] * len(circuit.targets)
    for size in (4, 2):
        numbers = np.flatnonzero((circuit.targets[:, 1] < 0) == (size == 2))
        # The first few refuse nearly every other circuit.
        for some in filter(len, (numbers[:16], numbers[16:])):
            transfers = pauli_transfer(circuit.matrices[some, :size, :size])
            if np.abs(transfers - (rounded := transfers.round())).max() > _TOLERANCE:
                return None
            for number, transfer in zip(some, rounded.astype(np.int8), strict=True):
                steps[number] = _template(transfer.tobytes(), size).format(*circuit.targets[number])
    return steps


@cache
def _template(transfer: bytes, size: int) -> str:
    """Return the gate with this Pauli transfer matrix, with gaps for its qubits."""
    matrix, qubits = np.frombuffer(transfer, np.int8).reshape(size**2, -1), size // 2

    def image(pauli: int) -> stim.PauliString:
        [row] = np.flatnonzero(matrix[:, pauli]).tolist()
        return int(matrix[row, pauli]) * stim.PauliString(divmod(row, 4)[-qubits:])

    places = (4, 1)[-qubits:]
    tableau = stim.Tableau.from_conjugated_generators(
        xs=[image(place) for place in places], zs=[image(3 * place) for place in places]
    )
    return "".join(
        f"{step.name} {' '.join(f'{{{each.value}}}' for each in step.targets_copy())}\n"
        for step in tableau.to_circuit()
    )


def certain_parities(circuit: Circuit, steps: list[str], most: int) -> list[Parity]:
    """Return all the parities of the qubits that the ideal output fixes, or `most` of them."""
    # Stage 2 c + 1 has the pairs of cycle c. One-qubit gates move no support.
    pieces = [
        stim.Circuit("".join(compress(steps, (circuit.stages + 1) // 2 == number)))
        for number in range(circuit.depth + 1)
    ]
    state = stim.TableauSimulator(seed=0)
    state.set_num_qubits(circuit.qubits)
    for piece in pieces:
        state.do_circuit(piece)
    inverse = state.current_inverse_tableau()
    # A product of Z is a stabiliser if the inverse circuit leaves it with no X or Y.
    basis = _null_space(inverse.to_numpy()[2])
    if 2 ** len(basis) - 1 <= most:
        picks = np.arange(1, 2 ** len(basis))[:, None] >> np.arange(len(basis)) & 1
    else:
        drawn = np.random.default_rng(0).integers(2, size=(most, len(basis)))
        picks = np.unique(drawn[drawn.any(axis=1)], axis=0)
    parities = []
    for qubits in picks @ basis % 2:
        pauli = stim.PauliString((3 * qubits).tolist())
        sign, supports = round(inverse(pauli).sign.real), [qubits > 0]
        for piece in pieces[:0:-1]:
            pauli = pauli.before(piece)
            supports.append(np.logical_or(*pauli.to_numpy()))
        parities.append(Parity(sign, np.array(supports[::-1])))
    return parities


def _null_space(rows: Flags) -> NDArray[np.int64]:
    """Return a basis of the sets of rows that add up to zero, modulo 2."""
    count, rank = len(rows), 0
    table = np.hstack([rows, np.eye(count, dtype=bool)])
    for column in range(count):
        if len(ones := rank + np.flatnonzero(table[rank:, column])):
            table[ones[1:]] ^= table[ones[0]]
            table[[rank, ones[0]]] = table[[ones[0], rank]]
            rank += 1
    return table[rank:, count:].astype(np.int64)


def noisy_clifford_shots(noisy: NoisyCircuit, steps: list[str], shots: int, seed: int) -> Flags:
    """Return a row for each shot, with a column for each qubit."""
    lines = [f"X_ERROR({error}) {q}" for q, error in enumerate(noisy.preparation.tolist())]
    for step, (a, b), error in zip(
        steps, noisy.circuit.targets.tolist(), noisy.errors.tolist(), strict=True
    ):
        lines.append(step)
        if error:
            lines.append(f"DEPOLARIZE1({error}) {a}" if b < 0 else f"DEPOLARIZE2({error}) {a} {b}")
    lines += [f"M({error}) {qubit}" for qubit, error in enumerate(noisy.readout.tolist())]
    return np.asarray(stim.Circuit("\n".join(lines)).compile_sampler(seed=seed).sample(shots))
