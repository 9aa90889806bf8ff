"""Refuses OpenQASM that is too large before Qiskit builds it, which could take hours."""

import math
import re
from dataclasses import dataclass

from qbrink.circuits.circuit import MOST_GATES
from qbrink.circuits.layout import MOST_QUBITS
from qbrink.formats.circuits.builder import MOST_NESTING, PlacedError
from qbrink.support.errors import InputError

_MOST = {"qubits": MOST_QUBITS, "classical bits": 1_000_000}
_STATEMENT = re.compile(r"\s*+((?:[^{};@]*+@\s*+)*+(\w*+)([^{};]*+))([{};]|\Z)")
_REGISTERS = {
    "qreg": "qubits",
    "qubit": "qubits",
    "creg": "classical bits",
    "bit": "classical bits",
}
_NO_GATES = {"", "OPENQASM", "include", "opaque", "barrier", "delay", "measure", "reset", "gphase"}
_SIZE = re.compile(r"\[\s*+(\d{1,99}(?:\s*+\*\s*+\d{1,99}){0,9})\s*+\]")
_RANGE = re.compile(r"\[\s*+(-?\d{1,99})\s*+:(?:\s*+(-?[1-9]\d{0,99})\s*+:)?\s*+(-?\d{1,99})\s*+\]")
_PHYSICAL_QUBIT = re.compile(r"\$0*+\d{5,}")
_WHOLE_REGISTER = re.compile(r"(?<!\w)(\w++)\s*+(?:,|$)")


@dataclass
class _Block:
    """The program, a definition of the gate `name`, or the body of a loop or a box."""

    name: str = ""
    repeats: int = 1
    gates: int = 0
    nesting: int = 0


def check_size(text: str) -> None:
    """Refuse text, free of comments, that is past a limit.

    Sizes that are not plain numbers, and included files, count for little here. `from_qiskit` holds
    them to the same limits later.
    """
    if physical := _PHYSICAL_QUBIT.search(text):
        line = text.count("\n", 0, physical.start()) + 1
        raise PlacedError(f"the circuit has over {MOST_QUBITS:,} qubits", line)
    tally = _Tally()
    for statement in _STATEMENT.finditer(text):
        try:
            tally.add(statement[2], statement[3], statement[4])
        except InputError as error:
            raise PlacedError(str(error), text.count("\n", 0, statement.start(1)) + 1) from None


class _Tally:
    def __init__(self) -> None:
        self._open = [_Block()]
        self._defined: dict[str, _Block] = {}
        self._sizes: dict[str, int] = {}
        self._declared = dict.fromkeys(_MOST, 0)

    def add(self, word: str, rest: str, end: str) -> None:
        if end == "{":
            name = "".join(re.findall(r"\w+", rest)[:1]) if word == "gate" else ""
            self._open.append(_Block(name, _repeats(rest) if word == "for" else 1))
            self._count(0, 0 if name else len(self._open) - 1)
        elif end == "}" and self._open[1:]:
            block = self._open.pop()
            if block.name:
                self._defined[block.name] = block
            else:
                self._count(block.repeats * block.gates, 0)
        elif word in _REGISTERS:
            self._declare(_REGISTERS[word], rest)
        elif word not in _NO_GATES and "=" not in rest:
            is_broadcast = not rest.endswith("]") and not self._open[-1].name
            names = _WHOLE_REGISTER.findall(rest) if is_broadcast else ()
            copies = max(self._sizes.get(name, 1) for name in names) if names else 1
            if gate := self._defined.get(word):
                self._count(copies * max(1, gate.gates), gate.nesting + 1)
            else:
                self._count(copies, 0)

    def _declare(self, what: str, rest: str) -> None:
        if written := _SIZE.search(rest):
            size = math.prod(map(int, written[1].split("*")))
            self._sizes[_SIZE.sub("", rest).strip()] = size
            self._declared[what] += size
            if self._declared[what] > _MOST[what]:
                raise InputError(f"the circuit has over {_MOST[what]:,} {what}")

    def _count(self, gates: int, nesting: int) -> None:
        block = self._open[-1]
        block.gates += gates
        if block.gates > MOST_GATES:
            raise InputError(f"the circuit has over {MOST_GATES:,} gates")
        if nesting > block.nesting:
            block.nesting = nesting
            if nesting > MOST_NESTING:
                raise InputError(f"definitions or blocks are nested over {MOST_NESTING} deep")


def _repeats(header: str) -> int:
    if not (ends := _RANGE.search(header)):
        return 1
    return max(0, (int(ends[3]) - int(ends[1])) // int(ends[2] or 1) + 1)
