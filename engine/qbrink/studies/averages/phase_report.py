"""The words and figures of a phase diagram."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle
from operator import attrgetter

from qbrink.report.content import Curve, Figure, Page, Panel, Style, Table
from qbrink.report.legends import legend_entry, shade
from qbrink.studies.averages.curves import (
    family_label,
    refusals,
    series,
)
from qbrink.studies.averages.method_notes import SPECTRAL_METHOD, method_notes
from qbrink.studies.averages.noise_depth_map import map_figure
from qbrink.studies.averages.slowest_mode import chip_map
from qbrink.studies.averages.summary import (
    CriticalValue,
    PhaseEntry,
    families_of,
)
from qbrink.studies.shared.entries import ERROR_PER_CYCLE, ORDER_PARAMETER
from qbrink.support.json_data import Data
from qbrink.support.wording import counted

_FORMULA_STYLES: tuple[Style, ...] = ("dashed", "dotted", "dash-dotted", "line")
_MOST_MAPS = 12
_CROSSING_METHOD = (
    "A crossing is the last K at which Fᵈ / XEB is equal at the two deepest depths, which is what "
    "an experiment at those depths would see. It comes from a root search, not from the plotted "
    "points: Brent's method to about 10⁻⁵, or with sampling a parabola through three nearby "
    "levels, whose 95% confidence interval follows the ±. The drift is its distance from the "
    "crossing of the next shallower pair of depths, and is neither a statistical error nor a bound."
)
_METHOD = (
    "The weak-link formula is K = 2 Σ ln(1/λ) over the gates that join the two halves in a mean "
    "cycle, where λ is 1/4 for iSWAP and 1/2 for CZ. For one iSWAP every T cycles it is "
    "4 ln 2 / T. It assumes even noise, and halves that scramble between links, so it applies only "
    "where the link is the bottleneck.",
)


def answer(entries: Sequence[PhaseEntry]) -> str:
    """Return the result in one sentence."""
    found = sorted(_with_crossing(entries), key=attrgetter("critical"))
    statuses = [entry.status for entry in entries]
    if len(entries) == 1:
        return _verdict(entries[0])
    if not found:
        if "unfinished" in statuses:
            return "No critical noise has been found yet, as the run is unfinished."
        if "refused" in statuses:
            return (
                f"No critical noise that can be trusted was found, for any of {len(entries)} "
                "layouts."
            )
        return f"None of the {len(entries)} layouts has a critical noise."
    low, high = (
        f"{e.critical_value.text()} for {_name(e, entries)}" for e in (found[0], found[-1])
    )
    extent = low if len(found) == 1 else f"between {low} and {high}"
    remarks = {
        "none": "no transition",
        "outside-range": "the transition is outside the range scanned",
        "refused": "no result that can be trusted",
        "unfinished": "unfinished",
    }
    others = [
        f"; {remark} for {statuses.count(status)} of {len(entries)} layouts"
        for status, remark in remarks.items()
        if status in statuses
    ]
    return f"XEB stops measuring fidelity at an error per cycle of {extent}{''.join(others)}."


def _name(entry: PhaseEntry, entries: Sequence[PhaseEntry]) -> str:
    """Return the layout's name, with more only if another entry has that too."""
    twins = sum(other.layout == entry.layout for other in entries)
    return entry.label if twins > 1 else entry.layout


def _verdict(entry: PhaseEntry) -> str:
    name = entry.label
    if entry.status == "unfinished":
        return f"The search for {name} is unfinished."
    if entry.status == "refused":
        reason = (entry.no_crossing_reason or "").rstrip(".")
        return f"{name} has no critical noise that can be trusted: {reason}."
    if not entry.has_critical and entry.is_asymptotic:
        return f"{name} has no transition: {entry.no_crossing_reason}."
    if not entry.has_critical:
        shallow, deep = entry.crossing_depths
        return f"{name} has no crossing at {shallow} and {deep} cycles: {entry.no_crossing_reason}."
    result = (
        f"For {name}, XEB stops measuring fidelity at an error per cycle of "
        f"{entry.critical_value.text()}"
    )
    if entry.status == "crossing":
        return f"{result}."
    scanned = " to ".join(dict.fromkeys(f"{end:.3g}" for end in entry.range))
    return f"{result}; that is outside the range scanned, {scanned}."


