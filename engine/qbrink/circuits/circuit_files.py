"""Circuits from files of any known format, which is told by their content, and from Qiskit."""

import io
import re
from os import PathLike
from pathlib import Path
from typing import Any

from qbrink.circuits.building import PlacedError
from qbrink.circuits.circuit import Circuit
from qbrink.circuits.qsim_text import read_qsim
from qbrink.circuits.text import as_text, read_bytes
from qbrink.errors import InputError, located

_MOST_BYTES = 256 << 20
_QPY_MARK = b"QISKIT"
_QASM = re.compile(r"^[^\S\n]*(?:OPENQASM\s+\d|qreg\s|qubit[\s\[]|include\s+\")", re.M | re.I)


def read_circuit(source: Any) -> Circuit:
    r"""Return the circuit in a file of qsim or GRCS text, OpenQASM 2 or 3, or QPY.

    `source` may also be a Qiskit circuit, or a `Circuit`.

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
        return [_from_object(source)]
    path = Path(source)
    with located(str(source)[:200]):
        data = read_bytes(path, _MOST_BYTES)
        if data.startswith(_QPY_MARK):
            return _from_qpy(data)
        text = as_text(io.BytesIO(data), data[:4]).read()
        try:
            if not _QASM.search(text):
                return [read_qsim(text)]
            from qbrink.circuits.qasm import read_qasm  # Qiskit is slow to load.

            return [read_qasm(text, path.parent)]
        except PlacedError as error:
            raise InputError(f"line {error.place}: {error}") from None


def _from_object(source: Any) -> Circuit:
    from qiskit import QuantumCircuit

    from qbrink.circuits.from_qiskit import from_qiskit

    if not isinstance(source, QuantumCircuit):
        raise InputError(
            f"expected a file, a Qiskit circuit or a Circuit, not a {type(source).__name__}"
        )
    try:
        return from_qiskit(source)
    except PlacedError as error:
        raise InputError(f"instruction {error.place}, counted from 0: {error}") from None


def _from_qpy(data: bytes) -> list[Circuit]:
    from qiskit import qpy

    try:
        loaded = qpy.load(io.BytesIO(data))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Qiskit's Rust is no Exception.
        raise InputError(f"Qiskit cannot read this QPY file: {error}") from None
    if not loaded:
        raise InputError("the QPY file holds no circuit")
    circuits = []
    for number, source in enumerate(loaded, 1):
        with located(f"circuit {number}"):
            circuits.append(_from_object(source))
    return circuits
