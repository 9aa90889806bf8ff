"""Cirq's circuits as plain ones. Qubits are numbered in Cirq's own order, which is sorted."""

from collections.abc import Iterable
from typing import Any

import cirq
import numpy as np

from qbrink.circuits.circuit import MOST_GATES, Circuit
from qbrink.circuits.gates import PAULIS
from qbrink.formats.circuits.builder import (
    MOST_NESTING,
    CircuitBuilder,
    PlacedError,
    not_unitary,
    placed,
    require_small_matrix,
    with_qubit_names,
)
from qbrink.formats.circuits.options import ReadOptions
from qbrink.support.errors import InputError
from qbrink.support.wording import shown


def read_cirq(source: Any, options: ReadOptions) -> Circuit:
    """Return the circuit. Each measurement key becomes a register, in the order of their use."""
    if not isinstance(source, cirq.AbstractCircuit):
        raise InputError(f"expected a circuit, not Cirq's {type(source).__name__}")
    if _size(source, {}, 0) > MOST_GATES:
        raise InputError(f"the circuit has over {MOST_GATES:,} gates")
    if names := sorted(cirq.parameter_names(source)):
        source = cirq.resolve_parameters(source, {name: options.value_of(name) for name in names})
    qubits = sorted(source.all_qubits())
    if wide := [qubit for qubit in qubits if qubit.dimension != 2]:
        raise InputError(f"{wide[0]} has {wide[0].dimension} levels, but a qubit has two")
    walk = _Walk(qubits)
    with placed("moment {}, counted from 0"):
        for place, moment in enumerate(source):
            # A subcircuit takes up one moment, however many cycles it has.
            is_flat = not any(isinstance(op.untagged, cirq.CircuitOperation) for op in moment)
            walk.builder.moment = place if is_flat else None
            walk.through(moment, place)
    written = walk.builder.written
    if len(written.moments) < len(written.targets):
        written.moments.clear()
    written.gates_are_whole = True
    circuit = walk.builder.finish(options.depth, registers=[*walk.keys.items()])
    return with_qubit_names(circuit, [*map(str, qubits)])


def _size(circuit: Any, known: dict[int, int], nesting: int) -> int:
    """Count the operations with all subcircuits opened up, without opening them."""
    if nesting > MOST_NESTING:
        raise InputError(f"subcircuits are nested over {MOST_NESTING} deep")
    if id(circuit) not in known:
        total = 1
        for operation in circuit.all_operations():
            if isinstance(inner := operation.untagged, cirq.CircuitOperation):
                repeats = abs(inner.repetitions) if isinstance(inner.repetitions, int) else 1
                total += repeats * _size(inner.circuit, known, nesting + 1)
            else:
                total += 1
        known[id(circuit)] = total
    return known[id(circuit)]


class _Walk:
    def __init__(self, qubits: list[Any]) -> None:
        self.builder = CircuitBuilder(len(qubits))
        self.keys: dict[str, int] = {}
        self._numbers = {qubit: number for number, qubit in enumerate(qubits)}

    def through(self, operations: Iterable[Any], place: int) -> None:
        for operation in operations:
            self._add(operation.untagged, place)

    def _add(self, operation: Any, place: int) -> None:
        gate, qubits = operation.gate, [self._numbers[qubit] for qubit in operation.qubits]
        if isinstance(operation, cirq.CircuitOperation) and not operation.repeat_until:
            self.through(operation.mapped_circuit(deep=False).all_operations(), place)
        elif isinstance(gate, cirq.MeasurementGate) and not gate.confusion_map:
            self._measure(gate, qubits, place)
        elif isinstance(gate, cirq.ResetChannel):
            self.builder.reset(qubits[0], place)
        elif isinstance(gate, cirq.WaitGate) or (
            isinstance(gate, cirq.IdentityGate) and qubits[1:]
        ):
            return
        elif not cirq.has_unitary(operation):
            raise not_unitary(f"{shown(str(operation))} is not unitary", place)
        elif not qubits:
            self.builder.phase += float(np.angle(cirq.unitary(operation)[0, 0]))
        elif len(qubits) <= 2:
            self.builder.gate(qubits, cirq.unitary(operation).astype(complex), place)
        elif (parts := cirq.decompose_once(operation, None)) and all(
            qubit in self._numbers for part in parts for qubit in part.qubits
        ):
            self.through(parts, place)
        else:
            from qbrink.formats.circuits.from_qiskit import add_wide_unitary

            require_small_matrix(shown(str(gate)), qubits, place)
            add_wide_unitary(self.builder, qubits, cirq.unitary(operation), place)

    def _measure(self, gate: Any, qubits: list[int], place: int) -> None:
        if gate.key in self.keys:
            raise PlacedError(f"the key {gate.key!r} is measured twice. Give each its own.", place)
        self.keys[gate.key] = len(qubits)
        moment, self.builder.moment = self.builder.moment, -1
        for qubit, is_inverted in zip(qubits, gate.full_invert_mask(), strict=True):
            if is_inverted:
                self.builder.gate([qubit], PAULIS[1], place)
            self.builder.measure(qubit, None, place)
        self.builder.moment = moment
