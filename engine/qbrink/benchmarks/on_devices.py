"""What the benchmarks share when they run on a device in the calling process."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from qbrink.circuits.samples import Samples
from qbrink.devices.device import Device
from qbrink.devices.loading import load_device
from qbrink.support.checks import checked_seed, whole_number
from qbrink.support.errors import InputError, located
from qbrink.support.wording import counted


def device_for(backend: Any, qubits: int, ancillas: int = 1, **options: Any) -> Device:
    """Return a device with so many system qubits and ancillas."""
    qubits = whole_number(qubits, "qubits", 1, 9_999)
    others = "the ancilla" if ancillas == 1 else f"{ancillas} ancillas"
    if isinstance(backend, Device):
        if backend.qubits != qubits + ancillas:
            raise InputError(f"the device has {backend.qubits} qubits, not {qubits} and {others}")
        return backend
    with located(f"{counted(qubits, 'system qubit')} and {others}"):
        return load_device(backend, qubits + ancillas, **options)


def checked_device(device: Any) -> Device:
    """Return a device, and refuse a backend's name in its place."""
    if not isinstance(device, Device):
        raise InputError(f"expected a Device, not {device!r}. Pass what load_device returns.")
    return device


def runner(device: Device, seed: int) -> Callable[[Sequence[Any], int], list[Samples]]:
    """Return what compiles circuits and runs them, with other shots at each call."""
    rng = np.random.default_rng(checked_seed(seed))

    def run(circuits: Sequence[Any], shots: int) -> list[Samples]:
        native = [device.compiled(circuit, keep_native=True) for circuit in circuits]
        return device.run(native, shots, int(rng.integers(1 << 62)))

    return run
