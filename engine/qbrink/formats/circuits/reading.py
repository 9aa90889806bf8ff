"""Circuits from files of any known format, which is told by their content, and from Qiskit."""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from qbrink.circuits.circuit import Circuit
from qbrink.formats.circuits.builder import PlacedError
from qbrink.formats.circuits.qsim import read_qsim
from qbrink.formats.text import as_text, read_bytes
from qbrink.support.errors import InputError, located

_MOST_BYTES = 256 << 20
_QPY_MARK = b"QISKIT"
_QASM = re.compile(r"^[^\S\n]*(?:OPENQASM\s+\d|qreg\s|qubit[\s\[]|include\s+\")", re.M | re.I)


@dataclass(frozen=True)
class _File:
    path: Path
    data: bytes

    @cached_property
    def text(self) -> str:
        return as_text(io.BytesIO(self.data), self.data[:4]).read()


@dataclass(frozen=True)
class _Format:
    matches: Callable[[_File], bool]
    read: Callable[[_File], list[Circuit]]


def _qpy(file: _File) -> list[Circuit]:
    from qbrink.formats.circuits.qpy import read_qpy  # Qiskit is slow to load.

    return read_qpy(file.data)


def _qasm(file: _File) -> list[Circuit]:
    from qbrink.formats.circuits.qasm import read_qasm

    return [read_qasm(file.text, file.path.parent)]


# The first format that matches is taken. qsim's has no mark of its own, so it comes last.
_FORMATS = (
    _Format(matches=lambda file: file.data.startswith(_QPY_MARK), read=_qpy),
    _Format(matches=lambda file: bool(_QASM.search(file.text)), read=_qasm),
    _Format(matches=lambda _: True, read=lambda file: [read_qsim(file.text)]),
)


def read_circuit(source: Any) -> Circuit:
    """Read a circuit from a file, or convert one from Qiskit.

    Args:
        source: The path of a file, a Qiskit `QuantumCircuit`, or a `Circuit`, which is returned as
            it is. A file may hold OpenQASM 2 or 3, Qiskit's binary format QPY, or the text format
            of qsim and of Google's random circuit sampling instances (GRCS). The format is
            recognised from the content, not from the name.

    Returns:
        The circuit, as one- and two-qubit gates that are grouped into cycles.

    Raises:
        InputError: If the source cannot be read, or holds more than one circuit.

    >>> from qiskit import QuantumCircuit
    >>> bell = QuantumCircuit(3, 2)
    >>> _ = bell.h(0), bell.cx(0, 2), bell.measure([2, 0], [0, 1])
    >>> circuit = read_circuit(bell)
    >>> circuit, circuit.measured
    (Circuit(qubits=3, depth=1), (2, 0))
    """
    first, *others = read_circuits(source)
    if others:
        raise InputError(
            f"{source} holds {1 + len(others)} circuits. Save one to a file of its own."
        )
    return first


def read_circuits(source: Any) -> list[Circuit]:
    """Return all the circuits of a source. Only a QPY file can hold several."""
    if isinstance(source, Circuit):
        return [source]
    if not isinstance(source, str | PathLike):
        from qbrink.formats.circuits.from_qiskit import from_object

        return [from_object(source)]
    with located(str(source)[:200]):
        file = _File(Path(source), read_bytes(Path(source), _MOST_BYTES))
        try:
            return next(each for each in _FORMATS if each.matches(file)).read(file)
        except PlacedError as error:
            raise InputError(f"line {error.place}: {error}") from None
