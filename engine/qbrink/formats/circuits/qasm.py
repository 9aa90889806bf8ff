"""OpenQASM 2, in the dialects of Qiskit, Cirq and Quantinuum, and OpenQASM 3."""

import contextlib
import io
import math
import re
from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from itertools import accumulate
from pathlib import Path

from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit.library import RGate, RZZGate

from qbrink.circuits.circuit import Circuit
from qbrink.formats.circuits.builder import PlacedError
from qbrink.formats.circuits.from_qiskit import from_qiskit
from qbrink.formats.circuits.qasm_limits import check_size
from qbrink.support.errors import InputError

Parse = Callable[[str], QuantumCircuit]

_COMMENT = re.compile(r"//.*|/\*[\s\S]*?(?:\*/|(\Z))|^[ \t]*#.*", re.MULTILINE)
# Cirq flips a qubit back after an inverted measurement, which changes no sample.
_UNDOING = re.compile(r"^x \S+; *// Undo the inversion", re.MULTILINE)
_VERSION = re.compile(r"^[ \t]*OPENQASM\s+(\d)", re.MULTILINE | re.IGNORECASE)
_QUANTINUUM = re.compile(r'"hqslib1(?:_dev)?\.inc"')
# Qiskit refuses names with capitals.
_QUANTINUUM_NAME = re.compile(r"\b(?:U1q|RZZ|Rz|ZZ)\b")
_QUANTINUUM_GATES = (
    qasm2.CustomInstruction("u1q", 2, 1, RGate, builtin=True),
    qasm2.CustomInstruction("zz", 0, 2, partial(RZZGate, math.pi / 2), builtin=True),
)
_STANDARD_GATES, _CIRQS_GATE = 'include "stdgates.inc";', " gate sxdg a { inv @ sx a; }"
_MOST_PARENTHESES = 1000
_POSITION = re.compile(r"^[\"']?(?:<input>:)?L?(\d+)[,:]C?\d+: ")


def read_qasm(text: str, folder: Path) -> Circuit:
    """Return the circuit in OpenQASM text. Other files that it includes are in `folder`."""
    text = _COMMENT.sub(_blanked, _UNDOING.sub("", text))
    text = text.replace("\xa0", " ")
    version = _VERSION.search(text)
    if version and ";" not in (title := text[: version.start()]):
        text = "\n" * title.count("\n") + text[version.start() :]
    check_size(text)
    parse: Parse = _parse_3
    if version[1] == "2" if version else not re.search(r"\bqubit\b|stdgates", text):
        text, parse = _version_2(text, folder)
    else:
        _check_parentheses(text)
    try:
        return from_qiskit(parse(text))
    except PlacedError as error:
        wanted = error.place
        line = _first_line(text, lambda start: len(parse(start).data) > wanted)
        raise PlacedError(str(error), line) from None
    except _SyntaxError as error:
        line = error.line or _first_line(text, partial(_fails, parse))
        raise PlacedError(str(error), line) from None


def _blanked(comment: re.Match[str]) -> str:
    """Return a comment's line ends. One that is never closed stays, for the parser to refuse."""
    return "\n" * comment[0].count("\n") if comment[1] is None else comment[0]


def _check_parentheses(text: str) -> None:
    steps = (1 if mark[0] == "(" else -1 for mark in re.finditer(r"[()]", text))
    if any(nesting > _MOST_PARENTHESES for nesting in accumulate(steps)):
        raise InputError("parentheses are nested too deeply")


class _SyntaxError(InputError):
    def __init__(self, cause: BaseException) -> None:
        message = str(getattr(cause, "message", cause)) or "this is not valid OpenQASM"
        position = _POSITION.match(message)
        self.line = int(position[1]) if position else None
        super().__init__(message[position.end() :] if position else message)


def _version_2(text: str, folder: Path) -> tuple[str, Parse]:
    known = list(qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    if _QUANTINUUM.search(text):
        text = _QUANTINUUM.sub('"qelib1.inc"', text)
        text = _QUANTINUUM_NAME.sub(lambda name: name[0].lower(), text)
        known += _QUANTINUUM_GATES
    # Qiskit would put its own gate in the place of one that the file defines.
    defined = set(re.findall(r"\bgate\s+(\w+)", text))
    kept = [instruction for instruction in known if instruction.name not in defined]

    def parse(source: str) -> QuantumCircuit:
        try:
            return qasm2.loads(
                source,
                include_path=[folder],
                custom_instructions=kept,
                custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
            )
        except Exception as error:
            raise _SyntaxError(error) from None

    return text, parse


def _parse_3(source: str) -> QuantumCircuit:
    if re.search(r"\bsxdg\b", source) and not re.search(r"\bgate\s+sxdg\b", source):
        source = source.replace(_STANDARD_GATES, _STANDARD_GATES + _CIRQS_GATE, 1)
    # The grammar's parser prints its complaints, and the importer raises errors of many kinds.
    with contextlib.redirect_stderr(io.StringIO()):
        try:
            return qasm3.loads(source)
        except Exception as error:
            raise _SyntaxError(error) from None


def _fails(parse: Parse, source: str) -> bool:
    try:
        parse(source)
    except _SyntaxError:
        return True
    return False


def _first_line(text: str, holds: Callable[[str], bool]) -> int:
    """Return the line of the first statement with which the text up to there `holds`."""
    ends, nesting = [], 0
    for mark in re.finditer(r"[{};]", text):
        nesting += {"{": 1, "}": -1, ";": 0}[mark[0]]
        if nesting == 0:
            ends.append(mark.end())
    found = bisect_left(ends, True, key=lambda end: holds(text[:end]))
    start = ends[found - 1] if found else 0
    return text.count("\n", 0, len(text) - len(text[start:].lstrip())) + 1
