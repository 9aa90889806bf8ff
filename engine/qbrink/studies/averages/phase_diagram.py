"""The noise-induced transition: the error per cycle beyond which XEB stops measuring fidelity."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

from qbrink.averages.jobs import LookUp, UnfinishedError, gather
from qbrink.averages.transition.critical_noise import compared_pairs, transition_from
from qbrink.averages.transition.crossing_search import (
    CROSSING_TOLERANCE,
    CrossingSearch,
    checked_tolerance,
)
from qbrink.averages.transition.crossings import Crossing, crossing_depths
from qbrink.report.content import Page, Table
from qbrink.studies.averages import curves, phase_report
from qbrink.studies.averages.case_tables import CrossingsSpec, resolve_cases
from qbrink.studies.averages.cases import Case
from qbrink.studies.averages.summary import (
    PhaseEntry,
    SearchStatus,
)
from qbrink.support.json_data import Data
from qbrink.sweep.unit import FollowUps
from qbrink.workflow import study
from qbrink.workflow.study import Results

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
    "critical_low",
    "critical_high",
    "method",
)


def _crossings(case: Case, tolerance: float, look_up: LookUp) -> list[Crossing]:
    """Replay the root searches on stored results, so that an interrupted one loses no work."""
    search = CrossingSearch(case.at_level, case.ramp, case.parts, tolerance, case.budget_seconds)
    return gather(lambda pair: search.crossing(pair, look_up), compared_pairs(case.depths))


def _entry(case: Case, tolerance: float, results: Results) -> PhaseEntry:
    look_up = case.look_up(results)
    status: SearchStatus
    try:
        crossings = _crossings(case, tolerance, look_up)
        status = "none" if crossings[0].trusted else "refused"
    except UnfinishedError:
        crossings, status = [Crossing(None)], "unfinished"
    found = transition_from(case.processor, case.ramp, case.depths, crossings)
    if level := crossings[0].level:
        is_inside = case.levels[0] <= level.value <= case.levels[-1]
        status = "crossing" if is_inside else "outside-range"
    low, high = found.interval or (None, None)
    scaled = case.ramp.knob == "noise_scale"
    return PhaseEntry(
        **vars(curves.describe(case, results)),
        status=status,
        critical_error_per_cycle=found.error_per_cycle,
        critical_low=low,
        critical_high=high,
        depth_drift=found.depth_drift,
        critical_noise_scale=found.noise_scale,
        crossing_depths=list(found.depths),
        no_crossing_reason=found.no_crossing_reason,
        operating_error_per_cycle=case.ramp.error_per_cycle(1) if scaled else None,
        operating_order_parameter=_operating_order_parameter(case, look_up) if scaled else None,
        range=[case.ramp.error_per_cycle(case.levels[end]) for end in (0, -1)],
        weak_link_estimate=found.weak_link_estimate,
        links_per_cycle=found.links_per_cycle,
    )


def _operating_order_parameter(case: Case, look_up: LookUp) -> float | None:
    with suppress(UnfinishedError):
        if not (point := case.points(1.0, look_up)[-1]).doubt:
            return curves.order_parameter(case, 1.0, case.depths[-1], point)
    return None


class PhaseDiagram(curves.CurveStudy):
    """Curves over the range of noise, and a root search for each crossing."""

    spec = CrossingsSpec

    def __init__(self, task: Data) -> None:
        super().__init__(task)
        self.tolerance = task.get("crossing_tolerance", CROSSING_TOLERANCE)

    @classmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Check the processors; each needs depths that a crossing can be taken between."""
        tolerance = {"crossing_tolerance": checked_tolerance(spec.crossing_tolerance)}
        return resolve_cases(spec, folder, memory, crossing_depths) | tolerance

    def searches(self) -> Iterator[study.Search]:
        """Yield the root searches, the curves', and one for each device's own noise."""
        yield from (partial(self._root_search, case) for case in self.cases)
        yield from super().searches()
        scaled = (case for case in self.cases if case.ramp.knob == "noise_scale")
        yield from (curves.point_search(case, 1.0) for case in scaled)

    def _root_search(self, case: Case, results: Results) -> FollowUps:
        return case.lacking(partial(_crossings, case, self.tolerance, case.look_up(results)))

    def reduce(self, results: Results) -> Data:
        """Return each case's transition and curves."""
        entries = [_entry(case, self.tolerance, results) for case in self.cases]
        return {
            "answer": phase_report.answer(entries),
            "findings": [*map(phase_report.finding, entries), *curves.refusals(entries)],
            "processors": [entry.to_data() for entry in entries],
        }

    @classmethod
    def page(cls, summary: Data) -> Page:
        """Return the phase diagram, and the curves behind each of its points."""
        return phase_report.page(summary)

    @classmethod
    def tables(cls, summary: Data) -> list[Table]:
        """Return the transitions and the points."""
        rows = [*map(attrgetter(*_TRANSITION_COLUMNS), PhaseEntry.all_in(summary))]
        return [Table("transitions", "", _TRANSITION_COLUMNS, rows), curves.points_table(summary)]