def finding(entry: PhaseEntry) -> str:
    """Return one layout's result in plain words, with what qualifies it."""
    if entry.status != "crossing":
        return " ".join([_verdict(entry), *_remarks(entry)])
    result = f"{entry.label}: critical error per cycle {entry.critical_value.text()}."
    return " ".join([result, *_remarks(entry)])


def _remarks(entry: PhaseEntry) -> Iterator[str]:
    if bound := entry.critical_lower_bound:
        yield f"Its noise is weak up to an error per cycle of at least {bound:.2f}."
    yield from entry.warnings
    if not entry.has_critical:
        return
    critical, drift = entry.critical, entry.depth_drift
    if (operating := entry.operating_error_per_cycle) is not None:
        place = f"in the {'weak' if operating < critical else 'strong'}-noise phase"
        if (entry.critical_low or critical) <= operating <= (entry.critical_high or critical):
            place = "too close to tell the phase"
        yield (
            f"Its own errors give {operating:.3g}, {place}; the transition is "
            f"at {entry.critical_noise_scale:.3g} times those errors."
        )
        if order := entry.operating_order_parameter:
            deepest = entry.depths[-1]
            yield f"At its own errors, XEB is {1 / order:.3g} times Fᵈ at {deepest} cycles."
    if entry.is_asymptotic:
        return
    if drift is None:
        yield "No shallower pair of depths confirms the crossing."
    elif entry.critical_value.is_unsettled:
        yield f"The crossing has not settled with depth: its last move was {drift:+.3f}."


def page(summary: Data) -> Page:
    """Return the whole report."""
    entries = PhaseEntry.all_in(summary)
    diagram = [_diagram(entries)] if _with_crossing(entries) else []
    figures = [_curves(n, entry) for n, entry in enumerate(entries, 1) if entry.points]
    heat = [map_figure(entry, entry.noise_depth_map) for entry in entries if entry.noise_depth_map]
    chips = [(n, e.label, e.chip) for n, e in enumerate(entries, 1) if e.chip][:_MOST_MAPS]
    spectral = [SPECTRAL_METHOD] if entries[0].is_asymptotic else []
    return Page(
        summary["title"],
        summary["answer"],
        [finding(e) for e in entries if e.status != "crossing" or any(_remarks(e))]
        + refusals(entries),
        # A diagram of one point says less than its curves.
        diagram + heat + figures if len(entries) > 1 else heat + figures + diagram,
        [_table(entries)],
        [*method_notes(entries), *spectral, _CROSSING_METHOD, *_METHOD],
        maps=[chip_map(f"chip-{number}", label, chip) for number, label, chip in chips],
        leading_maps=int(len(entries) == 1),
    )


def _with_crossing(entries: Sequence[PhaseEntry]) -> list[PhaseEntry]:
    return [entry for entry in entries if entry.has_critical]


def _table(entries: Sequence[PhaseEntry]) -> Table:
    columns = (
        "Layout",
        "Gates",
        "Critical K",
        "Crossing",
        "At depths",
        "Drift",
        "Averages",
        "Weak-link formula",
        "Links per cycle",
        "Device's K",
    )
    rows = [
        (
            _name(entry, entries),
            entry.gates_label,
            entry.critical_value.text(4) if entry.has_critical else entry.status,
            _crossing_text(entry),
            ", ".join(map(str, entry.crossing_depths)),
            None if entry.depth_drift is None else f"{entry.depth_drift:+z.4f}",
            entry.method,
            entry.weak_link_estimate,
            entry.links_per_cycle,
            entry.operating_error_per_cycle,
        )
        for entry in entries
    ]
    caption = (
        "The critical error per cycle K, and the crossing that an experiment at two depths would "
        "see. The ± is half a 95% interval. A device's K is that of its errors as given."
    )
    return Table("transitions", caption, columns, rows)


def _crossing_text(entry: PhaseEntry) -> str | None:
    if not entry.is_asymptotic:
        return entry.critical_value.text(4) if entry.has_critical else None
    if (value := entry.crossing_error_per_cycle) is None:
        return None
    half = max((entry.crossing_high or value) - value, value - (entry.crossing_low or value))
    return CriticalValue(value, half, entry.depth_drift).text(4)


