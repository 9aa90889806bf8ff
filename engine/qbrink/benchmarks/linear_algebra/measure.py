"""Linear algebra with random block-encoded matrices, on a device."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qbrink.benchmarks.linear_algebra.linpack import Linpack, Trial, effective_shots, linpack_of
from qbrink.benchmarks.linear_algebra.metts import MettsChain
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
    AUTO,
    Accuracy,
    Comparison,
    Inverse,
    Peak,
    Target,
    Wave,
)
from qbrink.benchmarks.measuring import measured, successes_in
from qbrink.benchmarks.method_error import ROUGH_POLYNOMIAL, beyond_error_bar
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
    """Draw a random circuit block-encoded matrix (RACBEM) on a device's couplers.

    A RACBEM is the top-left block of a random unitary: A = (<0| ⊗ I) U (|0> ⊗ I). U is drawn by
    Algorithm 1 of Dong and Lin, "Random circuit block-encoded matrix and a proposal of quantum
    LINPACK benchmark".

    Args:
        device: A device with n + 2 qubits, for a matrix on n system qubits. The other two are the
            ancilla and the signal qubit.
        seed: The random seed. The matrix is the first that a task with this seed draws.
        layers: The number of layers of gates in U. By default it is 3 for one system qubit, 7 for
            two, and then 15, 17, 19 and so on.
        cx_probability: The probability that a gate is a CX, while a coupler is free.
        u3: Whether to draw general one-qubit gates, U3, as well as U1 and U2.

    Returns:
        A `Racbem`, with the circuit U and the 2^n by 2^n matrix A.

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
    accuracy: float | str | None = None,
    scale: float | None = None,
    instances: int = LINPACK.instances,
    shots: int = LINPACK.shots,
    layers: int | None = LINPACK.layers,
    cx_probability: float = LINPACK.cx_probability,
    u3: bool = LINPACK.u3,
    seed: int = 0,
) -> Linpack:
    """Score a device on solving H x = |0...0> for random H: Dong and Lin's quantum LINPACK.

    Each H = (1 - 1/k) A^dagger A + 1/k comes from a random circuit block-encoded matrix (RACBEM) A,
    where k is `condition_number`. A circuit applies a polynomial that approximates H^-1 / scale.
    The score is the relative error in its probability of success, whose exact value is |x|^2 /
    scale^2.

    Args:
        backend: A backend or its name, as for `load_device`, or a `Device` with two more qubits
            than `qubits`.
        qubits: The number of system qubits, on which H acts. It is at most 12.
        condition_number: An upper bound on the condition number of each H.
        degree: The degree of the polynomial, which must be even. It is how often the block encoding
            U or its inverse is applied.
        accuracy: The largest error allowed in the polynomial. The least degree that reaches it is
            used. The default, "auto", keeps that error within a perfect device's error bar. Give
            this or `degree`, not both.
        scale: What the inverse of H is divided by, to keep it below 1. It must be above
            `condition_number`, and by default is 1.2 times that.
        instances: The number of random matrices to draw.
        shots: The number of shots for each matrix. Their noise is part of the score, and a large
            condition number needs many more, as few succeed.
        layers: The number of layers of gates in U, with the default of `random_racbem`.
        cx_probability: The probability that a gate of U is a CX, while a coupler is free.
        u3: Whether U has general one-qubit gates, U3, as well as U1 and U2.
        seed: The random seed of the matrices and the shots.

    Returns:
        A `Linpack`, with the mean relative error and the parts of the error that come from the
        polynomial, the shots and the device.

    >>> found = measure_linpack("ideal", qubits=2, condition_number=2, degree=6, instances=5)
    >>> found.relative_error.value < 0.03, found.device_error.low
    (True, 0.0)
    """
    inverse, ensemble = Inverse(condition_number, scale), Ensemble(layers, cx_probability, u3)
    shots, count = checked_shots(shots), whole_number(instances, "instances", 2, MOST_INSTANCES)
    degree = inverse.degree_for(degree, _or_auto(accuracy, degree), effective_shots(shots, count))
    device = device_for(backend, whole_number(qubits, "qubits", 1, MOST_DENSE_QUBITS), ANCILLAS)
    solver = Solver(device, ensemble, inverse, degree, checked_seed(seed))
    error = inverse.phases(degree).max_error or 0
    found = linpack_of(solver.trials(range(count), shots), ANCILLAS, error)
    return replace(found, warnings=device.warnings + found.warnings)


