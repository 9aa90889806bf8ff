"""The lines of a table, a few megabytes at a time, without a spreadsheet's marks and total."""

import re
from collections.abc import Iterator, Sequence
from typing import TextIO

from qbrink.formats.samples.counts import (
    THOUSANDS,
    TOTAL_NAMES,
    check_counts,
    read_count,
    without_marks,
)
from qbrink.formats.text import fields_of
from qbrink.support.errors import InputError, located

_CHARACTERS_AT_ONCE = 1 << 22
_QUOTED_THOUSANDS = re.compile(f'"{THOUSANDS}"')
_TOTAL_ROW = re.compile(
    rf"(?:\d++[,;\t])?[\s\",;|]*+(?:{'|'.join(sorted(TOTAL_NAMES)[::-1])})\b(.*\d.*)", re.IGNORECASE
)
# These would pass for comments, and their rows would be lost.
_FAILED_FORMULA = re.compile(r'^(?:\d*+[,;\t])?"?(#N/A|#NAME\?|#(?:VALUE|REF|NUM|DIV/0)!)', re.M)
_BARE_TOTAL = re.compile(r"[,;\t|]++(\"?\d++\"?)[\s,;|]*+")


class Lines:
    """Iterating gives chunks, each as the number of its first line and a list of lines."""

    def __init__(self, start: str, file: TextIO) -> None:
        self._start, self._file = start, file
        self._total: int | None = None
        self._had_thousands = False

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        file, line = self._file, 1
        chunk = self._start or file.read(_CHARACTERS_AT_ONCE)
        while chunk := chunk + file.readline(_CHARACTERS_AT_ONCE):
            if '"' in chunk:
                chunk, marks = _QUOTED_THOUSANDS.subn(lambda found: without_marks(found[0]), chunk)
                self._had_thousands |= marks > 0
            if "#" in chunk and (cell := _FAILED_FORMULA.search(chunk)):
                place = line + chunk.count("\n", 0, cell.start())
                raise InputError(f"line {place}: a cell holds the spreadsheet's error {cell[1]}")
            lines = chunk.split("\n")
            if len(lines[-1]) >= _CHARACTERS_AT_ONCE:
                raise InputError(
                    f"line {line + len(lines) - 1} has over {_CHARACTERS_AT_ONCE:,} characters. "
                    "Give one bitstring to a line."
                )
            chunk = file.read(_CHARACTERS_AT_ONCE)
            if not chunk.strip():
                self._take_total(lines, line)
            yield line, lines
            line += len(lines) - 1

    def _take_total(self, lines: list[str], first: int) -> None:
        filled = (n for n in reversed(range(len(lines))) if fields_of(lines[n].partition("#")[0]))
        last, above = next(filled, None), next(filled, None)
        if last is None:
            return
        found = _TOTAL_ROW.fullmatch(lines[last])
        if not found and above is not None and fields_of(lines[above])[1:]:
            found = _BARE_TOTAL.fullmatch(lines[last])
        if found:
            with located(f"line {first + last}"):
                self._total = read_count(fields_of(found[1].replace(":", " "))[0])
            lines[last] = ""

    def check_counts(self, counts: Sequence[int], rows: int) -> None:
        """Hold the counts, or with none the number of rows, against the table's total."""
        check_counts(counts or [rows], self._total, self._had_thousands and bool(counts))
