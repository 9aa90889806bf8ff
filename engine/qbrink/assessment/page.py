"""The figures, tables and assumptions of an assessment."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import cast

from qbrink.assessment import expected_ques
from qbrink.assessment.criteria_figure import criteria_figure
from qbrink.assessment.size import FALLS
from qbrink.assessment.summary import (
    CRITERIA,
    AssessedPoint,
    SizeEntry,
    Summary,
)
from qbrink.assessment.verdict import machine_time
from qbrink.hardness.contraction.machine import Machine
from qbrink.report.content import Cell, Curve, Figure, Page, Panel, Style, Table
from qbrink.studies.averages.method_notes import SPECTRAL_METHOD, method_notes
from qbrink.studies.averages.slowest_mode import chip_map
from qbrink.studies.averages.summary import CriticalValue, CurveEntry
from qbrink.studies.hardness import attacks, classical
from qbrink.studies.hardness.goals import STANDARD_ERRORS, Goals
from qbrink.studies.shared import points
from qbrink.studies.shared.entries import ERROR_PER_CYCLE
from qbrink.support.json_data import Data
from qbrink.support.wording import joined, power_of_ten, scientific, time_from_log10

_CYCLES = "Cycles, d"
_UNSEARCHED = (
    f"Up to {classical.MOST_UNSEARCHED_QUBITS} qubits the cost is a state vector's, so a larger "
    "patch can come out cheaper."
)


def page(summary: Summary) -> Page:
    """Return the report."""
    entries, goals = summary["processors"], summary["goals"]
    shown, chip = [entry for entry in entries if entry["points"]], summary.get("chip")
    spectral = [SPECTRAL_METHOD] if entries[-1].get("is_asymptotic") else []
    title = f"{summary['backend']} on {entries[-1]['qubits']} qubits"
    return Page(
        title=summary["title"],
        answer=summary["answer"],
        findings=summary["findings"],
        figures=[criteria_figure(summary), *_figures(shown, goals)] if shown else [],
        tables=[*_tables(summary)],
        method=[*method_notes([*map(CurveEntry.from_data, entries)]), *spectral],
        assumptions=[*_assumptions(summary)],
        maps=[chip_map("chip", title, chip)] if chip else [],
        leading_maps=1,
    )


def _lines(
    entries: Sequence[SizeEntry], key: str, style: Style = "marked", rows: str = "points"
) -> list[Curve]:
    lines = (
        points.curve(
            f"{entry['qubits']} qubits",
            [
                row
                for row in cast(Data, entry).get(rows) or cast(Data, entry)["points"]
                if key in row
            ],
            "depth",
            key,
            colour,
            style,
        )
        for colour, entry in enumerate(entries)
    )
    return [line if style == "marked" else replace(line, label="") for line in lines if line.x]


def _threshold(label: str, lines: Sequence[Curve], value: float) -> Curve:
    depths = [x for line in lines for x in line.x] or [0]
    return Curve(label, [min(depths), max(depths)], [value] * 2, style="dotted")


def _ratios(entries: Sequence[SizeEntry]) -> Iterator[Curve]:
    for colour, entry in enumerate(entries):
        known = [p for p in entry["points"] if p["order_parameter"] and p["xeb"]]
        errors = [p["xeb_stderr"] / p["xeb"] / p["order_parameter"] for p in known]
        depths, ratios = [p["depth"] for p in known], [1 / p["order_parameter"] for p in known]
        yield Curve(
            f"{entry['qubits']} qubits",
            depths,
            ratios,
            colour,
            "marked",
            errors if any(errors) else None,
        )


def _figures(entries: Sequence[SizeEntry], goals: Data) -> Iterator[Figure]:
    found = {
        e["qubits"]: CriticalValue.in_entry(e) for e in entries if e.get("critical_error_per_cycle")
    }
    values, bars = [c.value for c in found.values()], [c.uncertainty for c in found.values()]
    sizes, own = [e["qubits"] for e in entries], [e["error_per_cycle"] for e in entries]
    margins = [
        Curve("Critical value", [*found], values, 6, "boundary", bars),
        Curve("The device's errors", sizes, own, 4, "star"),
    ]
    ratios = [*_ratios(entries)]
    ratios.append(_threshold("Tolerance", ratios, goals["faithful_within"]))
    highest = max((y for line in ratios for y in line.y), default=1)
    yield Figure(
        "margin",
        "Left: the noise is weak where a star lies below the critical value. Right: how far XEB "
        f"overstates Fᵈ{', up to a hundredfold' if highest > 100 else ''}.",
        [
            Panel(
                "Qubits",
                ERROR_PER_CYCLE,
                margins,
                x_limits=(0, 1.1 * max(sizes) + 1),
                y_limits=(0, None),
            ),
            Panel(_CYCLES, "XEB / Fᵈ", ratios, log_y=highest > 10, y_limits=_ratio_limits(ratios)),
        ],
        one_legend=True,
    )
    decay = [*_lines(entries, "xeb"), *_lines(entries, "digital_fidelity", "dashed")]
    shots = [
        *_lines(entries, "log10_shots_for_xeb"),
        *_lines(entries, "log10_shots_for_fidelity", "dashed"),
        Curve("For Fᵈ", [], [], style="dashed"),
        _threshold("The shot budget", decay, math.log10(goals["shots"])),
    ]
    yield Figure(
        "signal",
        "Left: XEB, and dashed the chance of no error, Fᵈ. Right: the shots that resolve each.",
        [Panel(_CYCLES, "Linear XEB", decay, log_y=True), Panel(_CYCLES, "log₁₀ shots", shots)],
        one_legend=True,
    )
    costs = _lines(entries, "log10_multiply_adds", rows="costs")
    if matching := _lines(entries, "log10_matching_multiply_adds", "star", rows="costs"):
        costs += [*matching, Curve("Matching the XEB", [], [], style="star")]
    costs.append(_threshold("Costly above this", costs, Goals(**goals).log10_costly))
    yield Figure(
        "hardness",
        "Left: the cost of one amplitude with no limit on memory, at most. Stars are the cheapest "
        "way found to match the XEB in Frontier's RAM, "
        f"where that was searched. {_UNSEARCHED} Right: the bond that two blocks "
        "need to match Fᵈ, at least. It stays small where noise outruns entanglement.",
        [
            Panel(_CYCLES, "log₁₀ multiply-adds", costs),
            Panel(_CYCLES, "log₁₀ bond", _lines(entries, "log10_bond")),
        ],
        one_legend=True,
    )


def _ratio_limits(lines: Sequence[Curve]) -> tuple[float, float]:
    values = [y for line in lines for y in line.y]
    return 0.9 * min(1, *values), min(100, 1.2 * max(values))


def _tables(summary: Summary) -> Iterator[Table]:
    entries = summary["processors"]
    columns = ["Qubits", "Phase", "Error per cycle", "Critical value", "Margin"]
    columns += ["Crossing", "At depths"]
    caption = (
        "The margin is the factor on all errors that reaches the transition, and the ± is half its "
        "95% interval. The crossing is what an experiment at two depths would see."
    )
    yield Table("margins", caption, columns, [_margin(e) for e in entries if "phase" in e])

    columns = ["Qubits", "Cycles", "XEB", "Fᵈ", "Shots"]
    columns += ["One amplitude", "Matching the XEB", "Spoofed XEB", "Bond", "Criteria met"]
    caption = (
        "Shots are those that resolve Fᵈ. Costs are in multiply-adds, with Frontier's time, and a "
        "blank one was not searched. The spoofed XEB is a lower bound, for over 40 qubits. "
        f"{_UNSEARCHED} The ± is a standard error."
    )
    yield Table("points", caption, columns, [_point(e, p) for e in entries for p in e["points"]])
    budget = summary["error_budget"]
    caption = (
        "The couplers that cost the most, by the device's numbers. In all, couplers give an error "
        "per cycle of {coupler_errors:.3g}, one-qubit gates {qubit_errors:.3g} and waiting "
        "{idle_errors:.3g}."
    ).format(**budget) + f" Readout multiplies Fᵈ by {math.exp(-budget['readout_errors']):.3g}."
    rows = [[c["coupler"], c["error"], f"{c['share']:.1%}"] for c in summary["couplers"]]
    yield Table(
        "couplers", caption, ("Coupler", "Pauli error", "Share of the error per cycle"), rows
    )
    headings = {
        "qubits": "Qubits, with the ancilla",
        "ques": "QUES",
        "ques_stderr": "Standard error",
    }
    headings |= {"two_qubit_gates": "Two-qubit gates", "method": "From"}
    caption = (
        "The QUES to expect on the best patches. It is 1 with no noise, and 1/2 with no signal."
    )
    yield points.table("ques", caption, headings, summary["ques"])


def _margin(entry: SizeEntry) -> list[Cell]:
    critical, margin = entry["critical_error_per_cycle"], entry["margin"]
    crossing = entry["crossing_error_per_cycle"] if entry.get("is_asymptotic") else critical
    return [
        entry["qubits"],
        entry["phase"],
        f"{entry['error_per_cycle']:.3g}",
        None if critical is None else CriticalValue.in_entry(entry).text(),
        None if margin is None else f"{margin:.2g}",
        None if crossing is None else f"{crossing:.3f}",
        None if crossing is None else joined(entry["crossing_depths"]),
    ]


def _point(entry: SizeEntry, point: AssessedPoint) -> list[Cell]:
    def count(log10: float) -> str:
        return scientific(round(10**log10)) if log10 < 5 else power_of_ten(log10)

    def cost(log10: float | None) -> str | None:
        if log10 is None:
            return None
        return f"{count(log10)} ({machine_time(Machine().log10_seconds(log10))})"

    error = f" ± {point['xeb_stderr']:.1g}" if point["xeb_stderr"] > 1e-3 * point["xeb"] else ""
    bond, spoofed = point["log10_bond"], point.get("spoof_xeb")
    return [
        entry["qubits"],
        point["depth"],
        f"{point['xeb']:.3g}{error}",
        f"{point['digital_fidelity']:.3g}",
        count(point["log10_shots_for_fidelity"]),
        cost(point["log10_multiply_adds"]),
        cost(point.get("log10_matching_multiply_adds")),
        None if spoofed is None else f"{spoofed:.2g}",
        None if bond is None else count(bond),
        ", ".join(filter(point.get, CRITERIA)) or None,
    ]


def _assumptions(summary: Summary) -> Iterator[str]:
    goals, whole, scale = summary["goals"], summary["processors"][-1], summary["noise_scale"]
    scaled = f", times {scale:g}" if scale != 1 else ""
    scaled += ", with readout errors held to 1/4" if scale > 1 else ""
    tried, glance = "Only the sizes and depths in the table were tried.", ""
    if deepest := whole.get("deepest_tried"):
        tried = (
            f"Depths up to {deepest} cycles were searched. The ends of each range were computed, "
            "and the depths between them are taken to pass too."
        )
        glance = (
            "That search is made at the first costly depth, and one of "
            f"{classical.GLANCE_SECONDS} s for one amplitude at the others. "
        )
    yield (
        f"The errors are {summary['source']}{scaled}. They are taken as depolarizing and "
        "independent, and as the same when all gates run at once. Crosstalk, leakage, coherent "
        "errors and drift are left out, so a real device can do worse than this page says, or "
        "better if its calibration overstates the errors."
    )
    if summary.get("measured"):
        yield (
            "The layer fidelity is measured with all gates of a layer running at once, on a chain "
            "that IBM chooses. The verdict that rests on it multiplies every error but the "
            "readout's by that chain's ratio. All figures and tables are for the modelled errors."
        )
    if broken := whole["broken_couplers"]:
        yield f"Broken couplers get no gate: {', '.join(f'{a}-{b}' for a, b in broken)}."
    yield (
        f"Circuits have Haar-random one-qubit gates and the two-qubit gate {whole['gate']}. "
        "A patch is the connected set of its size with the least error, which need not be the "
        f"hardest to simulate. {tried}"
    )
    yield (
        f"XEB is faithful if its 95% interval is within a factor of {goals['faithful_within']:g} "
        f"of Fᵈ, the chance of no error, readout included. It is resolvable if {goals['shots']:,} "
        f"shots put Fᵈ {STANDARD_ERRORS} standard errors above zero, with the variance of "
        "Porter-Thomas."
    )
    threshold = f"{time_from_log10(math.log10(goals['costly_seconds']))} on {Machine()}"
    rule = f"A circuit is costly if one amplitude takes at least {threshold}, with no memory limit."
    if summary.get("matches_xeb"):
        rule = (
            f"A circuit is costly if every way found to match its XEB takes at least {threshold}, "
            "in all its RAM and with no time for communication. The XEB to match is Fᵈ, or the "
            "least that the shots resolve if that is more, in as many samples as resolve it. A "
            f"contraction may keep the likeliest in {attacks.CANDIDATES} candidates, and beyond "
            "40 qubits a sampler may omit gates. Where the shots resolve a circuit, the search "
            f"takes {attacks.LONG_SEARCH_SECONDS} s."
        )
    yield (
        f"{rule} The cost is that of a state vector or, beyond "
        f"{classical.MOST_UNSEARCHED_QUBITS} qubits, of a cheaper contraction: qubit by qubit, or "
        f"from a search of {classical.SEARCH_SECONDS} s. {glance}"
        "A longer search or another attack may be far cheaper, so this "
        "is no proof of hardness. The XEB of a costly circuit cannot be scored either: it is "
        "inferred from smaller ones."
    )
    notes = dict.fromkeys(note for entry in summary["processors"] for note in entry["bond_notes"])
    yield (
        "The bond is Eq. F53 of Morvan et al. for the best of some cuts, from "
        f"{classical.CLIFFORD_INSTANCES} Clifford circuits, and is left out for a gate that is "
        f"like none of theirs. It has no part in the verdict. {' '.join(notes)}"
    )
    yield (
        "A fall in the errors applies to all of them, readout too. The factors tried are "
        f"{joined([f'{fall:g}' for fall in FALLS])}."
    )
    yield (
        f"QUES is at degree {expected_ques.DEGREE} and time {expected_ques.TIME:g}, with "
        "quantum-volume circuits in CX gates that have the couplers' errors, and no error for "
        "waiting. Relaxation can raise a real score. The error model counts no gate for routing, "
        "so it is generous."
    )
