"""Lossless conversion of circuits and arrays to and from JSON data."""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from qbrink.circuits.circuit import Circuit


def array_to_text(array: NDArray[Any]) -> str:
    """Return an array's entries, little-endian, in base 64."""
    return base64.b64encode(array.astype(array.dtype.newbyteorder("<")).tobytes()).decode()


def array_from_text(text: str, dtype: DTypeLike) -> NDArray[Any]:
    """Return the flat array that `array_to_text` wrote."""
    return np.frombuffer(base64.b64decode(text), np.dtype(dtype).newbyteorder("<")).astype(dtype)


def circuit_to_data(circuit: Circuit) -> dict[str, Any]:
    """Return the JSON form, which `circuit_from_data` reads back."""
    distinct, numbers = np.unique(circuit.matrices.reshape(-1, 16), axis=0, return_inverse=True)
    return {
        "qubits": circuit.qubits,
        "depth": circuit.depth,
        "measured": [*circuit.measured],
        "gates": np.column_stack([circuit.stages, circuit.targets, numbers]).tolist(),
        "matrices": array_to_text(distinct),
        "phase": circuit.phase,
    }


def circuit_from_data(data: Mapping[str, Any]) -> Circuit:
    """Return the circuit whose JSON form this is."""
    gates = np.array(data["gates"], dtype=np.int64).reshape(-1, 4)
    matrices = array_from_text(data["matrices"], complex).reshape(-1, 4, 4)[gates[:, 3]]
    return Circuit(
        qubits=data["qubits"],
        depth=data["depth"],
        measured=tuple(data["measured"]),
        targets=gates[:, 1:3].copy(),
        matrices=matrices,
        stages=gates[:, 0].copy(),
        phase=data["phase"],
    )
