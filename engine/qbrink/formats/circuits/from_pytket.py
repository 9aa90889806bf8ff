"""pytket's circuits, in memory or as JSON. Qubits and bits keep pytket's sorted order."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pytket
from pytket.circuit import OpType

from qbrink.circuits.circuit import Circuit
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
from qbrink.formats.source import parse_document
from qbrink.support.errors import InputError


def read_pytket_json(text: str, options: ReadOptions) -> list[Circuit]:
    """Return the circuit that `Circuit.to_dict` saved, or all those of a list."""
    data = parse_document(text)
    try:
        loaded = [*map(pytket.Circuit.from_dict, data if isinstance(data, list) else [data])]
    except Exception as error:  # Its C++ raises errors of many kinds.
        raise InputError(f"pytket cannot read this JSON as a circuit: {error!s:.200}") from None
    return [read_pytket(each, options) for each in loaded]


def read_pytket(source: Any, options: ReadOptions) -> Circuit:
    """Return the circuit for one of pytket's."""
    if not isinstance(source, pytket.Circuit):
        raise InputError(f"expected a circuit, not pytket's {type(source).__name__}")
    builder = CircuitBuilder(source.n_qubits)
    if symbols := source.free_symbols():
        source = source.copy()
        source.symbol_substitution({symbol: options.value_of(symbol) for symbol in symbols})
    with placed("command {}, counted from 0"):
        _walk(builder, source, [*range(source.n_qubits), *range(source.n_bits)], None, 0)
    sizes = Counter(bit.reg_name for bit in source.bits)
    in_registers = [(name, [n]) for name, size in sizes.items() for n in range(size)]
    is_regular = in_registers == [(bit.reg_name, bit.index) for bit in source.bits]
    circuit = builder.finish(options.depth, source.n_bits, [*sizes.items()] if is_regular else ())
    wires = [*map(str, source.qubits)]
    if source.n_gates_of_type(OpType.Measure):
        labels = tuple((str(bit), (n,)) for n, bit in enumerate(source.bits))
        return with_qubit_names(replace(circuit, bit_labels=labels), wires)
    # A compiler may have left out swaps, so that a wire ends as another qubit than it began.
    ends = source.implicit_qubit_permutation()
    measured = sorted(range(len(wires)), key=[ends[qubit] for qubit in source.qubits].__getitem__)
    names = [str(ends[qubit]) for qubit in source.qubits]
    return with_qubit_names(replace(circuit, measured=tuple(measured)), names)


def _walk(
    builder: CircuitBuilder, circuit: Any, numbers: Sequence[int], place: int | None, nesting: int
) -> None:
    """Add a circuit's commands. `numbers` are those of its qubits, then those of its bits."""
    if nesting > MOST_NESTING:
        raise PlacedError(f"boxes are nested over {MOST_NESTING} deep", place or 0)
    if nesting and circuit.has_implicit_wireswaps:
        circuit.replace_implicit_wire_swaps()
    own = dict(zip([*circuit.qubits, *circuit.bits], numbers, strict=True))
    for number, command in enumerate(circuit.get_commands()):
        here, operation = number if place is None else place, command.op
        qubits = [own[qubit] for qubit in command.qubits]
        if operation.type == OpType.Barrier:
            if not operation.data.startswith("sleep"):
                builder.barrier(qubits)
        elif operation.type == OpType.Measure:
            builder.measure(qubits[0], own[command.bits[0]], here)
        elif operation.type == OpType.Reset:
            builder.reset(qubits[0], here)
        elif operation.type == OpType.Phase:
            builder.phase += math.pi * _number(operation.params[0], here)
        elif hasattr(operation, "get_circuit") and not _is_small_matrix(operation):
            with builder.parts_of_gate(len(qubits)):
                inner = [own[unit] for unit in command.args]
                _walk(builder, operation.get_circuit(), inner, here, nesting + 1)
        else:
            _add_gate(builder, operation, qubits, here)
    builder.phase += math.pi * _number(circuit.phase, place or 0)


def _is_small_matrix(operation: Any) -> bool:
    return operation.type in (OpType.Unitary1qBox, OpType.Unitary2qBox)


def _number(angle: Any, place: int) -> float:
    try:
        return float(angle)
    except TypeError:
        raise PlacedError(f"the angle {angle!s:.100} is not a number", place) from None


def _add_gate(builder: CircuitBuilder, operation: Any, qubits: list[int], place: int) -> None:
    if not (operation.is_gate() or _is_small_matrix(operation)):
        raise not_unitary(f"{operation!s:.100} is no gate", place)
    if operation.type == OpType.NPhasedX:
        turn = pytket.circuit.Op.create(OpType.PhasedX, operation.params)
        for qubit in qubits:
            _add_gate(builder, turn, [qubit], place)
        return
    require_small_matrix(str(operation), qubits, place)
    try:
        matrix = np.asarray(operation.get_unitary(), dtype=complex)
    except (RuntimeError, ValueError):
        raise not_unitary(f"{operation!s:.100} has no matrix", place) from None
    if len(qubits) <= 2:
        builder.gate(qubits, matrix, place)
    else:
        from qbrink.formats.circuits.from_qiskit import add_wide_unitary

        add_wide_unitary(builder, qubits, matrix, place)
