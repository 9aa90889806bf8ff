"""The noise-induced transition: the error per cycle beyond which XEB stops measuring fidelity."""

from operator import itemgetter
from pathlib import Path
from typing import Any

from qbrink.averages.crossings import TYPICAL_EVALUATIONS, Crossing, crossing_depths, noise_crossing
from qbrink.averages.transition import compared_pairs, transition_from
from qbrink.report.content import Page, Table
from qbrink.studies import curves, phase_report
from qbrink.studies.cases import Case
from qbrink.studies.processors import resolve_cases
from qbrink.studies.study import Results
from qbrink.sweep.unit import Data, FollowUps, Unit

_TRANSITION_COLUMNS = (
    *curves.IDENTITY,
    "status",
    "critical_error_per_cycle",
    "depth_drift",
    "critical_noise_scale",
    "operating_error_per_cycle",
    "operating_order_parameter",
    "weak_link_estimate",
    "links_per_cycle",
)


class _UnfinishedError(Exception):
    """The search has reached a unit with no result, after `tried` that have one."""

    def __init__(self, unit: Unit, tried: int) -> None:
        self.unit, self.tried = unit, tried


def _search(case: Case, pair: tuple[int, int], results: Results) -> Crossing:
    """Replay the root search on stored results.

    Each level that it tries is a unit of its own, so an interrupted search loses no work.
    """
    seen: dict[float, Data] = {}

    def ln_order_parameter(level: float, depth: int) -> float:
        if not (result := seen.get(level) or results(case.unit(level))):
            raise _UnfinishedError(case.unit(level), len(seen))
        seen[level] = result
        return curves.ln_order_parameter(result, case.depths.index(depth))

    return noise_crossing(ln_order_parameter, case.ramp, *pair)


def _transition(case: Case, results: Results) -> Data:
    pairs = compared_pairs(case.depths)
    try:
        crossings, status = [_search(case, pair, results) for pair in pairs], "none"
    except _UnfinishedError:
        crossings, status = [Crossing(None)] * len(pairs), "unfinished"
    found = transition_from(case.processor, case.ramp, case.depths, crossings)
    if (level := crossings[0].level) is not None:
        status = "crossing" if case.levels[0] <= level <= case.levels[-1] else "outside-range"
    scaled = case.ramp.knob == "noise_scale"
    return {
        "status": status,
        "critical_error_per_cycle": found.error_per_cycle,
        "depth_drift": found.depth_drift,
        "critical_noise_scale": found.noise_scale,
        "crossing_depths": list(found.depths),
        "no_crossing_reason": found.no_crossing_reason,
        "operating_error_per_cycle": case.ramp.error_per_cycle(1) if scaled else None,
        "operating_order_parameter": _operating_order_parameter(case, results) if scaled else None,
        "range": [case.ramp.error_per_cycle(case.levels[end]) for end in (0, -1)],
        "weak_link_estimate": found.weak_link_estimate,
        "links_per_cycle": found.links_per_cycle,
    }


def _operating_order_parameter(case: Case, results: Results) -> float | None:
    result = results(case.unit(1.0))
    return curves.order_parameter(result, -1) if result else None


class PhaseDiagram(curves.CurveStudy):
    """Curves over the range of noise, and a root search for each crossing."""

    @staticmethod
    def resolve(spec: Any, folder: Path, memory: int | None) -> Data:
        """Check the processors; each needs depths that a crossing can be taken between."""
        return resolve_cases(spec, folder, memory, crossing_depths)

    def follow_ups(self, results: Results) -> FollowUps:
        """Return the next level that each unfinished search wants, and each device's own."""
        own = [case.unit(1.0) for case in self.cases if case.ramp.knob == "noise_scale"]
        units, later_units, later_seconds = [unit for unit in own if not results(unit)], 0, 0.0
        for case in self.cases:
            for pair in compared_pairs(case.depths):
                try:
                    _search(case, pair, results)
                except _UnfinishedError as stop:
                    units.append(stop.unit)
                    later = max(1, TYPICAL_EVALUATIONS - stop.tried - 1)
                    later_units += later
                    later_seconds += later * stop.unit.seconds
        return FollowUps(units, later_units, later_seconds)

    def reduce(self, results: Results) -> Data:
        """Return each case's transition and curves."""
        entries = []
        for case in self.cases:
            entry = curves.describe(case, results)
            points = entry.pop("points")
            entries.append(entry | _transition(case, results) | {"points": points})
        findings = [phase_report.finding(entry) for entry in entries]
        return {"answer": phase_report.answer(entries), "findings": findings, "processors": entries}

    @staticmethod
    def page(summary: Data) -> Page:
        """Return the phase diagram, and the curves behind each of its points."""
        return phase_report.page(summary)

    @staticmethod
    def tables(summary: Data) -> list[Table]:
        """Return the transitions and the points."""
        rows = [itemgetter(*_TRANSITION_COLUMNS)(entry) for entry in summary["processors"]]
        return [Table("transitions", "", _TRANSITION_COLUMNS, rows), curves.points_table(summary)]


STUDY = PhaseDiagram
