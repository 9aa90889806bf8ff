"""What the studies of average XEB share: their units, and how their curves are summarised."""

import math
from abc import ABC
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import groupby
from operator import itemgetter
from typing import ClassVar

from qbrink.averages.jobs import LookUp, gather
from qbrink.averages.points import Point, method_name
from qbrink.circuits.processor import gate_on
from qbrink.report.content import Curve, Table
from qbrink.studies.cases import Case
from qbrink.studies.processors import ProcessorsSpec
from qbrink.studies.schema import TaskSpec
from qbrink.studies.study import Results, Search, Study
from qbrink.sweep.unit import Data, FollowUps, Unit

ERROR_PER_CYCLE = "Error per cycle, K"
ORDER_PARAMETER = "Order parameter, Fᵈ / XEB"
KNOB_LABELS = {
    "error_per_cycle": "error per cycle",
    "error_per_qubit": "error per qubit",
    "noise_scale": "noise scale",
}
IDENTITY = ("name", "layout", "qubits", "gate", "one_qubit_gates")

_POINT_COLUMNS = (
    "level",
    "error_per_cycle",
    "depth",
    "xeb",
    "fidelity",
    "digital_fidelity",
    "order_parameter",
    "xeb_stderr",
    "fidelity_stderr",
    "method",
)
_POINT_DEFAULTS = {"xeb_stderr": 0.0, "fidelity_stderr": 0.0, "method": "exact"}
_ENTRY_DEFAULTS = {"method": "exact", "method_reason": "", "left_out_qubits": [], "refused": []}
# Smaller error bars would only thicken the line.
_VISIBLE_ERROR = 1e-3
_LARGEST_EXPONENT = 700
_MOST_LEGEND_ENTRIES = 8


class CurveStudy(Study, ABC):
    """A study of some cases, each at several levels of noise."""

    spec: ClassVar[type[TaskSpec]] = ProcessorsSpec

    def __init__(self, task: Data) -> None:
        self.cases = [Case.from_data(case) for case in task["cases"]]

    def units(self) -> Iterator[Unit]:
        """Yield the first units of every level that the task lists."""
        for case in self.cases:
            yield from lacking_points(case, case.levels, lambda _: None).units

    def searches(self) -> Iterator[Search]:
        """Yield each level of a sampled curve, which runs until it is precise enough."""
        for case in self.cases:
            yield from (point_search(case, level) for level in case.levels if case.adapts)


def point_search(case: Case, level: float) -> Search:
    """Return the search for a case's points at one level."""
    return lambda results: lacking_points(case, [level], case.look_up(results))


def lacking_points(case: Case, levels: Iterable[float], look_up: LookUp) -> FollowUps:
    """Return the units that a case's points lack at some levels."""
    return case.lacking(lambda: gather(lambda level: case.points(level, look_up), levels))


def describe(case: Case, results: Results) -> Data:
    """Return a case's entry in a summary: what it is, and its finished points."""
    layout = case.processor.layout
    gates = {gate_on(case.processor, pair).name for pair in layout.couplers}
    finished = [
        (level, depth, point)
        for level, points in case.finished(results)
        for depth, point in zip(case.depths, points, strict=True)
    ]
    planned = " + ".join(sorted({part.methods[0] for part in case.parts}))
    errors = cache(case.ramp.error_per_cycle)
    return {
        "family": case.family,
        "name": case.family_name,
        "layout": case.layout_name,
        "qubits": layout.qubits,
        "physical_qubits": case.physical_qubits,
        "left_out_qubits": list(case.left_out_qubits),
        "gate": " + ".join(sorted(gates)),
        "one_qubit_gates": case.processor.one_qubit_gates,
        "method": method_name(point for *_, point in finished) or planned,
        "method_reason": case.method_reason,
        "precision": case.precision,
        "knob": case.ramp.knob,
        "depths": case.depths,
        "refused": [
            {"level": level, "depth": depth, "reason": point.doubt}
            for level, depth, point in finished
            if point.doubt
        ],
        "points": [
            _row(case, level, errors(level), depth, point)
            for level, depth, point in finished
            if not point.doubt
        ],
    }


