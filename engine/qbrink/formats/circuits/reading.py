"""Circuits from files, whose format is told by their content, and from other libraries' objects."""

import importlib
import io
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from qbrink.circuits.circuit import Circuit
from qbrink.formats.circuits.builder import placed, with_depth
from qbrink.formats.circuits.options import ReadOptions
from qbrink.formats.circuits.qsim import read_qsim
from qbrink.formats.source import library_of
from qbrink.formats.text import as_text, read_bytes
from qbrink.formats.unread import refuse_text
from qbrink.support.errors import InputError, located

_MOST_BYTES = 256 << 20
_QASM = re.compile(r"^[^\S\n]*(?:OPENQASM\s+\d|qreg\s|qubit[\s\[]|include\s+\")", re.M | re.I)
_QSIM = re.compile(r"\s*+\d{1,5}\s*\n\s*+\d++\s++[A-Za-z]")
_JSON = re.compile(r"\s*+[\[{]")


@dataclass(frozen=True)
class _File:
    path: Path
    data: bytes

    @cached_property
    def text(self) -> str:
        return as_text(io.BytesIO(self.data), self.data[:4]).read()

    def is_json_with(self, key: str) -> bool:
        return bool(_JSON.match(self.text)) and f'"{key}"' in self.text


@dataclass(frozen=True)
class _Format:
    """A reader is named, not imported, since its library is slow to load or may be missing.

    Attributes:
        matches: Tells the format from a file.
        reader: The function, as module:name, which takes its `arguments` and a `ReadOptions`.
        arguments: Picks what the reader needs of a file.
        extra: The extra of qbrink's package that installs its library, if it needs one.
    """

    matches: Callable[[_File], bool]
    reader: str
    arguments: Callable[[_File], tuple[Any, ...]] = lambda file: (file.text,)
    extra: str | None = None


_JSON_FORMATS = (
    _Format(lambda f: f.is_json_with("cirq_type"), "cirq_json:read_cirq_json", extra="cirq"),
    _Format(lambda f: f.is_json_with("commands"), "from_pytket:read_pytket_json", extra="pytket"),
    _Format(lambda f: f.is_json_with("braketSchemaHeader"), "from_braket:read_braket_json"),
)
# The first format that matches is taken. qsim's has no mark of its own, so it takes the rest.
_FORMATS = (
    _Format(lambda f: f.data.startswith(b"QISKIT"), "qpy:read_qpy", lambda f: (f.data,)),
    *_JSON_FORMATS,
    _Format(
        lambda f: bool(_QASM.search(f.text)),
        "qasm.parsing:read_qasm",
        lambda f: (f.text, f.path.parent),
    ),
)
_OBJECT_READERS = {
    "cirq": "from_cirq:read_cirq",
    "pytket": "from_pytket:read_pytket",
    "braket": "from_braket:read_braket",
    "qiskit": "from_qiskit:read_qiskit",
}


def read_circuit(
    source: Any, *, depth: int | None = None, parameters: Mapping[str, float] | None = None
) -> Circuit:
    """Read a circuit from a file, or convert one from Qiskit, Cirq, pytket or Amazon Braket.

    Args:
        source: The path of a file, a circuit of one of those libraries, or a `Circuit`, which is
            returned as it is. A file may hold OpenQASM 2 or 3, Qiskit's binary format QPY, the
            JSON of Cirq, pytket or Braket, or the text format of qsim and of Google's random
            circuit sampling instances (GRCS). The format is recognised from the content, not from
            the name.
        depth: The number of cycles, for a source that does not mark them. By default they are
            inferred, and the circuit's `cycle_doubt` says so if there are two readings.
        parameters: A value for each of the circuit's free parameters, by name.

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
    first, *others = read_circuits(source, ReadOptions(depth, parameters or {}))
    if others:
        raise InputError(
            f"{source} holds {1 + len(others)} circuits. Save one to a file of its own."
        )
    return first


def read_circuits(source: Any, options: ReadOptions) -> list[Circuit]:
    """Return all the circuits of a source. A QPY or JSON file can hold several."""
    if isinstance(source, Circuit):
        return [source if options.depth is None else with_depth(source, options.depth)]
    if isinstance(source, str | PathLike):
        with located(str(source)[:200]):
            return _read_file(_open(Path(source)), options)
    for library, reader in _OBJECT_READERS.items():
        if library in library_of(source):
            return [_imported(reader)(source, options)]
    raise InputError(
        "expected a file, a Circuit, or a circuit of Qiskit, Cirq, pytket or Braket, not a "
        f"{type(source).__name__}"
    )


def is_json_circuit(path: Path) -> bool:
    """Tell whether a file holds a circuit in the JSON of Cirq, pytket or Braket."""
    with located(str(path)[:200]):
        file = _open(path)
    return any(each.matches(file) for each in _JSON_FORMATS)


def looks_like_circuit(path: Path) -> bool:
    """Tell a circuit from a file of samples, without reading it as either."""
    file = _open(path)
    return any(each.matches(file) for each in _FORMATS) or bool(_QSIM.match(file.text))


def _open(path: Path) -> _File:
    return _File(path, read_bytes(path, _MOST_BYTES))


def _read_file(file: _File, options: ReadOptions) -> list[Circuit]:
    refuse_text(file.text)
    for each in _FORMATS:
        if each.matches(file):
            found = _imported(each.reader, each.extra)(*each.arguments(file), options)
            return found if isinstance(found, list) else [found]
    if _JSON.match(file.text) or file.data.startswith(b"\x93NUMPY"):
        raise InputError(
            "this is not a circuit of Cirq, pytket or Braket, but other JSON or an array. If it "
            "holds samples, put it after its circuit."
        )
    with placed("line {}"):
        return [read_qsim(file.text, options.depth)]


def _imported(reader: str, extra: str | None = None) -> Any:
    module, _, name = reader.partition(":")
    try:
        return getattr(importlib.import_module(f"{__package__}.{module}"), name)
    except ModuleNotFoundError as error:
        if extra is None or error.name != extra:
            raise
        raise InputError(
            f"this is a circuit in the JSON format of {extra}, which is not installed. Install it "
            f"with pip install '.[{extra}]' in qbrink's folder, or save the circuit as OpenQASM."
        ) from None
