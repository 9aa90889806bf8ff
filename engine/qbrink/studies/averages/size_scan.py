"""The critical noise against the number of qubits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import attrgetter, itemgetter

from qbrink.averages.transition.size_limit import LEAST_SIZES, size_limit
from qbrink.report.content import Curve, Figure, Page, Panel, Table
from qbrink.studies.averages import curves, phase_report
from qbrink.studies.averages.phase_diagram import PhaseDiagram
from qbrink.studies.averages.summary import (
    PhaseEntry,
    families_of,
)
from qbrink.support.json_data import Data
from qbrink.workflow.study import Results

_CRITICAL = "critical_error_per_cycle"
_LIMIT_COLUMNS = ("name", _CRITICAL, "extrapolation_error")
_METHOD = (
    "For all-to-all random pairing the limit is that of a parabola in 1/n through the three "
    "largest sizes, and its error is the distance from a line through the two largest. Lattices "
    "are not extrapolated: their edges set the transition, so it changes with their shape."
)


def _by_size(family: Sequence[PhaseEntry]) -> list[PhaseEntry]:
    return sorted((e for e in family if e.has_critical), key=attrgetter("qubits"))


def _curves(entries: Sequence[PhaseEntry], limits: Sequence[Data]) -> Iterator[Curve]:
    limit_of = {limit["family"]: limit[_CRITICAL] for limit in limits}
    for family in families_of(entries):
        if found := _by_size(family):
            sizes, critical = [e.qubits for e in found], [e.critical for e in found]
            name, colour = curves.family_label(family), family[0].family
            errors = [entry.critical_value.half_interval for entry in found]
            yield Curve(name, sizes, critical, colour, "boundary", errors)
            if limit := limit_of.get(colour):
                ends = [sizes[0], sizes[-1]]
                yield Curve(f"Its limit, {limit:.4f}", ends, [limit, limit], colour, "dashed")


class SizeScan(PhaseDiagram):
    """A phase diagram whose families are sizes of one shape."""

    maps_noise_and_depth = False

    def reduce(self, results: Results) -> Data:
        """Return the transitions, and the limit of each family of random pairings."""
        summary, limits = super().reduce(results), []
        lattices = {case.family for case in self.cases if not case.processor.layout.random_pairing}
        for family in families_of(PhaseEntry.all_in(summary)):
            critical = {entry.qubits: entry.critical for entry in _by_size(family)}
            if family[0].family not in lattices and len(critical) >= LEAST_SIZES:
                row = curves.family_label(family), *size_limit(critical)
                limits.append(
                    {"family": family[0].family} | dict(zip(_LIMIT_COLUMNS, row, strict=True))
                )
        findings = [*map(_finding, limits), *summary["findings"]]
        return summary | {"findings": findings, "limits": limits}

    @classmethod
    def page(cls, summary: Data) -> Page:
        """Return the critical noise against size, and the curves behind each of its points."""
        page = phase_report.page(summary)
        figures = [figure for figure in page.figures if figure.name != "phase-diagram"]
        if lines := list(_curves(PhaseEntry.all_in(summary), summary["limits"])):
            panel = Panel("Qubits", "Critical error per cycle", lines, log_x=True)
            caption = "The critical noise against size. Bars are 95% confidence intervals."
            figures.insert(0, Figure("critical-noise-by-size", caption, [panel]))
        findings = [*map(_finding, summary["limits"]), *page.findings]
        return replace(page, findings=findings, figures=figures, method=[*page.method, _METHOD])

    @classmethod
    def tables(cls, summary: Data) -> list[Table]:
        """Return the limits, the transitions and the points."""
        rows = [itemgetter(*_LIMIT_COLUMNS)(limit) for limit in summary["limits"]]
        return [Table("limits", "", _LIMIT_COLUMNS, rows), *PhaseDiagram.tables(summary)]


def _finding(limit: Data) -> str:
    return (
        f"{limit['name']}: with many qubits the critical error per cycle tends to "
        f"{limit[_CRITICAL]:.4f} ± {max(limit['extrapolation_error'], 1e-4):.4f}."
    )
