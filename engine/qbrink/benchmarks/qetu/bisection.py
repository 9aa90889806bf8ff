"""The ground-state energy by fuzzy bisection: Theorems 6.3.3 and 6.3.4 of the thesis.

Energies here are angles, which a scaling has put between 0 and pi.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from qbrink.benchmarks.qetu.preparation import MARGIN, SCALED_WIDTH
from qbrink.qsp.filters import response, step_filter
from qbrink.support.arrays import Floats
from qbrink.support.checks import number_between
from qbrink.support.errors import InputError, unknown

METHODS = ("sampling", "amplitude-estimation")
FAILURE_PROBABILITY = 0.05

# The thesis's delta, for the filter on the amplitude.
_AMPLITUDE_ERROR = 0.25
_LEAST_OVERLAP = 1e-4

Asker = Callable[[Floats], int]
"""Applies a filter to the initial state, and returns the successes among a step's shots."""


@dataclass(frozen=True)
class FuzzyBisection:
    """What each step must do, so that all are right but with `failure_probability`.

    Attributes:
        precision: The largest error of the result.
        overlap: At most the initial state's with the ground state.
        failure_probability: See above.
        method: How a step tells a large amplitude from a small one.
        slack: How far a circuit may be from its filter.
    """

    precision: float
    overlap: float
    failure_probability: float
    method: str
    slack: float = 0

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise unknown("method", str(self.method), METHODS)
        number_between(self.overlap, "the overlap", _LEAST_OVERLAP, 1)
        number_between(self.failure_probability, "failure_probability", 1e-12, 0.5)
        try:
            _ = self.degree
        except InputError as error:
            raise InputError(f"that precision cannot be reached: {error}. Ask for less.") from None

    @property
    def steps(self) -> int:
        """How many there are. Each keeps two thirds of the interval."""
        return max(1, math.ceil(math.log(SCALED_WIDTH / 2 / self.precision, 1.5)))

    @property
    def _last_third(self) -> float:
        return SCALED_WIDTH / 3 / 1.5 ** (self.steps - 1)

    @property
    def _error(self) -> float:
        return self.overlap / (2 * self.overlap + 2)

    def filter_around(self, middle: float, width: float) -> Floats:
        """Return the filter that falls from 1 to 0 over so wide an interval."""
        return step_filter(middle - width / 2, middle + width / 2, self._error)

    @property
    def degree(self) -> int:
        """About that of the last step's filter, which is the highest."""
        return len(self.filter_around(math.pi / 2, max(1e-9, self._last_third))) - 1

    @property
    def _amplitudes(self) -> tuple[float, float]:
        """The most if the ground state is dropped, and the least if it is kept."""
        return self._error + self.slack, self.overlap * (1 - self._error) - self.slack

    @property
    def amplifier(self) -> Floats | None:
        """The polynomial that is small at the first of those and large at the second, if any."""
        if self.method == "sampling":
            return None
        small, large = self._amplitudes
        return step_filter(2 * math.acos(large), 2 * math.acos(small), _AMPLITUDE_ERROR)

    @property
    def uses(self) -> int:
        """How often one shot applies a step's filter."""
        return 1 if self.amplifier is None else 2 * len(self.amplifier) - 1

    @cached_property
    def vote(self) -> tuple[int, int]:
        """A step's shots, and how many successes mean that the ground state was kept."""
        is_direct = self.amplifier is None
        small, large = self._amplitudes if is_direct else (_AMPLITUDE_ERROR, 1 - _AMPLITUDE_ERROR)
        risk, shots = self.failure_probability / self.steps, 1
        binom = scipy.stats.binom
        while binom.cdf(most := binom.isf(risk, shots, small**2), shots, large**2) > risk:
            shots = math.ceil(1.03 * shots)
        return shots, int(most) + 1

    def run(self, ask: Asker) -> tuple[float, int]:
        """Return the angle of the ground state, and how often the evolution was used in all."""
        (low, high), (shots, needed), queries = (MARGIN, math.pi - MARGIN), self.vote, 0
        for _ in range(self.steps):
            third = (high - low) / 3
            series = self.filter_around((low + high) / 2, third)
            low, high = (low, high - third) if ask(series) >= needed else (low + third, high)
            queries += shots * self.uses * (len(series) - 1)
        return (low + high) / 2, queries

    def chance(self, series: Floats, angles: Floats, weights: Floats) -> float:
        """Return a shot's chance of success, if the evolution is exact and there is no noise."""
        chance = min(1, float(weights @ response(series, angles) ** 2))
        if self.amplifier is None:
            return chance
        return float(response(self.amplifier, 2 * np.arccos([math.sqrt(chance)]))[0] ** 2)

    def oracle(self, angles: Floats, weights: Floats, rng: np.random.Generator) -> Asker:
        """Return what draws a step's shots with that chance, as in Sec. 6.5."""
        return lambda series: int(rng.binomial(self.vote[0], self.chance(series, angles, weights)))
