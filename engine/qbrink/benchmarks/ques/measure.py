"""QUES on a device, in the calling process or one instance at a time."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qbrink.benchmarks.on_devices import device_for
from qbrink.benchmarks.ques.parameters import DEFAULTS, MOST_INSTANCES, QuesParameters
from qbrink.benchmarks.ques.qsvt import qsvt_circuit
from qbrink.benchmarks.ques.scores import Ques, Tally, ques_of, tally_of
from qbrink.benchmarks.unitaries import checked_layers, random_unitary
from qbrink.circuits.samples import Samples
from qbrink.devices.device import Device
from qbrink.devices.simulated.simulators import ideal_probabilities, plain_circuit
from qbrink.qsp.evolution import MOST_TIME, checked_degree, evolution_phases
from qbrink.qsp.phases import Phases
from qbrink.support.checks import checked_seed, number_between, whole_number
from qbrink.support.errors import InputError
from qbrink.support.limits import MOST_SHOTS

MOST_IDEAL_QUBITS = 22
_MOST_GATES = 20_000_000


@dataclass(frozen=True)
class Experiment:
    """The circuits of one QUES score. `checked_experiment` makes one."""

    device: Device
    degree: int
    time: float
    unitary: str
    layers: int
    twirl: bool
    seed: int

    @cached_property
    def phases(self) -> Phases:
        """Those of the evolution."""
        return evolution_phases(self.time, degree=self.degree)

    def _generator(self, instance: int, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, instance, purpose])

    def circuit(self, instance: int) -> Any:
        """Return one instance in native gates. Its U is the same at every degree and noise."""
        device, rng = self.device, self._generator(instance, 0)
        drawn = random_unitary(self.unitary, device.qubits, device.couplers, self.layers, rng)
        native = device.compiled(
            drawn, int(rng.integers(1 << 31)), keep_native=self.unitary == "layers"
        )
        return qsvt_circuit(native, self.phases, device.target, rng if self.twirl else None)

    def tallies(self, instances: Iterable[int], shots: int) -> list[Tally]:
        """Run some instances."""
        seeded = (
            (self.circuit(each), int(self._generator(each, self.degree).integers(1 << 62)))
            for each in instances
        )
        return [
            tally_for(circuit, samples, self.device.model_fidelity(circuit))
            for circuit, samples in self.device.run_each(seeded, shots)
        ]


def tally_for(circuit: Any, samples: Samples, model_fidelity: float) -> Tally:
    """Return what a native circuit's samples give."""
    is_small = circuit.num_qubits <= MOST_IDEAL_QUBITS
    ideal = ideal_probabilities(plain_circuit(circuit)) if is_small else None
    return tally_of(samples, circuit.num_nonlocal_gates(), model_fidelity, ideal)


def checked_experiment(device: Device, degree: int, given: QuesParameters, seed: int) -> Experiment:
    """Return the circuits for one degree, or refuse parameters that cannot be run."""
    degree = checked_degree(degree)
    layers = checked_layers(given.unitary, device.qubits, given.layers)
    if degree * layers * device.qubits > _MOST_GATES:
        raise InputError(f"a circuit would have over {_MOST_GATES:,} gates. Lower the degree.")
    return Experiment(
        device=device,
        degree=degree,
        time=number_between(given.time, "time", -MOST_TIME, MOST_TIME),
        unitary=given.unitary,
        layers=layers,
        twirl=bool(given.twirl),
        seed=checked_seed(seed),
    )