def _row(case: Case, level: float, error_per_cycle: float, depth: int, point: Point) -> Data:
    xeb = math.exp(min(point.ln_xeb, _LARGEST_EXPONENT))
    digital = math.exp(case.at_level(level).ln_digital_fidelity(depth))
    values = xeb, point.fidelity, digital, order_parameter(case, level, depth, point)
    errors = xeb * point.xeb_error, point.fidelity * point.fidelity_error
    row = level, error_per_cycle, depth, *values, *errors, method_name([point])
    return dict(zip(_POINT_COLUMNS, row, strict=True))


def order_parameter(case: Case, level: float, depth: int, point: Point) -> float:
    """Return F^d / XEB at a point."""
    ln_digital = case.at_level(level).ln_digital_fidelity(depth)
    return math.exp(min(ln_digital - point.ln_xeb, _LARGEST_EXPONENT))


def entries_of(summary: Data) -> list[Data]:
    """Return a summary's entries, with the keys that older summaries lack."""
    return [
        _ENTRY_DEFAULTS | entry | {"points": [_POINT_DEFAULTS | point for point in entry["points"]]}
        for entry in summary["processors"]
    ]


def refusals(entries: Iterable[Data]) -> list[str]:
    """Return a sentence for each entry that has points left out."""
    return [
        f"{label(entry)}: {len(refused)} of {len(refused) + len(entry['points'])} points are left "
        f"out, as they cannot be trusted. For one, at {KNOB_LABELS[entry['knob']]} "
        f"{refused[0]['level']:g} and {refused[0]['reason']}"
        for entry in entries
        if (refused := entry["refused"])
    ]


def families(entries: Iterable[Data]) -> list[list[Data]]:
    """Group a summary's entries by the [[processor]] table that they came from."""
    return [list(members) for _, members in groupby(entries, itemgetter("family"))]


def family_label(family: Sequence[Data]) -> str:
    """Return the user's name for a family, or one made from its layouts."""
    layouts = family[0]["layout"] + (" and others" if len(family) > 1 else "")
    return str(family[0]["name"] or f"{layouts}, {gates_label(family[0])}")


def label(entry: Data) -> str:
    """Return a name that tells an entry from the others."""
    return f"{entry['layout']} ({entry['name'] or gates_label(entry)})"


def gates_label(entry: Data) -> str:
    """Return an entry's two-qubit gates, and its one-qubit gates unless they are Haar's."""
    return str(entry["gate"] + (", discrete" if entry["one_qubit_gates"] == "discrete" else ""))


def series(name: str, entry: Data, x: str, y: str, colour: float, **fixed: float) -> Curve:
    """Return two columns of an entry's points, where others have the `fixed` values."""
    points = [point for point in entry["points"] if fixed.items() <= point.items()]
    source = {"xeb": "xeb", "order_parameter": "xeb", "fidelity": "fidelity"}.get(y)
    errors = [p[f"{source}_stderr"] / (p[source] or 1) for p in points] if source else []
    values, bars = [point[y] for point in points], None
    if max(errors, default=0) > _VISIBLE_ERROR:
        bars = [value * error for value, error in zip(values, errors, strict=True)]
    return Curve(name, [point[x] for point in points], values, colour, error=bars)


def shade(index: int, count: int) -> float:
    """Return the place on the colour gradient of one of `count` ordered curves."""
    return index / max(1, count - 1)


def legend_entry(name: str, index: int, count: int) -> str:
    """Return `name` for a few evenly spaced curves out of `count`, and "" for the rest."""
    return name if index in spread(count, _MOST_LEGEND_ENTRIES) else ""


def spread(count: int, most: int) -> list[int]:
    """Return up to `most` evenly spaced indices below `count`, the first and last among them.

    >>> spread(3, 5), spread(9, 3)
    ([0, 1, 2], [0, 4, 8])
    """
    return sorted({round(step * (count - 1) / (most - 1)) for step in range(most) if count})


def points_table(summary: Data) -> Table:
    """Return one row for each layout, level of noise and depth."""
    shared = (*IDENTITY, "knob")
    rows = [
        [*itemgetter(*shared)(entry), *itemgetter(*_POINT_COLUMNS)(point)]
        for entry in entries_of(summary)
        for point in entry["points"]
    ]
    return Table("points", "", (*shared, *_POINT_COLUMNS), rows)
