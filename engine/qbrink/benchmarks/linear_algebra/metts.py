"""The thermal energy of a canonical RACBEM, by minimally entangled typical thermal states."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qbrink.benchmarks.linear_algebra.racbem import Racbem
from qbrink.benchmarks.linear_algebra.targets import ACCURACY, Accuracy, Boltzmann, Comparison
from qbrink.benchmarks.measuring import counts_of, measured, started
from qbrink.circuits.samples import Samples
from qbrink.qsp.fitting import FINEST_ACCURACY
from qbrink.support.checks import whole_number
from qbrink.support.errors import InputError, RunError, unknown
from qbrink.support.estimate import mean_of_chain

STEPS = 1000
BASES = ("alternating", "computational")

_FIRST_VISITS = 8
_USUAL_SHOTS, _USUAL_SUCCESSES, _MOST_SHOTS_IN_ALL = 200, 30, 10**8
_BURN_IN = 0.1
_RELATIVE_ACCURACY = 0.02
_LEAST_INDEPENDENT, _LEAST_SUCCESSES, _MOST_REDRAWS = 50, 10, 100

Runner = Callable[[Sequence[Any], int], list[Samples]]
"""Compiles some circuits, and runs each with so many new shots."""


def _exact_chance(racbem: Racbem, beta: float) -> float:
    """Return the chance that the denominator's circuit succeeds, as a mean over all states."""
    return float(np.mean(Boltzmann(beta, 0)(racbem.singular_values) ** 2))


@dataclass(frozen=True)
class Thermal:
    """The two circuits of Eq. 11 for one matrix and temperature. The numerator's is odd.

    `shots` is what each takes in all, over every state, which sets the accuracy `AUTO`.
    """

    racbem: Racbem
    beta: float
    degree: int | None
    accuracy: Accuracy
    shots: float

    @cached_property
    def targets(self) -> list[tuple[Boltzmann, int]]:
        """The numerator and the denominator, each with its degree."""
        both, accuracy = (Boltzmann(self.beta, 1), Boltzmann(self.beta, 0)), self.accuracy
        if self.degree is None and accuracy is None:
            # With no low eigenvalue the denominator is tiny, and ripples would swamp it.
            size = math.sqrt(_exact_chance(self.racbem, self.beta))
            accuracy = min(ACCURACY, max(FINEST_ACCURACY, _RELATIVE_ACCURACY * size))
        # The two polynomials' errors can add up, while the shots' add in quadrature.
        return [(each, each.degree_for(self.degree, accuracy, 2 * self.shots)) for each in both]

    @cached_property
    def _unstarted(self) -> list[Any]:
        return [self.racbem.circuit(target.phases(degree)) for target, degree in self.targets]

    def circuits(self, state: str, basis: str = "") -> list[Any]:
        """Return both from a product state. With a basis, the second measures the system too."""
        system, flags = self.racbem.system, (self.racbem.signal, self.racbem.ancilla)
        above, below = (started(circuit, system, state) for circuit in self._unstarted)
        collapsed = (system, basis * len(system)) if basis else ()
        return [measured(above, flags), measured(below, flags, *collapsed)]

    def traces(self) -> Any:
        """Return a row for each of the two: its mean over all states, noiseless and exact."""
        return np.array(
            [t.factor * np.mean(t.chances(self.racbem, d), axis=1) for t, d in self.targets]
        )


