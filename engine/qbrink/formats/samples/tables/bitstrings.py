"""Tables with a bitstring on each line, alone or with a count or with an amplitude."""

import re
from array import array
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from qbrink.circuits.samples import RIGHT_TO_LEFT, Samples
from qbrink.formats.samples.amplitudes import MOST_AMPLITUDE
from qbrink.formats.samples.bit_keys import Key, is_binary, read_key
from qbrink.formats.samples.collector import Collector
from qbrink.formats.samples.column_roles import (
    COUNT_NAMES,
    are_headings,
    count_column,
    is_circuit_label,
    is_index,
    is_no_outcome,
    may_be_counts,
    require_one_circuit,
)
from qbrink.formats.samples.counts import read_count
from qbrink.formats.samples.doubts import with_doubts
from qbrink.formats.samples.expected import Expected
from qbrink.formats.samples.names import is_in_order
from qbrink.formats.samples.tables.header import has_empty_first_cell, header_after
from qbrink.formats.text import fields_of, without_comment
from qbrink.support.arrays import Floats
from qbrink.support.errors import InputError
from qbrink.support.wording import shown

_TUPLE = re.compile(r"[^(\[]*+(.+[)\]])")
_REGISTERS_THEN_COUNT = re.compile(r"^(\s*[01]+(?: [01]+)+),(?=\d+,*\s*$)")
_COLUMN_NAME = re.compile(r"[a-z_]+\d+", re.IGNORECASE)
_PANDAS_HEADER = re.compile(r"[,;\t]?0(?:[,;\t]1)?")
_DIGITS, _MOST_DIGITS = re.compile(r"[0-9]+"), 12
_TO_SPACES, _NO_SEPARATORS = str.maketrans(',;"', "   "), str.maketrans("", "", ",; \t")


@dataclass(frozen=True)
class _Columns:
    """Where the first row has its bitstring, its count and its amplitude's real part.

    `labels` has the name and the first value of each column that says which circuit a row is from.
    """

    fields: int
    key: slice
    order: str | None
    count: int | None
    real: int | None
    labels: dict[int, tuple[str, str]]