def measure_ques(
    backend: Any,
    qubits: int,
    degree: int,
    *,
    time: float = DEFAULTS.time,
    instances: int = DEFAULTS.instances,
    shots: int = DEFAULTS.shots,
    unitary: str = DEFAULTS.unitary,
    layers: int | None = DEFAULTS.layers,
    twirl: bool = DEFAULTS.twirl,
    seed: int = 0,
) -> Ques:
    """Measure a device's quantum unitary evolution score (QUES).

    This is the score of Dong, Whaley and Lin, "A quantum Hamiltonian simulation benchmark". A
    random unitary U block-encodes a matrix A, and each circuit applies a polynomial that
    approximates exp(-i t A^dagger A). That is unitary, so with no noise the ancilla nearly always
    ends in 0. QUES is the mean probability that it does.

    Args:
        backend: A backend or its name, as for `load_device`, or a `Device` with one more qubit than
            `qubits`.
        qubits: The number of system qubits. The ancilla is one more.
        degree: The degree of the polynomial, which must be even. It is how often U or its inverse
            is applied, and is 2d in the paper.
        time: The time t of the evolution exp(-i t A^dagger A). A longer one needs a higher degree.
        instances: The number of random unitaries U to draw.
        shots: The number of shots for each U.
        unitary: How U is drawn: "quantum-volume" for a quantum-volume circuit, or "layers" for the
            paper's Algorithm 1, which needs no routing.
        layers: The number of layers of U. By default it is m for "quantum-volume" and 17.5 min(m,
            10), rounded, for "layers", where m = qubits + 1.
        twirl: Whether to compile each use of U with random Pauli gates of its own (Pauli twirling).
        seed: The random seed of the circuits and the shots.

    Returns:
        A `Ques`, with the score and the circuit fidelity that follows from it.

    >>> found = measure_ques("ideal", qubits=2, degree=6, instances=3)
    >>> round(found.ques.value, 2)
    1.0
    """
    checked_degree(degree)
    count = whole_number(instances, "instances", 2, MOST_INSTANCES)
    shots = whole_number(shots, "shots", 1, MOST_SHOTS)
    device = device_for(backend, qubits)
    given = QuesParameters(time=time, unitary=unitary, layers=layers, twirl=twirl)
    experiment = checked_experiment(device, degree, given, seed)
    found = ques_of(experiment.tallies(range(count), shots), experiment.phases.max_error or 0)
    return replace(found, warnings=device.warnings + found.warnings)


def ques_circuits(
    backend: Any,
    qubits: int,
    degree: int,
    *,
    time: float = DEFAULTS.time,
    instances: int = DEFAULTS.instances,
    unitary: str = DEFAULTS.unitary,
    layers: int | None = DEFAULTS.layers,
    twirl: bool = DEFAULTS.twirl,
    seed: int = 0,
) -> list[Any]:
    """Build the circuits of the quantum unitary evolution score (QUES), without running them.

    They are those that `measure_ques` runs for the same arguments. Dong, Whaley and Lin define them
    in "A quantum Hamiltonian simulation benchmark": a random unitary U block-encodes a matrix A,
    and each circuit applies a polynomial that approximates exp(-i t A^dagger A).

    Args:
        backend: A backend or its name, as for `load_device`, or a `Device` with one more qubit than
            `qubits`.
        qubits: The number of system qubits. The ancilla is one more.
        degree: The degree of the polynomial, which must be even. It is how often U or its inverse
            is applied, and is 2d in the paper.
        time: The time t of the evolution exp(-i t A^dagger A). A longer one needs a higher degree.
        instances: The number of random unitaries U to draw.
        unitary: How U is drawn: "quantum-volume" for a quantum-volume circuit, or "layers" for the
            paper's Algorithm 1, which needs no routing.
        layers: The number of layers of U. By default it is m for "quantum-volume" and 17.5 min(m,
            10), rounded, for "layers", where m = qubits + 1.
        twirl: Whether to compile each use of U with random Pauli gates of its own (Pauli twirling).
        seed: The random seed of the circuits.

    Returns:
        A Qiskit circuit for each instance, on the whole backend. They are in its native gates, so
        do not transpile them again. Classical bit 0 is the ancilla.

    >>> [circuit] = ques_circuits("fake_manila", qubits=2, degree=6, instances=1)
    >>> circuit.num_qubits, circuit.num_clbits
    (5, 3)
    """
    count, device = (
        whole_number(instances, "instances", 1, MOST_INSTANCES),
        device_for(backend, qubits),
    )
    given = QuesParameters(time=time, unitary=unitary, layers=layers, twirl=twirl)
    experiment = checked_experiment(device, degree, given, seed)
    return [device.placed(experiment.circuit(instance)) for instance in range(count)]