def _diagram(entries: Sequence[PhaseEntry]) -> Figure:
    found = _with_crossing(entries)
    right = 1.08 * max(entry.links_per_cycle for entry in found)
    highest = max(
        max(e.critical + e.critical_value.uncertainty, e.operating_error_per_cycle or 0)
        for e in found
    )
    panel = Panel(
        "Gates between the halves, per cycle",
        "Critical error per cycle",
        [*_boundaries(found), *_formulas(found, right)],
        x_limits=(0, right),
        y_limits=(0, 1.2 * highest),
        remarks=[
            (0.03, 0.93, "Strong noise:\nXEB decays more slowly"),
            (0.97, 0.08, "Weak noise:\nXEB decays like the fidelity"),
        ],
    )
    caption = (
        "The noise-phase diagram. Each point divides weak noise, below it, from strong noise. "
        "Bars show the uncertainty."
    )
    return Figure("phase-diagram", caption, [panel])


def _boundaries(found: Sequence[PhaseEntry]) -> Iterator[Curve]:
    for family in families_of(found):
        family.sort(key=attrgetter("links_per_cycle"))
        name, colour = family_label(family), family[0].family
        links, critical = [e.links_per_cycle for e in family], [e.critical for e in family]
        bars = [e.critical_value.uncertainty for e in family]
        yield Curve(name, links, critical, colour, "boundary", bars)
        if family[0].operating_error_per_cycle is not None:
            operating = [entry.operating_error_per_cycle or 0 for entry in family]
            yield Curve(f"{name}: its own errors", links, operating, colour, "star")


def _formulas(found: Sequence[PhaseEntry], right: float) -> Iterator[Curve]:
    gates = {round(e.weak_link_estimate / e.links_per_cycle, 9): e.gate for e in found}
    for (slope, gate), style in zip(gates.items(), cycle(_FORMULA_STYLES), strict=False):
        yield Curve(f"Weak-link formula, {gate}", [0, right], [0, slope * right], style=style)


def _curves(number: int, entry: PhaseEntry) -> Figure:
    decay = [
        *_by_depth(entry, "xeb"),
        *(replace(c, label="", style="dashed") for c in _by_depth(entry, "digital_fidelity")),
        *(replace(c, label="", style="dotted") for c in _by_depth(entry, "fidelity")),
        Curve("Fᵈ", [], [], style="dashed"),
        Curve("Fidelity", [], [], style="dotted"),
    ]
    left = Panel(ERROR_PER_CYCLE, "Linear XEB", decay, entry.layout, log_y=True)
    right = Panel(ERROR_PER_CYCLE, ORDER_PARAMETER, _by_depth(entry, "order_parameter"), log_y=True)
    if (own := entry.operating_error_per_cycle) is not None and entry.range[
        0
    ] <= own <= entry.range[1]:
        left = replace(left, rules=[(own, "Its own errors")])
    caption = (
        f"{entry.label}. Left: XEB, the digital error model and the exact fidelity. Right: the "
        "order parameter, whose curves cross near the transition if they are deep enough."
    )
    return Figure(f"curves-{number}", caption, [left, _at_crossing(right, entry)])


def _by_depth(entry: PhaseEntry, column: str) -> list[Curve]:
    depths = entry.depths
    return [
        series(
            legend_entry(counted(depth, "cycle"), index, len(depths)),
            entry,
            x="error_per_cycle",
            y=column,
            colour=shade(index, len(depths)),
            depth=depth,
        )
        for index, depth in enumerate(depths)
    ]


def _at_crossing(panel: Panel, entry: PhaseEntry) -> Panel:
    """Mark the crossing, and leave out the far side, whose many decades would hide it."""
    if entry.status != "crossing":
        return panel
    critical = entry.critical
    panel = replace(panel, rules=[(critical, f"K = {entry.critical_value.text()}")])
    errors = sorted({point.error_per_cycle for point in entry.points})
    last = next((error for error in errors if error >= 1.2 * critical), errors[-1])
    shown = [p.order_parameter for p in entry.points if p.error_per_cycle <= last]
    if last == errors[0] or min(shown) == 0:
        return panel
    return replace(panel, x_limits=(errors[0], last), y_limits=(min(shown), 1.3 * max(shown)))
