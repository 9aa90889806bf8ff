"""Qiskit circuits as plain ones. In Qiskit, a gate's first qubit is its matrix's right factor."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QiskitError, QuantumCircuit
from qiskit.circuit import BoxOp, ControlFlowOp, ForLoopOp
from qiskit.circuit.library import UnitaryGate

from qbrink.circuits.circuit import MOST_GATES, Circuit
from qbrink.circuits.gates import OTHER_END_FIRST, Matrix
from qbrink.circuits.layout import MOST_QUBITS
from qbrink.formats.circuits.builder import MOST_NESTING, CircuitBuilder, PlacedError
from qbrink.support.errors import InputError

_NO_GATES = ("barrier", "delay", "measure", "reset")


def from_qiskit(source: QuantumCircuit) -> Circuit:
    """Return the circuit. A `PlacedError` names the number of the instruction at fault."""
    if not 1 <= source.num_qubits <= MOST_QUBITS:
        raise InputError(f"a circuit needs from 1 to {MOST_QUBITS} qubits, not {source.num_qubits}")
    if source.parameters:
        raise InputError(f"the parameter {source.parameters[0]} has no value. Assign it one.")
    earliest = _built(source, set())
    if not (ends := _round_ends(source)):
        return earliest
    # Rounds keep a gate at the edge in its own cycle. But in an order that a transpiler chose they
    # turn up by accident, and then they add cycles.
    in_rounds = _built(source, ends)
    return in_rounds if earliest.depth in (1, in_rounds.depth) else earliest


def _round_ends(source: QuantumCircuit) -> set[int]:
    """Return the instructions that follow a one-qubit gate on every qubit that has any gate."""
    gates = [(n, item.qubits) for n, item in enumerate(source.data) if item.name not in _NO_GATES]
    active, ends = {qubit for _, qubits in gates for qubit in qubits}, set()
    seen: set[Any] = set()
    for number, qubits in gates:
        if len(qubits) == 1:
            seen.add(qubits[0])
        elif qubits:
            ends |= {number} if seen == active else set()
            seen = set()
    return ends


def _built(source: QuantumCircuit, barriers: set[int]) -> Circuit:
    builder = CircuitBuilder(source.num_qubits)
    walk = _Walk(builder, barriers)
    walk.through(source, range(source.num_qubits), range(source.num_clbits), None, 0)
    registers = [(register.name, register.size) for register in source.cregs]
    in_order = [bit for register in source.cregs for bit in register] == list(source.clbits)
    return builder.finish(source.num_clbits, registers if in_order else ())


class _Walk:
    """Opens up definitions, boxes and loops until only matrices on one or two qubits are left."""

    def __init__(self, builder: CircuitBuilder, barriers: set[int]) -> None:
        self._builder, self._barriers, self._steps = builder, barriers, 0

    def through(
        self,
        circuit: QuantumCircuit,
        qubits: Sequence[int],
        bits: Sequence[int],
        place: int | None,
        nesting: int,
    ) -> None:
        self._builder.phase += float(circuit.global_phase)
        self._steps += 1 + len(circuit.data)
        if nesting > MOST_NESTING or self._steps > 2 * MOST_GATES:
            raise PlacedError("definitions or loops expand to too many gates", place or 0)
        own = dict(zip([*circuit.qubits, *circuit.clbits], [*qubits, *bits], strict=True))
        for number, item in enumerate(circuit.data):
            if place is None and number in self._barriers:
                self._builder.barrier(qubits)
            self._add(
                item,
                qubits=[own[q] for q in item.qubits],
                bits=[own[b] for b in item.clbits],
                place=number if place is None else place,
                nesting=nesting,
            )

    def _add(self, item: Any, qubits: list[int], bits: list[int], place: int, nesting: int) -> None:
        if item.name == "barrier":
            self._builder.barrier(qubits)
        elif item.name == "measure":
            self._builder.measure(qubits[0], bits[0], place)
        elif item.name == "reset":
            self._builder.reset(qubits[0], place)
        elif 1 <= len(qubits) <= 2 and (matrix := _matrix_of(item)) is not None:
            self._builder.gate(qubits, matrix[OTHER_END_FIRST] if qubits[1:] else matrix, place)
        elif item.name != "delay":
            for body in _bodies(item.operation, place):
                self.through(body, qubits, bits, place, nesting + 1)


def _matrix_of(item: Any) -> Matrix | None:
    if item.is_standard_gate() or isinstance(item.operation, UnitaryGate):
        return np.asarray(item.matrix)
    return None


def _bodies(operation: Any, place: int) -> Any:
    if isinstance(operation, BoxOp):
        return operation.blocks
    if isinstance(operation, ForLoopOp):
        values, variable, body = operation.params
        if values[2 * MOST_GATES :]:
            raise PlacedError("the loop expands to too many gates", place)
        if variable in body.parameters:
            return (body.assign_parameters({variable: value}) for value in values)
        return (body for _ in values)
    if isinstance(operation, ControlFlowOp):
        raise PlacedError(
            f"{operation.name} depends on a mid-circuit measurement. qbrink takes only unitary "
            "gates, then a measurement.",
            place,
        )
    try:
        if (definition := getattr(operation, "definition", None)) is not None:
            return [definition]
    except QiskitError as error:  # OpenQASM 2 works out a definition's angles only now.
        raise PlacedError(f"the gate {operation.name!r}: {error.message}", place) from None
    if hasattr(operation, "to_circuit"):
        return [operation.to_circuit()]
    raise PlacedError(f"unknown gate {operation.name!r}: it has no definition", place)


def from_object(source: Any) -> Circuit:
    """Return the circuit for an object that a user passed, which must be Qiskit's."""
    if not isinstance(source, QuantumCircuit):
        raise InputError(
            f"expected a file, a Qiskit circuit or a Circuit, not a {type(source).__name__}"
        )
    try:
        return from_qiskit(source)
    except PlacedError as error:
        raise InputError(f"instruction {error.place}, counted from 0: {error}") from None
