"""A quick reading of OpenQASM 3 that is mostly standard gates with numbers for angles.

Qiskit's importer takes 4 ms for each statement, which is half a minute for one circuit of a large
experiment. Here it gets only the declarations, the measurements and one copy of each other
statement, so it still decides what those mean.
"""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from itertools import takewhile
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import get_standard_gate_name_mapping

from qbrink.support.errors import InputError

Parse = Callable[[str], QuantumCircuit]

_LEAST_STATEMENTS = 50
_OPERAND = r"(?:\w+\[\d+\]|\$\d+)"
_CALL = re.compile(
    rf"\s*+(?!(?:measure|reset|qreg|creg)\b)(\w++)\s*+(?:\(([^()]*+)\))?\s*+"
    rf"({_OPERAND}(?:\s*,\s*{_OPERAND})*+)\s*+|\s*+barrier\b[^{{}}]*+",
    re.ASCII,
)
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_ANGLE = re.compile(
    rf"\s*(-?)(?:({_NUMBER})|(?:({_NUMBER})\s*\*\s*)?pi(?:\s*/\s*({_NUMBER}))?)\s*", re.ASCII
)
_NAMES = "p x y z h s sdg t tdg sx rx ry rz cx cy cz cp crx cry crz ch swap u1 u2 u3"
_STANDARD = {name: get_standard_gate_name_mapping()[name] for name in _NAMES.split()}
_BUILT_IN = {"U": get_standard_gate_name_mapping()["u"]}


def parsed_quickly(source: str, parse: Parse) -> QuantumCircuit:
    """Return the circuit that `parse` gives, or raise its error."""
    statements = source.split(";")
    calls = [*map(_CALL.fullmatch, statements[:-1])]
    first = next((number for number, call in enumerate(calls) if call), len(calls))
    body = [call for call in takewhile(bool, calls[first:]) if call]
    head, tail = ";".join([*statements[:first], ""]), ";".join(statements[first + len(body) :])
    if len(body) >= _LEAST_STATEMENTS and head.count("{") == head.count("}"):
        # The whole text is read again below, so that the error has its true line.
        with suppress(InputError):
            return _assembled(head, body, tail, parse)
    return parse(source)


def _assembled(head: str, body: list[re.Match[str]], tail: str, parse: Parse) -> QuantumCircuit:
    known = _BUILT_IN | (_STANDARD if '"stdgates.inc"' in head else {})
    for name in re.findall(r"\bgate\s+(\w+)", head):
        known.pop(name, None)
    plain = [_plain_gate(call, known) for call in body]
    operands = sorted({operand for gate in plain if gate for operand in gate[1]})
    others = sorted({call[0].strip() for call, gate in zip(body, plain, strict=True) if not gate})
    # The barrier shows which qubit each operand names.
    samples = "".join(f"{each};" for each in (f"barrier {','.join(operands)}", *others))
    start, outline = len(_remembered(head, parse).data), _remembered(head + samples + tail, parse)
    barrier, *rest = outline.data[start:]
    qubit_of = dict(zip(operands, barrier.qubits, strict=False))
    instruction_of = dict(zip(others, rest, strict=False))
    if len(rest) < len(others):
        raise InputError("a statement gave no instruction")
    circuit = outline.copy_empty_like()
    for item in outline.data[:start]:
        circuit._append(item)
    for call, gate in zip(body, plain, strict=True):
        if gate:
            circuit._append(CircuitInstruction(gate[0], [qubit_of[each] for each in gate[1]]))
        else:
            circuit._append(instruction_of[call[0].strip()])
    for item in rest[len(others) :]:
        circuit._append(item)
    return circuit


@lru_cache(maxsize=8)
def _remembered(source: str, parse: Parse) -> QuantumCircuit:
    """The circuits of one experiment have the same declarations and measurements."""
    return parse(source)


def _plain_gate(call: re.Match[str], known: dict[str, Any]) -> tuple[Any, list[str]] | None:
    """Return a standard gate and its operands, or None if the importer must read the statement."""
    if (model := known.get(call[1])) is None:
        return None
    angles = [*map(_angle, call[2].split(","))] if call[2] is not None else []
    operands = [each.strip() for each in call[3].split(",")]
    if None in angles or len({*operands}) < len(operands):
        return None
    if (len(angles), len(operands)) != (len(model.params), model.num_qubits):
        return None
    return (model.base_class(*angles) if angles else model), operands


def _angle(text: str) -> float | None:
    if not (parts := _ANGLE.fullmatch(text)) or not (divisor := float(parts[4] or 1)):
        return None
    size = float(parts[2]) if parts[2] else float(parts[3] or 1) * math.pi / divisor
    return -size if parts[1] else size
