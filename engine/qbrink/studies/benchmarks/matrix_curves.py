"""The base of the studies that draw a quantity of one random matrix beside its exact value."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from json import loads
from pathlib import Path
from typing import Any, ClassVar

from qbrink.benchmarks.linear_algebra import measure
from qbrink.benchmarks.linear_algebra.parameters import (
    PAPER,
    CurveParameters,
)
from qbrink.benchmarks.linear_algebra.racbem import Ensemble, Racbem
from qbrink.benchmarks.linear_algebra.targets import Comparison, Peak, Target, Wave
from qbrink.benchmarks.method_error import ROUGH_POLYNOMIAL, beyond_error_bar
from qbrink.devices.device import Device
from qbrink.report.content import Figure, Panel, Table
from qbrink.studies.benchmarks import swept_panels
from qbrink.studies.benchmarks.device_cases import DevicesStudy, case_label, rows_of
from qbrink.studies.benchmarks.racbem_devices import RacbemDevice, unit_seconds
from qbrink.studies.shared import points
from qbrink.studies.shared.stored_devices import device_from_data
from qbrink.support.estimate import keys_with_interval
from qbrink.support.json_data import Data, canonical_json
from qbrink.support.parameters import OneOrMore
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.study import Results
from qbrink.workflow.task_spec import TaskSpec

COLUMNS = (
    *keys_with_interval("measured"),
    "noiseless",
    "exact",
    "degree",
    "approximation_error",
)
MATRIX = (
    f"The method is from {PAPER}. H is A†A, where A is the corner of a random circuit "
    "on the device's couplers. It is the same at every level of noise. “Noiseless” is what the "
    "circuits give on a perfect device, so its distance from “exact” is the polynomial's error. "
    "Error bars are one standard error."
)

# Unit ids hash these names and those of the parameters, so neither may change.
_TARGETS: dict[str, tuple[Callable[..., Target], tuple[str, ...]]] = {
    "Wave": (Wave, ("time", "part", "eta")),
    "Peak": (Peak, ("energy", "broadening")),
}


class CurveDevice(RacbemDevice, CurveParameters):
    """A [[device]] table."""


class CurveSpec(TaskSpec):
    """A task with a curve for each device."""

    device: OneOrMore[CurveDevice]


def problem_in(parameters: Mapping[str, Any]) -> tuple[Device, Racbem]:
    """Return a unit's device and matrix."""
    return _problem(canonical_json([parameters[key] for key in ("device", "ensemble", "seed")]))


@lru_cache(maxsize=1)
def _problem(text: str) -> tuple[Device, Racbem]:
    data, ensemble, seed = loads(text)
    device = device_from_data(data)
    return device, measure.drawn_racbem(device, Ensemble(**ensemble), seed, 0)


def result_of(found: Comparison) -> Data:
    """Return a unit's result."""
    return points.flattened(vars(found))


def _target(name: str, at: Mapping[str, Any]) -> Target:
    make, keys = _TARGETS[name]
    return make(*(at[key] for key in keys))


def _compute(parameters: Mapping[str, Any], seed: int) -> Data:
    target = _target(parameters["target"], parameters["at"])
    (device, racbem) = problem_in(parameters)
    degree = parameters["degree"]
    shots = parameters["shots"]
    return result_of(*measure.compared(device, racbem, [target], degree, None, shots, seed))


