"""The words, figures and tables on the costs of contraction.

Summaries of earlier versions lack the keys for an XEB, for memories and for convergence.
"""

import math
from collections.abc import Iterator, Sequence

from qbrink.hardness.contraction.machine import Machine
from qbrink.hardness.contraction.memories import MEMORIES
from qbrink.report.content import Curve, Figure, Panel, Table
from qbrink.report.legends import shade
from qbrink.studies.shared import points
from qbrink.studies.shared.entries import entry_label
from qbrink.support.json_data import Data
from qbrink.support.memory import format_bytes
from qbrink.support.wording import counted, joined, power_of_ten, scientific, time_from_log10

METHOD = (
    "Each figure is the cheapest contraction that the search found, so it is an upper bound: "
    "a longer search may lower it. Multiply-adds are complex, and eight real FLOPs each. Times "
    "assume that the work spreads over the whole machine, and ignore any memory limit that the "
    "task does not set.",
    "Samples are drawn by frugal rejection from ten amplitudes each, all in one contraction, "
    "of whose slices a share equal to the fidelity is summed. This follows App. E of Morvan et "
    "al., “Phase transition in Random Circuit Sampling”. Each tree is in computed/.",
    "To match an XEB, the simulation may instead keep the likeliest of k candidates for each "
    "sample. For a Porter-Thomas output this post-selection multiplies the XEB by about ln k, so a "
    "lower fidelity is enough.",
    "The restarts of the first round are independent, and so are the two halves of each restart. "
    "If they agree, that is evidence of convergence but no proof, as all may miss the same tree.",
)

_CONTOURS = ((1, "1 s"), (3600, "1 hour"), (3.15576e7, "1 year"), (3.15576e10, "1,000 years"))
_COST, _AS_FIDELITY = "log10_multiply_adds", "log10_fidelity_multiply_adds"
_COST_LABEL = "log₁₀ multiply-adds"


def _job_text(entry: Data) -> str:
    if entry.get("xeb"):
        return f"{entry['samples']:,} samples at XEB {entry['xeb']:g}"
    if entry["samples"]:
        return f"{entry['samples']:,} samples at fidelity {entry['fidelity']:g}"
    return "one amplitude"


def _has_every_memory(entry: Data) -> bool:
    return bool(entry["points"][0].get("memory"))


def _deepest(entry: Data) -> list[Data]:
    """Return the point at the greatest depth, or one for each memory."""
    return [p for p in entry["points"] if p["depth"] == entry["points"][-1]["depth"]]


def _case_text(entry: Data, point: Data) -> str:
    return f"{entry_label(entry)}, {counted(point['depth'], 'cycle')}, {_job_text(entry)}"


def _published(entry: Data) -> str | None:
    return power_of_ten(math.log10(entry["published"])) if entry["published"] else None


def finding(entry: Data) -> str:
    """Return the cost at the greatest depth, and how far its restarts agree."""
    point, *larger = _deepest(entry)
    memory = f" in {point['memory']}" if larger else ""
    published = f" (published: {_published(entry)})" if entry["published"] else ""
    sentences = [
        f"{_case_text(entry, point)}: at most {power_of_ten(point[_COST])} multiply-adds{memory}"
        f"{published}, or {time_from_log10(point['log10_machine_seconds'])} on "
        f"{Machine(**entry['machine'])}."
    ]
    if point["candidates"]:
        sentences.append(
            f"That keeps the likeliest of {point['candidates']:,} candidates for each sample. "
            f"Matching the XEB as a fidelity takes at most {power_of_ten(point[_AS_FIDELITY])}."
        )
    elif entry["xeb"]:
        sentences.append(
            "That matches the XEB as a fidelity. Post-selection was no cheaper, or the circuit has "
            "too few bitstrings or too many pieces for its model."
        )
    if larger:
        costs = [f"{power_of_ten(each[_COST])} with {each['memory']}" for each in larger]
        sentences.append(f"It is at most {joined(costs)}.")
    if spreads := [each["restart_spread"] for each in (point, *larger) if each["restart_spread"]]:
        sentences.append(
            f"Independent restarts agree within a factor of {scientific(max(spreads))}."
        )
    else:
        sentences.append("No second independent restart checks this.")
    return " ".join(sentences)


def warnings(entries: Sequence[Data]) -> Iterator[str]:
    """Yield one for each entry with a cost that has not converged, on the deepest such circuit."""
    for entry in entries:
        if not (doubted := [point for point in entry["points"] if point["doubts"]]):
            continue
        point = max(doubted, key=lambda each: each["depth"])
        memory = f", {point['memory']}" if point["memory"] else ""
        others = f" In all, {len(doubted)} costs of this case are in doubt."
        yield (
            f"{_case_text(entry, point)}{memory}: the search has not converged, as "
            f"{joined(point['doubts'])}.{others if doubted[1:] else ''} Raise seconds or rounds."
        )


