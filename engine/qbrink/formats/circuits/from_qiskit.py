"""Qiskit circuits as plain ones. In Qiskit, a gate's first qubit is its matrix's right factor."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qiskit import QiskitError, QuantumCircuit
from qiskit.circuit import BoxOp, ControlFlowOp, ForLoopOp
from qiskit.circuit.library import UnitaryGate

from qbrink.circuits.circuit import MOST_GATES, Circuit
from qbrink.circuits.gates import OTHER_END_FIRST, Matrix
from qbrink.formats.circuits.builder import (
    MOST_NESTING,
    CircuitBuilder,
    PlacedError,
    not_unitary,
    placed,
)
from qbrink.formats.circuits.options import ReadOptions
from qbrink.support.errors import InputError


@dataclass(frozen=True)
class Clues:
    """What a file says of its circuit that Qiskit's parser does not pass on.

    Attributes:
        unitaries: By a gate's name, a function that gives its matrix, in Qiskit's order.
        origins: For each instruction, a number that it shares with the other parts of its gate,
            or None if it is a whole gate. It is empty if the file does not tell.
    """

    unitaries: Mapping[str, Callable[[Any], Matrix]] = field(default_factory=dict)
    origins: Sequence[int | None] = ()


def read_qiskit(source: QuantumCircuit, options: ReadOptions) -> Circuit:
    """Return the circuit for a Qiskit circuit."""
    if not isinstance(source, QuantumCircuit):
        raise InputError(f"expected a circuit, not Qiskit's {type(source).__name__}")
    with placed("instruction {}, counted from 0"):
        return from_qiskit(source, options, Clues())


def from_qiskit(source: QuantumCircuit, options: ReadOptions, clues: Clues) -> Circuit:
    """Return the circuit. A `PlacedError` names the number of the instruction at fault."""
    builder = CircuitBuilder(source.num_qubits)
    if source.parameters:
        source = source.assign_parameters([*map(options.value_of, source.parameters)])
    origins = clues.origins if len(clues.origins) == len(source.data) else ()
    builder.written.gates_are_whole = bool(origins)
    walk = _Walk(builder, Clues(clues.unitaries, origins))
    walk.through(source, range(source.num_qubits), range(source.num_clbits), None, 0)
    registers = [(register.name, register.size) for register in source.cregs]
    in_order = [bit for register in source.cregs for bit in register] == list(source.clbits)
    return builder.finish(options.depth, source.num_clbits, registers if in_order else ())


def add_wide_unitary(
    builder: CircuitBuilder, qubits: Sequence[int], matrix: Matrix, place: int
) -> None:
    """Add a gate on three or more qubits, the first the left factor, as Qiskit decomposes it."""
    definition = UnitaryGate(matrix, check_input=False).definition
    _Walk(builder, Clues()).through(definition, qubits[::-1], (), place, 1)


class _Walk:
    """Opens up definitions, boxes and loops until only matrices on one or two qubits are left."""

    def __init__(self, builder: CircuitBuilder, clues: Clues) -> None:
        self._builder, self._clues, self._steps = builder, clues, 0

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
            if place is None and self._clues.origins:
                self._builder.origin = self._clues.origins[number]
            self._add(
                item,
                qubits=[own[q] for q in item.qubits],
                bits=[own[b] for b in item.clbits],
                place=number if place is None else place,
                nesting=nesting,
            )

    def _add(self, item: Any, qubits: list[int], bits: list[int], place: int, nesting: int) -> None:
        if unitary_of := self._clues.unitaries.get(item.name):
            item = item.replace(UnitaryGate(unitary_of(item.operation), check_input=False))
        if item.name == "barrier":
            self._builder.barrier(qubits)
        elif item.name == "measure":
            self._builder.measure(qubits[0], bits[0], place)
        elif item.name == "reset":
            self._builder.reset(qubits[0], place)
        elif 1 <= len(qubits) <= 2 and (matrix := _matrix_of(item)) is not None:
            self._builder.gate(qubits, matrix[OTHER_END_FIRST] if qubits[1:] else matrix, place)
        elif item.name != "delay":
            is_gate = not isinstance(item.operation, ControlFlowOp)
            with self._builder.parts_of_gate(len(qubits) if is_gate else 0):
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
        raise not_unitary(f"{operation.name} depends on a mid-circuit measurement", place)
    try:
        if (definition := getattr(operation, "definition", None)) is not None:
            return [definition]
    except QiskitError as error:  # OpenQASM 2 works out a definition's angles only now.
        raise PlacedError(f"the gate {operation.name!r}: {error.message}", place) from None
    if hasattr(operation, "to_circuit"):
        return [operation.to_circuit()]
    raise PlacedError(f"unknown gate {operation.name!r}: it has no definition", place)
