"""Where one device stands: its noise phase, its signal, its classical cost and its QUES."""

import json
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, cast

from qbrink.assessment import expected_ques, experiment, improvement, keys, page, verdict
from qbrink.assessment.error_budget import costliest_couplers, error_budget
from qbrink.assessment.measured_errors import MeasuredSize
from qbrink.assessment.size import Size
from qbrink.assessment.summary import (
    CRITERIA,
    SizeEntry,
    Summary,
    windows_of,
)
from qbrink.circuits.layout import layout_to_data
from qbrink.circuits.noise import noise_from_data
from qbrink.report.content import Page, Table
from qbrink.studies.averages.slowest_mode import chip_of
from qbrink.studies.hardness.goals import Goals
from qbrink.studies.shared import points
from qbrink.studies.shared.entries import table_of
from qbrink.support.json_data import Data
from qbrink.sweep.unit import FollowUps, Unit, all_of
from qbrink.workflow.study import Results, Search, Study, search_for

_HEADLINE = ("phase", "error_per_cycle", "critical_error_per_cycle", "margin")
_SIZE_COLUMNS = (
    "qubits",
    *_HEADLINE,
    "critical_low",
    "critical_high",
    "depth_drift",
    "fall",
    "fall_depth",
    "crossing_error_per_cycle",
)
_POINT_COLUMNS = (
    "depth",
    "xeb",
    "xeb_stderr",
    "fidelity",
    "fidelity_stderr",
    "digital_fidelity",
    "method",
    "log10_shots_for_xeb",
    "log10_shots_for_fidelity",
    "log10_multiply_adds",
    "log10_machine_seconds",
    "log10_bond",
    "log10_bond_stderr",
    *CRITERIA,
    "log10_matching_multiply_adds",
    "cheapest_way",
    "spoof_xeb",
)


