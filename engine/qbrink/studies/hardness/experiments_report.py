"""The words, figure and tables that compare experiments. Each entry here has its one point."""

import math
from collections.abc import Iterator, Sequence

from qbrink.hardness.contraction.memories import GPU, MEMORIES
from qbrink.report.content import Curve, Figure, Panel, Table
from qbrink.studies.hardness.experiment_tables import INPUTS
from qbrink.studies.shared import points
from qbrink.support.json_data import Data
from qbrink.support.wording import counted, joined, power_of_ten

METHOD = (
    "The margin is the critical error per cycle of deep circuits, by the spectral method, over the "
    "experiment's own. Above 1 the experiment is in the weak-noise phase, where XEB tends to the "
    "fidelity with depth. Its interval is the method's alone, and leaves out the uncertainty of "
    "the inputs. Where no errors are given, the critical value is that of uniform noise.",
    "The spoofed XEB is the mean score of a sampler that omits the gates between parts which it "
    "can simulate, as in Gao et al., “Limitations of linear cross-entropy as a measure for quantum "
    "advantage”, without their post-processing. It is the best attack that a search found, and "
    "better ones may exist: those authors reached 2 to 12% of the XEB of Sycamore and Zuchongzhi. "
    "Its error is one standard error of the method. A predicted XEB is the chance that no gate or "
    "readout has an error.",
    "Costs are complex multiply-adds for one random circuit with the experiment's layout and gate. "
    "Each is the cheapest contraction that a search found, so it is an upper bound and no proof "
    "of hardness. A published cost of samples is to be compared with that of matching the XEB as "
    "a fidelity in one GPU's 128 GiB. Post-selection, which keeps the likeliest of many "
    "bitstrings, matches the XEB at a lower fidelity. Each tree is in computed/.",
    f"In one GPU: {GPU.ignores} With no limit: {MEMORIES[-1].ignores}",
)

_COSTS = {
    "amplitude": "one amplitude",
    "fidelity_in_gpu": "samples at that fidelity, one GPU",
    "xeb_in_gpu": "samples at that XEB, one GPU",
    "xeb_unlimited": "samples at that XEB, no limit",
}
_QUANTITIES = {
    "critical_error_per_cycle": "The critical noise",
    "margin": "The margin",
    "spoof_xeb": "The spoofed XEB",
} | {name: f"The cost ({text})" for name, text in _COSTS.items()}
_PHASES = {
    "weak": "in the weak-noise phase",
    "strong": "in the strong-noise phase",
    "near": "too near the transition to tell its phase",
}
_CRITICAL = "critical_error_per_cycle"


def _flat(entry: Data) -> Data:
    """Return an entry with its point. A predicted XEB is as second-hand as its errors."""
    row: Data = entry | entry["points"][0]
    if row["xeb_is_predicted"] and "errors" in row["second_hand"]:
        row["second_hand"] = [*dict.fromkeys([*row["second_hand"], "xeb"])]
    return row


def _named(row: Data, rests_on: str) -> str:
    mark = f", from second-hand {INPUTS[rests_on]}" if rests_on in row["second_hand"] else ""
    return f"{row['name']}{mark}"


def _small(number: float) -> str:
    return f"{number:.3g}" if number >= 0.01 or number <= 0 else power_of_ten(math.log10(number))


def _share(row: Data) -> float:
    return float(row["spoof_xeb"] / row["xeb"])


def _share_text(row: Data) -> str:
    share = _share(row)
    if 1e-4 <= share < 0.995:
        return f"{100 * share:.2g}% of"
    return f"{_small(share)} times"


def answer(entries: Sequence[Data]) -> str:
    """Return the worst case of each quantity, or nothing if none is known yet."""
    rows, sentences = [*map(_flat, entries)], []
    if judged := [row for row in rows if row["margin"] is not None]:
        least = min(judged, key=lambda row: row["margin"])
        weak = sum(row["phase"] == "weak" for row in judged)
        sentences.append(
            f"The noise is weak in {weak} of the {counted(len(judged), 'case')} with a known "
            f"margin, and the least margin is {least['margin']:.2g} ({_named(least, 'errors')})."
        )
    if spoofed := [row for row in rows if row["spoof_xeb"] is not None]:
        most = max(spoofed, key=_share)
        sentences.append(
            f"The best attack found that omits gates scores {_share_text(most)} an experiment's "
            f"XEB ({_named(most, 'xeb')})."
        )
    if costed := [row for row in rows if row["log10_xeb_in_gpu"] is not None]:
        least = min(costed, key=lambda row: row["log10_xeb_in_gpu"])
        sentences.append(
            f"The cheapest XEB to match with {counted(least['samples'], 'sample')} in one GPU's "
            f"memory takes at most {power_of_ten(least['log10_xeb_in_gpu'])} multiply-adds "
            f"({_named(least, 'xeb')})."
        )
    return " ".join(sentences)


