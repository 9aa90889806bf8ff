"""What a calibration says that a native circuit will give."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from qbrink.circuits.noise import Floats
from qbrink.devices.calibration import QubitCalibration
from qbrink.devices.simulated import SimulatedDevice
from qbrink.devices.timing import timing_of
from qbrink.simulate.bits import on_each_bit

# Aer's density matrix takes seconds for each circuit at this size.
MOST_QUBITS = 8


@dataclass(frozen=True)
class Forecast:
    """A device's noise model.

    Attributes:
        device: With the calibration in question.
        backend: All of it.
        idling: Whether waiting qubits relax, as on hardware. A simulated run's do not.
    """

    device: SimulatedDevice
    backend: Any
    idling: bool

    def covers(self, circuit: Any) -> bool:
        """Tell whether the calibration lists all of a circuit's gates as working."""
        return self.device.first_stranger(circuit) is None

    def probabilities(self, circuit: Any) -> Floats:
        """Return each outcome's chance, with qubit 0 the highest, if all qubits are measured."""
        from qbrink.simulate.aer import run_on_aer

        device, noisy = self.device, circuit.copy_empty_like()
        for item, waits in zip(circuit.data, self._waits(circuit), strict=True):
            if item.name != "measure":
                noisy.append(item)
            for qubit, seconds in waits.items():
                noisy.append(_relaxation(*self._coherence(qubit), round(seconds, 12)), [qubit])
        noisy.save_probabilities(range(device.qubits)[::-1])
        data = run_on_aer(noisy, 1, 0, 1, method="density_matrix", noise_model=device.noise_model)
        misreadings = [*map(device.misreading, range(device.qubits))]
        return on_each_bit(np.asarray(data["probabilities"]), misreadings)

    def fidelity(self, circuit: Any) -> float:
        """Return the chance of no error before the readout, by the digital error model."""
        idle = math.prod(
            1 - QubitCalibration(0, 0, *self._coherence(qubit)).idle_error(seconds)
            for waits in self._waits(circuit)
            for qubit, seconds in waits.items()
        )
        return idle * self.device.error_free_chance(circuit)

    def _waits(self, circuit: Any) -> list[dict[int, float]]:
        return timing_of(circuit, self.device).waits if self.idling else [{}] * len(circuit.data)

    def _coherence(self, qubit: int) -> tuple[float, float]:
        each = self.device.target.qubit_properties[qubit]
        return each.t1, each.t2


@cache
def _relaxation(t1: float, t2: float, seconds: float) -> Any:
    from qiskit.quantum_info import Kraus
    from qiskit_aer.noise import thermal_relaxation_error

    return Kraus(thermal_relaxation_error(t1, t2, seconds)).to_instruction()
