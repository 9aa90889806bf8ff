"""Samples in plain lists, arrays and dictionaries, as JSON and .npz files hold them too."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from qbrink.circuits.samples import Samples
from qbrink.formats.samples import amplitudes
from qbrink.formats.samples.arrays import from_array
from qbrink.formats.samples.column_roles import (
    COUNT_NAMES,
    count_column,
    is_circuit_label,
    is_index,
    require_one_circuit,
)
from qbrink.formats.samples.columns import from_columns, with_counts
from qbrink.formats.samples.counts import counts_from_frequencies
from qbrink.formats.samples.entries import from_entries
from qbrink.formats.samples.expected import Expected
from qbrink.formats.samples.names import matched
from qbrink.formats.source import field_of, keys_of, pairs_of
from qbrink.support.errors import InputError
from qbrink.support.wording import shown

_COUNTS = ("counts", "histogram", "measurement_counts")
_SHOTS = ("samples", "memory", "bitstrings", "measurements", "records", "shots", "data", "outcomes")
_MANY_ROWS = 16
_OUTCOME = re.compile(r"\s*(?:[01][01 ]*|\d+|0[xb]\w+|[(\[|].*)\s*", re.IGNORECASE)


def is_record(item: Any) -> bool:
    """Tell whether an item of a list is a table for one bitstring, as a DataFrame's row is."""
    keys = keys_of(item)
    is_row = bool(keys) and not any(map(_OUTCOME.fullmatch, keys))
    return "bitstring" in keys or (is_row and all(isinstance(v, int | str) for v in item.values()))


def read(source: Any, expected: Expected) -> Samples:
    """Return the samples of one circuit."""
    if isinstance(source, Samples):
        if source.bits != expected.bits:
            raise InputError(f"they have {source.bits} bits, but the circuit has {expected.bits}")
        return source
    if isinstance(source, np.ndarray):
        return from_array(source, expected)
    if isinstance(source, list | tuple):
        if source and is_record(source[0]):
            return _from_records(source, expected)
        if source and _is_entry(source[0], expected.bits):
            return from_entries(source, expected)
        return from_entries(((key, 1) for key in source), expected)
    if not isinstance(source, Mapping):
        raise InputError(f"expected a file, counts or shots, not a {type(source).__name__}")
    if amplitudes.matches(source):
        return amplitudes.read(source, expected)
    if not source or any(not isinstance(key, str) or _OUTCOME.fullmatch(key) for key in source):
        if source and all(map(_is_list, source.values())):
            return from_columns(source, expected)
        return from_entries(_scalars(source), expected)
    return _from_named_fields(source, expected)


def _scalars(source: Mapping[Any, Any]) -> Iterable[tuple[Any, Any]]:
    """Return a table's entries. An .npz file holds each number as an array with no axes."""
    if isinstance(source, dict):
        return pairs_of(source)
    return ((k, v[()] if isinstance(v, np.ndarray) else v) for k, v in source.items())


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _is_entry(item: Any, bits: int) -> bool:
    """Tell a bitstring with its count, as a dictionary's `items` gives it, from a row of bits."""
    is_pair = isinstance(item, list | tuple) and len(item) == 2 and isinstance(item[0], str)
    return is_pair and len(item[0]) >= bits and isinstance(item[1], int)


def _from_records(records: Any, expected: Expected) -> Samples:
    if "bitstring" not in (keys := keys_of(records[0])):
        return from_columns({name: [row[name] for row in records] for name in records[0]}, expected)
    for name in filter(is_circuit_label, keys):
        require_one_circuit(name, (field_of(row, name) for row in records))
    listed = [field_of(row, "amplitude") or row for row in records]
    has_amplitudes = amplitudes.matches({0: listed[0]})
    has_only_bitstrings = sum(not is_index(key) and not is_circuit_label(key) for key in keys) == 1
    is_one_shot = count_column([*keys]) is None and (has_amplitudes or has_only_bitstrings)
    entries = [
        (field_of(row, "bitstring"), 1 if is_one_shot else field_of(row, *COUNT_NAMES))
        for row in records
    ]
    found = from_entries(entries, expected)
    return amplitudes.with_aligned_amplitudes(found, listed) if has_amplitudes else found


def _container(source: Any, names: tuple[str, ...]) -> Any:
    values = (field_of(source, name) for name in names)
    return next((value for value in values if isinstance(value, Mapping) or _is_list(value)), None)


