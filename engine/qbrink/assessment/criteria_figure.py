"""The three criteria over qubits and depth, as bars that overlap where a circuit passes."""

from itertools import groupby

from qbrink.assessment.summary import CRITERIA, SizeEntry, Summary, passing_depths
from qbrink.report.content import Curve, Figure, Panel

_BARS = (
    (("faithful",), "XEB is faithful", 5),
    (("resolvable",), "The shots resolve it", 2),
    (("costly",), "Costly to simulate", 4),
    (CRITERIA, "All three", 6),
)
_BAR_SPACING = 0.17


def criteria_figure(summary: Summary) -> Figure:
    """Return a row of bars for each size, and one for the improved layout."""
    rows = [(str(entry["qubits"]), entry) for entry in summary["processors"]]
    if improved := summary.get("improved"):
        rows.append((f"{improved['qubits']},\nimproved", improved))
    bars = [Curve(label, [], [], colour, "band") for _, label, colour in _BARS]
    for row, (_, entry) in enumerate(rows):
        for place, (criteria, _, colour) in enumerate(_BARS):
            height = row + _BAR_SPACING * (1.5 - place)
            bars += [
                Curve("", ends, [height] * 2, colour, "band") for ends in _runs(entry, criteria)
            ]
    deepest = max(entry.get("deepest_tried", entry["depths"][-1]) for _, entry in rows)
    panel = Panel(
        "Cycles, d",
        "Qubits",
        bars,
        x_limits=(0, deepest + 1),
        y_limits=(-0.6, len(rows) - 0.4),
        y_ticks=[(row, name) for row, (name, _) in enumerate(rows)],
    )
    caption = (
        "The depths at which each size meets each criterion. A circuit is verifiable where its XEB "
        "is faithful and resolved. A black bar is a window in which it is also costly to simulate."
    )
    if "ranges" not in rows[-1][1]:
        caption += " Only the depths that were named were tried."
    elif any(entry.get("method", "exact") != "exact" for _, entry in rows):
        caption += (
            " On the larger sizes, XEB was computed only at depths that can be resolved, and not "
            "on the shallowest circuits."
        )
    return Figure("criteria", caption, [panel])


def _runs(entry: SizeEntry, criteria: tuple[str, ...]) -> list[list[float]]:
    depths = passing_depths(entry, criteria)
    steps = groupby(enumerate(depths), lambda pair: pair[1] - pair[0])
    runs = [[depth for _, depth in run] for _, run in steps]
    return [[run[0] - 0.5, run[-1] + 0.5] for run in runs]
