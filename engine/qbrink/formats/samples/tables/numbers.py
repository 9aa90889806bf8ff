"""Tables whose columns are named bits or registers, or hold outcomes as numbers."""

import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbrink.circuits.samples import RIGHT_TO_LEFT, Samples
from qbrink.formats.samples.bit_keys import are_integers, integer_bits, is_binary, whole_in
from qbrink.formats.samples.collector import Collector
from qbrink.formats.samples.column_roles import (
    are_headings,
    count_column,
    is_circuit_label,
    is_index,
    is_outcome,
    may_be_counts,
    require_one_circuit,
)
from qbrink.formats.samples.counts import read_count
from qbrink.formats.samples.doubts import are_row_numbers, with_doubts
from qbrink.formats.samples.expected import Expected
from qbrink.formats.samples.names import Placement, matched, place_columns
from qbrink.formats.samples.tables.header import header_after, is_surely_header
from qbrink.formats.text import fields_of, without_comment
from qbrink.support.errors import InputError, located
from qbrink.support.wording import shown

_NUMBER = re.compile(r"[-+]?\.?\d[-+.\de]*+|true|false", re.ASCII | re.IGNORECASE)
_TRUTH = {"true": "1", "false": "0"}
_ROWS_LOOKED_AT = 1000


@dataclass(frozen=True)
class _Start:
    """The first rows as columns, with their names if they have some, and the lines above them."""

    skipped: int
    header: str
    names: list[str] | None
    columns: list[tuple[str, ...]]


def number_table(lines: list[str], expected: Expected) -> "NumberTable | None":
    """Return the reader for a table that begins so, or None if it is one of plain bitstrings."""
    if not (start := _start_of(lines)):
        return None
    if start.names is None:
        # Under a header that does not fit, a column is empty or the outcomes have several fields.
        return None if is_surely_header(start.header) else _without_names(start, expected)
    outcomes, count = _roles(start.names, start.columns, expected)
    names, columns = [start.names[n] for n in outcomes], [start.columns[n] for n in outcomes]
    is_in_bits = len(columns) > 1 and all(map(_holds_bits, columns))
    is_in_registers = len(columns) > 1 and (is_in_bits or bool(matched(names, expected)))
    if not is_in_registers:
        if any(_holds_bitstrings(column, expected.bits) for column in columns):
            return None
        if not (numeric := [n for n in outcomes if are_integers(start.columns[n], expected.bits)]):
            return None
        if count is not None and numeric == outcomes[:1]:
            outcomes, names, columns = outcomes[:1], names[:1], columns[:1]
        if names[1:] and not expected.used_registers[1:]:
            raise InputError(
                f"cannot tell which of the columns {shown(names)} has the outcomes. Keep only one "
                "named `outcome`, and one named `count` unless each row is one shot."
            )
        if count is not None and is_index(names[0]):
            _refuse_row_numbers(columns[0], expected)
    placement, fixed_order = place_columns(names, [None] * len(names), expected)
    is_plain = len(outcomes) == len(start.names) and all(is_binary("".join(c)) for c in columns)
    is_in_order = is_in_bits and fixed_order is None and not placement.warnings
    if is_plain and is_in_order and not start.header[:1].isdigit():
        return None  # The other reader is faster.
    return NumberTable(start, outcomes, count, placement, fixed_order, expected)


def _without_names(start: _Start, expected: Expected) -> "NumberTable | None":
    columns, bits = start.columns, expected.bits
    if len(columns) == bits and all(map(_holds_bits, columns)):
        if is_binary("".join(column[0] for column in columns)):
            return None
        order = range(bits)[:: -1 if expected.order == RIGHT_TO_LEFT else 1]
        placement = Placement([(bit,) for bit in order])
        return NumberTable(start, range(bits), None, placement, None, expected)
    if len(columns) > 2 or not are_integers(columns[0], bits):
        return None
    if columns[1:]:
        _refuse_row_numbers(columns[0], expected)
        if len({*columns[0]}) < len(columns[0]):
            raise InputError(
                "its two columns of numbers are not outcomes with their counts, as the first has "
                "repeats. Name the columns in a header, after their registers or as `count`."
            )
    count = 1 if columns[1:] else None
    return NumberTable(start, [0], count, Placement([(*range(bits),)]), None, expected)


