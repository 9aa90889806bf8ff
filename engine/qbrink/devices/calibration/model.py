"""A backend's calibration, as Pauli errors on the qubits and couplers that work."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from qbrink.circuits.couplers import Pair, coupler
from qbrink.circuits.noise import FULLY_RANDOM

ENTANGLERS = ("cz", "ecr", "cx")
# Backends report average infidelity. The Pauli error is (1 + 2^-n) times that.
ONE_QUBIT_PAULI, TWO_QUBIT_PAULI = 1.5, 1.25
# Older backends call the pi/2 pulse u2.
_HALF_TURNS = ("sx", "u2")
_HALF_TURNS_PER_GATE = 2


@dataclass(frozen=True)
class QubitCalibration:
    """The Pauli error of an arbitrary one-qubit gate, the readout error, and T1 and T2.

    A calibration with no times may list the error of a cycle's wait in their place.
    """

    gate_error: float
    readout_error: float
    t1: float = math.inf
    t2: float = math.inf
    listed_idle_error: float = 0.0

    def idle_error(self, seconds: float) -> float:
        """Return the Pauli error of waiting, from the twirl of relaxation and dephasing."""
        # Reported T2 often exceeds its physical limit, 2 T1.
        t2 = min(self.t2, 2 * self.t1)
        decay = (3 - math.exp(-seconds / self.t1) - 2 * math.exp(-seconds / t2)) / 4
        return decay + self.listed_idle_error


@dataclass(frozen=True)
class CouplerCalibration:
    """A coupler's best native gate, with its Pauli error and duration."""

    gate: str
    error: float
    seconds: float


@dataclass(frozen=True)
class LayerFidelity:
    """That of a chain of so many qubits: as measured on a date, and from its gates' errors."""

    qubits: int
    measured: float
    modelled: float
    date: str

    @property
    def error_ratio(self) -> float:
        """The measured error over the modelled one, each taken as -ln of its fidelity."""
        return math.log(self.measured) / math.log(self.modelled)

    def sentence(self, backend: str) -> str:
        """Return the comparison in words."""
        when = f" on {self.date}" if self.date else ""
        return (
            f"IBM measured a layer fidelity of {self.measured:.3g} for a chain of {self.qubits} "
            f"qubits of {backend}{when}, where the errors of its gates give {self.modelled:.3g}. "
            f"So the measured error is {self.error_ratio:.2g} times the modelled one."
        )


@dataclass(frozen=True)
class Calibration:
    """The working parts of a device, and its other couplers, by physical qubit number.

    `all_qubits` counts the broken ones too.
    """

    qubits: dict[int, QubitCalibration]
    couplers: dict[Pair, CouplerCalibration]
    broken_couplers: tuple[Pair, ...]
    all_qubits: int
    layer_fidelity: LayerFidelity | None = field(default=None, compare=False)


def calibration_of(backend: Any) -> Calibration:
    """Read a Qiskit backend's target, leaving out whatever is broken or has no measured error."""
    target = backend.target
    return calibration_in(target, target.qubit_properties or [None] * target.num_qubits)


def calibration_in(target: Any, properties: Sequence[Any]) -> Calibration:
    """Read a target's gates, by their names and qubits, and the T1 and T2 of each qubit."""
    t1, t2 = _coherence_times(properties, "t1"), _coherence_times(properties, "t2")
    qubits = {}
    for qubit in range(len(properties)):
        pulse = min(_error(target, name, (qubit,)) for name in _HALF_TURNS)
        gate_error = _HALF_TURNS_PER_GATE * ONE_QUBIT_PAULI * pulse
        readout = _error(target, "measure", (qubit,))
        if gate_error < FULLY_RANDOM["qubit_errors"] and readout < FULLY_RANDOM["readout_errors"]:
            qubits[qubit] = QubitCalibration(gate_error, readout, t1[qubit], t2[qubit])
    couplers: dict[Pair, CouplerCalibration] = {}
    listed: set[Pair] = set()
    for name in ENTANGLERS:
        for pair in filter(None, target.get(name, ())):
            listed.add(coupler(pair))
            error = TWO_QUBIT_PAULI * _error(target, name, pair)
            known = couplers.get(coupler(pair))
            to_beat = known.error if known else FULLY_RANDOM["coupler_errors"]
            if error < to_beat and all(qubit in qubits for qubit in pair):
                seconds = target[name][pair].duration or 0.0
                couplers[coupler(pair)] = CouplerCalibration(name, error, seconds)
    return Calibration(qubits, couplers, tuple(sorted(listed - set(couplers))), len(properties))


def _error(target: Any, name: str, qubits: tuple[int, ...]) -> float:
    error = getattr(target.get(name, {}).get(qubits), "error", None)
    return math.inf if error is None else float(error)


def _coherence_times(properties: Sequence[Any], name: str) -> list[float]:
    """Return T1 or T2 of each qubit, with the device's median where one is missing."""
    times = [getattr(qubit, name, None) for qubit in properties]
    median = statistics.median([time for time in times if time] or [math.inf])
    return [time or median for time in times]