class BitstringTable:
    """Collects a table's lines."""

    def __init__(self, expected: Expected) -> None:
        self._expected, self._collector = expected, Collector(expected)
        self._header = ""
        self._columns: _Columns | None = None
        self.counts, self._amplitudes = array("q"), array("d")

    def add(self, lines: list[str], first: int) -> None:
        """Add lines, of which the first has this number."""
        if not self._add_regular(lines):
            self._add_lines(lines, first)

    def _add_regular(self, lines: list[str]) -> bool:
        """Add lines all at once, unless one needs a closer look."""
        columns, bits = self._columns, self._expected.bits
        if columns is None or columns.order or columns.labels:
            return False
        keys, counts, parts = list(filter(None, lines)), [], np.empty(0)
        if columns.key == slice(0, bits) and columns.fields == bits > 1:
            keys = "\n".join(keys).translate(_NO_SEPARATORS).split("\n")
        elif columns.fields > 1:
            # With a mark for each line's end, one split shows whether all have as many fields.
            fields, step = (
                (" \0 ".join(keys) + " \0").translate(_TO_SPACES).split(),
                columns.fields + 1,
            )
            if len(fields) != step * len(keys) or set(fields[step - 1 :: step]) != {"\0"}:
                return False
            keys = fields[columns.key.start :: step]
            if columns.count is not None:
                counts = fields[columns.count :: step]
                if max(map(len, counts)) > _MOST_DIGITS or not _DIGITS.fullmatch("".join(counts)):
                    return False
            if columns.real is not None:
                parts = _numbers([fields[columns.real + part :: step] for part in (0, 1)]).T.ravel()
        regular = set(map(len, keys)) == {bits} and (np.abs(parts) <= MOST_AMPLITUDE).all()
        if added := bool(regular) and self._collector.add_text("".join(keys), None):
            self.counts.extend(map(int, counts))
            self._amplitudes.frombytes(parts.tobytes())
        return added

    def _add_lines(self, lines: list[str], first: int) -> None:
        rows = []
        for number, line in enumerate(lines, first):
            try:
                if (bits := self._row(without_comment(line))) is not None:
                    rows.append(bits)
                elif not self._columns and are_headings(fields_of(comment := line.lstrip("#/ "))):
                    self._header = comment
            except InputError as error:
                raise InputError(f"line {number}: {error}") from None
        if self._columns:
            self._collector.add_text("".join(rows), self._columns.order)

    def _row(self, line: str) -> str | None:
        if not (fields := _fields(line)):
            return None
        if self._columns is None:
            if _is_heading(line, fields, self._expected.bits):
                self._header = header_after(self._header, line)
                return None
            self._columns = self._find_columns(line, fields)
        elif line == self._header:
            return None
        columns = self._columns
        if len(fields) != columns.fields:
            raise InputError(
                f"{shown(line)} has {len(fields)} field(s), but the first row {columns.fields}"
            )
        bits, order = self._key(fields[columns.key])
        if order != columns.order:
            raise InputError(f"{shown(line)} is written in another way than the first row")
        for column, (name, label) in columns.labels.items():
            require_one_circuit(name, (label, fields[column]))
        if columns.count is not None:
            self.counts.append(read_count(fields[columns.count]))
        if columns.real is not None:
            self._amplitudes.extend(map(_amplitude_part, fields[columns.real : columns.real + 2]))
        return bits

    def _key(self, groups: list[str]) -> Key:
        joined = "".join(groups)
        one_to_a_field = len(groups) in (1, len(joined))
        if one_to_a_field and len(joined) == self._expected.bits and is_binary(joined):
            return joined, None
        return read_key(" ".join(groups), self._expected)

    def _key_fields(self, line: str, fields: list[str]) -> int:
        """Count the fields of the bitstring: one, one for each bit, or one for each register."""
        bits, registers = self._expected.bits, len(self._expected.registers)
        if len(fields[0]) == 1:
            singles = len([*takewhile(lambda field: field in ("0", "1"), fields[:bits])])
            if singles == bits or registers < 2:
                return max(1, singles)
        spaced = registers > 1 and len(fields[0]) < bits and " ".join(fields[:registers]) in line
        return min(registers, len(fields)) if spaced else 1

    def _names(self, line: str) -> list[str]:
        names = [name.lower() for name in fields_of(self._header)]
        has_index = has_empty_first_cell(self._header) and not has_empty_first_cell(line)
        return ["", *names] if has_index else names

    def _leading(self, names: list[str], fields: list[str]) -> int:
        """Count the columns before the bitstring."""
        if len(names) == 2 and not names[0] and may_be_counts(names[1]) and len(fields[0]) > 1:
            return 0  # The index of a pandas Series of counts holds its bitstrings.
        return len([*takewhile(is_no_outcome, names[:-1][: len(fields) - 1])])

    def _require_order(self, names: list[str]) -> None:
        if not is_in_order(names, self._expected.order == RIGHT_TO_LEFT):
            raise InputError(
                f"the columns {shown(names)} are out of order. They are matched by name if the "
                "table has only them, a count and an index."
            )

    def _find_columns(self, line: str, fields: list[str]) -> _Columns:
        names = self._names(line)
        first = self._leading(names, fields)
        stop = first + self._key_fields(line, fields[first:])
        order = self._key(fields[first:stop])[1]
        # A bitstring under one name may fill several fields, so later names count from the end.
        named = dict(zip(names, range(first), strict=False))
        named |= zip(reversed(names), reversed(range(stop, len(fields))), strict=False)
        labels = {n: (name, fields[n]) for name, n in named.items() if is_circuit_label(name)}
        is_aligned = len(names) == len(fields)
        if is_aligned and not order:
            self._require_order(names[first:stop])
        unused = {*labels, *(n for name, n in named.items() if is_aligned and is_index(name))}
        rest = [n for n in range(stop, len(fields)) if n not in unused]
        count = None if (found := count_column([*named])) is None else [*named.values()][found]
        if count is None and len(rest) == 1 and (not is_aligned or may_be_counts(names[rest[0]])):
            count = rest[0]
        real = next((named[name] for name in ("re", "real") if name in named), None)
        if count is None and real is None and rest == [stop, stop + 1]:
            real = stop
        has_count_name = len(names) > 1 and names[-1] in COUNT_NAMES
        if has_count_name and (count is None or len(rest) >= len(names)):
            raise InputError(
                f"{shown(line)} does not fit the header {shown(self._header)}. Give one count, "
                "with no mark between thousands."
            )
        if rest and count is None and real is None:
            raise InputError(
                f"cannot tell what follows the bitstring in {shown(line)}. Give a count, or the "
                "real and imaginary parts of an amplitude, or name a column `count` in a header."
            )
        if real is not None and (
            real + 1 == len(fields)
            or any(n.startswith("im") and named[n] != real + 1 for n in named)
        ):
            raise InputError("the imaginary part must be in the column after the real part")
        return _Columns(len(fields), slice(first, stop), order, count, real, labels)

    def finish(self) -> Samples:
        """Return the samples."""
        amplitudes = np.asarray(self._amplitudes).view(complex) if self._amplitudes else None
        found = self._collector.finish(self.counts or None, amplitudes)
        return with_doubts(found, self._expected.order, as_numbers=False)


def _fields(line: str) -> list[str]:
    if ("(" in line or "[" in line) and (match := _TUPLE.match(line)):
        return [*fields_of(line[: match.start(1)]), match[1], *fields_of(line[match.end() :])]
    if " " in line and "," in line:
        line = _REGISTERS_THEN_COUNT.sub(r"\1 ", line)
    return fields_of(line.replace('="', '"').replace(":", " ").replace(">", " "))


def _is_heading(line: str, fields: list[str], bits: int) -> bool:
    """Tell a title or the columns' names from a row, even from one with a slip in its bitstring."""
    first, digits = fields[0], fields[0].count("0") + fields[0].count("1")
    if _PANDAS_HEADER.fullmatch(line) and bits > len(fields):
        return True
    if fields[1:] and all(map(_COLUMN_NAME.fullmatch, fields)):
        return True
    has_a_rows_shape = len(first) == bits and (digits or (len(fields) == 2 and fields[1].isdigit()))
    return first[0] not in "0123456789([{" and 2 * digits <= len(first) and not has_a_rows_shape


def _numbers(columns: list[list[str]]) -> Floats:
    try:
        return np.array([[*map(float, column)] for column in columns])
    except ValueError:
        return np.full(1, np.nan)


def _amplitude_part(text: str) -> float:
    try:
        if abs(value := float(text)) <= MOST_AMPLITUDE:
            return value
    except ValueError:
        pass
    raise InputError(
        f"{shown(text)} is no part of an amplitude. Two numbers after a bitstring are read as its "
        "real and imaginary parts, unless a header names a column `count`."
    )