def warnings(entries: Sequence[Data]) -> Iterator[str]:
    """Yield one on the costs whose searches have not converged, if there are any."""
    costs = [cost for entry in entries for cost in entry["points"][0]["costs"].values()]
    if doubted := sum(bool(cost["doubts"]) for cost in costs):
        yield (
            f"The search has not converged for {doubted} of the {len(costs)} costs, which the "
            "report marks. They may be far too high. Raise seconds before you quote them."
        )


def _published(cost: float | None) -> str | None:
    return power_of_ten(math.log10(cost)) if cost else None


def _on_phase(row: Data) -> Iterator[str]:
    if row[_CRITICAL] is None:
        return
    half = max(abs(row[f"{_CRITICAL}_{end}"] - row[_CRITICAL]) for end in ("low", "high"))
    critical = f"{row[_CRITICAL]:.3f}" + (f" ± {half:.3f}" if half >= 0.0005 else "")
    if row["margin"] is None:
        yield f"Under uniform noise its critical error per cycle is {critical}."
    else:
        yield (
            f"Its error per cycle is {row['error_per_cycle']:.3g} and the critical one is "
            f"{critical}, so it is {_PHASES[row['phase']]}, with a margin of {row['margin']:.2g}."
        )
    if row["critical_note"]:
        yield f"That critical value has not settled: {row['critical_note']}."


def _on_spoofing(row: Data) -> Iterator[str]:
    if row["spoof_xeb"] is not None:
        error = f" ± {_small(row['spoof_xeb_stderr'])}" if row["spoof_xeb_stderr"] else ""
        origin = "predicted" if row["xeb_is_predicted"] else "published"
        yield (
            f"Omitting gates scores {'at least ' if row['spoof_is_lower_bound'] else ''}"
            f"{_small(row['spoof_xeb'])}{error}, which is {_share_text(row)} its "
            f"{origin} XEB of {_small(row['xeb'])}."
        )
        yield from row["spoof_notes"]


def finding(entry: Data) -> str:
    """Return an experiment's phase and spoofed XEB, and all that qualifies its row of the table."""
    row = _flat(entry)
    sentences = [f"{row['name']}, {counted(row['depth'], 'cycle')}."]
    if row["second_hand"]:
        sentences.append(f"Second-hand inputs: {joined([INPUTS[k] for k in row['second_hand']])}.")
    sentences += [*_on_phase(row), *_on_spoofing(row)]
    if (cost := row["log10_xeb_in_gpu"]) is not None:
        is_doubted = row["costs"]["xeb_in_gpu"]["doubts"]
        doubt = ", by a search that has not converged" if is_doubted else ""
        sentences.append(
            f"Matching the XEB in one GPU's memory takes at most {power_of_ten(cost)} "
            f"multiply-adds{doubt}."
        )
    for name, reason in row["gaps"].items():
        sentences.append(f"{_QUANTITIES[name]} is not known: {reason.rstrip('.')}.")
    return " ".join(filter(None, [*sentences, row["notes"]]))


def _cells(row: Data) -> Data:
    def marked(text: str, rests_on: str | None) -> str:
        return f"{text} †" if rests_on in row["second_hand"] else text

    def number(key: str, rests_on: str | None = None) -> str:
        return "not known" if row[key] is None else marked(_small(row[key]), rests_on)

    cells = {
        "error_per_cycle": number("error_per_cycle", "errors"),
        _CRITICAL: number(_CRITICAL),
        "margin": number("margin", "errors"),
        "xeb": number("xeb", "xeb") + (", predicted" if row["xeb_is_predicted"] else ""),
        "spoof_xeb": ("≥ " if row["spoof_is_lower_bound"] else "") + number("spoof_xeb"),
    }
    for key in ("published_amplitude", "published_samples"):
        cells[key] = marked(text, "costs") if (text := _published(row[key])) else "none given"
    for name in _COSTS:
        cells[name] = "not known"
        if cost := row["costs"].get(name):
            text = power_of_ten(row[f"log10_{name}"]) + (" *" if cost["doubts"] else "")
            cells[name] = marked(text, None if name == "amplitude" else "xeb")
    return row | cells


