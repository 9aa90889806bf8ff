"""The noise-induced transition: the error per cycle beyond which XEB stops measuring fidelity."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any, ClassVar

from qbrink.averages.jobs import LookUp, UnfinishedError, gather
from qbrink.averages.spectral.asymptote import Asymptote
from qbrink.averages.spectral.limits import checked_tolerance
from qbrink.averages.transition.critical_noise import (
    compared_pairs,
    transition_from,
    with_asymptote,
)
from qbrink.averages.transition.crossing_search import (
    CROSSING_TOLERANCE,
    CrossingSearch,
)
from qbrink.averages.transition.crossings import Crossing, crossing_depths
from qbrink.report.content import Page, Table
from qbrink.studies.averages import curves, phase_report
from qbrink.studies.averages.case_tables import CrossingsSpec, resolve_cases
from qbrink.studies.averages.cases import Case
from qbrink.studies.averages.noise_depth_map import map_of, mapped_case
from qbrink.studies.averages.slowest_mode import chip_of, mode_unit, weakest_qubits_of
from qbrink.studies.averages.summary import (
    PhaseEntry,
    SearchStatus,
)
from qbrink.support.json_data import Data
from qbrink.sweep.unit import FollowUps, Unit, all_of
from qbrink.workflow import study
from qbrink.workflow.study import Results, search_for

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
    "is_asymptotic",
    "crossing_error_per_cycle",
    "crossing_low",
    "crossing_high",
)
_NOT_SAMPLED = "it would have to be sampled, which the task's key sampled_crossing asks for"


def _crossings(case: Case, tolerance: float, look_up: LookUp) -> list[Crossing]:
    """Replay the root searches on stored results, so that an interrupted one loses no work."""
    search = CrossingSearch(case.at_level, case.ramp, case.parts, tolerance, case.budget_seconds)
    return gather(lambda pair: search.crossing(pair, look_up), compared_pairs(case.depths))


def _status(case: Case, asymptote: Asymptote | None) -> SearchStatus:
    if asymptote is None:
        return "unfinished"
    if asymptote.level is None:
        return "none" if asymptote.is_settled else "refused"
    return "crossing" if case.levels[0] <= asymptote.level <= case.levels[-1] else "outside-range"


def _operating_order_parameter(case: Case, look_up: LookUp) -> float | None:
    with suppress(UnfinishedError):
        if not (point := case.points(1.0, look_up)[-1]).doubt:
            return curves.order_parameter(case, 1.0, case.depths[-1], point)
    return None


class PhaseDiagram(curves.CurveStudy):
    """Curves over the range of noise, the critical noise, and the crossing of two depths."""

    spec = CrossingsSpec
    maps_noise_and_depth: ClassVar[bool] = True

    def __init__(self, task: Data) -> None:
        super().__init__(task)
        self.tolerance = task.get("crossing_tolerance", CROSSING_TOLERANCE)
        self._samples_crossings = task.get("sampled_crossing", True)
        self._modes = [mode_unit(case, self.tolerance) for case in self.cases]

    @classmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Check the processors; each needs depths that a crossing can be taken between."""
        tolerance = checked_tolerance(spec.crossing_tolerance, "crossing_tolerance")
        return resolve_cases(spec, folder, memory, crossing_depths) | {
            "crossing_tolerance": tolerance,
            "sampled_crossing": spec.sampled_crossing or spec.method != "auto",
        }

    def _has_crossing(self, case: Case) -> bool:
        return self._samples_crossings or all(part.methods[0] != "sampled" for part in case.parts)

    def searches(self) -> Iterator[study.Search]:
        """Yield the critical values, the crossings, the curves, the map and each device's point."""
        yield from (search_for(unit) for unit in self._modes)
        yield from (partial(self._root_search, c) for c in self.cases if self._has_crossing(c))
        yield from super().searches()
        if self.maps_noise_and_depth:
            yield self._map_search
        scaled = (case for case in self.cases if case.ramp.knob == "noise_scale")
        yield from (curves.point_search(case, 1.0) for case in scaled)

    def _mapped(self, results: Results) -> Case | None:
        """Return the first case as its heat map needs it, once its critical noise is known."""
        if not (self.maps_noise_and_depth and (found := results(self._modes[0]))):
            return None
        return mapped_case(self.cases[0], Asymptote.from_data(found).level)

    def _map_search(self, results: Results) -> FollowUps:
        if not (mapped := self._mapped(results)):
            return search_for(self._modes[0])(results)
        return all_of(curves.point_search(mapped, level)(results) for level in mapped.levels)

    def _root_search(self, case: Case, results: Results) -> FollowUps:
        return case.lacking(partial(_crossings, case, self.tolerance, case.look_up(results)))

    def _entry(self, case: Case, mode: Unit, results: Results) -> PhaseEntry:
        look_up, crossings = case.look_up(results), [Crossing(None, _NOT_SAMPLED)]
        if self._has_crossing(case):
            try:
                crossings = _crossings(case, self.tolerance, look_up)
            except UnfinishedError:
                crossings = [Crossing(None, "its search is unfinished")]
        crossing = transition_from(case.processor, case.ramp, case.depths, crossings)
        stored = results(mode)
        finished = Asymptote.from_data(stored) if stored else None
        asymptote = finished or Asymptote()
        found = with_asymptote(crossing, asymptote, case.ramp)
        low, high = found.interval or (None, None)
        crossing_low, crossing_high = crossing.interval or (None, None)
        scaled = case.ramp.knob == "noise_scale"
        mapped = self._mapped(results) if case is self.cases[0] else None
        return PhaseEntry(
            **vars(curves.describe(case, results)),
            status=_status(case, finished),
            critical_error_per_cycle=found.error_per_cycle,
            critical_low=low,
            critical_high=high,
            depth_drift=crossing.depth_drift,
            critical_noise_scale=found.noise_scale,
            crossing_depths=list(crossing.depths),
            no_crossing_reason=found.no_crossing_reason,
            operating_error_per_cycle=case.ramp.error_per_cycle(1) if scaled else None,
            operating_order_parameter=_operating_order_parameter(case, look_up) if scaled else None,
            range=[case.ramp.error_per_cycle(case.levels[end]) for end in (0, -1)],
            weak_link_estimate=found.weak_link_estimate,
            links_per_cycle=found.links_per_cycle,
            is_asymptotic=True,
            is_settled=asymptote.is_settled,
            critical_lower_bound=asymptote.lower_bound,
            critical_method=asymptote.method or None,
            crossing_error_per_cycle=crossing.error_per_cycle,
            crossing_low=crossing_low,
            crossing_high=crossing_high,
            crossing_noise_scale=crossing.noise_scale,
            crossing_reason=crossing.no_crossing_reason,
            warnings=[*found.warnings],
            weakest_qubits=weakest_qubits_of(case, asymptote),
            chip=chip_of(case, finished),
            noise_depth_map=map_of(mapped, results) if mapped else None,
        )

    def reduce(self, results: Results) -> Data:
        """Return each case's transition and curves."""
        entries = [
            self._entry(*pair, results) for pair in zip(self.cases, self._modes, strict=True)
        ]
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
