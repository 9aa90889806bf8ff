"""The base of the studies whose summary is a table of points for each case."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from statistics import fmean
from typing import ClassVar

import numpy as np

from qbrink.report.content import Curve, Figure, Heat, Page, Style, Table
from qbrink.studies.shared.entries import IDENTITY, UNFINISHED, by_family, table_of
from qbrink.support.estimate import Estimate, cells_with_interval
from qbrink.support.json_data import Data
from qbrink.sweep.unit import Unit
from qbrink.workflow.study import Results, Study


class PointsStudy(Study, ABC):
    """Each of a task's "cases" gives an entry in the summary's "processors", with its "points".

    Attributes:
        shared: The keys of a case that its entry keeps, and each exported row.
        columns: The keys of a point.
        method: The paragraphs that end the page.
    """

    shared: ClassVar[Sequence[str]] = IDENTITY
    columns: ClassVar[Sequence[str]]
    method: ClassVar[Sequence[str]]

    def __init__(self, task: Data) -> None:
        self.task, self.cases = task, task["cases"]

    @abstractmethod
    def units_of(self, case: Data) -> Iterator[Unit]:
        """Yield a case's units."""

    @abstractmethod
    def results_of(self, case: Data, results: Results) -> Data:
        """Return a case's finished "points", and whatever else its entry holds."""

    @staticmethod
    @abstractmethod
    def finding(entry: Data) -> str:
        """Return a sentence on an entry that has points."""

    @classmethod
    @abstractmethod
    def figures(cls, families: Sequence[Sequence[Data]]) -> Iterable[Figure]:
        """Return the figures for the entries that have points."""

    @classmethod
    def shown_tables(cls, entries: Sequence[Data]) -> list[Table]:
        """Return the tables on the page."""
        return []

    def units(self) -> Iterator[Unit]:
        """Yield every case's units."""
        for case in self.cases:
            yield from self.units_of(case)

    def reduce(self, results: Results) -> Data:
        """Return the entries. The answer is the finding on the last of the first family."""
        entries = [
            {key: case[key] for key in ("family", *self.shared)} | self.results_of(case, results)
            for case in self.cases
        ]
        done = [entry for entry in entries if entry["points"]]
        answer = self.finding(by_family(done)[0][-1]) if done else UNFINISHED
        return {"answer": answer, "findings": [*map(self.finding, done)], "processors": entries}

    @classmethod
    def page(cls, summary: Data) -> Page:
        """Return the report."""
        done = [entry for entry in summary["processors"] if entry["points"]]
        figures = [*cls.figures(by_family(done))] if done else []
        return Page(
            title=summary["title"],
            answer=summary["answer"],
            findings=summary["findings"],
            figures=figures,
            tables=cls.shown_tables(done) if done else [],
            method=cls.method,
        )

    @classmethod
    def tables(cls, summary: Data) -> list[Table]:
        """Return the points."""
        return [table_of(summary, "points", cls.shared, cls.columns)]


def flattened(attributes: Data) -> Data:
    """Return a result's attributes as a point, with four entries for each estimate."""
    point: Data = {}
    for key, value in attributes.items():
        if isinstance(value, Estimate):
            point |= cells_with_interval(key, value)
        else:
            point[key] = value
    return point


def misses(errors: Sequence[float], precision: float) -> Data:
    """Return how some trials did against the precision that was asked for."""
    counts = {"trials": len(errors), "failures": sum(error > precision for error in errors)}
    return counts | {"mean_error": fmean(errors), "largest_error": max(errors)}


def table(name: str, caption: str, columns: dict[str, str], rows: Iterable[Data]) -> Table:
    """Return some keys of each row, under their headings."""
    return Table(name, caption, [*columns.values()], [[*map(row.get, columns)] for row in rows])


def curve(
    name: str, points: Sequence[Data], x: str, y: str, colour: float | None, style: Style = "marked"
) -> Curve:
    """Return two columns of some points, where both have values, with any errors of the second."""
    shown = [point for point in points if None not in (point[x], point[y])]
    errors = [point.get(f"{y}_stderr") or 0 for point in shown]
    xs, ys = ([point[key] for point in shown] for key in (x, y))
    return Curve(name, xs, ys, colour, style, errors if any(errors) else None)


def over_qubits_and_depth(
    family: Sequence[Data],
    value: Callable[[Data], float | None],
    label: str,
    contours: Sequence[tuple[float, str]] = (),
) -> Heat | None:
    """Return a family's mean value at each size and depth, if there are several of each."""
    found: dict[tuple[int, int], list[float]] = {}
    for entry in family:
        for point in entry["points"]:
            if (each := value(point)) is not None:
                found.setdefault((entry["qubits"], point["depth"]), []).append(each)
    sizes, depths = (sorted({key[axis] for key in found}) for axis in (0, 1))
    if min(len(sizes), len(depths)) < 2:
        return None
    rows = [
        [float(np.mean(found[n, d])) if (n, d) in found else None for n in sizes] for d in depths
    ]
    return Heat(label, sizes, depths, rows, contours)


def family_name(family: Sequence[Data]) -> str:
    """Return the user's name for a family, or one made from its layouts."""
    others = " and others" if len({entry["layout"] for entry in family}) > 1 else ""
    return str(family[0]["name"] or family[0]["layout"] + others)
