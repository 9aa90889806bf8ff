"""Samples as named columns of shots, one for each register or for each bit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbrink.circuits.samples import Samples
from qbrink.formats.samples.arrays import from_array, without_single_axes
from qbrink.formats.samples.column_roles import (
    count_column,
    is_circuit_label,
    is_index,
    require_one_circuit,
)
from qbrink.formats.samples.counts import read_count
from qbrink.formats.samples.expected import Expected
from qbrink.formats.samples.names import matched, place_columns
from qbrink.support.errors import InputError, located
from qbrink.support.wording import shown


def from_columns(columns: Mapping[Any, Any], expected: Expected) -> Samples:
    """Return the samples. Each column has a row of bits, a string or a number for each row."""
    arrays = {str(name): _as_array(column) for name, column in columns.items()}
    if len(arrays) == 1 or matched([*arrays], expected):
        return _from_outcomes(arrays, expected)
    for name in filter(is_circuit_label, arrays):
        require_one_circuit(name, arrays[name])
    kept = {n: each for n, each in arrays.items() if not is_index(n) and not is_circuit_label(n)}
    if len(kept) < 2 or (count := count_column([*kept])) is None:
        return _from_outcomes(kept or arrays, expected)
    counts = kept.pop([*kept][count])
    return with_counts(_from_outcomes(kept, expected), counts)


def with_counts(samples: Samples, counts: Any) -> Samples:
    """Return the samples with a count for each of their rows."""
    if len(counts) != len(samples.packed):
        raise InputError("a list of counts needs a list of as many `bitstrings` beside it")
    return replace(samples, counts=np.array([*map(read_count, counts)], dtype=np.int64))


def _from_outcomes(arrays: Mapping[str, NDArray[Any]], expected: Expected) -> Samples:
    widths = [*map(_width, arrays.values())]
    if widths[1:] and expected.bits in widths and len(expected.registers) < len(widths):
        first = next(iter(arrays))
        raise InputError(
            f"it holds several sets of samples, {shown([*arrays])}. Name each after its circuit's "
            f"file, or pick one by writing :{first} after the name of this file."
        )
    placement, fixed_order = place_columns([*arrays], widths, expected)
    parts = []
    for (name, array), bits in zip(arrays.items(), placement.bits, strict=True):
        with located(f"the column {name!r}"):
            parts.append(from_array(array, Expected(len(bits), expected.order)))
    if parts[1:]:  # One register's numbers may fall into any pattern.
        parts = [replace(part, warnings=()) for part in parts]
    found = placement.join(parts, expected)
    return replace(found, format_order=fixed_order or found.format_order)


def _as_array(column: Any) -> NDArray[Any]:
    # A fixed width of text would be that of the longest entry, and large numbers would round.
    is_flat = isinstance(column, list | tuple) and column and isinstance(column[0], str | int)
    if is_flat and (isinstance(column[0], str) or max(column) >> 63):
        return np.array(column, dtype=object)
    return without_single_axes(np.asarray(column), None)


def _width(array: NDArray[Any]) -> int | None:
    if array.ndim > 1:
        return int(array.shape[-1]) if array.shape[-1] > 1 or array.dtype.kind == "b" else None
    first = array[0] if len(array) else None
    return len(first) if isinstance(first, str) and not first.strip("01") else None