def _or_auto(accuracy: Accuracy, degree: int | None) -> Accuracy:
    return AUTO if accuracy is None and degree is None else accuracy


def _with_warnings(found: Comparison, device: Device) -> Comparison:
    """Tasks add these as they sum up, so that results which are stored already get them too."""
    rough = beyond_error_bar(found.noiseless - found.exact, found.measured.stderr, ROUGH_POLYNOMIAL)
    return replace(found, warnings=device.warnings + found.warnings + rough)


def compared(
    device: Device,
    racbem: Racbem,
    targets: Sequence[Target],
    degree: int | None,
    accuracy: Accuracy,
    shots: int,
    seed: int,
) -> list[Comparison]:
    """Run a circuit for each target, all in one go."""
    _require_together(device, racbem)
    shots, accuracy = checked_shots(shots), _or_auto(accuracy, degree)
    pairs = [(target, target.degree_for(degree, accuracy, shots)) for target in targets]
    circuits = [flagged_circuit(racbem, *pair) for pair in pairs]
    found: list[Samples] = runner(device, seed)(circuits, shots)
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
    accuracy: float | str | None = None,
    eta: float = TIME_SERIES.eta,
    shots: int = TIME_SERIES.shots,
    seed: int = 0,
) -> list[Comparison]:
    """Measure the real or imaginary part of s(t) = <0| exp(i t A^dagger A) |0> on a device.

    For the real part, the circuit applies a polynomial that approximates a multiple of sqrt(cos(t
    A^dagger A) + eta), so its probability of success is linear in Re s(t). For the imaginary part,
    the sine takes the place of the cosine.

    Args:
        device: The device that runs the circuits. It has two qubits more than the matrix.
        racbem: The random circuit block-encoded matrix A, which `random_racbem` drew for this
            device.
        times: The times t, in units where hbar = 1. The spectrum of A^dagger A lies in [0, 1].
        part: "real" or "imaginary".
        degree: The degree of every polynomial, which must be even. It is how often the block
            encoding U or its inverse is applied.
        accuracy: The largest error allowed in a polynomial. Each takes the least degree that
            reaches it. The default, "auto", keeps that error within the error bar. Give this or
            `degree`, not both.
        eta: The constant under the square root, from 1 to 100. A larger one needs a lower degree,
            but magnifies noise.
        shots: The number of shots for each time.
        seed: The random seed of the shots.

    Returns:
        A `Comparison` for each time, with the measured, noiseless and exact values.

    >>> from qbrink import load_device
    >>> device = load_device("ideal", 4)
    >>> racbem = random_racbem(device)
    >>> [found] = time_series(device, racbem, [1.0], degree=6)
    >>> abs(found.measured.value - found.exact) < 0.1
    True
    """
    targets = [Wave(time, part, eta) for time in items_of(times, "times")]
    found = compared(device, racbem, targets, degree, accuracy, shots, seed)
    return [_with_warnings(each, device) for each in found]


