"""Panels for rows in which several keys vary."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from qbrink.report.content import Curve, Figure, Panel
from qbrink.studies.benchmarks.device_cases import knob_label
from qbrink.studies.shared import points
from qbrink.support.json_data import Data

MOST_PANELS = 6
_WORDS = {"qubits": "n = {}", "condition_number": "κ = {:g}"}


def varied(rows: Sequence[Data], *keys: str) -> list[str]:
    """Return the keys that have several values."""
    return [key for key in keys if len({row[key] for row in rows}) > 1]


def grouped(rows: Sequence[Data], *keys: str) -> dict[str, list[Data]]:
    """Return the rows for each combination of those keys that vary, under its name."""
    groups: dict[str, list[Data]] = {}
    keys = (*varied(rows, *keys),)
    for row in rows:
        noise = "error {:g}" if row["knob"] == "two_qubit_error" else "noise × {:g}"
        words = _WORDS | {"level": noise}
        name = ", ".join(words.get(key, "{}").format(row[key]) for key in keys)
        groups.setdefault(name, []).append(row)
    return groups


def axis_label(row: Data, key: str) -> str:
    """Return the label of the axis for a key."""
    words = {"qubits": "system qubits", "level": knob_label(row)}
    return words.get(key, key.replace("_", " ")).capitalize()


def curves_of(rows: Sequence[Data], x: str, y: str, *keys: str) -> list[Curve]:
    """Return a curve for each combination of some keys."""
    return [
        points.curve(name, sorted(own, key=lambda row: row[x]), x, y, colour)
        for colour, (name, own) in enumerate(grouped(rows, *keys).items())
    ]


def figures_of(
    name: str, caption: str, groups: dict[str, list[Data]], panel: Callable[[list[Data]], Panel]
) -> Iterator[Figure]:
    """Yield figures with a panel for each group. They share one legend."""
    panels = [replace(panel(rows), title=title or _backend(rows)) for title, rows in groups.items()]
    for first in range(0, len(panels), MOST_PANELS):
        yield Figure(f"{name}-{first + 1}", caption, panels[first : first + MOST_PANELS], True)


def _backend(rows: Sequence[Data]) -> str:
    return "" if varied(rows, "backend") else str(rows[0]["backend"])
