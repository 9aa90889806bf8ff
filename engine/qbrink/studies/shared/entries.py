"""What the summaries of studies share: an entry for each case, grouped in families."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any, TypeVar

from qbrink.report.content import Table
from qbrink.support.json_data import Data

ERROR_PER_CYCLE = "Error per cycle, K"

ORDER_PARAMETER = "Order parameter, Fᵈ / XEB"

KNOB_LABELS = {
    "error_per_cycle": "error per cycle",
    "error_per_qubit": "error per qubit",
    "noise_scale": "noise scale",
}
IDENTITY = ("name", "layout", "qubits")
UNFINISHED = "There are no results yet, as the run is unfinished."

Entry = TypeVar("Entry", bound=Mapping[str, Any])


def by_family(entries: Iterable[Entry]) -> list[list[Entry]]:
    """Group a summary's entries by the [[processor]] table that they came from."""
    return [list(members) for _, members in groupby(entries, itemgetter("family"))]


def entry_label(entry: Mapping[str, Any]) -> str:
    """Return a name that tells an entry from the others."""
    return f"{entry['layout']} ({entry['name']})" if entry["name"] else str(entry["layout"])


def heading_of(case: Data) -> Data:
    """Return the keys that open a case's entry in a summary."""
    return {key: case[key] for key in ("family", *IDENTITY)}


def table_of(
    summary: Mapping[str, Any], name: str, shared: Sequence[str], own: Sequence[str]
) -> Table:
    """Return a row for each item under `name` in each entry, after the entry's `shared` keys."""
    rows = [
        [*map(entry.get, shared), *map(item.get, own)]
        for entry in summary["processors"]
        for item in entry[name]
    ]
    return Table(name, "", (*shared, *own), rows)


def device_warnings(cases: Sequence[Data]) -> list[str]:
    """Return the warnings of all cases' devices. Tasks that earlier versions stored have none."""
    return [*dict.fromkeys(warning for case in cases for warning in case.get("warnings", ()))]
