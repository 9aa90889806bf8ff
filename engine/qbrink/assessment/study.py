"""Where one device stands: its noise phase, its signal, its classical cost and its QUES."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from qbrink.assessment import expected_ques, experiment, keys, page, verdict
from qbrink.assessment.error_budget import costliest_couplers, error_budget
from qbrink.assessment.goals import Goals
from qbrink.assessment.size import TESTS, Size
from qbrink.report.content import Page, Table
from qbrink.studies.shared import points
from qbrink.studies.shared.entries import table_of
from qbrink.support.json_data import Data
from qbrink.sweep.unit import Unit
from qbrink.workflow.study import Results, Search, Study

_HEADLINE = ("phase", "error_per_cycle", "critical_error_per_cycle", "margin")
_SIZE_COLUMNS = (
    "qubits",
    *_HEADLINE,
    "critical_low",
    "critical_high",
    "depth_drift",
    "fall",
    "fall_depth",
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
    *TESTS,
)


class AssessStudy(Study):
    """Each size has its own averages, searches and costs. The verdict joins them."""

    spec = keys.AssessSpec
    advice_files = (experiment.TASK_FILE, experiment.CAMPAIGN_FILE)

    @classmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Read the calibration, and choose the patches."""
        return keys.resolved(spec, folder, memory)

    def __init__(self, task: Data) -> None:
        self._task, self._goals = task, Goals(**task["goals"])
        self._sizes = [Size(case, self._goals) for case in task["cases"]]
        self._ques = [expected_ques.simulating(patch, task["seed"]) for patch in task["ques"]]

    def units(self) -> Iterator[Unit]:
        """Yield the largest size first, as its units take longest."""
        for size in reversed(self._sizes):
            yield from size.units()
        yield from self._ques

    def searches(self) -> Iterator[Search]:
        """Yield those of each size."""
        return (search for size in reversed(self._sizes) for search in size.searches())

    def reduce(self, results: Results) -> Data:
        """Return the verdict, with the largest size's numbers beside it."""
        entries = [size.entry(results) for size in self._sizes]
        least, whole = verdict.least_fall(entries), self._sizes[-1].case
        large = (
            expected_ques.modelled(size.case.ramp.base, entry["qubits"])
            for size, entry in zip(self._sizes, entries, strict=True)
            if entry["qubits"] > expected_ques.SIMULATED_SIZES[-1]
        )
        summary = {
            **{key: self._task[key] for key in ("backend", "source", "noise_scale", "goals")},
            **{key: entries[-1].get(key) for key in _HEADLINE},
            "windows": verdict.passing(entries),
            "fall": least and least["fall"],
            "experiment": self._experiment(entries),
            "error_budget": error_budget(whole),
            "couplers": costliest_couplers(whole),
            "ques": [*filter(None, map(results, self._ques)), *large],
            "processors": entries,
        }
        return {
            "answer": verdict.answer(summary),
            "findings": [*verdict.findings(summary)],
        } | summary

    def _experiment(self, entries: list[Data]) -> Data | None:
        is_done = all("fall" in entry for entry in entries)
        if not is_done or not (found := experiment.recommended(entries, self._goals)):
            return None
        return found | {"campaign": experiment.has_campaign(self._task, found)}

    def files(self, results: Results) -> Iterable[tuple[str, bytes]]:
        """Yield the files of the experiment to run."""
        if found := self._experiment([size.entry(results) for size in self._sizes]):
            cases = [size.case for size in self._sizes]
            for name, text in experiment.files_of(self._task, found, cases):
                yield name, text.encode()

    @classmethod
    def page(cls, summary: Data) -> Page:
        """Return the report."""
        return page.page(summary)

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