class AssessStudy(Study):
    """Each size has its own averages, searches and costs. The verdict joins them."""

    spec = keys.AssessSpec
    advice_files = (experiment.TASK_FILE, experiment.CAMPAIGN_FILE, improvement.LAYOUT_FILE)

    @classmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Read the calibration, and choose the patches."""
        return keys.resolved(spec, folder, memory)

    def __init__(self, task: Data) -> None:
        self._task, self._matches_xeb = task, task.get("matches_xeb", False)
        self._goals = Goals(**task["goals"])
        self._size = partial(
            Size, goals=self._goals, solves=task.get("solves", False), matches_xeb=self._matches_xeb
        )
        self._sizes = [self._size(case) for case in task["cases"]]
        self._advice = improvement.advice_unit(self._sizes[-1].case)
        self._ques = [
            expected_ques.simulating(patch, task["seed"])
            if expected_ques.is_simulated(patch)
            else None
            for patch in task["ques"]
        ]
        self._improved_size: Size | None = None
        self._measured = None
        if layers := task.get("layer_fidelity"):
            self._measured = MeasuredSize(layers, task["cases"][-1], self._sizes[-1], self._size)

    def units(self) -> Iterator[Unit]:
        """Yield those that tell one device from another. The rest follow the depths and goals."""
        yield from (size.mode for size in reversed(self._sizes))
        yield from filter(None, self._ques)

    def searches(self) -> Iterator[Search]:
        """Yield the largest size's first, as its units take longest."""
        yield self._improved_layout
        if self._measured:
            yield self._measured.search
        yield from (search for size in reversed(self._sizes) for search in size.searches())

    def _changes(self, results: Results) -> list[Data]:
        return list((results(self._advice) or {}).get("changes", ()))

    def _improved(self, results: Results) -> Size | None:
        """Return the best layout of the advice, once that is known."""
        if self._improved_size is None and (changes := self._changes(results)):
            data = improvement.improved_case(self._task["cases"][-1], changes[-1])
            self._improved_size = self._size(data, seeks_fall=False)
        return self._improved_size

    def _worth_trying(self, results: Results) -> Size | None:
        """A layout that is still in strong noise has no window to find."""
        changes = self._changes(results)
        return self._improved(results) if changes and changes[-1]["margin"] > 1 else None

    def _improved_layout(self, results: Results) -> FollowUps:
        size = self._worth_trying(results)
        searches = size.searches() if size else [search_for(self._advice)]
        return all_of(search(results) for search in searches)

    def reduce(self, results: Results) -> Data:
        """Return the verdict, with the largest size's numbers beside it."""
        entries, whole = [size.entry(results) for size in self._sizes], self._sizes[-1]
        least, improved = verdict.least_fall(entries), self._worth_trying(results)
        summary = Summary(
            backend=self._task["backend"],
            source=self._task["source"],
            noise_scale=self._task["noise_scale"],
            goals=self._task["goals"],
            matches_xeb=self._matches_xeb,
            phase=entries[-1].get("phase"),
            error_per_cycle=entries[-1]["error_per_cycle"],
            critical_error_per_cycle=entries[-1].get("critical_error_per_cycle"),
            margin=entries[-1].get("margin"),
            windows=windows_of(entries),
            fall=least["fall"] if least else None,
            experiment=self._experiment(entries),
            error_budget=error_budget(whole.case),
            couplers=costliest_couplers(whole.case),
            ques=[*self._scores(results)],
            chip=chip_of(whole.case, whole.known_asymptote(results)),
            advice=[improvement.advice_of(whole.case, each) for each in self._changes(results)],
            improved=improved.entry(results) if improved else None,
            measured=self._measured.entry(results) if self._measured else None,
            processors=entries,
        )
        return {
            "answer": verdict.answer(summary),
            "findings": [*verdict.findings(summary)],
            **summary,
        }

    def _scores(self, results: Results) -> Iterator[Data]:
        for patch, unit in zip(self._task["ques"], self._ques, strict=True):
            if unit is None:
                noise = noise_from_data(patch["noise"])
                yield expected_ques.modelled(noise, len(patch["physical_qubits"]))
            elif found := results(unit):
                yield found
        for case in (size.case for size in self._sizes):
            if (qubits := case.processor.layout.qubits) > expected_ques.SIMULATED_SIZES[-1]:
                yield expected_ques.modelled(case.ramp.base, qubits)

    def _experiment(self, entries: list[SizeEntry]) -> Data | None:
        is_done = all("fall" in entry for entry in entries)
        if not is_done or not (found := experiment.recommended(entries, self._goals)):
            return None
        return found | {"campaign": experiment.has_campaign(self._task, found)}

    def files(self, results: Results) -> Iterable[tuple[str, bytes]]:
        """Yield the improved layout, and the files of the experiment to run."""
        if improved := self._improved(results):
            layout = layout_to_data(improved.case.processor.layout)
            if places := improved.case.coordinates:
                layout["coordinates"] = places
            yield improvement.LAYOUT_FILE, f"{json.dumps(layout)}\n".encode()
        if found := self._experiment([size.entry(results) for size in self._sizes]):
            cases = [size.case for size in self._sizes]
            for name, text in experiment.files_of(self._task, found, cases):
                yield name, text.encode()

    @classmethod
    def page(cls, summary: Data) -> Page:
        """Return the report."""
        return page.page(cast(Summary, summary))

    @classmethod
    def tables(cls, summary: Data) -> list[Table]:
        """Return the sizes, the couplers, the scores and the points."""

        def table(name: str, rows: list[Data], columns: Iterable[str]) -> Table:
            return points.table(name, "", {key: key for key in columns}, rows)

        return [
            table("sizes", summary["processors"], _SIZE_COLUMNS),
            table("couplers", summary["couplers"], ("coupler", "error", "share")),
            table("ques", summary["ques"], ("qubits", "ques", "ques_stderr", "method")),
            table_of(summary, "points", ["qubits"], _POINT_COLUMNS),
        ]