def _from_named_fields(source: Mapping[str, Any], expected: Expected) -> Samples:
    """Read a table whose keys are words: those for its content, or the names of registers."""
    if len(source) > 1 and expected.registers[1:] and matched([*source], expected):
        return _from_registers(source, expected)
    counts, shots = _container(source, _COUNTS), _container(source, _SHOTS)
    if _is_list(shots) and _names_columns(names := field_of(source, "columns"), shots):
        return from_columns(dict(zip(names, zip(*shots, strict=True), strict=True)), expected)
    if counts is None and _is_list(shots):
        beside = (field_of(source, name) for name in COUNT_NAMES if name not in ("shots", "times"))
        counts = next((each for each in beside if _is_list(each) and len(each) == len(shots)), None)
    listed = _container(source, ("amplitudes",))
    frequencies, total = field_of(source, "probabilities"), field_of(source, "shots")
    if _is_list(counts) and len(counts) and np.ndim(counts[0]) == 0 and not is_record(counts[0]):
        found = _with_counts(source, shots, counts, expected)
    elif counts is not None or shots is not None:
        found = read(shots if counts is None else counts, expected)
    elif isinstance(frequencies, Mapping) and total is not None:
        exact = counts_from_frequencies([*frequencies.values()], total)
        found = from_entries(zip(frequencies, exact, strict=True), expected)
    elif isinstance(listed, Mapping):
        return amplitudes.read(listed, expected)
    else:
        return _from_registers(source, expected)
    if isinstance(listed, Mapping):
        return amplitudes.with_amplitudes(found, amplitudes.read(listed, expected))
    return found if listed is None else amplitudes.with_aligned_amplitudes(found, listed)


def _names_columns(names: Any, rows: Any) -> bool:
    """Tell whether these are the names of the rows' columns, as pandas' "split" JSON has them."""
    is_table = _is_list(names) and len(rows) > 0 and _is_list(rows[0])
    return is_table and len(names) == len(rows[0])


def _with_counts(source: Any, shots: Any, counts: Any, expected: Expected) -> Samples:
    """Read a list of counts, for listed bitstrings or else for all of them in order."""
    if shots is not None:
        return with_counts(read(shots, expected), counts)
    columns = {name: each for name, each in source.items() if _is_list(each)}
    if sum(len(each) == len(counts) for each in columns.values()) > 1:
        return from_columns(columns, expected)
    if len(counts) != 1 << expected.bits:
        raise InputError("a list of counts needs a list of as many `bitstrings` beside it")
    seen = ((outcome, count) for outcome, count in enumerate(counts) if count != 0)
    return from_entries(seen, expected, as_integers=True)


def _from_registers(source: Mapping[str, Any], expected: Expected) -> Samples:
    tables = {name: value for name, value in source.items() if isinstance(value, Mapping)}
    lists = {name: value for name, value in source.items() if _is_list(value)}
    by_outcome = {name: table for name, table in tables.items() if _has_outcomes(table)}
    if lists and by_outcome and not matched([*lists], expected):
        raise InputError(
            f"the samples could be under any of {shown([*by_outcome, *lists])}. Pick one, as by "
            f"writing :{next(iter(by_outcome))} after the name of this file."
        )
    if lists:
        return from_columns(lists, expected)
    tables = by_outcome or tables
    if not tables:
        raise InputError(
            f"this is neither counts nor a sampler's result. Its keys are {shown([*source])}."
        )
    if all(_is_by_row(table, expected.bits) for table in tables.values()):
        return from_columns({name: [*table.values()] for name, table in tables.items()}, expected)
    first, *others = [name for name in tables if matched([name], expected)] or tables
    if others:
        raise InputError(
            f"it holds separate counts for {first!r} and {others[0]!r}. If those are registers, "
            "they do not tell which outcomes came together: save join_data().get_counts(). If "
            f"they are circuits, pick one by writing :{first} after the name of this file."
        )
    return read(tables[first], expected)


def _has_outcomes(table: Mapping[Any, Any]) -> bool:
    key = next(iter(table), "")
    return not isinstance(key, str) or bool(_OUTCOME.fullmatch(key))


def _is_by_row(table: Mapping[Any, Any], bits: int) -> bool:
    """Tell a DataFrame's column, whose keys number its rows, from counts by decimal number."""
    if len(table) < 3 or [*map(str, table)] != [*map(str, range(len(table)))]:
        return False
    if len(table) > 1 << bits or not all(isinstance(value, int) for value in table.values()):
        return True
    if max(table.values()) >> bits:
        return False
    # Outcomes stop short like this only if the highest bits are never one.
    if _MANY_ROWS <= len(table) < 1 << bits - 1 and len(table).bit_count() > 1:
        return True
    raise InputError(
        "its keys 0, 1, 2, ... could number a DataFrame's rows or be outcomes. Save a DataFrame "
        "with to_csv, or counts with no name around them."
    )
