"""One patch of a device: its transition, its points, and how far its errors must fall."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

from qbrink.assessment import classical
from qbrink.assessment.goals import Goals, log10_shots_for
from qbrink.averages.jobs import UnfinishedError, gather
from qbrink.averages.transition.critical_noise import phase_of, transition_from
from qbrink.averages.transition.crossing_search import CrossingSearch
from qbrink.averages.transition.crossings import Crossing, rounded_level
from qbrink.hardness.contraction.machine import Machine
from qbrink.studies.averages import curves
from qbrink.studies.averages.cases import Case
from qbrink.support.json_data import Data
from qbrink.sweep.unit import FollowUps, Unit, all_of
from qbrink.workflow.study import Results, Search

FALLS = (1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 15, 20, 30, 50, 100, 300, 1000)
"""The factors by which all errors are lowered in turn."""
TESTS = ("faithful", "resolvable", "costly")

_CROSSING_TOLERANCE, _MPS_TOLERANCE = 0.02, 0.02


class Size:
    """Level 1 of its case's noise is the errors that are assessed."""

    def __init__(self, data: Data, goals: Goals) -> None:
        self.case = case = replace(Case.from_data(data), mps_tolerance=_MPS_TOLERANCE)
        self._goals, self._broken = goals, data["broken_couplers"]
        method = case.parts[0].methods[0]
        self._is_exact, self._is_narrow = method == "exact", method == "mps"
        self._compared = replace(case, depths=data["compared_depths"])
        self._at_depth = cache(lambda depth: replace(case, depths=[depth]))
        self._costs = {depth: classical.cost_unit(case, depth) for depth in case.depths}
        self._bonds = {d: unit for d in case.depths if (unit := classical.bond_unit(case, d))}

    def units(self) -> list[Unit]:
        """Return the units that are known from the start."""
        averages = curves.lacking_points(self.case, [1.0], lambda _: None).units
        return [*averages, *self._costs.values(), *self._bonds.values()]

    def searches(self) -> Iterator[Search]:
        """Yield the search for the transition, and that for the points and the fall."""
        yield lambda results: self.case.lacking(partial(self._crossings, results))
        yield self._points_and_fall

    def _first_units(self, results: Results) -> FollowUps:
        """Return what the search for the fall must wait for."""
        costs = FollowUps([unit for unit in self._costs.values() if not results(unit)])
        return all_of([costs, curves.point_search(self.case, 1.0)(results)])

    def _points_and_fall(self, results: Results) -> FollowUps:
        if (first := self._first_units(results)).units:
            return first
        points = self._judged(curves.describe(self.case, results).to_data()["points"], results)
        return self.case.lacking(partial(self._fall, points, results))

    def _crossings(self, results: Results) -> list[Crossing]:
        case, look_up = self._compared, self._compared.look_up(results)
        search = CrossingSearch(
            case.at_level, case.ramp, case.parts, _CROSSING_TOLERANCE, case.budget_seconds
        )
        find = partial(search.sketched, case.depths) if self._is_narrow else search.crossing
        return gather(lambda pair: find(pair, look_up), [*pairwise(case.depths)][::-1])

    def _transition(self, results: Results) -> Data:
        """Return the crossing of the deepest pair of depths that has one."""
        case, crossings = self._compared, self._crossings(results)
        passed = next((k for k, each in enumerate(crossings) if each.level is not None), 0)
        depths, own = case.depths[: len(case.depths) - passed], case.ramp.error_per_cycle(1)
        found = transition_from(case.processor, case.ramp, depths, crossings[passed:])
        low, high = found.interval or (None, None)
        return {
            "phase": phase_of(own, found),
            "critical_error_per_cycle": found.error_per_cycle,
            "critical_low": low,
            "critical_high": high,
            "depth_drift": found.depth_drift,
            "margin": found.noise_scale,
            "crossing_depths": [*found.depths],
            "no_crossing_reason": found.no_crossing_reason,
        }

    def _fall(self, rows: list[Data], results: Results) -> Data:
        """Return the least factor on all errors at which some depth passes all three tests."""
        costly = [
            depth
            for depth, unit in self._costs.items()
            if (cost := results(unit)) and self._goals.is_costly(cost["log10_multiply_adds"])
        ]
        points = {point["depth"]: point for point in rows}
        if passing := [depth for depth, point in points.items() if all(map(point.get, TESTS))]:
            return {"fall": 1, "fall_depth": passing[-1]}
        ln_own = self.case.at_level(1.0).ln_digital_fidelity
        if any(
            depth not in points and self._goals.is_resolvable(ln_own(depth)) for depth in costly
        ):
            # A refused point may pass as it is.
            return {"fall": None, "fall_depth": None}
        for fall in FALLS if costly else ():
            level = rounded_level(1 / fall)
            ln_fidelity = self.case.at_level(level).ln_digital_fidelity
            depths = [depth for depth in costly if self._goals.is_resolvable(ln_fidelity(depth))]
            # In weak noise XEB tends to the fidelity with depth, so the deepest is the best bet.
            for depth in depths[::-1] if self._is_exact else depths[-1:]:
                if self._is_faithful(level, depth, results):
                    return {"fall": fall, "fall_depth": depth}
        return {"fall": None, "fall_depth": None}

    def _is_faithful(self, level: float, depth: int, results: Results) -> bool:
        case = self._at_depth(depth)
        found, look_up = case.at_level(level), case.look_up(results)
        ln_fidelity = found.ln_digital_fidelity(depth)
        if self._is_narrow and math.isfinite(ln_ratio := found.sketch(look_up)[0] - ln_fidelity):
            if not self._goals.is_faithful(ln_ratio, 0):
                return False
            if math.isfinite(error := found.sketch_errors(look_up)[0]):
                return self._goals.is_faithful(ln_ratio, error)
        [point] = case.points(level, look_up)
        ln_ratio = point.ln_xeb.value - ln_fidelity
        return not point.doubt and self._goals.is_faithful(ln_ratio, point.ln_xeb.stderr)

    def _judged(self, rows: list[Data], results: Results) -> list[Data]:
        """Add the shots, the costs and the three tests to each average's row."""
        if not rows:
            return []
        points = dict(
            zip(self.case.depths, self.case.points(1.0, self.case.look_up(results)), strict=True)
        )
        for row in rows:
            point, goals = points[depth := row["depth"]], self._goals
            ln_fidelity = self.case.at_level(1.0).ln_digital_fidelity(depth)
            cost = (results(self._costs[depth]) or {}).get("log10_multiply_adds")
            bond = (depth in self._bonds and results(self._bonds[depth])) or {}
            row |= {
                "log10_shots_for_xeb": log10_shots_for(point.ln_xeb.value),
                "log10_shots_for_fidelity": log10_shots_for(ln_fidelity),
                "log10_multiply_adds": cost,
                "log10_machine_seconds": None if cost is None else Machine().log10_seconds(cost),
                "log10_bond": bond.get("log10_numerical"),
                "log10_bond_stderr": bond.get("log10_numerical_stderr"),
                "faithful": goals.is_faithful(
                    point.ln_xeb.value - ln_fidelity, point.ln_xeb.stderr
                ),
                "resolvable": goals.is_resolvable(ln_fidelity),
                "costly": None if cost is None else goals.is_costly(cost),
            }
        return rows

    def entry(self, results: Results) -> Data:
        """Return what is known so far. A part that is unfinished has no keys."""
        entry = curves.describe(self.case, results).to_data()
        points = self._judged(entry.pop("points"), results)
        bonds = filter(None, map(results, self._bonds.values()))
        entry |= {
            "error_per_cycle": self.case.ramp.error_per_cycle(1),
            "broken_couplers": self._broken,
            "bond_notes": [*dict.fromkeys(note for bond in bonds for note in bond["notes"])],
        }
        with suppress(UnfinishedError):
            entry |= self._transition(results)
        if not self._first_units(results).units:
            with suppress(UnfinishedError):
                entry |= self._fall(points, results)
        return entry | {"points": points}