def _refuse_row_numbers(column: Sequence[str], expected: Expected) -> None:
    numbers = [*map(whole_in, column)]
    is_complete = len(numbers) == min(1 << expected.bits, _ROWS_LOOKED_AT)
    if numbers == [*range(len(numbers))] and not is_complete:
        raise InputError(
            "its first column 0, 1, 2, ... could number the rows or be outcomes. Name the columns "
            "in a header, as `index,outcome` or as `outcome,count`."
        )


def _holds_bits(column: Sequence[str]) -> bool:
    return all(whole_in(_TRUTH.get(cell.lower(), cell)) in (0, 1) for cell in {*column})


def _holds_bitstrings(column: Sequence[str], width: int) -> bool:
    return len(column[0]) == width and is_binary(column[0])


def _roles(
    names: Sequence[str], columns: Sequence[Sequence[str]], expected: Expected
) -> tuple[list[int], int | None]:
    """Return the columns that may hold the outcomes, and that of the counts."""
    named = [n for n, name in enumerate(names) if not is_index(name)]
    if matched([names[n] for n in named], expected):
        return named, None
    named = [n for n in named if not is_circuit_label(names[n])]
    count = count_column(names)
    if count is None and len(named) == 2 and may_be_counts(names[named[1]]):
        count = named[1]
    if len(named) == 1 and names[named[0]].lower() == "shots" and not (names[1:] and names[0]):
        count = None
    if count is not None and len(names) == 1:
        raise InputError("it has a column of counts, but none of outcomes. Add one, as `outcome`.")
    if [*names] in (["", "0"], ["", "shots"]):
        _refuse_unnamed_counts(columns[0], columns[1], expected)
    others = [n for n in named if n != count]
    whole = [n for n in others if is_outcome(names[n]) or matched([names[n]], expected)]
    if count is not None and whole:
        return whole[:1], count
    in_bits = [n for n in others if re.search(r"\d", names[n]) and _holds_bits(columns[n])]
    if count is not None and matched([names[n] for n in in_bits], expected):
        return in_bits, count
    if [*names] == ["", "0"] and _holds_bitstrings(columns[0], expected.bits):
        return [0], 1
    return others or [n for n in range(len(names)) if n != count], count


def _refuse_unnamed_counts(index: Sequence[str], values: Sequence[str], expected: Expected) -> None:
    """Refuse a pandas Series that could hold counts by outcome, or some rows of a longer one."""
    numbers = [*map(whole_in, index)]
    could_be_counts = len({*index}) == len(index) and are_integers(index, expected.bits)
    if could_be_counts and not are_row_numbers(numbers) and None not in map(whole_in, values):
        raise InputError(
            "its first column could number the rows, or be the outcomes that the second counts. "
            "Name the columns in a header, as `index,outcome` or as `outcome,count`."
        )


def _start_of(lines: list[str]) -> _Start | None:
    """Return the table's start, or None if its rows have more than numbers."""
    header, comment, skipped, rows = "", "", 0, list[list[str]]()
    for number, line in enumerate(lines):
        if not (fields := fields_of(without_comment(line))):
            comment = line.strip().lstrip("#/") if not rows and line.strip(",; \t") else comment
        elif not rows and _is_heading(line, fields):
            with located(f"line {number + 1}"):
                header, skipped = header_after(header, without_comment(line)), number + 1
        elif all(map(_NUMBER.fullmatch, fields)) and len(fields) == len((rows or [fields])[0]):
            rows.append(fields)
        elif not rows:
            return None
        if len(rows) == _ROWS_LOOKED_AT:
            break
    if not rows:
        return None
    names = _names(header or comment, len(rows[0]))
    # NumPy writes its header as a comment, but a comment can also be a sentence.
    if names and not (header or are_headings(names) or all(re.search(r"\d", n) for n in names)):
        names = None
    return _Start(skipped, header, names, [*zip(*rows, strict=True)])


