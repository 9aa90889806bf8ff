"""XEB against depth, and the dynamical transition, where curves for different sizes cross."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import Any

from qbrink.averages.cost import checked_depths
from qbrink.averages.transition.crossings import depth_crossing
from qbrink.circuits.layout import Layout
from qbrink.report.content import Curve, Figure, Page, Panel, Table
from qbrink.report.legends import legend_entry, shade, spread
from qbrink.studies.averages import curves
from qbrink.studies.averages.case_tables import resolve_cases
from qbrink.studies.averages.cases import Case
from qbrink.studies.averages.method_notes import method_notes
from qbrink.studies.averages.summary import (
    CurveEntry,
    families_of,
)
from qbrink.studies.shared.entries import KNOB_LABELS, ORDER_PARAMETER
from qbrink.support.json_data import Data
from qbrink.support.wording import counted
from qbrink.workflow.study import Results

_DEFAULT_DEPTHS = range(1, 33)
_MOST_PANELS = 6
_CYCLES = "Cycles, d"
_CROSSING_COLUMNS = (
    "name",
    "knob",
    "level",
    "smaller",
    "larger",
    "critical_depth",
    "critical_low",
    "critical_high",
)
_METHOD = (
    "In shallow circuits XEB grows with the number of qubits, and in deep noisy ones it falls. The "
    "dynamical transition is the first depth at which a layout's XEB drops below that of the next "
    "smaller one, with ln XEB interpolated linearly between the depths computed. The change from "
    "one pair of sizes to the next shows the effect of finite size."
)


def _depths(_: Layout, depths: Sequence[int] | None) -> list[int]:
    return sorted(set(checked_depths(depths or _DEFAULT_DEPTHS, least=1)))


def _crossings(family: list[Case], results: Results) -> Iterator[Data]:
    qubits = attrgetter("processor.layout.qubits")
    pairs = [(a, b) for a, b in pairwise(sorted(family, key=qubits)) if qubits(a) < qubits(b)]
    # With no noise XEB tends to 1 at every size, and a crossing would only compare shapes.
    finished = {case.layout_name: dict(case.finished(results)) for case in family} if pairs else {}
    for level in filter(family[0].ramp.error_per_cycle, family[0].levels):
        for small, large in pairs:
            names = small.layout_name, large.layout_name
            first, second = (finished[name].get(level) for name in names)
            if first and second:
                found = depth_crossing(small.depths, first, second)
                depths = (found.value, found.low, found.high) if found else (None, None, None)
                row = small.family_name, small.ramp.knob, level, *names, *depths
                yield {"family": small.family} | dict(zip(_CROSSING_COLUMNS, row, strict=True))


def _critical_depth(row: Data) -> str:
    """Return a crossing's depth, with its 95% interval unless that is below the last digit."""
    depth = row["critical_depth"]
    low, high = row.get("critical_low") or depth, row.get("critical_high") or depth
    return f"{depth:.2f}" + (f" ({low:.2f} to {high:.2f})" if high - low > 0.01 else "")


def _findings(crossings: Sequence[Data]) -> Iterator[str]:
    for _, rows in groupby(crossings, itemgetter("family", "level")):
        row = list(rows)[-1]
        outcome = "show no crossing at these depths"
        if row["critical_depth"] is not None:
            outcome = f"cross at {_critical_depth(row)} cycles"
        noise = f"{KNOB_LABELS[row['knob']]} {row['level']:g}"
        yield f"At {noise}, the curves of {row['smaller']} and {row['larger']} {outcome}."


def _answer(entries: Sequence[CurveEntry], crossings: Sequence[Data]) -> str:
    if depths := [row["critical_depth"] for row in crossings if row["critical_depth"]]:
        extent = " to ".join(dict.fromkeys(f"{end(depths):.1f}" for end in (min, max)))
        missed = len(crossings) - len(depths)
        rest = f"; {missed} of {len(crossings)} pairs of curves do not cross" if missed else ""
        return f"XEB stops growing with the number of qubits at a depth of {extent} cycles{rest}."
    if crossings:
        return "The curves for different sizes do not cross at these depths."
    if not (points := entries[0].points):
        if entries[0].refused:
            return f"No result for {entries[0].label} can be trusted."
        return "There are no results yet, as the run is unfinished."
    last = [point for point in points if point.depth == points[-1].depth]
    ends = {f"{p.xeb:.3g} at an error per cycle of {p.error_per_cycle:.3g}": 0 for p in last}
    extent = " and ".join(dict.fromkeys([*ends][:1] + [*ends][-1:]))
    cycles = counted(last[0].depth, "cycle")
    return f"After {cycles}, {entries[0].label} has an XEB of {extent}."


def _levels(entry: CurveEntry) -> list[float]:
    return sorted({point.level for point in entry.points})


