"""Collects a source's gates and measurements in order, and makes a circuit of them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from qbrink.circuits.circuit import MOST_GATES, Circuit, empty_circuit, with_gates
from qbrink.circuits.gate_sequence import Register
from qbrink.circuits.gates import Matrix
from qbrink.circuits.layout import MOST_QUBITS
from qbrink.formats.circuits.cycles import find_cycles
from qbrink.formats.circuits.written_gates import WrittenGates
from qbrink.support.errors import InputError

MOST_NESTING = 100
_MOST_MATRIX_QUBITS = 6


class PlacedError(InputError):
    """A fault at a `place`, which is a line or the number of an instruction."""

    def __init__(self, message: str, place: int) -> None:
        super().__init__(message)
        self.place = place


def require_small_matrix(gate: str, qubits: Sequence[int], place: int) -> None:
    """Refuse a gate whose matrix would take too long to build and decompose."""
    if len(qubits) > _MOST_MATRIX_QUBITS:
        raise PlacedError(f"{gate} acts on {len(qubits)} qubits. Decompose it first.", place)


@contextmanager
def placed(words: str) -> Iterator[None]:
    """Put the place of a fault in front of its message, in the gap of words such as "line {}"."""
    try:
        yield
    except PlacedError as error:
        raise InputError(f"{words.format(error.place)}: {error}") from None


def not_unitary(what: object, place: int) -> PlacedError:
    """Return the error for an instruction that is no gate and no final measurement."""
    return PlacedError(f"{what}. qbrink takes only unitary gates, then a measurement.", place)


class CircuitBuilder:
    """A reader sets `origin` and `moment` for the gates that it adds next, if it knows them."""

    def __init__(self, qubits: int) -> None:
        if not 1 <= qubits <= MOST_QUBITS:
            raise InputError(f"a circuit needs from 1 to {MOST_QUBITS} qubits, not {qubits}")
        self.phase = 0.0
        self.written = WrittenGates(qubits)
        self.origin: int | None = None
        self.moment: int | None = None
        self._turned: set[int] = set()
        self._measured_at: dict[int, int] = {}
        self._bits: dict[int, int] = {}

    def gate(self, qubits: Sequence[int], matrix: Matrix, place: int) -> None:
        """Add a gate on one or two qubits, of which the first is the matrix's left factor."""
        written = self.written
        if (number := len(written.targets)) == MOST_GATES:
            raise PlacedError(f"the circuit has over {MOST_GATES:,} gates", place)
        if not np.isfinite(matrix).all():
            raise PlacedError("a gate's angle is not a finite number", place)
        for qubit in qubits:
            self._refuse_if_measured(qubit)
        self._turned.update(qubits)
        written.matrices.append(matrix)
        written.targets.append((qubits[0], qubits[1] if len(qubits) > 1 else -1))
        if self.origin is not None:
            written.origins[number] = self.origin
        if self.moment is not None:
            written.moments[number] = self.moment

    @contextmanager
    def parts_of_gate(self, qubits: int) -> Iterator[None]:
        """Note that the gates added inside spell one gate of the source, on so many qubits."""
        outer = self.origin
        if outer is None and qubits == 2:
            self.origin = len(self.written.targets)
        yield
        self.origin = outer

    def barrier(self, qubits: Sequence[int]) -> None:
        """Make the later gates on these qubits follow all their earlier cycles."""
        self.written.barriers.setdefault(len(self.written.targets), []).append(qubits)

    def measure(self, qubit: int, bit: int | None, place: int) -> None:
        """Measure a qubit into a bit, by default the next."""
        self._refuse_if_measured(qubit)
        self._measured_at[qubit] = place
        self._bits[len(self._bits) if bit is None else bit] = qubit

    def reset(self, qubit: int, place: int) -> None:
        """Pass over a reset that comes before all gates or after the measurement."""
        if qubit not in self._measured_at and qubit in self._turned:
            raise not_unitary(f"qubit {qubit} is reset in mid-circuit", place)

    def _refuse_if_measured(self, qubit: int) -> None:
        if qubit in self._measured_at:
            raise PlacedError(
                f"this is a mid-circuit measurement, as qubit {qubit} is used again later. qbrink "
                "takes only unitary gates, then one measurement of each qubit.",
                self._measured_at[qubit],
            )

    def finish(
        self, depth: int | None, bits: int | None = None, registers: Sequence[Register] = ()
    ) -> Circuit:
        """Return the circuit. If it measures nothing, bit i is taken to hold qubit i."""
        written, cycles = self.written, find_cycles(self.written, depth)
        matrices = np.zeros((len(written.matrices), 4, 4), dtype=complex)
        for wide, matrix in zip(matrices, written.matrices, strict=True):
            wide[: len(matrix), : len(matrix)] = matrix
        empty = empty_circuit(written.qubits, cycles.depth)
        circuit = with_gates(
            replace(
                empty,
                phase=self.phase,
                cycle_doubt=cycles.doubt,
                depth_by_barriers=cycles.depth_by_barriers,
            ),
            np.array(written.targets, dtype=np.int64).reshape(-1, 2),
            matrices,
            np.array(cycles.stages, dtype=np.int64),
        )
        if not self._bits:
            return circuit
        measured = tuple(map(self._bits.get, range(bits or len(self._bits))))
        return replace(circuit, measured=measured, registers=tuple(registers))


def with_qubit_names(circuit: Circuit, names: Sequence[str]) -> Circuit:
    """Return the circuit with each qubit's name as a label of the bit that holds it."""
    labels = [(names[q], (bit,)) for bit, q in enumerate(circuit.measured) if q is not None]
    return replace(circuit, bit_labels=(*circuit.bit_labels, *labels))


def with_depth(circuit: Circuit, depth: int) -> Circuit:
    """Return a circuit with its gates grouped into this many cycles."""
    if depth == circuit.depth:
        return replace(circuit, cycle_doubt="")
    return regrouped(circuit, depth)


def regrouped(circuit: Circuit, depth: int | None) -> Circuit:
    """Return a circuit with its cycles inferred anew from the order of its gates."""
    builder = CircuitBuilder(circuit.qubits)
    for (a, b), matrix in zip(circuit.targets.tolist(), circuit.matrices, strict=True):
        builder.gate(*(([a], matrix[:2, :2]) if b < 0 else ([a, b], matrix)), place=0)
    kept = ("measured", "registers", "phase", "bit_labels")
    return replace(builder.finish(depth), **{name: getattr(circuit, name) for name in kept})
