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
from qbrink.formats.samples.counts import COUNT_NAMES, read_count
from qbrink.formats.samples.expected import Expected
from qbrink.formats.samples.names import Placement, matched, place_columns
from qbrink.formats.samples.tables.lines import COUNT_LIKE, INDEX_NAMES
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
        return _without_names(start, expected)
    outcomes, count = _roles(start.names, expected)
    names, columns = [start.names[n] for n in outcomes], [start.columns[n] for n in outcomes]
    if not outcomes:
        return None
    is_named = bool(matched(names, expected))
    is_in_bits = len(columns) > 1 and all(map(_holds_bits, columns))
    if not is_named and not is_in_bits:
        if _holds_bitstrings(columns[0], expected.bits):
            return None
        if count is not None and not any(are_integers(c, expected.bits) for c in columns[1:]):
            outcomes, names, columns = outcomes[:1], names[:1], columns[:1]
        if not any(are_integers(column, expected.bits) for column in columns):
            return None
        if count is not None and _is_index(names[0]):
            _refuse_row_numbers(columns[0], expected)
    elif len(names) == 1 and not are_integers(columns[0], expected.bits):
        return None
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


def _is_index(name: str) -> bool:
    return name.lower() in ("", *INDEX_NAMES) or name.startswith("Unnamed: ")


def _roles(names: Sequence[str], expected: Expected) -> tuple[list[int], int | None]:
    """Return the columns of the outcomes, and that of the counts."""
    lower = [name.lower() for name in names]
    named = [n for n, name in enumerate(names) if not _is_index(name)]
    if matched([names[n] for n in named], expected):
        return named, None
    count = next((n for n in named if lower[n] in COUNT_NAMES), None)
    if count is None and len(named) == 2 and COUNT_LIKE.search(lower[named[1]]):
        count = named[1]
    if len(names) == 1 or (len(named) == 1 and lower[named[0]] == "shots" and not names[0]):
        return named, None
    return [n for n in named if n != count] or [n for n in range(len(names)) if n != count], count


def _start_of(lines: list[str]) -> _Start | None:
    """Return the table's start, or None if its rows have more than numbers."""
    header, comment, skipped, rows = "", "", 0, list[list[str]]()
    for number, line in enumerate(lines):
        if not (fields := fields_of(without_comment(line))):
            comment = line.strip().lstrip("#/") if not rows and line.strip(",; \t") else comment
        elif not rows and _is_heading(line, fields):
            header, skipped = without_comment(line), number + 1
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
    if names and not header and not all(re.search(r"\d", name) for name in names):
        names = None
    return _Start(skipped, header, names, [*zip(*rows, strict=True)])


def _is_heading(line: str, fields: list[str]) -> bool:
    # pandas numbers the columns of a bare array, and leaves its index without a name.
    if fields == [*map(str, range(len(fields)))]:
        return len(fields) > 2 or line.startswith(tuple(",;"))
    is_outcome = fields[0][0] in "0123456789([{" or _NUMBER.fullmatch(fields[0])
    return not is_outcome or bool(re.match(r'\s*[,;]?"\(\d+, ?\d+\)"[,;]"\(', line))


def _names(header: str, columns: int) -> list[str] | None:
    for separator in ",;\t| ":
        # A name such as q(4, 1) may have no quotes around it.
        parts = re.findall(rf'(?:"[^"]*+"|\([^()]*+\)|[^{re.escape(separator)}])++', header)
        names = [name.strip("\"' \t\ufeff") for name in parts if name.strip()]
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
        if self._count is not None:
            self.counts.extend([*map(read_count, columns[self._count])])
        self._collector.add_rows(bits, None)

    def finish(self) -> Samples:
        """Return the samples."""
        found = self._collector.finish(self.counts or None)
        return replace(found, format_order=self._fixed_order, warnings=self._placement.warnings)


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
