"""Fuzzy bisection for a Hamiltonian, on a device or with exact time evolution."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qbrink.benchmarks.measuring import measured, started, successes_in
from qbrink.benchmarks.on_devices import device_for, runner
from qbrink.benchmarks.qetu.bisection import METHODS, Asker, FuzzyBisection
from qbrink.benchmarks.qetu.circuits import amplitude_test, transformed
from qbrink.benchmarks.qetu.evolution import Trotter
from qbrink.benchmarks.qetu.levels import Levels, checked_initial, levels_of
from qbrink.benchmarks.qetu.parameters import (
    BISECTION,
)
from qbrink.benchmarks.qetu.preparation import SCALED_WIDTH
from qbrink.circuits.circuit import require_few_gates
from qbrink.circuits.hamiltonians import Terms, without_constant
from qbrink.devices.device import Device
from qbrink.formats.hamiltonian_text import checked_terms
from qbrink.qsp.solving import find_phases
from qbrink.support.arrays import Floats
from qbrink.support.checks import checked_seed, number_between
from qbrink.support.errors import InputError

ORACLE = "oracle"

# Trotter's error in a whole filter, as a share of the overlap.
_SLACK = 1 / 16
_MOST_SHOTS = 10**7


@dataclass(frozen=True)
class Bisection:
    """A ground-state energy, found with no knowledge of the spectral gap.

    Attributes:
        energy: The estimate, which is the middle of the last interval.
        precision: The promised bound on the estimate's error, if there is no noise.
        failure_probability: The largest probability that the error exceeds `precision`.
        exact_energy: The ground-state energy from a classical solution. The search takes only the
            overlap from that solution.
        overlap: The lower bound on |<ground state|initial state>| that the search used.
        steps: The number of bisection steps. Each keeps two thirds of the interval.
        shots: The number of shots in each step.
        queries: The number of uses of the time evolution, over all shots.
        warnings: Reasons why the promised precision may not hold.
    """

    energy: float
    precision: float
    failure_probability: float
    exact_energy: float
    overlap: float
    steps: int
    shots: int
    queries: int
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class EnergySearch:
    """The arguments of `bisect_energy` that decide its circuits, if it has any."""

    terms: Terms
    initial: str
    precision: float
    failure_probability: float
    overlap: float | None
    method: str
    control_free: bool
    has_circuits: bool

    def __post_init__(self) -> None:
        number_between(self.precision, "precision", 1e-200, 1e100)
        if self.precision < 1e-13 * abs(self.levels.ground):
            raise InputError("that precision cannot be reached, as the energy has too few digits")
        overlap = self.levels.overlap
        if (
            self.overlap is not None
            and number_between(self.overlap, "overlap", 0, 1) > overlap + 1e-9
        ):
            raise InputError(f"overlap must be a lower bound, and the true one is {overlap:.6g}")
        search = self.search  # Making it checks it.
        if self.has_circuits:
            remedy = (
                f'That precision cannot be reached. Ask for less, or use the backend "{ORACLE}".'
            )
            require_few_gates(self.gates, remedy)
            if (shots := search.vote[0]) > _MOST_SHOTS:
                raise InputError(
                    f"an overlap of {search.overlap:.2g} needs {shots:,} shots for each step, "
                    f"and the most is {_MOST_SHOTS:,}. Use a better initial state, or {METHODS[1]}."
                )

    @property
    def levels(self) -> Levels:
        """The Hamiltonian's."""
        return levels_of(self.terms, self.initial)

    @property
    def ancillas(self) -> int:
        """How many its circuits have."""
        return 1 if self.method == METHODS[0] else 2

    @cached_property
    def _scaling(self) -> tuple[float, float]:
        """The time and the shift, from the sum of the terms' sizes, which bounds the spectrum."""
        varying, constant = without_constant(self.terms)
        time = SCALED_WIDTH / 2 / sum(abs(c) for _, c in varying)
        return time, math.pi / 2 - time * constant

    @cached_property
    def search(self) -> FuzzyBisection:
        """The steps, in angles."""
        overlap = self.levels.overlap if self.overlap is None else self.overlap
        precision, slack = self.precision * self._scaling[0], _SLACK * overlap * self.has_circuits
        return FuzzyBisection(precision, overlap, self.failure_probability, self.method, slack)

    def _trotter(self, degree: int) -> Trotter:
        """Return the fewest steps whose error is within the slack (Eq. 6.19)."""
        varying = without_constant(self.terms)[0]
        error = degree * Trotter(1, 2, self.control_free).error(varying, self._scaling[0])
        return Trotter(
            max(1, math.ceil(math.sqrt(error / self.search.slack))), 2, self.control_free
        )

    @property
    def gates(self) -> int:
        """About how many the last step's circuit has."""
        degree, varying = self.search.degree, without_constant(self.terms)[0]
        return self.search.uses * degree * self._trotter(degree).gates(varying)

    def circuit(self, series: Floats) -> Any:
        """Return the circuit whose one bit is 0 on success."""
        trotter = self._trotter(len(series) - 1)
        circuit = transformed(self.terms, find_phases(series), *self._scaling, trotter)
        circuit = started(circuit, range(1, circuit.num_qubits), self.initial)
        if (amplifier := self.search.amplifier) is not None:
            circuit = amplitude_test(circuit, find_phases(amplifier))
        return measured(circuit, [0])

    @property
    def angles(self) -> Floats:
        """The levels, scaled."""
        return self._scaling[0] * self.levels.energies + self._scaling[1]

    def run(self, device: Device | None, seed: int) -> Bisection:
        """Search once."""
        search, (time, shift) = self.search, self._scaling
        if device is None:
            ask = search.oracle(self.angles, self.levels.weights, np.random.default_rng(seed))
        else:
            ask = self._asker(device, seed)
        angle, queries = search.run(ask)
        doubt = "the device is noisy, so the precision is not promised. Noise lowers the result."
        return Bisection(
            energy=(angle - shift) / time,
            precision=self.precision,
            failure_probability=self.failure_probability,
            exact_energy=self.levels.ground,
            overlap=search.overlap,
            steps=search.steps,
            shots=search.vote[0],
            queries=queries,
            warnings=(doubt,) if device and device.is_noisy else (),
        )

    def _asker(self, device: Device, seed: int) -> Asker:
        run, shots = runner(device, seed), self.search.vote[0]

        def ask(series: Floats) -> int:
            [samples] = run([self.circuit(series)], shots)
            # Twirling may round the shots up.
            return round(successes_in(samples) * shots / samples.shots)

        return ask


