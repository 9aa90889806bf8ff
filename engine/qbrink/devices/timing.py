"""How long a native circuit takes, and where its qubits wait."""

from dataclasses import dataclass
from typing import Any

from qbrink.devices.device import Device


@dataclass(frozen=True)
class Timing:
    """A circuit with each gate as late as possible, as IBM schedules it.

    Attributes:
        seconds: From the first gate to the end of the readout.
        waits: For each instruction, the qubits that wait after it, and for how long.
    """

    seconds: float
    waits: list[dict[int, float]]


def timing_of(circuit: Any, device: Device) -> Timing:
    """Schedule a circuit from its end."""
    number = {qubit: place for place, qubit in enumerate(circuit.qubits)}
    # Times count backwards. A barrier holds a qubit up, but does not use it.
    held, used = [0.0] * device.qubits, [0.0] * device.qubits
    waits: list[dict[int, float]] = []
    for item in reversed(circuit.data):
        qubits = (*map(number.__getitem__, item.qubits),)
        time = max(held[qubit] for qubit in qubits)
        waits.append({})
        if item.name != "barrier":
            if item.name != "measure":
                waits[-1] = {q: time - used[q] for q in qubits if time > used[q] + 1e-12}
            time += device.target[item.name][qubits].duration or 0
            for qubit in qubits:
                used[qubit] = time
        for qubit in qubits:
            held[qubit] = time
    return Timing(max(held), waits[::-1])