class MatrixCurveStudy(DevicesStudy, ABC):
    """Each point is a unit.

    Attributes:
        axes: The key of a point's horizontal value, and the labels of the two axes.
        caption: The figure's.
    """

    swept = ()
    unit_method: ClassVar[Method] = Method("racbem-point", 1, _compute)
    axes: ClassVar[tuple[str, str, str]]
    caption: ClassVar[str]

    @staticmethod
    @abstractmethod
    def settings(spec: Any, table: CurveDevice) -> Iterator[Data]:
        """Yield each point's own parameters: where it is "at", its "degree" and any others."""

    @classmethod
    def check(cls, spec: Any, case: Data) -> None:
        """Refuse a case that cannot be run."""

    @classmethod
    def cases_of(cls, spec: Any, table: Any, folder: Path, memory: int | None) -> Iterator[Data]:
        """Yield a checked case for each device, with the settings of all its points."""
        settings = [*cls.settings(spec, table)]
        for case in table.cases(max(each["degree"] for each in settings), folder, memory):
            cls.check(spec, whole := case | {"settings": settings})
            yield whole

    def circuits_in(self, case: Data) -> float:
        """Return about how many circuits a unit runs."""
        return 1

    def units_of(self, case: Data) -> Iterator[Unit]:
        """Yield a unit for each point."""
        own = {key: case[key] for key in ("device", "ensemble")} | {"seed": self.task["seed"]}
        for each in case["settings"]:
            label = ", ".join([case_label(case), *(f"{k} {v}" for k, v in each["at"].items())])
            seconds = unit_seconds(case, each["degree"], self.circuits_in(case))
            yield Unit(
                self.unit_method,
                own | each,
                label=label,
                task_seed=self.task["seed"],
                memory_bytes=case["memory_bytes"],
                threads=1,
                seconds=seconds,
            )

    def results_of(self, case: Data, results: Results) -> Data:
        """Return the finished points."""
        found = ((unit.parameters["at"], results(unit)) for unit in self.units_of(case))
        rows = [at | result for at, result in found if result]
        for row in rows:
            error, stderr = row["noiseless"] - row["exact"], row["measured_stderr"]
            row["warnings"] = [*row["warnings"], *beyond_error_bar(error, stderr, ROUGH_POLYNOMIAL)]
        return {"physical_qubits": case["physical_qubits"], "points": rows}

    @staticmethod
    def finding(entry: Data) -> str:
        """Return the largest error, and the parts of it that are not the device's."""
        listed = entry["points"]
        total, polynomial = (
            max(abs(point[key] - point["exact"]) for point in listed)
            for key in ("measured", "noiseless")
        )
        warnings = dict.fromkeys(warning for point in listed for warning in point["warnings"])
        return (
            f"{case_label(entry)}: the measured values are within {total:.2g} of the exact ones. "
            f"The polynomials alone err by up to {polynomial:.2g}, and standard errors are up to "
            f"{max(point['measured_stderr'] for point in listed):.2g}."
            + "".join(f" Note that {warning}" for warning in warnings)
        )

    @classmethod
    def figures(cls, families: Sequence[Sequence[Data]]) -> Iterator[Figure]:
        """Yield a panel for each matrix, and for each part of a complex quantity."""
        for family in families:
            rows = [{"part": ""} | row for row in rows_of(family)]
            groups = swept_panels.grouped(rows, "backend", "qubits", "part")
            name = f"curve-{family[0]['family'] + 1}"
            yield from swept_panels.figures_of(name, cls.caption, groups, cls._panel)

    @classmethod
    def _panel(cls, rows: list[Data]) -> Panel:
        x, *labels = cls.axes
        each = sorted({row[x]: row for row in rows}.values(), key=lambda row: row[x])
        curves = [
            points.curve("exact", each, x, "exact", None, "line"),
            points.curve("noiseless", each, x, "noiseless", None, "dotted"),
        ]
        for colour, (name, own) in enumerate(swept_panels.grouped(rows, "level").items()):
            curves.append(points.curve(name or "measured", own, x, "measured", colour, "points"))
        return Panel(labels[0], labels[1], curves)

    @classmethod
    def shown_tables(cls, entries: Sequence[Data]) -> list[Table]:
        """Return every point."""
        columns = {"backend": "Backend", "qubits": "Qubits", "level": "Noise"}
        columns |= {cls.axes[0]: cls.axes[1]} | ({"part": "Part"} if "part" in cls.columns else {})
        columns |= {"degree": "Degree", "measured": "Measured", "measured_stderr": "Standard error"}
        columns |= {"noiseless": "Noiseless", "exact": "Exact"}
        return [points.table("values", cls.caption, columns, rows_of(entries))]


def setting_of(name: str, at: Data, shots: int, table: CurveDevice) -> Data:
    """Return the parameters of a point that takes one circuit, for the target with this name."""
    degree = _target(name, at).degree_for(table.degree, table.accuracy, shots)
    return {"target": name, "at": at, "shots": shots, "degree": degree}
