"""Linear algebra with random block-encoded matrices, on a device."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qbrink.benchmarks.linear_algebra.linpack import Linpack, Trial, linpack_of
from qbrink.benchmarks.linear_algebra.metts import MettsChain, Thermal
from qbrink.benchmarks.linear_algebra.parameters import (
    LINPACK,
    MOST_INSTANCES,
    SPECTRAL_MEASURE,
    THERMAL_ENERGY,
    TIME_SERIES,
)
from qbrink.benchmarks.linear_algebra.racbem import (
    MOST_DENSE_QUBITS,
    Ensemble,
    Racbem,
)
from qbrink.benchmarks.linear_algebra.targets import (
    Comparison,
    Inverse,
    Peak,
    Target,
    Wave,
)
from qbrink.benchmarks.measuring import measured, successes_in
from qbrink.benchmarks.on_devices import checked_device, device_for, runner
from qbrink.circuits.circuit import require_few_gates
from qbrink.circuits.samples import Samples
from qbrink.devices.device import Device
from qbrink.support.checks import checked_seed, checked_shots, instance_of, items_of, whole_number
from qbrink.support.errors import InputError

ANCILLAS = 2


def random_racbem(
    device: Device,
    seed: int = 0,
    *,
    layers: int | None = LINPACK.layers,
    cx_probability: float = LINPACK.cx_probability,
    u3: bool = LINPACK.u3,
) -> Racbem:
    """Draw a matrix by Algorithm 1 of Dong and Lin's RACBEM paper, on a device's couplers.

    Args:
        device: With two qubits more than the matrix has.
        seed: Decides the matrix, which is the first of a task with this seed.
        layers: By default 3 for one system qubit, 7 for two, and then 15, 17, 19 and so on.
        cx_probability: The chance that a gate is a CX, while a coupler is free.
        u3: Whether general one-qubit gates join U1 and U2.

    >>> from qbrink import load_device
    >>> random_racbem(load_device("ideal", 5, coupling="linear")).matrix.shape
    (8, 8)
    """
    if checked_device(device).qubits <= ANCILLAS:
        raise InputError("a RACBEM needs a signal qubit, an ancilla and at least one more")
    return drawn_racbem(device, Ensemble(layers, cx_probability, u3), checked_seed(seed), 0)


def drawn_racbem(device: Device, ensemble: Ensemble, seed: int, instance: int) -> Racbem:
    """Return one of a task's matrices. It is the same at every degree and noise."""
    require_few_gates(ensemble.layers_for(device.qubits - ANCILLAS) * device.qubits)
    return ensemble.drawn(device.qubits, device.couplers, np.random.default_rng([seed, instance]))


def flagged_circuit(racbem: Racbem, target: Target, degree: int) -> Any:
    """Return the circuit whose two bits are 0 with the target's chance."""
    require_few_gates(degree * len(racbem.unitary))
    return measured(racbem.circuit(target.phases(degree)), [racbem.signal, racbem.ancilla])


@dataclass(frozen=True)
class Solver:
    """The circuits of one LINPACK score. With no `inverse`, they are U alone."""

    device: Device
    ensemble: Ensemble
    inverse: Inverse | None
    degree: int
    seed: int

    def circuit(self, instance: int) -> tuple[Any, float, float]:
        """Return an instance in native gates, and its chance of success: noiseless and exact."""
        racbem = drawn_racbem(self.device, self.ensemble, self.seed, instance)
        if self.inverse:
            circuit = flagged_circuit(racbem, self.inverse, self.degree)
            noiseless, exact = self.inverse.values(racbem, self.degree)
        else:
            circuit = measured(racbem.unitary, [racbem.ancilla])
            noiseless = exact = float(racbem.singular_values**2 @ racbem.weights)
        return self.device.compiled(circuit, keep_native=True), noiseless, exact

    def trials(self, instances: Iterable[int], shots: int) -> list[Trial]:
        """Run some instances."""
        chances = []

        def seeded() -> Iterator[tuple[Any, int]]:
            for instance in instances:
                circuit, *own = self.circuit(instance)
                chances.append(own)
                rng = np.random.default_rng([self.seed, instance, self.degree])
                yield circuit, int(rng.integers(1 << 62))

        found = [(s.shots, successes_in(s)) for _, s in self.device.run_each(seeded(), shots)]
        return [Trial(*counts, *own) for counts, own in zip(found, chances, strict=True)]


