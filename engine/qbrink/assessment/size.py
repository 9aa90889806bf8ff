"""One patch of a device: its transition, the depths that pass, and how far its errors must fall."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise, takewhile
from typing import cast

from qbrink.assessment.costs import Costs
from qbrink.assessment.depth_search import first_passing
from qbrink.assessment.summary import (
    AssessedPoint,
    DepthRange,
    SizeEntry,
    passing_depths,
)
from qbrink.averages.jobs import UnfinishedError, gather
from qbrink.averages.spectral.asymptote import Asymptote
from qbrink.averages.spectral.limits import TOLERANCE
from qbrink.averages.transition.critical_noise import transition_from, with_asymptote
from qbrink.averages.transition.crossing_search import CrossingSearch
from qbrink.averages.transition.crossings import Crossing, rounded_level
from qbrink.hardness.contraction.machine import Machine
from qbrink.studies.averages import curves
from qbrink.studies.averages.cases import Case
from qbrink.studies.averages.slowest_mode import mode_unit, weakest_qubits_of
from qbrink.studies.hardness import classical
from qbrink.studies.hardness.goals import Goals, log10_shots_for
from qbrink.support.json_data import Data
from qbrink.sweep.unit import FollowUps
from qbrink.workflow.study import MissingUnitsError, Results, Search, search_for

FALLS = (1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 15, 20, 30, 50, 100, 300, 1000)
"""The factors by which all errors are lowered in turn."""

_MPS_TOLERANCE = 0.02
# How many averages may go into the first faithful depth.
_STEPS = {"exact": 8, "mps": 2, "sampled": 3}
# XEB is seldom faithful before the errors are this far below the transition.
_USUAL_MARGIN = 1.6
_UNFINISHED = (UnfinishedError, MissingUnitsError)


class Size:
    """Level 1 of its case's noise is the errors that are assessed.

    If it `solves`, it looks for each criterion's range of depths, up to twice the case's deepest.
    Otherwise it tries the case's depths alone.
    """

    def __init__(
        self, data: Data, goals: Goals, solves: bool, matches_xeb: bool, seeks_fall: bool = True
    ) -> None:
        given = replace(Case.from_data(data), mps_tolerance=_MPS_TOLERANCE)
        self._goals, self._broken, self._seeks_fall = goals, data["broken_couplers"], seeks_fall
        self._given, self._method = given, given.parts[0].methods[0]
        self._deepest = 2 * given.depths[-1] if solves else None
        self.case = case = replace(given, depths=self._table_depths()) if solves else given
        self._compared = replace(case, depths=data["compared_depths"])
        self._at_depth = cache(lambda depth: replace(case, depths=[depth]))
        deeper = [depth for depth in given.depths[::2] if depth > case.depths[-1]]
        self._costs = Costs(
            case,
            [*case.depths, *deeper],
            goals,
            self._deepest,
            self._last_resolvable(1.0),
            matches_xeb,
        )
        self._bonds = {d: unit for d in case.depths if (unit := classical.bond_unit(case, d))}
        self.mode = mode_unit(case, TOLERANCE)

    def _last_resolvable(self, level: float) -> int:
        """Return the deepest circuit whose fidelity the shots resolve, or 0."""
        ln_fidelity, depths = (
            self._given.at_level(level).ln_digital_fidelity,
            range(1, (self._deepest or 0) + 1),
        )
        return bisect_left(
            depths, True, key=lambda d: not self._goals.is_resolvable(ln_fidelity(d))
        )

    def _table_depths(self) -> Sequence[int]:
        """Large averages are slow, so they are fewer, and only as deep as an experiment goes."""
        depths, last = self._given.depths, self._last_resolvable(1.0)
        if self._method == "exact":
            return depths
        if last > depths[0]:
            return [*(depth for depth in depths[::2] if depth < last), last]
        if self._method == "sampled":
            return depths[:2]  # The sampler is at its worst on shallow circuits.
        last = max(last, 2)
        return [last // 2, last]

    def searches(self) -> Iterator[Search]:
        """Yield the independent parts of the work, the slowest first."""
        yield self._search(self._ranges_and_fall)
        yield self._search(self._likely_fall)
        yield search_for(self.mode, *self._costs.units(), *self._bonds.values())
        yield curves.point_search(self.case, 1.0)
        yield self._search(self._costs.costly_depths)
        yield self._search(self._crossings)

    def _search(self, work: Callable[[Results], object]) -> Search:
        def search(results: Results) -> FollowUps:
            try:
                return self.case.lacking(partial(work, results))
            except MissingUnitsError as missing:
                return FollowUps(missing.units)

        return search

    def known_asymptote(self, results: Results) -> Asymptote | None:
        """Return the critical noise, if it has been computed."""
        return Asymptote.from_data(found) if (found := results(self.mode)) else None

    def asymptote(self, results: Results) -> Asymptote:
        """Return the critical noise, or ask for it."""
        if (found := self.known_asymptote(results)) is None:
            raise MissingUnitsError([self.mode])
        return found

    def _crossings(self, results: Results) -> list[Crossing]:
        """Return those of the pairs of depths, the deepest first, if they are cheap to find."""
        if self._method != "exact":
            return [Crossing(None)]
        case, look_up = self._compared, self._compared.look_up(results)
        search = CrossingSearch(
            case.at_level, case.ramp, case.parts, TOLERANCE, case.budget_seconds
        )
        return gather(lambda pair: search.crossing(pair, look_up), [*pairwise(case.depths)][::-1])

    def _transition(self, results: Results) -> SizeEntry:
        case, crossings = self._compared, self._crossings(results)
        asymptote = self.asymptote(results)
        # A small system can lose its crossing with depth, and then a shallower pair stands in.
        passed = next((k for k, each in enumerate(crossings) if each.level is not None), 0)
        depths = case.depths[: len(case.depths) - passed]
        crossing = transition_from(case.processor, case.ramp, depths, crossings[passed:])
        found = with_asymptote(crossing, asymptote, case.ramp)
        low, high = found.interval or (None, None)
        return SizeEntry(
            phase=asymptote.phase_at(case.ramp.error_per_cycle(1)),
            is_asymptotic=True,
            critical_error_per_cycle=found.error_per_cycle,
            critical_low=low,
            critical_high=high,
            margin=found.noise_scale,
            no_crossing_reason=found.no_crossing_reason,
            crossing_error_per_cycle=found.crossing_error_per_cycle,
            crossing_depths=[*found.depths],
            depth_drift=found.depth_drift,
            warnings=[*found.warnings],
            weakest_qubits=weakest_qubits_of(case, asymptote),
        )

    def _excess(self, level: float, results: Results, depth: int) -> float:
        """Return how far XEB is from faithful, which is infinite if it cannot be trusted."""
        in_table = level == 1 and depth in self.case.depths
        case = self.case if in_table else self._at_depth(depth)
        found, look_up = case.at_level(level), case.look_up(results)
        ln_fidelity = found.ln_digital_fidelity(depth)
        if (
            self._method == "mps"
            and not in_table
            and math.isfinite(ln_ratio := found.sketch(look_up)[0] - ln_fidelity)
        ):
            if (excess := self._goals.faithful_excess(ln_ratio, 0)) > 0:
                return excess
            if math.isfinite(error := found.sketch_errors(look_up)[0]):
                return self._goals.faithful_excess(ln_ratio, error)
        point = case.points(level, look_up)[case.depths.index(depth)]
        if point.doubt:
            return math.inf
        return self._goals.faithful_excess(point.ln_xeb.value - ln_fidelity, point.ln_xeb.stderr)

    def _faithful_range(self, results: Results) -> DepthRange | None:
        """In weak noise XEB nears the fidelity with depth, so only the first depth is in doubt."""
        excess, depths = partial(self._excess, 1.0, results), [*self.case.depths]
        if self._method == "exact":
            depths = sorted({*depths, self._last_resolvable(1.0), self._deepest or 0} - {0})
        else:
            # Shallow circuits are slow to average, so they are tried only if they could pass.
            costly = self._costs.likely_costly_depths(results)[:1]
            depths[:0] = [depth for depth in costly if depth < depths[0]]
        passes = dict(zip(depths, gather(lambda d: excess(d) <= 0, depths), strict=True))
        if not (last := max(filter(passes.get, depths), default=0)):
            return None
        first = min(takewhile(passes.get, reversed(depths[: depths.index(last) + 1])))
        before = max((depth for depth in depths if depth < first), default=0)
        if self._method == "exact" and not before:
            before = 1
        return [
            first_passing(excess, before, first, _STEPS[self._method]) if before else first,
            last,
        ]

    def _ranges_and_fall(self, results: Results) -> SizeEntry:
        found = SizeEntry(points=self._points(results))
        faithful = self._faithful_range(results) if self._deepest else None
        costly = self._costs.costly_depths(results)
        if self._deepest:
            last = self._last_resolvable(1.0)
            found["deepest_tried"] = self._deepest
            found["ranges"] = {
                "faithful": faithful,
                "resolvable": [1, last] if last else None,
                "costly": [costly[0], costly[-1]] if costly else None,
            }
        window = passing_depths(found)
        if window and {point["depth"] for point in found["points"]}.isdisjoint(window):
            # The experiment is chosen among the points, so the window needs one.
            found["points"] += self._points(results, self._at_depth(window[0]))
            found["points"].sort(key=lambda point: point["depth"])
        fall = (1, window[-1]) if window else self._fall(found["points"], costly, results)
        found["fall"], found["fall_depth"] = fall or (None, None)
        return found

    def _first_fall_tried(self, results: Results) -> int:
        """Return a place in `FALLS`. Slow averages start where the margin says it should pass."""
        if self._method == "exact" or not (margin := self.asymptote(results).level):
            return 0
        return min(bisect_left(FALLS, _USUAL_MARGIN / margin), len(FALLS) - 1)

    def _likely_fall(self, results: Results) -> None:
        """Start on the fall while the costs are searched, if it is sure to be needed."""
        if self._method == "exact" or not (self._deepest and self._seeks_fall):
            return
        costly = self._costs.likely_costly_depths(results)
        if not costly or costly[0] <= self._last_resolvable(1.0):
            return
        work: list[Callable[[], object]] = [partial(self._fall, [], costly, results)]
        start = self._first_fall_tried(results)
        # The first usually passes its check and the next fails, so these can run side by side.
        for place in {start, max(start - 1, 0)} if self._method == "mps" else ():
            level = rounded_level(1 / FALLS[place])
            if (depth := self._last_resolvable(level)) in costly:
                case = self._at_depth(depth)
                found = case.at_level(level)
                sketch = found.sketch_errors if place == start else found.sketch
                work.append(partial(sketch, case.look_up(results)))
        gather(lambda each: each(), work)

    def _fall(
        self, points: list[AssessedPoint], costly: Sequence[int], results: Results
    ) -> tuple[float, int] | None:
        """Return the least factor on all errors at which some depth meets all three criteria."""
        ln_own = self.case.at_level(1.0).ln_digital_fidelity
        refused = set(self.case.depths).difference(point["depth"] for point in points)
        # A refused point may pass as it is.
        if any(d in costly and self._goals.is_resolvable(ln_own(d)) for d in refused):
            return None
        if not (costly and self._seeks_fall):
            return None

        def passing_depth(fall: float) -> int | None:
            level = rounded_level(1 / fall)
            ln_fidelity = self.case.at_level(level).ln_digital_fidelity
            depths = [depth for depth in costly if self._goals.is_resolvable(ln_fidelity(depth))]
            # In weak noise XEB tends to the fidelity with depth, so the deepest is the best bet.
            tried = depths[::-1] if self._method == "exact" and not self._deepest else depths[-1:]
            return next((d for d in tried if self._excess(level, results, d) <= 0), None)

        start = self._first_fall_tried(results)
        if passing_depth(FALLS[start]):
            least = min(takewhile(passing_depth, FALLS[start::-1]))
        elif not (least := next(filter(passing_depth, FALLS[start + 1 :]), 0)):
            return None
        return least, passing_depth(least) or 0

    def _points(self, results: Results, case: Case | None = None) -> list[AssessedPoint]:
        """Return each average's row with its shots, its costs and the criteria, or ask for them."""
        case = case or self.case
        points = dict(zip(case.depths, case.points(1.0, case.look_up(results)), strict=True))
        costs, costly = self._costs.bounds(results), None
        with suppress(MissingUnitsError):
            costly = self._costs.costly_depths(results)
        rows = []
        for row in curves.describe(case, results).points:
            xeb, goals, found = points[row.depth].ln_xeb, self._goals, costs.get(row.depth, {})
            cost = found.get("log10_multiply_adds")
            ln_fidelity = case.at_level(1.0).ln_digital_fidelity(row.depth)
            bond = (row.depth in self._bonds and results(self._bonds[row.depth])) or {}
            judged = AssessedPoint(
                log10_shots_for_xeb=log10_shots_for(xeb.value),
                log10_shots_for_fidelity=log10_shots_for(ln_fidelity),
                log10_multiply_adds=cost,
                log10_machine_seconds=None if cost is None else Machine().log10_seconds(cost),
                log10_matching_multiply_adds=found.get("log10_matching_multiply_adds"),
                cheapest_way=found.get("cheapest_way"),
                spoof_xeb=found.get("spoof_xeb"),
                log10_bond=bond.get("log10_numerical"),
                log10_bond_stderr=bond.get("log10_numerical_stderr"),
                faithful=goals.is_faithful(xeb.value - ln_fidelity, xeb.stderr),
                resolvable=goals.is_resolvable(ln_fidelity),
                costly=None if costly is None else row.depth in costly,
            )
            rows.append(cast(AssessedPoint, {**vars(row), **judged}))
        return rows

    def entry(self, results: Results) -> SizeEntry:
        """Return what is known so far. A part that is unfinished has no keys."""
        entry = cast(SizeEntry, curves.describe(self.case, results).to_data())
        bonds = filter(None, map(results, self._bonds.values()))
        entry["error_per_cycle"] = self.case.ramp.error_per_cycle(1)
        entry["broken_couplers"] = self._broken
        entry["bond_notes"] = [*dict.fromkeys(note for bond in bonds for note in bond["notes"])]
        entry["costs"] = [*self._costs.bounds(results).values()]
        with suppress(*_UNFINISHED):
            entry["last_spoofed_depth"] = max(self._costs.spoofed_depths(results), default=None)
        with suppress(*_UNFINISHED):
            entry |= self._transition(results)
        with suppress(*_UNFINISHED):
            entry["points"] = self._points(results)
            entry |= self._ranges_and_fall(results)
        return entry
