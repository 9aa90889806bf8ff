"""The fidelity that the QUES circuit needs for heavy samples, against time."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from qbrink.benchmarks.ques.theory import (
    MOST_QUBITS,
    MOST_TIME,
    QuesTheory,
    ques_theory,
    ques_times,
)
from qbrink.report.content import Figure, Panel
from qbrink.studies.shared import points
from qbrink.studies.shared.points import PointsStudy
from qbrink.support.checks import number_between, whole_numbers
from qbrink.support.json_data import Data
from qbrink.support.parameters import Numbers
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.limits import WORKING_BYTES
from qbrink.workflow.study import Results
from qbrink.workflow.task_spec import TaskSpec


class _Spec(TaskSpec):
    qubits: Numbers
    times: Numbers


def _at_time(parameters: Mapping[str, Any], _: int) -> Data:
    return {"time": parameters["time"]} | vars(ques_theory(**parameters))


def _times(parameters: Mapping[str, Any], _: int) -> Data:
    return vars(ques_times(**parameters))


_AT_TIME, _TIMES = Method("ques-theory", 1, _at_time), Method("ques-times", 1, _times)


def _name(entry: Data) -> str:
    return f"{entry['qubits']} qubits" if entry["qubits"] else "Many qubits"


class QuesHardnessStudy(PointsStudy):
    """Each size is a case, and the limit of many qubits is the last."""

    spec = _Spec
    shared = ("qubits",)
    columns = ("time", *QuesTheory.__dataclass_fields__)
    method = (
        "Means are exact, over uniformly random U. Samples are heavy if the fidelity is above the "
        "threshold, which Dong, Whaley and Lin, “A quantum Hamiltonian simulation benchmark”, take "
        "as a sign of classical hardness. That rests on a conjecture.",
        "That paper's Eq. 23 has γ = 2 − 5 H₁ + 4 H₂. Its Theorem 13, and sampling U, give "
        "2 − 7 H₁ + 4 H₂ for many qubits. The dashed curves are the published ones.",
    )

    @classmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Check the sizes and times."""
        sizes = whole_numbers(spec.qubits, "each number of qubits", 3, MOST_QUBITS)
        times = sorted({number_between(time, "each time", 0, MOST_TIME) for time in spec.times})
        return {"times": times, "cases": [{"family": 0, "qubits": n} for n in (*sizes, None)]}

    def units_of(self, case: Data) -> Iterator[Unit]:
        """Yield the search for the two times, and then each time."""
        size, needs = {"qubits": case["qubits"]}, (None, WORKING_BYTES, 1)
        yield Unit(_TIMES, size, _name(case), *needs, 1)
        for time in self.task["times"]:
            yield Unit(_AT_TIME, size | {"time": time}, f"{_name(case)}, time {time}", *needs, 0.03)

    def results_of(self, case: Data, results: Results) -> Data:
        """Return the times and the points."""
        times, *rows = map(results, self.units_of(case))
        return {"times": times, "points": [*filter(None, rows)] if times else []}

    @staticmethod
    def finding(entry: Data) -> str:
        """Return the two times."""
        times = entry["times"]
        return (
            f"{_name(entry)}: samples can be heavy from t = {times['threshold']:.2f} "
            f"({times['published_threshold']:.2f} by the paper's formula), and need the least "
            "fidelity at t = "
            f"{times['optimal']:.2f}."
        )

    @staticmethod
    def figures(families: Sequence[Sequence[Data]]) -> Iterator[Figure]:
        """Yield the threshold and gamma."""
        entries, panels = families[0], []
        for key, label, limits in (
            ("threshold", "Threshold fidelity", (0, 1.5)),
            ("gamma", "γ", (None, None)),
        ):
            lines = [
                points.curve(_name(e), e["points"], "time", key, i, "line")
                for i, e in enumerate(entries)
            ]
            published = points.curve(
                "Published", entries[-1]["points"], "time", f"published_{key}", None, "dashed"
            )
            panels.append(
                Panel(
                    "Time, t",
                    label,
                    [*lines, published],
                    y_limits=limits,
                )
            )
        yield Figure("hardness", "What heavy samples need.", panels)
