"""Collects a file's gates in order, and works out its cycles."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from qbrink.circuits.circuit import MOST_GATES, Circuit, empty_circuit, with_gates
from qbrink.circuits.gate_sequence import Register
from qbrink.circuits.gates import Matrix
from qbrink.support.errors import InputError

MOST_NESTING = 100


class PlacedError(InputError):
    """A fault at a `place`, which is a line or the number of an instruction."""

    def __init__(self, message: str, place: int) -> None:
        super().__init__(message)
        self.place = place


class CircuitBuilder:
    """Puts each two-qubit gate in the earliest cycle that the gates and barriers before it allow.

    Gates in a row on one pair share a cycle, since exporters spell one gate with several.
    """

    def __init__(self, qubits: int) -> None:
        self.phase = 0.0
        self._qubits = qubits
        self._targets: list[tuple[int, int]] = []
        self._matrices: list[Matrix] = []
        self._stages: list[int] = []
        self._free_from = [0] * qubits
        self._partner: list[int | None] = [None] * qubits
        self._singles_since_pair: list[list[int]] = [[] for _ in range(qubits)]
        self._measured_at: dict[int, int] = {}
        self._bits: dict[int, int] = {}

    def gate(self, qubits: Sequence[int], matrix: Matrix, place: int) -> None:
        """Add a gate on one or two qubits, of which the first is the matrix's left factor."""
        if len(self._targets) == MOST_GATES:
            raise PlacedError(f"the circuit has over {MOST_GATES:,} gates", place)
        if not np.isfinite(matrix).all():
            raise PlacedError("a gate's angle is not a finite number", place)
        for qubit in qubits:
            self._refuse_if_measured(qubit)
        self._matrices.append(matrix)
        if len(qubits) == 1:
            self._single(qubits[0])
        else:
            self._pair(*qubits)

    def _single(self, qubit: int) -> None:
        self._singles_since_pair[qubit].append(len(self._targets))
        self._targets.append((qubit, -1))
        self._stages.append(2 * self._free_from[qubit])

    def _pair(self, a: int, b: int) -> None:
        cycle = max(self._free_from[a], self._free_from[b])
        in_run = self._partner[a] == b and self._partner[b] == a
        for gate in self._singles_since_pair[a] + self._singles_since_pair[b]:
            self._stages[gate] = 2 * cycle - 1 if in_run else self._stages[gate]
        self._free_from[a] = self._free_from[b] = cycle + (not in_run)
        self._partner[a], self._partner[b] = b, a
        self._singles_since_pair[a], self._singles_since_pair[b] = [], []
        self._targets.append((a, b))
        self._stages.append(2 * self._free_from[a] - 1)

    def barrier(self, qubits: Iterable[int]) -> None:
        """Make the later gates on these qubits follow all their earlier cycles."""
        listed = list(qubits)
        cycle = max((self._free_from[qubit] for qubit in listed), default=0)
        for qubit in listed:
            self._free_from[qubit], self._partner[qubit] = cycle, None

    def measure(self, qubit: int, bit: int | None, place: int) -> None:
        """Measure a qubit into a bit, by default the next."""
        self._refuse_if_measured(qubit)
        self._measured_at[qubit] = place
        self._bits[len(self._bits) if bit is None else bit] = qubit

    def reset(self, qubit: int, place: int) -> None:
        """Pass over a reset that comes before all gates or after the measurement."""
        if qubit not in self._measured_at and any(qubit in pair for pair in self._targets):
            raise PlacedError(
                f"qubit {qubit} is reset in mid-circuit. qbrink takes only unitary gates, then a "
                "measurement.",
                place,
            )

    def _refuse_if_measured(self, qubit: int) -> None:
        if qubit in self._measured_at:
            raise PlacedError(
                f"this is a mid-circuit measurement, as qubit {qubit} is used again later. qbrink "
                "takes only unitary gates, then one measurement of each qubit.",
                self._measured_at[qubit],
            )

    def finish(self, bits: int | None = None, registers: Sequence[Register] = ()) -> Circuit:
        """Return the circuit. If it measures nothing, bit i is taken to hold qubit i."""
        matrices = np.zeros((len(self._matrices), 4, 4), dtype=complex)
        for wide, matrix in zip(matrices, self._matrices, strict=True):
            wide[: len(matrix), : len(matrix)] = matrix
        circuit = with_gates(
            replace(empty_circuit(self._qubits, max(self._free_from)), phase=self.phase),
            np.array(self._targets, dtype=np.int64).reshape(-1, 2),
            matrices,
            np.array(self._stages, dtype=np.int64),
        )
        if not self._bits:
            return circuit
        measured = tuple(map(self._bits.get, range(bits or len(self._bits))))
        return replace(circuit, measured=measured, registers=tuple(registers))