def tables(entries: Sequence[Data]) -> Iterator[Table]:
    """Yield the comparison, its sources, and how well each search converged."""
    rows = [*map(_flat, entries)]
    comparison = {
        "name": "Experiment",
        "error_per_cycle": "Error per cycle",
        _CRITICAL: "Critical",
        "margin": "Margin",
        "xeb": "XEB",
        "spoof_xeb": "Spoofed XEB",
        "amplitude": "One amplitude",
        "published_amplitude": "Published",
        "fidelity_in_gpu": "Same fidelity, one GPU",
        "published_samples": "Published",
        "xeb_in_gpu": "Same XEB, one GPU",
        "xeb_unlimited": "Same XEB, no limit",
    }
    caption = (
        f"Costs are upper bounds on the complex multiply-adds for one amplitude or for "
        f"{counted(rows[0]['samples'], 'sample')}. † rests on a second-hand input, and * marks a "
        "search that has not converged. The list above says why a value is not known."
    )
    yield points.table("comparison", caption, comparison, map(_cells, rows))
    inputs = {
        "name": "Experiment",
        "qubits": "Qubits",
        "depth": "Cycles",
        "gate": "Gate",
        "source": "Source",
        "cost_source": "Source of the published costs",
        "second_hand": "Second-hand",
    }
    sources = [
        row
        | {"second_hand": ", ".join(INPUTS[key] for key in row["second_hand"]) or "nothing"}
        | ({} if row["published_amplitude"] or row["published_samples"] else {"cost_source": None})
        for row in rows
    ]
    yield points.table("sources", "Where the inputs come from.", inputs, sources)
    ratios = {
        "name": "Experiment",
        "cost": "Cost of",
        "restarts": "Restarts",
        "seconds": "Seconds for each",
        "restart_spread": "Between restarts",
        "halves_spread": "Between halves",
        "late_fall": "Fall in the last quarter",
    }
    searches = [
        {"name": row["name"], "cost": _COSTS[name]} | row["costs"][name]
        for row in rows
        for name in _COSTS
        if name in row["costs"]
    ]
    caption = (
        "How well each search converged, as ratios of costs, so that 1 is best. A dash means that "
        "it was too short to tell. Both costs in one GPU come from the same search."
    )
    yield points.table("convergence", caption, ratios, searches)


def figure(entries: Sequence[Data]) -> Figure:
    """Return four panels, each with a row for every experiment."""
    rows = [*map(_flat, entries)]

    def dots(label: str, key: str, colour: int, shift: float = 0, log: bool = False) -> Curve:
        known = [(place + shift, row[key]) for place, row in enumerate(rows) if row[key]]
        values = [math.log10(value) if log else value for _, value in known]
        return Curve(label, values, [place for place, _ in known], colour, "points")

    given, own = "Published, or predicted", "Cost found"
    series = {
        "Error per cycle": [
            dots(given, "error_per_cycle", 1),
            dots("Critical noise", _CRITICAL, 6),
        ],
        "log₁₀ XEB": [dots(given, "xeb", 1, log=True), dots("Spoofed", "spoof_xeb", 4, log=True)],
        "log₁₀ multiply-adds, one amplitude": [
            dots(given, "published_amplitude", 1, -0.15, log=True),
            dots(own, "log10_amplitude", 0, 0.15),
        ],
        "log₁₀ multiply-adds, samples": [
            dots(given, "published_samples", 1, -0.25, log=True),
            dots(own, "log10_fidelity_in_gpu", 0),
            dots("With post-selection", "log10_xeb_in_gpu", 2, 0.25),
            dots("And no limit on memory", "log10_xeb_unlimited", 3, 0.25),
        ],
    }
    ticks = [(n, row["name"] + (" †" if row["second_hand"] else "")) for n, row in enumerate(rows)]
    top_down = len(rows) - 0.4, -0.6
    panels = [
        Panel(label, "", _with_guides(curves, len(rows)), y_limits=top_down, y_ticks=ticks)
        for label, curves in series.items()
    ]
    caption = (
        "Each experiment's noise beside the critical noise, its XEB beside the spoofed one, and "
        "the costs found beside the published ones. Samples are in one GPU's memory unless the "
        "legend says otherwise. † has second-hand inputs. Costs are upper bounds, and the table "
        "marks those whose search has not converged."
    )
    return Figure("experiments", caption, panels, one_legend=True)


def _with_guides(curves: Sequence[Curve], rows: int) -> list[Curve]:
    """Return the curves that have values, over a line between each two rows."""
    if not (values := [x for curve in curves for x in curve.x]):
        return []
    span = min(values), max(values)
    guides = [Curve("", span, [row - 0.5] * 2, None, "dotted") for row in range(1, rows)]
    return [*guides, *(curve for curve in curves if curve.x)]
