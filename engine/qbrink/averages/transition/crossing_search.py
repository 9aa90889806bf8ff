"""The search for a crossing, on the averages of whichever method was chosen."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from qbrink.averages.calculation import Calculation
from qbrink.averages.choice import MethodChoice
from qbrink.averages.jobs import LookUp, UnfinishedError, gather
from qbrink.averages.monte_carlo.pooling import PrecisionGoal
from qbrink.averages.points import Point, is_sampled, with_error
from qbrink.averages.transition.crossings import TYPICAL_EVALUATIONS, Crossing, noise_crossing
from qbrink.averages.transition.sampled_crossing import sampled_crossing
from qbrink.circuits.ramp import Ramp
from qbrink.support.estimate import Estimate

CROSSING_TOLERANCE = 0.005

# For a method that takes no goal, or samples only where it gives up.
_ANY_ERROR = 0.04


class _DoubtError(Exception):
    """A method gave up at a level that the search needs."""


class _SampledError(Exception):
    """A search that needs smooth values met a sampled one."""


@dataclass(frozen=True)
class CrossingSearch:
    """Finds crossings along a ramp. `at_level` must return the same object for the same level."""

    at_level: Callable[[float], Calculation]
    ramp: Ramp
    parts: Sequence[MethodChoice]
    tolerance: float
    budget_seconds: float

    def crossing(self, pair: tuple[int, int], look_up: LookUp) -> Crossing:
        """Replay the search on the results so far, and ask for the first jobs that it lacks."""
        tried: set[float] = set()

        def at(level: float, error: float) -> list[Point]:
            points = self.at_level(level).points(
                PrecisionGoal(error, self.budget_seconds), look_up, pair
            )
            tried.add(level)
            if doubts := [point.doubt for point in points if point.doubt]:
                noise = self.ramp.error_per_cycle(level)
                raise _DoubtError(f"at an error per cycle of {noise:.3g} and {doubts[0]}")
            return points

        try:
            if all(part.methods[0] != "sampled" for part in self.parts):
                with suppress(_SampledError):
                    return self._smooth(pair, at)
            return self._sampled(pair, at)
        except _DoubtError as doubt:
            return Crossing(None, str(doubt), trusted=False)
        except UnfinishedError as lacking:
            later = max(1, TYPICAL_EVALUATIONS - len(tried) - 1)
            lacking.later_jobs += later * len({*lacking.jobs})
            lacking.later_seconds += later * sum(job.cost.seconds for job in {*lacking.jobs})
            raise

    def _smooth(self, pair: tuple[int, int], at: Callable[[float, float], list[Point]]) -> Crossing:
        def point(level: float, depth: int) -> Point:
            if is_sampled(points := at(level, _ANY_ERROR)):
                raise _SampledError
            return points[pair.index(depth)]

        def ln_order_parameter(level: float, depth: int) -> float:
            return (
                self.at_level(level).ln_digital_fidelity(depth) - point(level, depth).ln_xeb.value
            )

        def error(level: float, depth: int) -> float:
            return point(level, depth).ln_xeb.stderr

        return noise_crossing(ln_order_parameter, self.ramp, *pair, error)

    def _sampled(
        self, pair: tuple[int, int], at: Callable[[float, float], list[Point]]
    ) -> Crossing:
        def growth(level: float, error: float) -> Estimate:
            shallow, deep = (point.ln_xeb for point in at(level, error))
            before, after = map(self.at_level(level).ln_digital_fidelity, pair)
            change, cycles = after - deep.value - (before - shallow.value), pair[1] - pair[0]
            return with_error(change / cycles, math.hypot(shallow.stderr, deep.stderr) / cycles)

        def growths(levels: Sequence[float], error: float) -> list[Estimate]:
            return gather(lambda level: growth(level, error), levels)

        return sampled_crossing(growths, self.ramp, *pair, self.tolerance)
