"""What one size costs a classical computer at each depth, and where that becomes too much."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from itertools import count

from qbrink.assessment.depth_search import first_passing
from qbrink.assessment.summary import DepthCost
from qbrink.studies.averages.cases import Case
from qbrink.studies.hardness import attacks, classical
from qbrink.studies.hardness.goals import Goals
from qbrink.support.json_data import Data
from qbrink.sweep.unit import Unit
from qbrink.workflow.study import MissingUnitsError, Results

SPOOFING = "omitting gates"

# A search's luck is worth several cycles, so a smaller step would only try that again.
_LEAST_GROWTH = 0.1


def _found(results: Results, unit: Unit) -> Data:
    if not (found := results(unit)):
        raise MissingUnitsError([unit])
    return found


def _deciding(found: Data) -> float:
    """Return the cost of matching the XEB. A glance, or an older task, has one amplitude alone."""
    return float(found["log10_matching" if "way" in found else "log10_multiply_adds"])


class Costs:
    """The cost at some `depths`. If `deepest` is given, it also solves for the first costly one.

    A search in earnest takes seconds. So with `deepest` the given depths get only a glance at one
    amplitude, and no depth counts as costly before a search in earnest has said so. Without
    `matches_xeb`, which stored tasks may lack, one amplitude decides.
    """

    def __init__(
        self,
        case: Case,
        depths: Sequence[int],
        goals: Goals,
        deepest: int | None,
        last_resolvable: int,
        matches_xeb: bool,
    ) -> None:
        self._goals, self._deepest, self._qubits = goals, deepest, case.processor.layout.qubits
        self._is_searched = self._qubits > classical.MOST_UNSEARCHED_QUBITS
        self._matches_xeb = matches_xeb
        self._searched = cache(
            lambda depth: (
                attacks.matching_unit(case, depth, goals)
                if matches_xeb and self._is_searched
                else classical.cost_unit(case, depth)
            )
        )
        self._glanced = cache(lambda depth: classical.cost_unit(case, depth, is_glance=True))
        self._xeb = cache(lambda depth: attacks.xeb_to_match(case, depth, goals))
        self._depths, self._last_resolvable = sorted(set(depths)), last_resolvable
        furthest = max(deepest or 0, *depths)
        self._spoofing = attacks.spoofing_unit(case, furthest) if matches_xeb else None

    def units(self) -> list[Unit]:
        """Return those for the given depths."""
        return [*map(self._in_table, self._depths), *filter(None, [self._spoofing])]

    def _in_table(self, depth: int) -> Unit:
        return self._glanced(depth) if self._deepest else self._searched(depth)

    def bounds(self, results: Results) -> dict[int, DepthCost]:
        """Return the costs at each finished depth, and at those that were searched."""
        table = {d: found for d in self._depths if (found := results(self._in_table(d)))}
        searched: dict[int, Data] = {}
        with suppress(MissingUnitsError):
            if self._deepest:
                self._costly_range(results, searched)
        amplitudes = [
            (d, each["log10_multiply_adds"]) for d, each in (*table.items(), *searched.items())
        ]
        costs = {}
        for depth, found in sorted((table | searched).items()):
            # A circuit costs no more than a deeper one.
            least = min(v for d, v in amplitudes if d == depth or (self._deepest and d > depth))
            costs[depth] = DepthCost(depth=depth, log10_multiply_adds=least)
            costs[depth] |= self._cheapest_match(results, depth, found)
        return costs

    def _cheapest_match(self, results: Results, depth: int, found: Data) -> DepthCost:
        if not self._matches_xeb:
            return DepthCost()
        ways, cost = {}, DepthCost(matched_xeb=self._xeb(depth))
        if "way" in found or not self._is_searched:
            ways[found.get("way", "a state vector")] = _deciding(found)
        if self._spoofing and (spoofed := results(self._spoofing)):
            cost["spoof_xeb"] = spoofed["xeb"][depth - 1]
            if cost["spoof_xeb"] >= self._xeb(depth):
                ways[SPOOFING] = spoofed["log10_multiply_adds"][depth - 1]
        if ways:
            cost["cheapest_way"] = min(ways, key=ways.__getitem__)
            cost["log10_matching_multiply_adds"] = ways[cost["cheapest_way"]]
        return cost

    def spoofed_depths(self, results: Results) -> list[int]:
        """Return those at which omitting gates matches the XEB for less than is costly."""
        if not self._spoofing:
            return []
        found = _found(results, self._spoofing)
        rows = enumerate(zip(found["xeb"], found["log10_multiply_adds"], strict=True), 1)
        return [
            d for d, (xeb, cost) in rows if xeb >= self._xeb(d) and not self._goals.is_costly(cost)
        ]

    def costly_depths(self, results: Results) -> Sequence[int]:
        """Return them in ascending order, or ask for the units that this takes."""
        if lacking := [unit for unit in self.units() if not results(unit)]:
            raise MissingUnitsError(lacking)
        if self._deepest:
            return self._costly_range(results, {})
        spoofed = self.spoofed_depths(results)
        costs = {depth: _deciding(_found(results, self._searched(depth))) for depth in self._depths}
        return [d for d, cost in costs.items() if self._goals.is_costly(cost) and d not in spoofed]

    def likely_costly_depths(self, results: Results) -> Sequence[int]:
        """Return those that are costly at a glance, so that work on them need not wait."""
        if not self._deepest:
            return self.costly_depths(results)
        first = self._first_to_search(results)
        return range(first, self._deepest + 1) if first else ()

    def _first_to_search(self, results: Results) -> int | None:
        """Return the first depth that seems costly, and beyond which none can be spoofed."""
        if not (depth := self._at_a_glance(results)):
            return None
        depth = max(depth, 1 + max(self.spoofed_depths(results), default=0))
        return depth if depth <= (self._deepest or 0) else None

    def _at_a_glance(self, results: Results) -> int | None:
        """Return the first depth at which one amplitude seems costly."""
        deepest, wanted = self._deepest or 0, self._goals.log10_costly

        def shortfall(depth: int) -> float:
            return wanted - _deciding(_found(results, self._glanced(depth)))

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
        return first_passing(shortfall, below, enough, steps=2 if self._is_searched else 10)

    def _costly_range(self, results: Results, searched: dict[int, Data]) -> Sequence[int]:
        """Return it, and put each search that is made on the way into `searched`."""
        if not (depth := self._first_to_search(results)):
            return ()
        deepest, wanted, last = self._deepest or 0, self._goals.log10_costly, self._last_resolvable

        def cost_at(cycles: int) -> float:
            searched[cycles] = _found(results, self._searched(cycles))
            return _deciding(searched[cycles])

        if depth > last:
            # No window is at stake, and a search nearly always beats a glance.
            depth = min(math.ceil(depth * (1 + _LEAST_GROWTH)), deepest)
        for attempt in count(1):
            if (found := cost_at(depth)) >= wanted:
                break
            if depth == deepest:
                return ()
            # The logarithm of the cost grows about in proportion to the depth, until it saturates.
            growth = max(round(wanted / max(found, 1) - 1, 3), attempt * _LEAST_GROWTH)
            # A step over the last depth that can be resolved might miss a narrow window.
            depth = min(math.ceil(depth * (1 + growth)), last if depth < last else deepest)
        if depth <= last and (cheaper := [each for each in searched if each < depth]):
            depth = first_passing(lambda d: wanted - cost_at(d), max(cheaper), depth, steps=1)
        # Once it has saturated, a deeper circuit's lower XEB is cheaper to match.
        if self._matches_xeb and self._is_searched and depth < last and cost_at(last) < wanted:
            return [depth]
        return range(depth, deepest + 1)