def _is_heading(line: str, fields: list[str]) -> bool:
    # pandas numbers the columns of a bare array, and leaves its index without a name.
    if fields == [*map(str, range(len(fields)))]:
        return len(fields) > 2 or line.startswith(tuple(",;"))
    is_row = fields[0][0] in "0123456789([{" or _NUMBER.fullmatch(fields[0])
    return not is_row or bool(re.match(r'\s*[,;]?"\(\d+, ?\d+\)"[,;]"\(', line))


def _names(header: str, columns: int) -> list[str] | None:
    for separator in ",;\t| ":
        # A name such as q(4, 1) may have no quotes around it.
        parts = re.findall(rf'(?:"[^"]*+"|\([^()]*+\)|[^{re.escape(separator)}])++', header)
        names = [name.strip("\"' \t\ufeff") for name in parts if name.strip()]
        if len(names) == 1 and is_surely_header(names[0]):
            continue  # They are parted by another separator.
        if len(names) == columns:
            return names
        if len(names) == columns - 1 and header.lstrip(" ").startswith(separator):
            return ["", *names]
    return None


class NumberTable:
    """Collects a table's lines."""

    def __init__(
        self,
        start: _Start,
        outcomes: Sequence[int],
        count: int | None,
        placement: Placement,
        fixed_order: str | None,
        expected: Expected,
    ) -> None:
        self._start, self._outcomes, self._count = start, outcomes, count
        self._placement, self._fixed_order, self._expected = placement, fixed_order, expected
        self._collector = Collector(Expected(expected.bits, None))
        self._as_integers = [
            _are_numbers(start.columns[column], len(bits))
            for column, bits in zip(outcomes, placement.bits, strict=True)
        ]
        self.counts = array("q")

    def add(self, lines: list[str], first: int) -> None:
        """Add lines, of which the first has this number."""
        rows, numbers = [], []
        for number, line in enumerate(lines, first):
            content = without_comment(line)
            is_above = number <= self._start.skipped or content == self._start.header
            if not is_above and (fields := fields_of(content)):
                rows.append(fields)
                numbers.append(number)
        try:
            self._add_rows(rows)
        except InputError:
            for number, row in zip(numbers, rows, strict=True):
                with located(f"line {number}"):
                    self._add_rows([row])
            raise

    def _add_rows(self, rows: list[list[str]]) -> None:
        fields = len(self._start.columns)
        if odd := [row for row in rows if len(row) != fields]:
            raise InputError(f"it has {len(odd[0])} field(s), but the first row {fields}")
        if not rows:
            return
        columns = [*zip(*rows, strict=True)]
        bits = np.zeros((len(rows), self._expected.bits), dtype=np.uint8)
        step = -1 if self._expected.order == RIGHT_TO_LEFT else 1
        for column, places, as_integers in zip(
            self._outcomes, self._placement.bits, self._as_integers, strict=True
        ):
            bits[:, places[::step]] = _bit_rows(columns[column], len(places), as_integers)
        for column, name in enumerate(self._start.names or ()):
            if is_circuit_label(name) and column not in self._outcomes:
                require_one_circuit(name, (self._start.columns[column][0], *columns[column]))
        if self._count is not None:
            self.counts.extend([*map(read_count, columns[self._count])])
        self._collector.add_rows(bits, None)

    def finish(self) -> Samples:
        """Return the samples."""
        found = self._collector.finish(self.counts or None)
        found = replace(found, format_order=self._fixed_order, warnings=self._placement.warnings)
        return with_doubts(found, self._expected.order, as_numbers=self._as_integers == [True])


def _are_numbers(column: Sequence[str], width: int) -> bool:
    return _holds_bits(column) or are_integers(column, width)


def _bit_rows(cells: Sequence[str], width: int, as_integers: bool) -> NDArray[Any]:
    spelled = {}
    for cell in {*cells}:
        if as_integers:
            spelled[cell] = integer_bits(_TRUTH.get(cell.lower(), cell), width)
        elif len(cell) == width and is_binary(cell):
            spelled[cell] = cell
        else:
            raise InputError(
                f"{shown(cell)} is no string of {width} bits. If a spreadsheet dropped leading "
                "zeros, export the column as text."
            )
    joined = "".join(map(spelled.__getitem__, cells)).encode()
    return (np.frombuffer(joined, dtype=np.uint8) - ord("0")).reshape(-1, width)
