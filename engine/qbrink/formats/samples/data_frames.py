"""pandas' DataFrames and Series, which are read as the table that they would be saved as."""

import io
from typing import Any

from qbrink.circuits.samples import Samples
from qbrink.formats.samples import plain
from qbrink.formats.samples.expected import Expected
from qbrink.formats.samples.tables.reading import read_table
from qbrink.formats.source import library_of


def matches(source: Any) -> bool:
    """Tell whether this is a DataFrame or a Series."""
    return "pandas" in library_of(source) and hasattr(source, "to_csv")


def read(source: Any, expected: Expected) -> Samples:
    """Return the samples. An index counts only if it has a name or holds text."""
    is_numbering = source.index.name is None and source.index.dtype.kind in "iu"
    if not hasattr(source, "columns"):
        is_counts = source.name == "count" or not is_numbering
        return plain.read(source.to_dict() if is_counts else source.to_numpy(), expected)
    # An empty heading marks the first column as the rows' numbers, and the first row as headings.
    text = source.to_csv(index_label="" if is_numbering else source.index.name or "bitstring")
    return read_table("", io.StringIO(text), expected)