def figures(families: Sequence[Sequence[Data]]) -> Iterator[Figure]:
    """Yield the cost against memory and against depth, and a map for a family of several sizes."""
    if compared := [entry for family in families for entry in family if _has_every_memory(entry)]:
        yield _memory_figure(compared)
    for family in families:
        caption = f"{points.family_name(family)}: the cost of {_job_text(family[0])}"
        if not _has_every_memory(family[0]):
            yield from _depth_figures(family, f"{caption}.")
            continue
        least = MEMORIES[0].name
        own = [e | {"points": [p for p in e["points"] if p["memory"] == least]} for e in family]
        yield from _depth_figures(own, f"{caption}, in {least}.")


def _depth_figures(family: Sequence[Data], caption: str) -> Iterator[Figure]:
    machine, number = Machine(**family[0]["machine"]), family[0]["family"] + 1
    times = [(math.log10(s) - machine.log10_seconds(0), text) for s, text in _CONTOURS]
    if heat := points.over_qubits_and_depth(family, lambda p: p[_COST], _COST_LABEL, times):
        panel = Panel("Qubits", "Cycles", [], heat=heat)
        yield Figure(f"cost-map-{number}", f"{caption} Lines are times on {machine}.", [panel])
    if len(family[0]["points"]) > 1:
        lines = [
            points.curve(e["layout"], e["points"], "depth", _COST, shade(i, len(family)))
            for i, e in enumerate(family)
        ]
        if family[0].get("xeb"):
            caption += " Dashed lines match the XEB as a fidelity."
            lines += [
                points.curve("", e["points"], "depth", _AS_FIDELITY, line.colour, "dashed")
                for e, line in zip(family, lines, strict=True)
            ]
        yield Figure(f"cost-{number}", caption, [Panel("Cycles", _COST_LABEL, lines)])


def _memory_text(point: Data) -> str:
    size = point["memory_bytes"]
    return f"{point['memory']}, {format_bytes(size)}" if size else str(point["memory"])


def _memory_figure(entries: Sequence[Data]) -> Figure:
    curves, places = [], range(len(MEMORIES))
    for colour, entry in enumerate(entries):
        rows = _deepest(entry)
        label = _case_text(entry, rows[0])
        curves.append(Curve(label, [p[_COST] for p in rows], places, colour, "boundary"))
        if entry["xeb"]:
            curves.append(Curve("", [p[_AS_FIDELITY] for p in rows], places, colour, "hollow"))
    ticks = [*enumerate(map(_memory_text, _deepest(entries[0])))]
    caption = ["The cost against the memory that a contraction may use."]
    if any(entry["xeb"] for entry in entries):
        caption.append("Hollow markers match the XEB as a fidelity, without post-selection.")
    caption += [f"With {p['memory']}: {p['ignores']}" for p in _deepest(entries[0])]
    panel = Panel(_COST_LABEL, "Memory", curves, y_ticks=ticks)
    return Figure("cost-against-memory", " ".join(caption), [panel])


def _row(entry: Data, point: Data) -> Data:
    as_fidelity = point.get(_AS_FIDELITY)
    return point | {
        "circuit": entry_label(entry),
        "job": _job_text(entry),
        "limit": point.get("memory") and _memory_text(point),
        "cost": power_of_ten(point[_COST]),
        "as_fidelity": None if as_fidelity is None else power_of_ten(as_fidelity),
        "published": _published(entry),
        "slices": f"2^{point['log2_slices']}",
        "time": time_from_log10(point["log10_machine_seconds"]),
        "verdict": "; ".join(point.get("doubts", ())) or "none",
    }


def tables(entries: Sequence[Data]) -> Iterator[Table]:
    """Yield each case's costs at its greatest depth, and how well every search converged."""
    times = f"Times are on {Machine(**entries[0]['machine'])}."
    case = {"circuit": "Circuit", "depth": "Cycles", "job": "Job"}
    costs = {"cost": "Multiply-adds"}
    if any(entry.get("xeb") for entry in entries):
        costs |= {"candidates": "Candidates for each sample", "as_fidelity": "As a fidelity"}
    rows = [_row(entry, point) for entry in entries for point in _deepest(entry)]
    if compared := [row for row in rows if row["limit"]]:
        published = {"published": "Published"} if any(r["published"] for r in compared) else {}
        last = {"time": "Time", "ignores": "What it ignores"}
        columns = case | {"limit": "Memory"} | costs | published | last
        yield points.table("memories", f"The cost against memory. {times}", columns, compared)
    if single := [row for row in rows if not row["limit"]]:
        last = {"published": "Published", "width": "Width", "slices": "Slices", "time": "Time"}
        yield points.table("costs", times, case | costs | last, single)
    if searches := [_row(e, point) for e in entries for point in e["points"] if "doubts" in point]:
        ratios = {
            "restart_spread": "Between restarts",
            "halves_spread": "Between halves",
            "late_fall": "Fall in the last quarter",
            "last_round_fall": "Fall in the last round",
            "verdict": "Doubts",
        }
        caption = (
            "How well each search converged, as ratios of costs, so that 1 is best. A dash means "
            "that there were too few restarts, seconds or rounds to tell."
        )
        memory = {"memory": "Memory"} if compared else {}
        yield points.table("convergence", caption, case | memory | ratios, searches)
