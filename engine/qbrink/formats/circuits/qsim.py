"""The text format of qsim and GRCS: the number of qubits, then `time gate qubits... angles...`."""

import math
import re
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from qbrink.circuits import gates
from qbrink.circuits.circuit import MOST_GATES, Circuit
from qbrink.circuits.gates import Matrix, as_gate, fsim, rotation, z_rotation
from qbrink.circuits.layout import MOST_QUBITS
from qbrink.formats.circuits.builder import CircuitBuilder, PlacedError
from qbrink.formats.text import fields_of, without_comment
from qbrink.support.errors import InputError, unknown

_FIXED: dict[str, Matrix | None] = {
    **dict(zip(("id1", "x", "y", "z"), gates.PAULIS, strict=True)),
    "h": gates.HADAMARD,
    "t": gates.T_GATE,
    "s": gates.T_GATE**2,
    "x_1_2": gates.ROOT_X,
    "y_1_2": gates.ROOT_Y,
    "hz_1_2": gates.ROOT_W,
    "id2": np.eye(4, dtype=complex),
    "sw": np.eye(4, dtype=complex)[[0, 2, 1, 3]],
    "cnot": as_gate("cx").unitary,
    "cx": as_gate("cx").unitary,
    "cz": as_gate("cz").unitary,
    "is": as_gate("iswap").unitary,
}
# Name -> qubits, angles, and the matrix for those angles.
_WITH_ANGLES: dict[str, tuple[int, int, Callable[..., Matrix]]] = {
    "rx": (1, 1, lambda angle: rotation(angle, 0)),
    "ry": (1, 1, lambda angle: rotation(angle, math.pi / 2)),
    "rz": (1, 1, z_rotation),
    "rxy": (1, 2, lambda axis, angle: rotation(angle, axis)),
    "fs": (2, 2, fsim),
    "cp": (2, 1, lambda angle: fsim(0, angle)),
}
_GATE_LINE = re.compile(r"\n *\d+[ \t,;]+[^\W\dmpMP]")
_FORM = "A qsim file has the number of qubits, then lines of `time gate qubits... angles...`."


def read_qsim(text: str, depth: int | None) -> Circuit:
    """Return the circuit in qsim or GRCS text. A later time begins a new cycle."""
    if text.count("\n") > MOST_GATES and any(islice(_GATE_LINE.finditer(text), MOST_GATES, None)):
        raise InputError(f"the circuit has over {MOST_GATES:,} gates")
    rows = _rows(text)
    line, first = next(rows, (0, []))
    if not first:
        raise InputError(
            f"this is not a circuit in qsim text, OpenQASM, QPY or a library's JSON. {_FORM}"
        )
    if len(first) > 1 or not 1 <= (qubits := _whole(first[0])) <= MOST_QUBITS:
        raise PlacedError(
            f"expected from 1 to {MOST_QUBITS} qubits, not {first[0]!r}. {_FORM}", line
        )
    builder, latest = CircuitBuilder(qubits), 0
    builder.written.barriers_are_complete = True
    last_time = [0] * qubits
    for line, (written, *rest) in rows:
        try:
            if (time := _whole(written)) < 0 or not rest:
                raise InputError(f"expected a time and a gate, not {written!r}. {_FORM}")
            if time > latest:
                builder.barrier(range(qubits))
                latest = time
            for qubit in _add(builder, qubits, rest[0].lower(), rest[1:], line):
                if time < last_time[qubit]:
                    raise InputError(
                        f"qubit {qubit} already has a gate at the later time {last_time[qubit]}. "
                        "Sort the lines by time."
                    )
                last_time[qubit] = time
        except InputError as error:
            raise PlacedError(str(error), getattr(error, "place", line)) from None
    return builder.finish(depth)


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each line's number and fields, without titles above the count or names of columns."""
    count = 0
    for line, content in enumerate(text.split("\n"), 1):
        if not (fields := fields_of(without_comment(content))):
            continue
        is_title = count == 0 and fields[0][0].isalpha()
        if not is_title and not (count == 1 and not any(map(str.isdigit, content))):
            count += 1
            yield line, fields


def _whole(text: str) -> int:
    """Return a whole number, or -1."""
    digits = text.removesuffix(".0")
    return int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 19 else -1


def _add(builder: CircuitBuilder, size: int, name: str, values: list[str], line: int) -> list[int]:
    """Add one line's gate or measurement, and return its qubits."""
    matrix = _FIXED.get(name)
    if matrix is not None:
        count, angles = len(matrix) // 2, 0
    elif name in _WITH_ANGLES:
        count, angles, _ = _WITH_ANGLES[name]
    elif name in ("m", "p"):
        count, angles = (max(1, len(values)), 0) if name == "m" else (0, 1)
    else:
        raise unknown("gate", name, [*_FIXED, *_WITH_ANGLES, "m", "p"])
    if len(values) != count + angles:
        raise InputError(
            f"the gate {name} takes {count} qubit(s) and then {angles} angle(s), but the line has "
            f"{len(values)} value(s) after it"
        )
    qubits, numbers = [*map(_whole, values[:count])], [*map(_angle, values[count:])]
    for qubit, written in zip(qubits, values, strict=False):
        if not 0 <= qubit < size:
            raise InputError(f"the qubit {written} is out of range. They run from 0 to {size - 1}.")
    if len(set(qubits)) < count:
        raise InputError(f"the gate {name} needs different qubits, not {qubits}")
    if name == "p":
        builder.phase += numbers[0]
    elif name == "m":
        for qubit in qubits:
            builder.measure(qubit, None, line)
    else:
        builder.gate(qubits, _WITH_ANGLES[name][2](*numbers) if matrix is None else matrix, line)
    return qubits


def _angle(text: str) -> float:
    try:
        if math.isfinite(angle := float(text)):
            return angle
    except ValueError:
        pass
    raise InputError(f"the angle {text!r} is not a finite number. Give it in radians.")