@dataclass(frozen=True)
class MettsChain:
    """How long to walk. "alternating" collapses in Z and X in turn, which forgets far sooner."""

    steps: int = STEPS
    shots: int | None = None
    bases: str = BASES[0]

    def __post_init__(self) -> None:
        whole_number(self.steps, "steps", 20, 10**6)
        if self.shots is not None:
            whole_number(self.shots, "shots", 1, _MOST_SHOTS_IN_ALL)
        if self.bases not in BASES:
            raise unknown("bases", str(self.bases), BASES)

    def thermal(
        self, racbem: Racbem, beta: float, degree: int | None, accuracy: Accuracy
    ) -> Thermal:
        """Return the circuits for this chain."""
        shots = min(_MOST_SHOTS_IN_ALL, self.steps * self._shots_at(_exact_chance(racbem, beta)))
        return Thermal(racbem, beta, degree, accuracy, shots)

    def _shots_at(self, chance: float) -> int:
        return int(self.shots or max(_USUAL_SHOTS, _USUAL_SUCCESSES / max(1e-300, chance)))

    def shots_for(self, thermal: Thermal) -> int:
        """Return the shots for each circuit of a step. Enough must succeed to divide by."""
        chance = thermal.traces()[1, 0] / thermal.targets[1][0].factor
        shots = self._shots_at(chance)
        rarity = f"at beta = {thermal.beta:g} a shot succeeds with a chance of {chance:.2g}"
        if chance * shots < _LEAST_SUCCESSES:
            raise InputError(f"{rarity}, and a step needs {_LEAST_SUCCESSES} that do. Raise shots.")
        if shots * self.steps > _MOST_SHOTS_IN_ALL:
            raise InputError(
                f"{rarity}, and the steps would take over {_MOST_SHOTS_IN_ALL:,} shots. Lower "
                "steps, shots or beta."
            )
        return shots

    def walked(self, thermal: Thermal, run: Runner, rng: np.random.Generator) -> Comparison:
        """Return the mean energy along a chain from a random state, less its first tenth."""
        (above, high), (below, low) = thermal.targets
        qubits, shots = len(thermal.racbem.system), self.shots_for(thermal)
        stock = _Stock(thermal, run, shots, rng)
        state, energies, moves = _state_of(int(rng.integers(1 << qubits)), qubits, "Z"), [], 0
        for step in range(int(self.steps)):
            basis = "X" if self.bases == "alternating" and step % 2 == 0 else "Z"
            hits, outcomes = stock.next(state, basis)
            # With one success more, the inverse of the chance has next to no bias.
            inverse = (shots + 1) / (len(outcomes) + 1)
            energies.append(above.factor * hits / shots * inverse / below.factor)
            following = _state_of(stock.collapsed(state, basis, outcomes), qubits, basis)
            state, moves = following, moves + (following != state)
        mean, slowness = mean_of_chain(kept := energies[int(_BURN_IN * self.steps) :])
        warnings = thermal.racbem.warnings
        if min(moves, len(kept) / slowness) < _LEAST_INDEPENDENT:
            warnings += ("the chain is too short to trust its error bar. Raise steps.",)
        error = max(target.phases(degree).max_error or 0 for target, degree in thermal.targets)
        noiseless, exact = np.divide(*thermal.traces()).tolist()
        return Comparison(mean, noiseless, exact, max(high, low), error, warnings, slowness)


def _state_of(outcome: int, qubits: int, basis: str) -> str:
    bits = format(outcome, f"0{qubits}b")
    return bits if basis == "Z" else bits.translate(str.maketrans("01", "+-"))


class _Stock:
    """Gives each step shots of its own, but runs a state's circuits for many visits at once."""

    def __init__(self, thermal: Thermal, run: Runner, shots: int, rng: np.random.Generator) -> None:
        self._thermal, self._run, self._shots, self._rng = thermal, run, shots, rng
        self._unused: dict[str, list[tuple[int, Any]]] = defaultdict(list)
        self._bought: dict[str, int] = defaultdict(int)

    def next(self, state: str, basis: str) -> tuple[int, Any]:
        """Return the numerator's successes, and the system's outcome in each of the other's."""
        if not self._unused[state]:
            visits = max(_FIRST_VISITS, self._bought[state])
            self._bought[state] += visits
            circuits = self._thermal.circuits(state, basis)
            above, below = (
                self._dealt(s, visits) for s in self._run(circuits, visits * self._shots)
            )
            passed = (row[row < 1 << len(state)] for row in below)
            self._unused[state] = [*zip((above == 0).sum(axis=1).tolist(), passed, strict=True)]
        return self._unused[state].pop()

    def collapsed(self, state: str, basis: str, outcomes: Any) -> int:
        """Return one successful outcome, from more shots if there is none."""
        for _ in range(_MOST_REDRAWS):
            if len(outcomes):
                return int(outcomes[0])
            outcomes = self.next(state, basis)[1]
        raise RunError(f"no shot from the state {state} succeeds. Raise shots, or lower beta.")

    def _dealt(self, samples: Samples, visits: int) -> Any:
        outcomes = np.repeat(np.arange(1 << samples.bits, dtype=np.int16), counts_of(samples))
        return self._rng.permutation(outcomes)[: visits * self._shots].reshape(visits, -1)