def bisect_energy(
    backend: Any,
    hamiltonian: Any,
    precision: float,
    *,
    failure_probability: float = BISECTION.failure_probability,
    initial: str | None = None,
    overlap: float | None = None,
    method: str = BISECTION.method,
    control_free: bool = BISECTION.control_free,
    seed: int = 0,
) -> Bisection:
    """Find the ground-state energy by fuzzy bisection, as in Sec. 6.3 of Dong's thesis.

    Each step applies an energy filter by the quantum eigenvalue transformation of unitary matrices
    (QETU), and keeps two thirds of the interval according to how often it succeeds. Degrees,
    Trotter steps and shots are chosen so that, with no noise, the error exceeds `precision` with at
    most `failure_probability`.

    Args:
        backend: A backend or its name, as for `load_device`; a `Device` with one more qubit than
            the Hamiltonian, or two more for amplitude estimation; or "oracle", for exact time
            evolution and no circuits.
        hamiltonian: A `SparsePauliOp` on up to 20 qubits, or a file for `read_hamiltonian`.
        precision: The largest error allowed in the energy, in the Hamiltonian's units.
        failure_probability: The largest probability allowed of a larger error.
        initial: The initial product state, such as "01+-". By default it is the bitstring of the
            least energy, or if that has too little overlap to run, the one with the most.
        overlap: A lower bound on |<ground state|initial state>|, which is an amplitude and not a
            probability. By default it is the true value.
        method: "sampling", or "amplitude-estimation" for deeper circuits and far fewer shots.
        control_free: Whether an ancilla controls only a few Pauli strings, and not every rotation
            of the evolution.
        seed: The random seed of the shots.

    Returns:
        A `Bisection`, with the estimate, the exact energy and the cost of the search.

    >>> from qbrink import ising_hamiltonian
    >>> found = bisect_energy("oracle", ising_hamiltonian(4), precision=0.01)
    >>> abs(found.energy - found.exact_energy) < 0.01
    True
    """
    terms, seed = checked_terms(hamiltonian), checked_seed(seed)
    has_circuits = not isinstance(backend, str) or backend.strip().lower() != ORACLE

    def starting(state: str) -> EnergySearch:
        return EnergySearch(
            terms=terms,
            initial=state,
            precision=precision,
            failure_probability=failure_probability,
            overlap=overlap,
            method=method,
            control_free=control_free,
            has_circuits=has_circuits,
        )

    search = starting(checked_initial(terms, initial, starting))
    device = device_for(backend, len(search.initial), search.ancillas) if has_circuits else None
    found = search.run(device, seed)
    return replace(found, warnings=device.warnings + found.warnings) if device else found
