"""OpenQASM 2 and 3, in the dialects of Qiskit, Cirq, Quantinuum and Amazon Braket."""

import contextlib
import io
import re
from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from itertools import accumulate
from pathlib import Path

from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import Delay

from qbrink.circuits.circuit import Circuit
from qbrink.formats.circuits.builder import PlacedError, placed
from qbrink.formats.circuits.from_qiskit import Clues, from_qiskit
from qbrink.formats.circuits.options import ReadOptions
from qbrink.formats.circuits.qasm.braket import Unitaries, with_braket_gates, without_pragmas
from qbrink.formats.circuits.qasm.cirq_comments import (
    gate_origins,
    with_cirq_names,
    without_undoing,
)
from qbrink.formats.circuits.qasm.limits import check_size
from qbrink.formats.circuits.qasm.plain_gates import Parse, parsed_quickly
from qbrink.formats.circuits.qasm.quantinuum import translate_quantinuum
from qbrink.support.errors import InputError

_COMMENT = re.compile(
    r"//.*|/\*[\s\S]*?(?:\*/|(\Z))|^[ \t]*#(?!pragma[ \t]+braket\b).*", re.MULTILINE
)
_VERSION = re.compile(r"^[ \t]*OPENQASM\s+(\d)", re.MULTILINE | re.IGNORECASE)
_STANDARD_GATES, _CIRQS_GATE = 'include "stdgates.inc";', " gate sxdg a { inv @ sx a; }"
# Qiskit exports each length of delay as an opaque gate with a name of its own.
_DELAY_NAME = re.compile(r"\bdelay(?:_\d+)?(?=\s*\()")
_DELAY_DECLARATION = re.compile(r"\bopaque\s+delay\b[^;\n]*;")
_DELAY = qasm2.CustomInstruction("delay", 1, 1, lambda _: Delay(0), builtin=True)
_TIME_DECLARATION = re.compile(
    r"\b(?:const\s++|input\s++)?(?:stretch|duration)\s++\w++(?:;|\s*+=[^;\n]*+;?)"
)
_TIMED = re.compile(r"\b(delay|box)\s*+\[(?:[^\[\]\n]|\[[^\[\]\n]*+\])*+\]")
_DEFINITION = re.compile(r"(\bgate\s++\w++\s*+\()([^(){};]*+)(\)[^{};]*+\{[^{}]*+)")
_REGISTER_USE = re.compile(r"(\bcreg\s++|->\s*+)(\w++)")
_MOST_PARENTHESES = 1000
_POSITION = re.compile(r"^[\"']?(?:<input>:)?L?(\d+)[,:]C?\d+: ")


def read_qasm(text: str, folder: Path, options: ReadOptions) -> Circuit:
    """Return the circuit in OpenQASM text. Other files that it includes are in `folder`."""
    commented = without_undoing(text.replace("\xa0", " "))
    with placed("line {}"):
        text, matrices = without_pragmas(_COMMENT.sub(_blanked, commented))
        version = _VERSION.search(text)
        if version and ";" not in (title := text[: version.start()]):
            text = "\n" * title.count("\n") + text[version.start() :]
        check_size(text)
        parse: Parse = _parse_3
        unitaries: Unitaries = {}
        if version[1] == "2" if version else not re.search(r"\bqubit\b|stdgates", text):
            text, parse = _version_2(text, folder)
        else:
            _check_parentheses(text)
            text, unitaries = with_braket_gates(_without_times(text), matrices)
        circuit = _converted(text, parse, options, Clues(unitaries, gate_origins(commented)))
    return with_cirq_names(circuit, commented)


def _converted(text: str, parse: Parse, options: ReadOptions, clues: Clues) -> Circuit:
    """Return the circuit. The place of a `PlacedError` is a line."""
    try:
        return from_qiskit(parse(text), options, clues)
    except PlacedError as error:
        wanted = error.place
        line = _first_line(text, lambda start: len(parse(start).data) > wanted)
        raise PlacedError(str(error), line) from None
    except _SyntaxError as error:
        line = error.line or _first_line(text, partial(_fails, parse))
        raise PlacedError(str(error), line) from None


def _without_times(text: str) -> str:
    """Drop lengths of time. They change no ideal output, and Qiskit reads only constant ones."""
    text = _TIMED.sub(lambda timed: "box" if timed[1] == "box" else "delay[0dt]", text)
    return _TIME_DECLARATION.sub(lambda declaration: "\n" * declaration[0].count("\n"), text)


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
    text, added = translate_quantinuum(text)
    replaced = {"delay", *(each.name for each in added)}
    known = [each for each in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if each.name not in replaced]
    known += added
    # Qiskit would put its own gate in the place of one that the file defines.
    defined = set(re.findall(r"\bgate\s+(\w+)", text))
    if _DELAY_NAME.search(text):
        text = _DELAY_NAME.sub(lambda name: name[0] if name[0] in defined else "delay", text)
        text = _DELAY_DECLARATION.sub("", text)
        known.append(_DELAY)
    text = _with_free_register_names(text, {each.name for each in known})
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
    return parsed_quickly(_DEFINITION.sub(_with_sorted_parameters, source), _imported)


def _imported(source: str) -> QuantumCircuit:
    # The grammar's parser prints its complaints, and the importer raises errors of many kinds.
    with contextlib.redirect_stderr(io.StringIO()):
        try:
            return qasm3.loads(source)
        except Exception as error:
            raise _SyntaxError(error) from None


def _with_sorted_parameters(definition: re.Match[str]) -> str:
    """Number a gate's parameters, as Qiskit's importer binds them in the order of their names."""
    head, listed, body = definition.groups()
    new = {name: f"p{n:06d}_{name}" for n, name in enumerate(re.findall(r"\w+", listed))}
    return head + re.sub(r"\w+", lambda word: new.get(word[0], word[0]), listed + body)


def _with_free_register_names(text: str, gates: set[str]) -> str:
    """Rename registers such as x, which exporters write and Qiskit's parser takes for gates."""
    if not (taken := gates & set(re.findall(r"\bcreg\s+(\w+)", text))):
        return text
    return _REGISTER_USE.sub(
        lambda use: f"{use[1]}{'reg_' if use[2] in taken else ''}{use[2]}", text
    )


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
