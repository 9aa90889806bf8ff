"""The critical level of noise on ever larger bases. Each size is a rung of a ladder."""

import math
from contextlib import suppress

import numpy as np

from qbrink.averages.spectral.modes import RootFinder, occupations, slowest_modes
from qbrink.averages.spectral.seeds import Seeds
from qbrink.averages.spectral.sparse import SparseOperator
from qbrink.averages.spectral.strings import StringSearch
from qbrink.averages.spectral.transfer import Transfer
from qbrink.circuits.processor import Processor
from qbrink.circuits.ramp import Ramp
from qbrink.support.errors import RunError

_FIRST_STATES, _FIRST_THRESHOLD, _THRESHOLD_STEP, _LEAST_THRESHOLD = 400, 0.03, 0.7, 1e-10
_FIRST_BEAM, _BEAM_STEP = 1000, 4
# Arnoldi's tolerance and the last step of the secant method, both in error per cycle.
_RATE_TOLERANCE, _STEP_TOLERANCE = 2e-5, 5e-4
# The least errors that are claimed. A beam can seem settled while it misses long excursions.
_LEAST_SWAP_ERROR, _LEAST_STRING_ERROR = 1e-4, 2e-3


class Ladder:
    """The values so far.

    Attributes:
        values: The critical error per cycle on each rung.
        level: The level of noise that has the last of them.
        occupations: How much of the last rung's mode is on each qubit.
    """

    def __init__(self, ramp: Ramp, first_guess: float) -> None:
        self._ramp, self._root = ramp, RootFinder(ramp, first_guess)
        self.values: list[float] = []
        self.occupations = np.zeros(ramp.layout.qubits)

    @property
    def level(self) -> float:
        """See the class."""
        return self._root.level


class SwapLadder(Ladder):
    """In the basis of I and S. Each rung has at least twice the states of the last."""

    def __init__(self, processor: Processor, ramp: Ramp, seeds: Seeds) -> None:
        super().__init__(ramp, seeds.rough_critical / 2)
        self.operator = SparseOperator(Transfer(processor), ramp, seeds.regions)
        self._threshold, self._wanted = _FIRST_THRESHOLD, _FIRST_STATES

    @property
    def is_complete(self) -> bool:
        """Whether the basis has every state that the mode reaches."""
        return self._threshold < _LEAST_THRESHOLD

    @property
    def error(self) -> float:
        """Half the interval of the last value, from how the last three differ."""
        if self.is_complete or len(self.values) < 3:
            return _LEAST_SWAP_ERROR if self.is_complete else math.inf
        first, second, last = self.values[-3:]
        change = max(2 * abs(last - second), abs(last - first), abs(second - first))
        return _LEAST_SWAP_ERROR + change

    def climb(self) -> None:
        """Grow the basis, and find the critical level on it."""
        operator = self.operator
        while operator.size < self._wanted and not self.is_complete:
            operator.select(self.level, self._threshold, 3 * operator.size + 1000)
            self._threshold *= _THRESHOLD_STEP
        self._wanted = 2 * operator.size

        def rate_at(level: float) -> float:
            expected = self._ramp.error_per_cycle(level)
            modes = slowest_modes(operator, level, operator.fed_vector(), expected, _RATE_TOLERANCE)
            operator.vector = modes.real_vector
            self.occupations = occupations(operator, level, modes)
            return modes.rate

        self._root.solve(rate_at, _STEP_TOLERANCE)
        self.values.append(self._root.error_per_cycle)


class StringLadder(Ladder):
    """In the basis of Pauli strings. Each value is an upper bound, and a rung may have none."""

    def __init__(self, processor: Processor, ramp: Ramp, first_guess: float) -> None:
        super().__init__(ramp, first_guess)
        self.search, self.beam = StringSearch(processor), _FIRST_BEAM

    @property
    def bound(self) -> float:
        """The least upper bound so far, with the root search's own error."""
        return min(self.values, default=math.inf) + _LEAST_SWAP_ERROR

    @property
    def error(self) -> float:
        """How far below the last value the true one may lie, if the slowest mode is short."""
        if len(self.values) < 3:
            return math.inf
        # These values only fall, and by far less at each rung.
        first, second, last = self.values[-3:]
        return _LEAST_STRING_ERROR + 2 * abs(second - last) + abs(first - second) / 4

    def climb(self) -> None:
        """Search with a wider beam, and find the critical level on all strings found so far."""
        self.search.search(self._ramp.at(self.level), self.beam)
        self.beam *= _BEAM_STEP

        def rate_at(level: float) -> float:
            mode = self.search.slowest_mode(self._ramp.at(level), self._ramp.error_per_cycle(level))
            self.occupations = mode.occupations
            return mode.rate

        # A rung whose eigenvalue is not found gives no bound, as one with no closed path does.
        with suppress(RunError):
            if self.search.size:
                self._root.solve(rate_at, _STEP_TOLERANCE)
                if self.level < self._ramp.highest_level:
                    self.values.append(self._root.error_per_cycle)
