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
    has_names = any(name is not None for name in source.index.names)
    is_numbering = not has_names and source.index.dtype.kind in "iu"
    if not hasattr(source, "columns") and not has_names:
        if not is_numbering or source.name == "count":
            return plain.read(source.to_dict(), expected)
        if source.dtype.kind not in "iuf":
            return plain.read(source.to_numpy(), expected)
    # An empty heading marks the first column as the rows' numbers, and the first row as headings.
    label = None if has_names or is_numbering else "bitstring"
    return read_table("", io.StringIO(source.to_csv(index_label=label)), expected)
