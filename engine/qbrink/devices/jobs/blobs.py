"""Circuits and shots as bytes: QPY and NPY, which later versions of their libraries read."""

import io
from typing import Any

import numpy as np

from qbrink.circuits.samples import Samples
from qbrink.devices.device import NOTE
from qbrink.support.arrays import Bytes


def circuit_bytes(circuit: Any) -> bytes:
    """Return a circuit as QPY. Equal circuits give equal bytes."""
    from qiskit import qpy

    # Qiskit numbers the circuits of a process in their names.
    named, file = circuit.copy("qbrink"), io.BytesIO()
    named.metadata = {key: value for key, value in circuit.metadata.items() if key == NOTE}
    qpy.dump(named, file)
    return file.getvalue()


def circuit_from(content: bytes) -> Any:
    """Return the circuit in `circuit_bytes`."""
    from qiskit import qpy

    return qpy.load(io.BytesIO(content))[0]


def shots_bytes(packed: Bytes) -> bytes:
    """Return shots in the order measured, a row for each as in `Samples.packed`."""
    file = io.BytesIO()
    np.save(file, packed, allow_pickle=False)
    return file.getvalue()


def samples_from(contents: list[bytes], bits: int) -> Samples:
    """Return the shots in some `shots_bytes` of one circuit."""
    packed = np.concatenate([np.load(io.BytesIO(each), allow_pickle=False) for each in contents])
    return Samples(bits, packed, np.ones(len(packed), dtype=np.int64))
