"""Reading a table with a row of headings, however a spreadsheet saved it."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from qbrink.support.errors import InputError
from qbrink.support.wording import shown

_SEPARATORS = ",;\t| "
_MOST_TITLE_LINES = 50
# With a comma as the separator, "1,234" may be a thousand and more.
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_INVISIBLE = str.maketrans(dict.fromkeys("\u200b\ufeff\x1a", "") | {"\N{MINUS SIGN}": "-"})


@dataclass(frozen=True)
class Row:
    """A row's line in the file, and its cells that are not empty, by their columns' keys."""

    line: int
    cells: dict[str, str]


def key_of(heading: str) -> str:
    """Return a heading without its case, spaces and marks, but for a per-cent sign.

    >>> key_of(" Readout error "), key_of("√x (sx) error"), key_of("T1 (µs)")
    ('readouterror', 'xsxerror', 't1us')
    """
    plain = unicodedata.normalize("NFKC", heading).lower().replace("\N{GREEK SMALL LETTER MU}", "u")
    return re.sub(r"[^a-z0-9%]", "", plain)


def read_table(text: str, has_headings: Callable[[list[str]], bool]) -> tuple[list[str], list[Row]]:
    """Return the columns' keys and the rows below them. Both are empty if no line has headings."""
    lines = text.translate(_INVISIBLE).split("\n")
    for start, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for separator in _SEPARATORS:
            if separator in line and has_headings(keys := _keys(line, separator)):
                if twice := [key for key in keys if key and keys.count(key) > 1]:
                    raise InputError(f"line {start + 1} has the column {twice[0]!r} twice")
                return keys, [*_rows("\n".join(lines[start + 1 :]), separator, keys, start + 1)]
    return [], []


def _keys(line: str, separator: str) -> list[str]:
    try:
        return [*map(key_of, next(csv.reader([line], delimiter=separator, skipinitialspace=True)))]
    except csv.Error:
        return []


def _rows(text: str, separator: str, keys: list[str], lines_above: int) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=False)
    try:
        for fields in reader:
            line, cells = lines_above + reader.line_num, [field.strip() for field in fields]
            if not any(cells) or cells[0].startswith("#") or [*map(key_of, cells)] == keys:
                continue
            named = [(key, cell) for key, cell in zip(keys, cells, strict=False) if cell]
            # Between spaces an empty cell cannot be seen, so the others might be shifted.
            is_short = separator == " " and len(named) < len([*filter(None, keys)])
            if any(cells[len(keys) :]) or is_short:
                raise InputError(
                    f"line {line} has {len(cells)} cells under {len(keys)} headings. Separate them "
                    "with commas, and write numbers with decimal points."
                )
            yield Row(line, dict(named))
    except csv.Error as error:
        raise InputError(f"line {lines_above + reader.line_num} is not CSV: {error}") from None


def number_in(cell: str) -> float:
    """Return a cell's finite number, which may have a decimal comma or a per-cent sign.

    >>> number_in("0,005"), number_in("0.5 %"), number_in("'2E-3")
    (0.005, 0.005, 0.002)
    """
    digits = cell.strip("'\" ").removesuffix("%").strip()
    if _THOUSANDS.fullmatch(digits):
        raise InputError(f"the comma in {shown(cell)} may mark thousands. Use a decimal point.")
    try:
        # Rounded, so that 0.7% is the very float that 0.007 is.
        value = float(digits.replace(",", ".").replace("_", "?"))
        value = float(f"{value / 100:.15g}") if "%" in cell else value
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{shown(cell)} is not a number")
    return value
