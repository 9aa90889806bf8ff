"""Quantum trajectories: noisy simulation by state vectors, each with random Pauli errors."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qbrink.circuits.circuit import Circuit, on_single_qubits, padded
from qbrink.circuits.gates import PAULI_PAIRS, PAULIS
from qbrink.circuits.noisy_circuit import NoisyCircuit
from qbrink.support.arrays import Floats

_ONE_QUBIT_PAULIS = padded(PAULIS)


class Faults:
    """Draws a circuit with errors in it. Readout errors are not among them.

    Attributes:
        ideal: The circuit with a place for each error, so that every draw has the same shape.
        clean_chance: The chance of no error, a case that needs no drawing.
    """

    def __init__(self, noisy: NoisyCircuit) -> None:
        circuit, self._qubits = noisy.circuit, noisy.circuit.qubits
        self.ideal = replace(
            circuit,
            targets=np.concatenate([on_single_qubits(range(self._qubits)), circuit.targets]),
            matrices=np.concatenate([_ONE_QUBIT_PAULIS[[0] * self._qubits], circuit.matrices]),
            stages=np.concatenate([np.zeros(self._qubits, dtype=np.int64), circuit.stages]),
        )
        self._chances = np.concatenate([noisy.preparation, noisy.errors])
        self._failed_by: Floats = -np.expm1(np.cumsum(np.log1p(-self._chances)))
        self.clean_chance = float(1 - self._failed_by[-1])

    def faulty(self, count: int, rng: np.random.Generator) -> Iterator[Circuit]:
        """Yield circuits that have at least one error, if there can be any."""
        for _ in range(count if self.clean_chance < 1 else 0):
            first = np.searchsorted(self._failed_by, rng.random() * self._failed_by[-1], "right")
            later = np.flatnonzero(rng.random(len(self._chances)) < self._chances)
            matrices = self.ideal.matrices.copy()
            for gate in (first, *later[later > first]):
                paulis = _ONE_QUBIT_PAULIS if self.ideal.targets[gate, 1] < 0 else PAULI_PAIRS
                which = 1 if gate < self._qubits else rng.integers(1, len(paulis))
                matrices[gate] = paulis[which] @ matrices[gate]
            yield replace(self.ideal, matrices=matrices)