def _size_figures(family: list[CurveEntry], crossings: Sequence[Data]) -> Iterator[Figure]:
    family = sorted(family, key=attrgetter("qubits"))
    name, number = curves.family_label(family), family[0].family + 1
    knob = KNOB_LABELS[family[0].knob]
    levels = sorted({row["level"] for row in crossings})
    panels: list[Panel] = []
    for level in (levels[index] for index in spread(len(levels), _MOST_PANELS)):
        lines = [
            curves.series(
                "" if panels else legend_entry(f"n = {e.qubits}", i, len(family)),
                e,
                x="depth",
                y="xeb",
                colour=shade(i, len(family)),
                level=level,
            )
            for i, e in enumerate(family)
        ]
        depth = [row["critical_depth"] for row in crossings if row["level"] == level][-1]
        title, rules = f"{knob.capitalize()} {level:g}", [(depth, "")] if depth else []
        panels.append(Panel(_CYCLES, "Linear XEB", lines, title, log_y=True, rules=rules))
    caption = f"{name}: XEB against depth. The vertical line is where the two largest sizes cross."
    yield Figure(f"xeb-by-size-{number}", caption, panels)

    pair = itemgetter("smaller", "larger")
    crossed = [row for row in crossings if row["critical_depth"]]
    pairs = list(dict.fromkeys(map(pair, crossed)))
    if len(levels) > 1 and pairs:
        lines = []
        for index, layouts in enumerate(pairs):
            rows = [row for row in crossed if pair(row) == layouts]
            x, y = ([row[key] for row in rows] for key in ("level", "critical_depth"))
            lines.append(Curve(", ".join(layouts), x, y, shade(index, len(pairs)), "marked"))
        panel = Panel(knob.capitalize(), "Critical depth, cycles", lines)
        caption = f"{name}: the depth at which neighbouring sizes cross."
        yield Figure(f"critical-depth-{number}", caption, [panel])


def _noise_figure(number: int, entry: CurveEntry) -> Figure:
    levels = _levels(entry)
    errors = {point.level: point.error_per_cycle for point in entry.points}

    def panel(column: str, y_label: str, title: str) -> Panel:
        lines = [
            curves.series(
                legend_entry(f"K = {errors[level]:.3g}", i, len(levels)) if title else "",
                entry,
                x="depth",
                y=column,
                colour=shade(i, len(levels)),
                level=level,
            )
            for i, level in enumerate(levels)
        ]
        return Panel(_CYCLES, y_label, lines, title, log_y=True)

    panels = [
        panel("xeb", "Linear XEB", entry.layout),
        panel("order_parameter", ORDER_PARAMETER, ""),
    ]
    caption = (
        f"{entry.label}, at each error per cycle K. The order parameter levels off in weak "
        "noise, and keeps falling in strong noise."
    )
    return Figure(f"depth-{number}", caption, panels)


class DepthScan(curves.CurveStudy):
    """Every depth at each level of noise, for layouts of one or more sizes."""

    @classmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Check the processors."""
        return resolve_cases(spec, folder, memory, _depths)

    def reduce(self, results: Results) -> Data:
        """Return the curves, and where those of neighbouring sizes cross."""
        entries = [curves.describe(case, results) for case in self.cases]
        groups = [list(cases) for _, cases in groupby(self.cases, attrgetter("family"))]
        crossings = [row for family in groups for row in _crossings(family, results)]
        findings = list(_findings(crossings)) or [
            "No crossing is given: that needs noise, and two sizes in one [[processor]]."
        ]
        return {
            "answer": _answer(entries, crossings),
            "findings": findings + curves.refusals(entries),
            "crossings": crossings,
            "processors": [entry.to_data() for entry in entries],
        }

    @classmethod
    def page(cls, summary: Data) -> Page:
        """Return the curves by size and by noise, and the critical depths."""
        entries, crossings = CurveEntry.all_in(summary), summary["crossings"]
        figures: list[Figure] = []
        for family in families_of(entries):
            if rows := [row for row in crossings if row["family"] == family[0].family]:
                figures += _size_figures(family, rows)
        figures += [_noise_figure(n, entry) for n, entry in enumerate(entries, 1) if entry.points]
        table = Table(
            "crossings",
            "The depth at which two sizes have the same XEB, with a 95% interval if sampled. A "
            "dash means no crossing.",
            ("Noise", "Smaller", "Larger", "Critical depth"),
            [
                (
                    f"{KNOB_LABELS[row['knob']]} {row['level']:g}",
                    *itemgetter("smaller", "larger")(row),
                    row["critical_depth"] and _critical_depth(row),
                )
                for row in crossings
            ],
        )
        method = [*method_notes(entries), _METHOD]
        title, answer, findings = itemgetter("title", "answer", "findings")(summary)
        return Page(title, answer, findings, figures, [table], method)

    @classmethod
    def tables(cls, summary: Data) -> list[Table]:
        """Return the crossings and the points."""
        rows = [[*map(row.get, _CROSSING_COLUMNS)] for row in summary["crossings"]]
        return [Table("crossings", "", _CROSSING_COLUMNS, rows), curves.points_table(summary)]
