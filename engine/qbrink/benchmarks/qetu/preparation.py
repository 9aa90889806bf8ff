"""The filters that leave a Hamiltonian's ground state, and the circuit that applies them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qbrink.benchmarks.measuring import measured, started
from qbrink.benchmarks.qetu.circuits import FEWER_GATES, amplified, transformed
from qbrink.benchmarks.qetu.energy import Setting
from qbrink.benchmarks.qetu.evolution import Trotter
from qbrink.benchmarks.qetu.levels import Levels, levels_of
from qbrink.circuits.circuit import require_few_gates
from qbrink.circuits.hamiltonians import Terms, without_constant
from qbrink.qsp import filters
from qbrink.qsp.fitting import checked_accuracy
from qbrink.qsp.solving import find_phases
from qbrink.support.arrays import Floats
from qbrink.support.checks import true_or_false, whole_number
from qbrink.support.errors import InputError, unknown

FILTERS = ("chebyshev", "minimax")
MARGIN = 0.1
"""The thesis's eta: a scaled spectrum keeps this far from 0 and from pi."""
SCALED_WIDTH = math.pi - 2 * MARGIN

_MOST_ROUNDS, _LEAST_SUCCESSES = 10_000, 20
# The default leaves excited states with this much of the ground state's amplitude.
_LEFT_OVER = 0.03


@dataclass(frozen=True)
class Scaling:
    """The map from H to c1 H + c2, which puts the spectrum in [0.1, pi - 0.1].

    These are Eqs. 6.24 and 6.25 of Dong's thesis. Below, E0 and E1 are the two lowest levels after
    scaling.

    Attributes:
        mu: The middle of the gap, (E0 + E1) / 2.
        gap: The width of the gap, E1 - E0.
        sigma_plus: cos(E0 / 2), where a filter must be large.
        sigma_minus: cos(E1 / 2), below which a filter must be small.
        c1: The factor on H.
        c2: The shift that is added.
        overlap: The amplitude |<ground state|initial state>|.
    """

    mu: float
    gap: float
    sigma_plus: float
    sigma_minus: float
    c1: float
    c2: float
    overlap: float


def scaling_of(levels: Levels) -> Scaling:
    """Return the scaling for levels that have a gap."""
    levels.require_gap()
    c1 = SCALED_WIDTH / (levels.highest - levels.ground)
    gap = c1 * (levels.excited - levels.ground)
    return Scaling(
        mu=MARGIN + gap / 2,
        gap=gap,
        sigma_plus=math.cos(MARGIN / 2),
        sigma_minus=math.cos((MARGIN + gap) / 2),
        c1=c1,
        c2=MARGIN - c1 * levels.ground,
        overlap=levels.overlap,
    )


@dataclass(frozen=True, eq=False)
class Stage:
    """One filter F(cos((time H + shift) / 2)), which has an ancilla of its own."""

    series: Floats
    error: float
    time: float
    shift: float
    trotter: Trotter

    @property
    def degree(self) -> int:
        """How often it uses the evolution."""
        return len(self.series) - 1


