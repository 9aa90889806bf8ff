"""What a calibration says that a native circuit will give."""

import zlib
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from qbrink.circuits.noisy_circuit import NoisyCircuit
from qbrink.devices.calibration.model import QubitCalibration
from qbrink.devices.device import instructions
from qbrink.devices.simulated.simulators import SimulatedDevice, ideal_probabilities, plain_circuit
from qbrink.devices.timing import timing_of
from qbrink.simulate.bits import on_each_bit
from qbrink.simulate.trajectories import Faults
from qbrink.support.arrays import Floats

# A circuit takes seconds at these sizes, by Aer's density matrix and by trajectories.
MOST_EXACT_QUBITS, MOST_QUBITS = 8, 16

_TRAJECTORIES = 64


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
        return self.device.first_non_native_gate(circuit) is None

    def probabilities(self, circuit: Any) -> Floats:
        """Return each outcome's chance, with bit 0 the highest.

        Beyond MOST_EXACT_QUBITS it is the mean of some trajectories with Pauli errors.
        """
        is_small = self.device.qubits <= MOST_EXACT_QUBITS
        chances = self._exact(circuit) if is_small else self._sampled(circuit)
        return on_each_bit(chances, [*map(self.device.confusion_matrix, _measured(circuit))])

    def fidelity(self, circuit: Any) -> float:
        """Return the chance of no error before the readout, by the digital error model."""
        return self._with_pauli_errors(circuit).digital_fidelity

    def _exact(self, circuit: Any) -> Floats:
        from qbrink.simulate.aer import run_on_aer

        device, noisy = self.device, circuit.copy_empty_like()
        for item, waits in zip(circuit.data, self._waits(circuit), strict=True):
            if item.name != "measure":
                noisy.append(item)
            for qubit, seconds in waits.items():
                noisy.append(_relaxation(*self._coherence(qubit), round(seconds, 12)), [qubit])
        noisy.save_probabilities(_measured(circuit)[::-1])
        data = run_on_aer(noisy, 1, 0, 1, method="density_matrix", noise_model=device.noise_model)
        return np.asarray(data["probabilities"])

    def _sampled(self, circuit: Any) -> Floats:
        faults = Faults(self._with_pauli_errors(circuit))
        # Seeded by the circuit, so that a prediction moves little unless the calibration does.
        rng = np.random.default_rng(zlib.crc32(faults.ideal.matrices.round(9).tobytes()))
        faulty = sum(map(ideal_probabilities, faults.faulty(_TRAJECTORIES, rng))) / _TRAJECTORIES
        clean = faults.clean_chance
        return clean * ideal_probabilities(faults.ideal) + (1 - clean) * faulty

    def _with_pauli_errors(self, circuit: Any) -> NoisyCircuit:
        padded, errors, gates = circuit.copy_empty_like(), [], iter(instructions(circuit))
        for item, waits in zip(circuit.data, self._waits(circuit), strict=True):
            padded.append(item)
            if item.name != "barrier" and (gate := next(gates))[0] != "measure":
                errors.append(self.device.pauli_error(*gate))
            for qubit, seconds in waits.items():
                padded.id(qubit)
                errors.append(QubitCalibration(0, 0, *self._coherence(qubit)).idle_error(seconds))
        none = np.zeros(self.device.qubits)
        return NoisyCircuit(plain_circuit(padded), np.array(errors), none, none)

    def _waits(self, circuit: Any) -> list[dict[int, float]]:
        return timing_of(circuit, self.device).waits if self.idling else [{}] * len(circuit.data)

    def _coherence(self, qubit: int) -> tuple[float, float]:
        each = self.device.target.qubit_properties[qubit]
        return each.t1, each.t2


def _measured(circuit: Any) -> list[int]:
    """Return the qubits in the order of their bits."""
    ends = (each for each in circuit.data if each.name == "measure")
    pairs = ([circuit.find_bit(bit).index for bit in (*e.clbits, *e.qubits)] for e in ends)
    return [qubit for _, qubit in sorted(pairs)]


@cache
def _relaxation(t1: float, t2: float, seconds: float) -> Any:
    from qiskit.quantum_info import Kraus
    from qiskit_aer.noise import thermal_relaxation_error

    return Kraus(thermal_relaxation_error(t1, t2, seconds)).to_instruction()
