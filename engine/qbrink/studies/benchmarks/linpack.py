"""The quantum LINPACK benchmark over sizes, condition numbers, degrees and noise."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qbrink.benchmarks.linear_algebra import measure
from qbrink.benchmarks.linear_algebra.linpack import Trial, best_degrees, linpack_of
from qbrink.benchmarks.linear_algebra.parameters import (
    PAPER,
    LinpackParameters,
    SolverParameters,
)
from qbrink.benchmarks.linear_algebra.racbem import Ensemble
from qbrink.benchmarks.linear_algebra.targets import Inverse
from qbrink.report.content import Figure, Panel, Table
from qbrink.studies.benchmarks import swept_panels
from qbrink.studies.benchmarks.device_cases import HEADING, DevicesStudy, case_label, rows_of
from qbrink.studies.benchmarks.racbem_devices import RacbemDevice, unit_seconds
from qbrink.studies.benchmarks.swept_panels import axis_label, figures_of, grouped, varied
from qbrink.studies.shared import points
from qbrink.studies.shared.stored_devices import device_from_data
from qbrink.support.estimate import keys_with_interval
from qbrink.support.json_data import Data
from qbrink.support.parameters import OneOrMore
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.study import Results
from qbrink.workflow.task_spec import TaskSpec

_PARTS = {
    "rms_error": "Total",
    "polynomial_error": "Polynomial",
    "shot_error": "Shots",
    "device_error": "Device",
}
_QUARTILES = ("lower_quartile", "median", "upper_quartile")
_AXES = ("level", "qubits", "condition_number")


class _Device(RacbemDevice, SolverParameters):
    pass


class _Spec(TaskSpec):
    instances: int = LinpackParameters.key("instances")
    shots: int = LinpackParameters.key("shots")
    device: OneOrMore[_Device]


def _compute(parameters: Mapping[str, Any], _: int) -> Data:
    inverse = parameters["inverse"] and Inverse(**parameters["inverse"])
    degree = parameters["degree"]
    device, ensemble = device_from_data(parameters["device"]), Ensemble(**parameters["ensemble"])
    solver = measure.Solver(device, ensemble, inverse, degree, parameters["seed"])
    [trial] = solver.trials([parameters["instance"]], parameters["shots"])
    return {"trial": vars(trial), "error": inverse.phases(degree).max_error if inverse else 0}


_INSTANCE = Method("linpack-instance", 1, _compute)


def _label(entry: Data) -> str:
    condition = entry["condition_number"]
    return case_label(entry) + (f", κ = {condition:g}" if condition else ", U alone")


class LinpackStudy(DevicesStudy):
    """A case is one device and condition number. Each circuit is a unit."""

    spec = _Spec
    shared = (*HEADING, "condition_number")
    swept = ("condition_numbers", "degrees")
    columns = (
        "degree",
        "instances",
        *keys_with_interval("relative_error", "device_error"),
        *_QUARTILES,
        "rms_error",
        "polynomial_error",
        "shot_error",
        "blind_error",
        "approximation_error",
    )
    method = (
        f"The benchmark is from {PAPER}. A circuit applies a polynomial near the "
        "inverse of a random matrix whose condition number is at most κ. The score is the mean "
        "of |p − exact| / exact, where p is the chance that its two ancillas end in 0. A matrix is "
        "the same at every degree and noise. Error bars are one standard error.",
        "The error's parts are root mean squares. The polynomial's is exact. The device's is what "
        "is left of the distance from the noiseless circuit once the shots' variance is taken out. "
        "The two can partly cancel. A small error is needed for a good solution, but does not "
        "prove one: a device with no signal scores the error in the column “Blind”.",
    )

    @classmethod
    def cases_of(cls, spec: Any, table: Any, folder: Path, memory: int | None) -> Iterator[Data]:
        """Yield a case for each device and condition number, with its degrees."""
        solvers = table.solvers(spec.shots, spec.instances)
        for case in table.cases(max(degrees[-1] for _, degrees in solvers), folder, memory):
            for inverse, degrees in solvers:
                own = {"inverse": inverse and vars(inverse), "degrees": degrees}
                yield case | own | {"condition_number": inverse and inverse.condition_number}

    def _at(self, case: Data, degree: int) -> Iterator[Unit]:
        own = {key: case[key] for key in ("device", "ensemble", "inverse")} | {"degree": degree}
        own |= {key: self.task[key] for key in ("shots", "seed")}
        for number in range(self.task["instances"]):
            label = f"{_label(case)}, degree {degree}, instance {number + 1}"
            yield Unit(
                _INSTANCE,
                own | {"instance": number},
                label=label,
                task_seed=None,
                memory_bytes=case["memory_bytes"],
                threads=1,
                seconds=unit_seconds(case, degree),
            )

    def units_of(self, case: Data) -> Iterator[Unit]:
        """Yield a unit for each degree and instance."""
        return (unit for degree in case["degrees"] for unit in self._at(case, degree))

    def results_of(self, case: Data, results: Results) -> Data:
        """Return the score at each degree that has two instances, and the best of those."""
        rows, done = [], {}
        for degree in case["degrees"]:
            found = {n: each for n, each in enumerate(map(results, self._at(case, degree))) if each}
            if len(found) > 1:
                done[degree] = {number: Trial(**each["trial"]) for number, each in found.items()}
                error, flags = max(each["error"] for each in found.values()), 1 + (degree > 1)
                score = vars(linpack_of([*done[degree].values()], flags, error))
                quartiles = dict(zip(_QUARTILES, score.pop("quartiles"), strict=True))
                rows.append({"degree": degree} | points.flattened(score) | quartiles)
        # Degrees are compared on the same matrices, so that their spread cancels.
        both = [
            n for n in range(self.task["instances"]) if all(n in each for each in done.values())
        ]
        paired = {degree: [each[n] for n in both] for degree, each in done.items()}
        best = best_degrees(paired) if done and len(both) > 1 else [None]
        own = {"best_degree": best[0], "as_good_degrees": best[1:], "points": rows}
        return {"physical_qubits": case["physical_qubits"]} | own

    @staticmethod
    def finding(entry: Data) -> str:
        """Return the best degree and its score."""
        point, degrees = _best(entry), [each["degree"] for each in entry["points"]]
        if not entry["condition_number"]:
            low, median, high = map(point.get, _QUARTILES)
            spread = f"{median:.3f} (quartiles: {low:.3f} to {high:.3f})"
            return f"{_label(entry)}: the median relative error is {spread}."
        choice = f"at degree {point['degree']}, "
        if len(degrees) > 1 and entry["best_degree"]:
            notes = []
            if point["degree"] == degrees[-1]:
                notes.append("the highest tried")
            if 2 < point["degree"] == degrees[0]:
                notes.append("the lowest tried")
            if others := ", ".join(map(str, entry["as_good_degrees"])):
                notes.append(f"{others} not clearly worse")
            remark = f" ({'; '.join(notes)})" if notes else ""
            choice = f"degree {point['degree']} is best{remark}. There "
        low, high = point["relative_error_low"], point["relative_error_high"]
        return (
            f"{_label(entry)}: {choice}the relative error is {point['relative_error']:.3f} (95%: "
            f"{low:.3f} to {high:.3f})" + "".join(f"; {w[:-1]}" for w in point["warnings"]) + "."
        )

    @staticmethod
    def figures(families: Sequence[Sequence[Data]]) -> Iterator[Figure]:
        """Yield the score against each key that varies, and then its parts."""
        for family in families:
            rows = rows_of(family)
            axes = varied(rows, *_AXES)
            if len(rows) > len(family) or not axes:
                axes = ["degree", *axes]
            for x in axes:
                yield from _score_figures(rows if x == "degree" else _best_rows(family), x)
            if rows[0]["condition_number"]:
                yield from _parts_figures(rows, axes[0])

    @staticmethod
    def shown_tables(entries: Sequence[Data]) -> list[Table]:
        """Return each case at its best degree."""
        columns = {
            "backend": "Backend",
            "qubits": "Qubits",
            "level": "Noise",
            "condition_number": "κ",
        }
        columns |= {"degree": "Degree", "relative_error": "Mean", "median": "Median"}
        columns |= _PARTS | {"blind_error": "Blind"}
        caption = (
            "Relative errors at each best degree. The total and its parts are root mean squares."
        )
        return [points.table("scores", caption, columns, _best_rows(entries))]


def _best(entry: Data) -> Data:
    degree, listed = entry["best_degree"], entry["points"]
    return next((point for point in listed if point["degree"] == degree), dict(listed[-1]))


def _best_rows(entries: Sequence[Data]) -> list[Data]:
    return rows_of(entry | {"points": [_best(entry)]} for entry in entries)


def _score_figures(rows: list[Data], x: str) -> Iterator[Figure]:
    """One of the other keys that vary gives the curves, and the rest give the panels."""
    others = [key for key in varied(rows, *_AXES, "backend") if key != x]
    which = ", at each one's best degree" if x != "degree" else ""
    caption = f"The mean relative error in the chance of success{which}."
    if not rows[0]["condition_number"]:
        caption = "The median relative error of U alone, between its quartiles."
    name = f"error-{rows[0]['family'] + 1}-{x.replace('_', '-')}"
    return figures_of(name, caption, grouped(rows, *others[1:]), partial(_score, x, others[:1]))


def _parts_figures(rows: list[Data], x: str) -> Iterator[Figure]:
    """Draw a few cases, evenly spaced back from the last."""
    groups = [*grouped(rows, *(key for key in (*_AXES, "backend") if key != x)).items()]
    chosen = dict(reversed(groups[:: -math.ceil(len(groups) / swept_panels.MOST_PANELS)]))
    caption = "Where the error comes from. Each part is a root mean square."
    return figures_of(f"parts-{rows[0]['family'] + 1}", caption, chosen, partial(_parts, x))


def _score(x: str, keys: Sequence[str], rows: list[Data]) -> Panel:
    curves = swept_panels.curves_of(rows, x, "relative_error", *keys)
    if not rows[0]["condition_number"]:
        # The exact chance of U alone can be near zero, so a few matrices decide the mean.
        low, curves, high = (swept_panels.curves_of(rows, x, y, *keys) for y in _QUARTILES)
        curves += [replace(curve, label="", style="dotted") for curve in low + high]
    return Panel(axis_label(rows[0], x), "Relative error", curves, log_y=True)


def _parts(x: str, rows: list[Data]) -> Panel:
    curves = [
        points.curve(name, rows, x, key, colour - 1 if colour else None)
        for colour, (key, name) in enumerate(_PARTS.items())
    ]
    floor = min(row["shot_error"] for row in rows) / 10 or None
    return Panel(
        axis_label(rows[0], x), "Relative error", curves, log_y=True, y_limits=(floor, None)
    )