def spectral_measure(
    device: Device,
    racbem: Racbem,
    energies: Sequence[float],
    *,
    broadening: float = SPECTRAL_MEASURE.broadening,
    degree: int | None = None,
    accuracy: float | str | None = None,
    shots: int = SPECTRAL_MEASURE.shots,
    seed: int = 0,
) -> list[Comparison]:
    """Measure the spectral measure s(E) = <0| delta(A^dagger A - E) |0> on a device.

    This is the local density of states of |0...0>. The delta function is broadened to the
    Lorentzian (w / pi) / ((A^dagger A - E)^2 + w^2), where w is `broadening`.

    Args:
        device: The device that runs the circuits. It has two qubits more than the matrix.
        racbem: The random circuit block-encoded matrix A, which `random_racbem` drew for this
            device.
        energies: The energies E, from -1 to 2. The spectrum of A^dagger A lies in [0, 1].
        broadening: The Lorentzian's half width at half maximum. A narrower peak needs a higher
            degree.
        degree: The degree of every polynomial, which must be even. It is how often the block
            encoding U or its inverse is applied.
        accuracy: The largest error allowed in a polynomial. Each takes the least degree that
            reaches it. The default, "auto", keeps that error within the error bar. Give this or
            `degree`, not both.
        shots: The number of shots for each energy.
        seed: The random seed of the shots.

    Returns:
        A `Comparison` for each energy, with the measured, noiseless and exact values.

    >>> from qbrink import load_device
    >>> device = load_device("ideal", 4)
    >>> racbem = random_racbem(device)
    >>> [found] = spectral_measure(device, racbem, [0.5], broadening=0.5)
    >>> abs(found.measured.value - found.exact) < 0.05
    True
    """
    targets = [Peak(energy, broadening) for energy in items_of(energies, "energies")]
    found = compared(device, racbem, targets, degree, accuracy, shots, seed)
    return [_with_warnings(each, device) for each in found]


def thermal_energy(
    device: Device,
    racbem: Racbem,
    beta: float,
    *,
    degree: int | None = None,
    accuracy: float | str | None = None,
    steps: int = THERMAL_ENERGY.steps,
    shots: int | None = THERMAL_ENERGY.shots,
    bases: str = THERMAL_ENERGY.bases,
    seed: int = 0,
) -> Comparison:
    """Measure the thermal energy tr(H exp(-beta H)) / tr(exp(-beta H)) of H = A^dagger A.

    A Markov chain samples minimally entangled typical thermal states (METTS). Each step runs two
    circuits from a product state, for the numerator and the denominator of its energy, and a
    measurement collapses the state to the next product state.

    Args:
        device: The device that runs the circuits. It has two qubits more than the matrix.
        racbem: The random circuit block-encoded matrix A, which `random_racbem` drew for this
            device.
        beta: The inverse temperature. The spectrum of H lies in [0, 1].
        degree: The degree of the denominator's polynomial, which must be even. That of the
            numerator's is one more.
        accuracy: The largest error allowed in the polynomials. The default, "auto", keeps their
            error within the error bar. Give this or `degree`, not both.
        steps: The length of the chain. The first tenth is dropped, and the error bar allows for
            autocorrelation.
        shots: The number of shots for each of a step's two circuits. By default it is 200, or
            enough for 30 to succeed.
        bases: The bases to collapse in: "alternating" between Z and X, or "computational" for Z
            alone, as in Dong and Lin's paper.
        seed: The random seed of the chain and the shots.

    Returns:
        A `Comparison` of the measured, noiseless and exact energies, which also has the chain's
        autocorrelation time.

    >>> from qbrink import load_device
    >>> device = load_device("ideal", 4)
    >>> racbem = random_racbem(device)
    >>> found = thermal_energy(device, racbem, beta=1.0, steps=100)
    >>> abs(found.measured.value - found.exact) < 0.15
    True
    """
    chain, accuracy = MettsChain(steps, shots, bases), _or_auto(accuracy, degree)
    return _with_warnings(
        sampled_energy(device, racbem, chain, beta, degree, accuracy, seed), device
    )


def sampled_energy(
    device: Device,
    racbem: Racbem,
    chain: MettsChain,
    beta: float,
    degree: int | None,
    accuracy: Accuracy,
    seed: int,
) -> Comparison:
    """Walk a chain on a device."""
    _require_together(device, racbem)
    thermal = chain.thermal(racbem, beta, degree, accuracy)
    require_few_gates(thermal.targets[0][1] * len(racbem.unitary))
    return chain.walked(
        thermal, runner(device, seed), np.random.default_rng([checked_seed(seed), 1])
    )
