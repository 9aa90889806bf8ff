"""What one size costs a classical computer at each depth, and where that becomes too much."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from itertools import count

from qbrink.assessment import classical
from qbrink.assessment.depth_search import first_passing
from qbrink.assessment.goals import Goals
from qbrink.studies.averages.cases import Case
from qbrink.sweep.unit import Unit
from qbrink.workflow.study import MissingUnitsError, Results

# A search's luck is worth several cycles, so a smaller step would only try that again.
_LEAST_GROWTH = 0.1


def _cost_in(results: Results, unit: Unit) -> float:
    if not (found := results(unit)):
        raise MissingUnitsError([unit])
    return float(found["log10_multiply_adds"])


class Costs:
    """The cost at some `depths`. If `deepest` is given, it also solves for the first costly one.

    A search in earnest takes seconds. So with `deepest` the given depths get only a glance, which
    is an upper bound too, and no depth counts as costly before a search in earnest has said so.
    """

    def __init__(
        self,
        case: Case,
        depths: Sequence[int],
        goals: Goals,
        deepest: int | None,
        last_resolvable: int,
    ) -> None:
        self._goals, self._deepest, self._qubits = goals, deepest, case.processor.layout.qubits
        self._searched = cache(lambda depth: classical.cost_unit(case, depth))
        self._glanced = cache(lambda depth: classical.cost_unit(case, depth, is_glance=True))
        self._depths, self._last_resolvable = sorted(set(depths)), last_resolvable

    def units(self) -> list[Unit]:
        """Return those for the given depths."""
        return [*map(self._glanced if self._deepest else self._searched, self._depths)]

    def bounds(self, results: Results) -> dict[int, float]:
        """Return log10 multiply-adds at each finished depth, and at those that were searched."""
        found = {d: results(unit) for d, unit in zip(self._depths, self.units(), strict=True)}
        bounds = {depth: each["log10_multiply_adds"] for depth, each in found.items() if each}
        with suppress(MissingUnitsError):
            if self._deepest:
                self._first_costly(results, bounds)
        if not self._deepest:
            return bounds
        # A circuit costs no more than a deeper one.
        return {d: min(v for deeper, v in bounds.items() if deeper >= d) for d in sorted(bounds)}

    def costly_depths(self, results: Results) -> Sequence[int]:
        """Return them in ascending order, or ask for the units that this takes."""
        if lacking := [unit for unit in self.units() if not results(unit)]:
            raise MissingUnitsError(lacking)
        if not self._deepest:
            return [d for d, cost in self.bounds(results).items() if self._goals.is_costly(cost)]
        first = self._first_costly(results, {})
        return range(first, self._deepest + 1) if first else ()

    def likely_costly_depths(self, results: Results) -> Sequence[int]:
        """Return those that are costly at a glance, so that work on them need not wait."""
        if not self._deepest:
            return self.costly_depths(results)
        first = self._at_a_glance(results)
        return range(first, self._deepest + 1) if first else ()

    def _at_a_glance(self, results: Results) -> int | None:
        """Return the first depth that seems costly."""
        deepest, wanted = self._deepest or 0, self._goals.log10_costly

        def shortfall(depth: int) -> float:
            return wanted - _cost_in(results, self._glanced(depth))

        # A state vector takes at most 4 multiply-adds for each entry and pair in each cycle.
        if math.log10(2 * self._qubits * deepest) + self._qubits * math.log10(2) < wanted:
            return None
        depths = sorted({*self._depths, deepest})
        enough = next((depth for depth in depths if shortfall(depth) <= 0), None)
        if enough is None:
            return None
        below = max((depth for depth in depths if depth < enough), default=1)
        if shortfall(below) <= 0:
            enough = below
        is_searched = self._qubits > classical.MOST_UNSEARCHED_QUBITS
        return first_passing(shortfall, below, enough, steps=2 if is_searched else 10)

    def _first_costly(self, results: Results, searched: dict[int, float]) -> int | None:
        """Return it, and lower `searched` to each cost that is found on the way."""
        if not (depth := self._at_a_glance(results)):
            return None
        deepest, wanted = self._deepest or 0, self._goals.log10_costly
        if depth > self._last_resolvable:
            # No window is at stake, and a search nearly always beats a glance.
            depth = min(math.ceil(depth * (1 + _LEAST_GROWTH)), deepest)
        for attempt in count(1):
            found = _cost_in(results, self._searched(depth))
            searched[depth] = min(found, searched.get(depth, math.inf))
            if found >= wanted or depth == deepest:
                break
            # The logarithm of the cost grows about in proportion to the depth, until it saturates.
            growth = max(round(wanted / max(found, 1) - 1, 3), attempt * _LEAST_GROWTH)
            # A step over the last depth that can be resolved might miss a narrow window.
            stop = self._last_resolvable if depth < self._last_resolvable else deepest
            depth = min(math.ceil(depth * (1 + growth)), stop)
        return depth if found >= wanted else None
