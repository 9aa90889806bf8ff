"""QPY, which is Qiskit's binary format. One file can hold several circuits."""

import io

from qiskit import qpy

from qbrink.circuits.circuit import Circuit
from qbrink.formats.circuits.from_qiskit import read_qiskit
from qbrink.formats.circuits.options import ReadOptions
from qbrink.support.errors import InputError, located


def read_qpy(data: bytes, options: ReadOptions) -> list[Circuit]:
    """Return every circuit in a QPY file."""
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
            circuits.append(read_qiskit(source, options))
    return circuits
