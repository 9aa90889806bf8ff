"""A circuit with a depolarizing error after each gate, from either way of describing noise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from qbrink.circuits.circuit import (
    Circuit,
    measured_qubits,
    on_single_qubits,
    padded,
    piece_of,
    used_qubits,
    with_gates,
)
from qbrink.circuits.couplers import coupler, qubit_pair
from qbrink.circuits.noise import PER_QUBIT_KINDS, Noise, per_qubit, uniform_error
from qbrink.support.arrays import Floats
from qbrink.support.checks import is_number
from qbrink.support.errors import InputError

_FULLY_RANDOM = {"one_qubit": 3 / 4, "two_qubit": 15 / 16, "preparation": 1 / 2, "readout": 1 / 2}


@dataclass(frozen=True, kw_only=True)
class GateNoise:
    """An error after every gate as it is written, where `Noise` counts errors by the cycle.

    Args:
        one_qubit: The Pauli error of a one-qubit gate.
        two_qubit: The Pauli error of a two-qubit gate.
        preparation: The chance that a qubit starts in 1.
        readout: The chance that a measured bit is flipped.
    """

    one_qubit: float = 0.0
    two_qubit: float = 0.0
    preparation: float = 0.0
    readout: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            error, limit = getattr(self, field.name), _FULLY_RANDOM[field.name]
            if not is_number(error) or not 0 <= error < limit:
                raise InputError(
                    f"{field.name} must be a probability of at least 0 and below {limit:g}, which "
                    f"is fully random, not {error!r}"
                )


@dataclass(frozen=True, eq=False)
class NoisyCircuit:
    """A circuit and its errors.

    Attributes:
        circuit: The gates, with an identity wherever a qubit has an error of its own.
        errors: The Pauli error after each gate.
        preparation: The chance that each qubit starts in 1.
        readout: The chance that each qubit is misread.
    """

    circuit: Circuit
    errors: Floats
    preparation: Floats
    readout: Floats

    @property
    def digital_fidelity(self) -> float:
        """The chance of no error at all, readout included."""
        readout = self.readout[measured_qubits(self.circuit)]
        chances = np.concatenate([self.errors, self.preparation, readout])
        return float(np.exp(np.log1p(-chances).sum()))

    def piece(self, qubits: Sequence[int]) -> "NoisyCircuit":
        """Return the part on some qubits that no gate joins to the rest."""
        if list(qubits) == list(range(self.circuit.qubits)):
            return self
        errors, listed = self.errors[np.isin(self.circuit.targets[:, 0], qubits)], list(qubits)
        return NoisyCircuit(
            piece_of(self.circuit, qubits),
            errors,
            preparation=self.preparation[listed],
            readout=self.readout[listed],
        )


def with_noise(circuit: Circuit, noise: Noise | GateNoise) -> NoisyCircuit:
    """Place the errors. Qubits that have no gate and are not measured get none."""
    used = used_qubits(circuit)
    if isinstance(noise, GateNoise):
        errors = np.where(circuit.targets[:, 1] < 0, noise.one_qubit, noise.two_qubit)
        is_used = np.bincount(used, minlength=circuit.qubits).astype(float)
        return NoisyCircuit(circuit, errors, noise.preparation * is_used, noise.readout * is_used)
    if not isinstance(noise, Noise):
        raise InputError(f"expected a Noise or a GateNoise, not a {type(noise).__name__}")
    always, idle, readout = (
        per_qubit(kind, getattr(noise, kind), circuit.qubits, "circuit") for kind in PER_QUBIT_KINDS
    )
    doubles = np.flatnonzero(circuit.targets[:, 1] >= 0)
    resting = np.tile(idle, (circuit.depth, 1))
    resting[circuit.stages[doubles, None] // 2, circuit.targets[doubles]] = 0
    uniform = uniform_error(noise.error_per_cycle, len(used))
    on_qubits = np.stack(np.broadcast_arrays(uniform, always, resting))[:, :, used]
    # Depolarizing commutes with one-qubit gates, so it may follow those of the next cycle.
    kinds, cycles, places = np.nonzero(on_qubits)
    identities = padded(np.broadcast_to(np.eye(2), (len(cycles), 2, 2)))
    stages = 2 * cycles + 2
    noisy = with_gates(circuit, on_single_qubits(np.array(used)[places]), identities, stages)
    errors = np.concatenate([_coupler_errors(circuit, noise), on_qubits[kinds, cycles, places]])
    order = np.argsort(np.concatenate([circuit.stages, stages]), kind="stable")
    return NoisyCircuit(noisy, errors[order], np.zeros(circuit.qubits), readout)


def _coupler_errors(circuit: Circuit, noise: Noise) -> Floats:
    """Return an error for each gate, which only the last on its pair in a cycle has."""
    errors, given = np.zeros(len(circuit.targets)), noise.coupler_errors
    last = {
        (stage, coupler(pair)): number
        for number, (stage, pair) in enumerate(
            zip(circuit.stages.tolist(), circuit.targets.tolist(), strict=True)
        )
        if pair[1] >= 0
    }
    if isinstance(given, Mapping):
        table = {coupler(qubit_pair(pair, circuit.qubits)): error for pair, error in given.items()}
        errors[list(last.values())] = [table.get(pair, 0.0) for _, pair in last]
    else:
        errors[list(last.values())] = given
    return errors
