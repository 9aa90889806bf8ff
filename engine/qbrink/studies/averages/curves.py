"""What the studies of average XEB share: their units, and how their curves are summarised."""

import math
from abc import ABC
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from functools import cache
from operator import attrgetter
from typing import ClassVar

from qbrink.averages.jobs import LookUp, gather
from qbrink.averages.points import Point, method_name
from qbrink.circuits.processor import gate_on
from qbrink.report.content import Curve, Table
from qbrink.studies.averages.case_tables import ProcessorsSpec
from qbrink.studies.averages.cases import Case
from qbrink.studies.averages.summary import (
    CurveEntry,
    CurvePoint,
    RefusedPoint,
)
from qbrink.studies.shared.entries import KNOB_LABELS
from qbrink.support.json_data import Data
from qbrink.sweep.unit import FollowUps, Unit
from qbrink.workflow.study import Results, Search, Study
from qbrink.workflow.task_spec import TaskSpec

IDENTITY = ("name", "layout", "qubits", "gate", "one_qubit_gates")

_POINT_COLUMNS = tuple(each.name for each in fields(CurvePoint))
# Smaller error bars would only thicken the line.
_VISIBLE_ERROR = 1e-3
_LARGEST_EXPONENT = 700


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


def describe(case: Case, results: Results) -> CurveEntry:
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
    return CurveEntry(
        family=case.family,
        name=case.family_name,
        layout=case.layout_name,
        qubits=layout.qubits,
        physical_qubits=None if case.physical_qubits is None else [*case.physical_qubits],
        left_out_qubits=[*case.left_out_qubits],
        gate=" + ".join(sorted(gates)),
        one_qubit_gates=case.processor.one_qubit_gates,
        method=method_name(point for *_, point in finished) or planned,
        method_reason=case.method_reason,
        precision=case.precision,
        knob=case.ramp.knob,
        depths=[*case.depths],
        refused=[
            RefusedPoint(level=level, depth=depth, reason=point.doubt)
            for level, depth, point in finished
            if point.doubt
        ],
        points=[
            _row(case, level, errors(level), depth, point)
            for level, depth, point in finished
            if not point.doubt
        ],
    )


def _row(case: Case, level: float, error_per_cycle: float, depth: int, point: Point) -> CurvePoint:
    xeb = math.exp(min(point.ln_xeb.value, _LARGEST_EXPONENT))
    return CurvePoint(
        level=level,
        error_per_cycle=error_per_cycle,
        depth=depth,
        xeb=xeb,
        fidelity=point.fidelity.value,
        digital_fidelity=math.exp(case.at_level(level).ln_digital_fidelity(depth)),
        order_parameter=order_parameter(case, level, depth, point),
        xeb_stderr=xeb * point.ln_xeb.stderr,
        fidelity_stderr=point.fidelity.stderr,
        method=method_name([point]),
    )


def order_parameter(case: Case, level: float, depth: int, point: Point) -> float:
    """Return F^d / XEB at a point."""
    ln_digital = case.at_level(level).ln_digital_fidelity(depth)
    return math.exp(min(ln_digital - point.ln_xeb.value, _LARGEST_EXPONENT))


def refusals(entries: Iterable[CurveEntry]) -> list[str]:
    """Return a sentence for each entry that has points left out."""
    return [
        f"{entry.label}: {len(refused)} of {len(refused) + len(entry.points)} points are left "
        f"out, as they cannot be trusted. For one, at {KNOB_LABELS[entry.knob]} "
        f"{refused[0].level:g} and {refused[0].reason}"
        for entry in entries
        if (refused := entry.refused)
    ]


def family_label(family: Sequence[CurveEntry]) -> str:
    """Return the user's name for a family, or one made from its layouts."""
    layouts = family[0].layout + (" and others" if len(family) > 1 else "")
    return family[0].name or f"{layouts}, {family[0].gates_label}"


def series(name: str, entry: CurveEntry, x: str, y: str, colour: float, **fixed: float) -> Curve:
    """Return two columns of an entry's points, where others have the `fixed` values."""
    points = [row for row in map(vars, entry.points) if fixed.items() <= row.items()]
    source = {"xeb": "xeb", "order_parameter": "xeb", "fidelity": "fidelity"}.get(y)
    errors = [p[f"{source}_stderr"] / (p[source] or 1) for p in points] if source else []
    values, bars = [point[y] for point in points], None
    if max(errors, default=0) > _VISIBLE_ERROR:
        bars = [value * error for value, error in zip(values, errors, strict=True)]
    return Curve(name, [point[x] for point in points], values, colour, error=bars)


def points_table(summary: Data) -> Table:
    """Return one row for each layout, level of noise and depth."""
    shared = (*IDENTITY, "knob")
    rows = [
        [*attrgetter(*shared)(entry), *attrgetter(*_POINT_COLUMNS)(point)]
        for entry in CurveEntry.all_in(summary)
        for point in entry.points
    ]
    return Table("points", "", (*shared, *_POINT_COLUMNS), rows)