def measure_linpack(
    backend: Any,
    qubits: int,
    condition_number: float,
    *,
    degree: int | None = None,
    accuracy: float | None = None,
    scale: float | None = None,
    instances: int = LINPACK.instances,
    shots: int = LINPACK.shots,
    layers: int | None = LINPACK.layers,
    cx_probability: float = LINPACK.cx_probability,
    u3: bool = LINPACK.u3,
    seed: int = 0,
) -> Linpack:
    """Score a device on solving H x = |0...0> for random H: Dong and Lin's quantum LINPACK.

    Args:
        backend: As for `load_device`, or a `Device` with two more qubits than `qubits`.
        qubits: The system qubits, at most 12.
        condition_number: The most that each H has.
        degree: How often U or its inverse is applied.
        accuracy: Or the polynomial's largest error, by default 0.01, to take the least degree for.
        scale: The circuit applies the inverse of H over this, by default 1.2 condition_number.
        instances: How many matrices to draw.
        shots: For each.
        layers: As for `random_racbem`.
        cx_probability: Likewise.
        u3: Likewise.
        seed: Decides the matrices and the shots.

    >>> found = measure_linpack("ideal", qubits=2, condition_number=2, degree=6, instances=5)
    >>> found.relative_error.value < 0.03, found.device_error.low
    (True, 0.0)
    """
    inverse, ensemble = Inverse(condition_number, scale), Ensemble(layers, cx_probability, u3)
    degree, shots = inverse.degree_for(degree, accuracy), checked_shots(shots)
    count = whole_number(instances, "instances", 2, MOST_INSTANCES)
    device = device_for(backend, whole_number(qubits, "qubits", 1, MOST_DENSE_QUBITS), ANCILLAS)
    solver = Solver(device, ensemble, inverse, degree, checked_seed(seed))
    error = inverse.phases(degree).max_error or 0
    return linpack_of(solver.trials(range(count), shots), ANCILLAS, error)


def compared(
    device: Device,
    racbem: Racbem,
    targets: Sequence[Target],
    degree: int | None,
    accuracy: float | None,
    shots: int,
    seed: int,
) -> list[Comparison]:
    """Run a circuit for each target, all in one go."""
    _require_together(device, racbem)
    pairs = [(target, target.degree_for(degree, accuracy)) for target in targets]
    circuits = [flagged_circuit(racbem, *pair) for pair in pairs]
    found: list[Samples] = runner(device, seed)(circuits, checked_shots(shots))
    return [
        target.compared(racbem, own, successes_in(samples), samples.shots)
        for (target, own), samples in zip(pairs, found, strict=True)
    ]


def _require_together(device: Device, racbem: Racbem) -> None:
    count = len(instance_of(Racbem, racbem, "what random_racbem returns").system)
    whole_number(count, "the system's qubits", 1, MOST_DENSE_QUBITS)
    device_for(checked_device(device), count, ANCILLAS)


def time_series(
    device: Device,
    racbem: Racbem,
    times: Sequence[float],
    part: str = "real",
    *,
    degree: int | None = None,
    accuracy: float | None = None,
    eta: float = TIME_SERIES.eta,
    shots: int = TIME_SERIES.shots,
    seed: int = 0,
) -> list[Comparison]:
    """Return the "real" or "imaginary" part of <0| exp(i t A^dagger A) |0> at each time t.

    The circuit applies the square root of that part plus `eta`. A larger one needs a lower degree,
    but magnifies noise. The other arguments are those of `measure_linpack`.
    """
    targets = [Wave(time, part, eta) for time in items_of(times, "times")]
    return compared(device, racbem, targets, degree, accuracy, shots, seed)


def spectral_measure(
    device: Device,
    racbem: Racbem,
    energies: Sequence[float],
    *,
    broadening: float = SPECTRAL_MEASURE.broadening,
    degree: int | None = None,
    accuracy: float | None = None,
    shots: int = SPECTRAL_MEASURE.shots,
    seed: int = 0,
) -> list[Comparison]:
    """Return <0| delta(A^dagger A - E) |0> at each energy E.

    Each peak is a Lorentzian whose half width is `broadening`. The other arguments are those of
    `measure_linpack`.
    """
    targets = [Peak(energy, broadening) for energy in items_of(energies, "energies")]
    return compared(device, racbem, targets, degree, accuracy, shots, seed)


def thermal_energy(
    device: Device,
    racbem: Racbem,
    beta: float,
    *,
    degree: int | None = None,
    accuracy: float | None = None,
    steps: int = THERMAL_ENERGY.steps,
    shots: int | None = THERMAL_ENERGY.shots,
    bases: str = THERMAL_ENERGY.bases,
    seed: int = 0,
) -> Comparison:
    """Return the mean of A^dagger A at an inverse temperature, by a METTS Markov chain.

    Args:
        device: Runs the circuits.
        racbem: Holds A.
        beta: The inverse temperature.
        degree: The denominator's. The numerator's is one more.
        accuracy: As for `measure_linpack`, but by default at most 2% of the denominator's size.
        steps: Of the chain. The first tenth is dropped, and the error allows for autocorrelation.
        shots: For each of a step's two circuits. By default 200, or enough for 30 to succeed.
        bases: To collapse in: "alternating" between Z and X, or the paper's "computational".
        seed: Decides the chain and the shots.
    """
    _require_together(device, racbem)
    thermal, chain = Thermal(racbem, beta, degree, accuracy), MettsChain(steps, shots, bases)
    require_few_gates(thermal.targets[0][1] * len(racbem.unitary))
    return chain.walked(
        thermal, runner(device, seed), np.random.default_rng([checked_seed(seed), 1])
    )
