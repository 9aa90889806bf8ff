"""What the ground-state energy costs by QETU and by phase estimation: the thesis's Fig. 6.4."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from pydantic import Field

from qbrink.benchmarks.qetu import phase_estimation
from qbrink.benchmarks.qetu.bisection import FAILURE_PROBABILITY, METHODS, FuzzyBisection
from qbrink.benchmarks.qetu.parameters import THESIS
from qbrink.report.content import Figure, Panel, Table
from qbrink.studies.shared import points
from qbrink.studies.shared.points import PointsStudy
from qbrink.support.checks import number_between
from qbrink.support.json_data import Data
from qbrink.support.parameters import Numbers
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.limits import MOST_UNITS, WORKING_BYTES, require_few_units
from qbrink.workflow.study import Results
from qbrink.workflow.task_spec import TaskSpec

_BASELINE = "phase-estimation"
_NAMES = dict(
    zip(
        (_BASELINE, *METHODS),
        ("phase estimation", "QETU with sampling", "QETU with amplitude estimation"),
        strict=True,
    )
)


class _Spec(TaskSpec):
    overlaps: Numbers
    precisions: Numbers
    levels: int = Field(200, ge=2, le=10_000)
    trials: int = Field(10, ge=2, le=MOST_UNITS)
    failure_probability: float = Field(FAILURE_PROBABILITY, ge=1e-6, le=0.5)


def _compute(parameters: Mapping[str, Any], seed: int) -> Data:
    promise = {key: parameters[key] for key in ("precision", "overlap", "failure_probability")}
    problem = np.random.default_rng([parameters["seed"], parameters["trial"]])
    angles = np.sort(problem.uniform(math.pi / 4, 3 * math.pi / 4, parameters["levels"]))
    others, kept = problem.dirichlet(np.ones(len(angles) - 1)), parameters["overlap"] ** 2
    weights, rng = np.append(kept, (1 - kept) * others), np.random.default_rng(seed)
    if parameters["method"] == _BASELINE:
        bits, runs = phase_estimation.cheapest_plan(**promise)
        found = phase_estimation.estimates(rng.choice(angles, runs, p=weights), bits, rng).min()
        queries = phase_estimation.queries_of(bits, runs)
    else:
        search = FuzzyBisection(**promise, method=parameters["method"])
        found, queries = search.run(search.oracle(angles, weights, rng))
    return {"error": float(abs(found - angles[0])), "queries": float(queries)}


_TRIAL = Method("query-count", 1, _compute)


class QueryCountsStudy(PointsStudy):
    """A case is one method at one precision. Each trial is a unit."""

    spec = _Spec
    shared = ("method", "precision")
    columns = ("overlap", "trials", "failures", "queries", "mean_error", "largest_error")
    method = (
        f"This follows Sec. 6.5 of {THESIS}. Each trial draws a spectrum between π/4 and 3π/4, and "
        "an initial state with the overlap γ. Time evolution is exact, and each use of it is a "
        "query. Shots are drawn from their exact distributions.",
        "All methods know only γ, and make the same promise of precision and failure probability "
        "for any spectrum. Phase estimation has one ancilla, and takes the least of many runs. It "
        "gets the cheapest numbers of bits and runs that keep the promise. Its cost is set by its "
        "rare outliers, so its usual error is far below the precision.",
    )

    @classmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Check that the hardest search can be made."""
        overlaps = sorted({number_between(g, "each overlap", 0.001, 1) for g in spec.overlaps})
        precisions = sorted({number_between(e, "each precision", 1e-9, 1) for e in spec.precisions})
        require_few_units(len(_NAMES) * len(overlaps) * len(precisions) * spec.trials)
        FuzzyBisection(precisions[0], overlaps[0], spec.failure_probability, METHODS[0])
        cases = [
            {"family": 0, "method": method, "precision": precision}
            for precision, method in product(precisions[::-1], _NAMES)
        ]
        own = spec.model_dump(include={"levels", "trials", "failure_probability"})
        return {**own, "overlaps": overlaps, "cases": cases}

    def _at(self, case: Data, overlap: float) -> Iterator[Unit]:
        own = {key: self.task[key] for key in ("levels", "failure_probability", "seed")}
        own |= {key: case[key] for key in self.shared} | {"overlap": overlap}
        seconds, runs = 1e-3 / case["precision"], 0
        if case["method"] == _BASELINE:
            bits, runs = phase_estimation.cheapest_plan(
                case["precision"], overlap, self.task["failure_probability"]
            )
            seconds = 5e-8 * bits * runs
        for trial in range(self.task["trials"]):
            label = f"{_label(case)}, overlap {overlap:g}, trial {trial + 1}"
            yield Unit(
                _TRIAL,
                own | {"trial": trial},
                label=label,
                task_seed=self.task["seed"],
                memory_bytes=2 * WORKING_BYTES + 100 * runs,
                threads=1,
                seconds=seconds,
            )

    def units_of(self, case: Data) -> Iterator[Unit]:
        """Yield a unit for each overlap and trial."""
        return (unit for overlap in self.task["overlaps"] for unit in self._at(case, overlap))

    def results_of(self, case: Data, results: Results) -> Data:
        """Return the mean cost and error at each overlap."""
        rows = []
        for overlap in self.task["overlaps"]:
            if found := [each for each in map(results, self._at(case, overlap)) if each]:
                row = {"overlap": overlap, "queries": fmean(each["queries"] for each in found)}
                rows.append(row | points.misses([e["error"] for e in found], case["precision"]))
        return {"points": rows}

    def reduce(self, results: Results) -> Data:
        """Answer with the three costs at the finest precision and the least overlap."""
        summary = super().reduce(results)
        last = summary["processors"][-len(_NAMES) :]
        if all(e["points"] and e["points"][0]["overlap"] == self.task["overlaps"][0] for e in last):
            costs = ", ".join(
                f"{e['points'][0]['queries']:.2g} by {_NAMES[e['method']]}" for e in last
            )
            where = f"a precision of {last[0]['precision']:g} and γ = {self.task['overlaps'][0]:g}"
            summary["answer"] = f"At {where}, the queries are {costs}."
        return summary

    @staticmethod
    def finding(entry: Data) -> str:
        """Return how the cost grows, and how often the precision was missed."""
        listed, growth = entry["points"], ""
        if len(listed) > 1:
            x, y = (np.log([point[key] for point in listed]) for key in ("overlap", "queries"))
            growth = f"queries grow as γ to the power {np.polyfit(x, y, 1)[0]:.1f}, and "
        failures, trials = (sum(point[key] for point in listed) for key in ("failures", "trials"))
        return f"{_label(entry)}: {growth}{failures} of {trials} trials missed the precision."

    @staticmethod
    def figures(families: Sequence[Sequence[Data]]) -> Iterator[Figure]:
        """Yield the queries and the error against the overlap."""
        entries, panels = families[0], []
        finest = min(entry["precision"] for entry in entries)
        for key, label in (("queries", "Queries"), ("mean_error", "Mean error")):
            curves = []
            for entry in entries:
                colour, is_finest = [*_NAMES].index(entry["method"]), entry["precision"] == finest
                curve = points.curve(
                    _NAMES[entry["method"]], entry["points"], "overlap", key, colour
                )
                if is_finest or key == "queries":
                    curves.append(curve if is_finest else replace(curve, label="", style="dotted"))
            panels.append(Panel("Overlap, γ", label, curves, log_x=True, log_y=True))
        coarser = (
            " Dotted lines are for the coarser ones." if entries[0]["precision"] > finest else ""
        )
        yield Figure(
            "queries", f"Cost and error at a precision of {finest:g}.{coarser}", panels, True
        )

    @staticmethod
    def shown_tables(entries: Sequence[Data]) -> list[Table]:
        """Return the queries of the three methods side by side."""
        rows: dict[tuple[float, float], Data] = {}
        for entry in entries:
            for point in entry["points"]:
                row = rows.setdefault((entry["precision"], point["overlap"]), entry | point)
                row[entry["method"]] = point["queries"]
        columns = {"precision": "Precision", "overlap": "γ"} | _NAMES
        return [points.table("queries", "Mean queries for each trial.", columns, rows.values())]


def _label(entry: Data) -> str:
    return f"Precision {entry['precision']:g}, {_NAMES[entry['method']]}"