@dataclass(frozen=True)
class Preparation:
    """The arguments of `prepare_ground_state` that decide its circuits."""

    terms: Terms
    initial: str
    degree: int | None
    accuracy: float | None
    filter: str
    trotter: Trotter
    multilevel: bool
    amplifications: int | str

    def __post_init__(self) -> None:
        true_or_false(self.multilevel, "multilevel")
        if self.filter not in FILTERS:
            raise unknown("filter", str(self.filter), FILTERS)
        if self.degree is None:
            if self.filter == "minimax":
                raise InputError("the minimax filter needs a degree")
        elif self.accuracy is not None:
            raise InputError("give a degree or an accuracy, not both")
        elif whole_number(self.degree, "the degree", 2, filters.MOST_FILTER_DEGREE) % 2:
            raise InputError(f"the degree must be even, not {self.degree:g}")
        require_few_gates(self.gates, FEWER_GATES)

    @property
    def levels(self) -> Levels:
        """The Hamiltonian's."""
        return levels_of(self.terms, self.initial)

    @cached_property
    def scaling(self) -> Scaling:
        """The Hamiltonian's."""
        return scaling_of(self.levels)

    @cached_property
    def stages(self) -> list[Stage]:
        """The filters. Each but the last drops the upper half of what is left (Sec. 2.6)."""
        half, gap = SCALED_WIDTH / 2, self.scaling.gap
        halvings = max(0, math.floor(math.log2(half / gap))) if self.multilevel else 0
        edges = [half] * halvings + [gap * 2**halvings]
        return [self._stage(edge, 2**level) for level, edge in enumerate(edges)]

    def _stage(self, gap: float, stretch: int) -> Stage:
        degree = int(self.degree or self._degree_for(gap))
        if self.filter == "minimax":
            ground, found = MARGIN, filters.minimax_filter(degree, MARGIN, MARGIN + gap)
        else:
            ground, found = 0, filters.chebyshev_filter(degree, gap)
        time, varying = stretch * self.scaling.c1, without_constant(self.terms)[0]
        # Terms that commute are fast-forwarded: one step is exact at any time.
        steps = self.trotter.steps * stretch if self.trotter.error(varying, 1) else 1
        trotter = replace(self.trotter, steps=steps)
        return Stage(*found, time, ground - time * self.levels.ground, trotter)

    def _degree_for(self, gap: float) -> int:
        error = _LEFT_OVER * self.scaling.overlap
        error = error if self.accuracy is None else checked_accuracy(self.accuracy)
        if (degree := filters.chebyshev_degree(gap, error)) > filters.MOST_FILTER_DEGREE:
            raise InputError(
                f"an accuracy of {error:.2g} cannot be reached: the gap is so small that it needs "
                f"a degree of {degree:,}, and the most is {filters.MOST_FILTER_DEGREE:,}"
            )
        return degree

    @cached_property
    def filtered(self) -> Floats:
        """Each level's weight after the filters, if the evolution were exact."""
        energies = self.levels.energies
        each = [filters.response(s.series, s.time * energies + s.shift) for s in self.stages]
        return np.asarray(self.levels.weights * np.prod(each, axis=0) ** 2)

    @property
    def _angle(self) -> float:
        return math.asin(math.sqrt(self.filtered.sum()))

    @property
    def rounds(self) -> int:
        """Those of amplitude amplification. "auto" brings success as near to 1 as it can."""
        if self.amplifications == "auto":
            return round(math.pi / 4 / self._angle - 0.5)
        return whole_number(self.amplifications, 'amplifications, if not "auto",', 0, _MOST_ROUNDS)

    @property
    def queries(self) -> int:
        """The uses of an evolution in one circuit."""
        return (2 * self.rounds + 1) * sum(stage.degree for stage in self.stages)

    @property
    def gates(self) -> int:
        """About how many one circuit has."""
        varying = without_constant(self.terms)[0]
        return (2 * self.rounds + 1) * sum(s.degree * s.trotter.gates(varying) for s in self.stages)

    def require_enough(self, shots: int) -> None:
        """Refuse, before any is spent, shots of which too few would pass the filters."""
        chance = math.sin((2 * self.rounds + 1) * self._angle) ** 2
        if shots * chance < _LEAST_SUCCESSES:
            raise InputError(
                f"with an overlap of {self.scaling.overlap:.2g}, a shot succeeds with a chance of "
                f"only {chance:.2g}. Take {math.ceil(_LEAST_SUCCESSES / chance):,} shots or more, "
                'another initial state, or amplifications = "auto".'
            )

    @cached_property
    def circuit(self) -> Any:
        """It makes the state where its ancillas, which come first, end in 0."""
        flags = len(self.stages)
        system = range(flags, flags + len(self.initial))
        circuit = QuantumCircuit(system.stop)
        for flag, s in enumerate(self.stages):
            own = transformed(self.terms, find_phases(s.series), s.time, s.shift, s.trotter)
            circuit.compose(own, [flag, *system], inplace=True)
        return amplified(started(circuit, system, self.initial), flags, self.rounds)

    def measured_in(self, setting: Setting) -> Any:
        """Return the circuit with its flags measured, and then the system."""
        flags = len(self.stages)
        system = range(flags, self.circuit.num_qubits)
        return measured(self.circuit, range(flags), system, setting.basis)
