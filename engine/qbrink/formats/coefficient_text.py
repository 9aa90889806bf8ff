"""A text file of Chebyshev coefficients."""

import math
import re
from itertools import islice
from pathlib import Path

from qbrink.formats.text import fields_of, read_text, without_comment
from qbrink.support.errors import InputError, located
from qbrink.support.limits import MOST_DEGREE

_DECIMAL_COMMA = re.compile(r"""["']?[-+−]?\d,\d+(?:[eE][-+]?\d+)?["']?""")
_PLAINER = str.maketrans("[]\N{EN DASH}", "  -")
# Words, which hold no number that may have been meant as a coefficient.
_HEADING = re.compile(r"sep=.|(?!.*(?:=|\d[.,]\d|\.\d))\W?[^\W\d].*")
_MISSING = ("na", "n/a", "none", "null")
_NUMBER_LINE = re.compile(r"^ *[-+]?\d", re.MULTILINE)
_EMPTY_FIELD = re.compile(r"\d\s*[,;]\s*[,;].*\d")


def read_coefficients(path: Path) -> list[float]:
    """Return c_0 ... c_d from one column or one row. Headings and a column of k are allowed."""
    with located(str(path)):
        lines, rows = _data_lines(read_text(path))
        is_indexed = len(rows) > 1 and all(
            len(row) == 2 and row[0].removesuffix(".0") == str(k)
            for k, row in enumerate(rows.values())
        )
        wide = [number for number, row in rows.items() if len(row) > 1]
        has_commas = bool(wide) and all(_DECIMAL_COMMA.fullmatch(lines[n]) for n in wide)
        if has_commas and (is_indexed or len(rows) == 1):
            raise InputError(f"{lines[wide[0]]!r} may be one number or two. Use decimal points.")
        if has_commas:
            rows = {number: [".".join(row)] for number, row in rows.items()}
        elif is_indexed:
            rows = {number: row[1:] for number, row in rows.items()}
        elif wide and len(rows) > 1:
            odd = [n for n, row in rows.items() if len(row) != len(rows[wide[0]])]
            other = f", but line {odd[0]} has {len(rows[odd[0]])}" if odd else ""
            raise InputError(
                f"line {wide[0]} has {len(rows[wide[0]])} numbers{other}. Give one to a line, or k "
                "from 0 and then c_k on every line."
            )
        elif len(rows) > 2 and all(row == [str(k)] for k, row in enumerate(rows.values())):
            raise InputError("the only column counts 0, 1, 2, ... Add c_k after each k.")
        return [_number(word, number) for number, row in rows.items() for word in row]


def _data_lines(text: str) -> tuple[dict[int, str], dict[int, list[str]]]:
    """Return the text and the fields of each line below the headings, by its number."""
    if any(islice(_NUMBER_LINE.finditer(text), MOST_DEGREE + 1, None)):
        raise InputError(f"the degree is over {MOST_DEGREE:,}")
    lines: dict[int, str] = {}
    rows: dict[int, list[str]] = {}
    for number, whole in enumerate(text.translate(_PLAINER).splitlines(), 1):
        if not (row := fields_of(line := without_comment(whole).strip())):
            continue
        if _EMPTY_FIELD.search(line):
            raise InputError(f"line {number} has an empty field. Write 0 for a zero.")
        if rows or _is_number(row[0]) or row[0].lower() in _MISSING or not _HEADING.fullmatch(line):
            lines[number], rows[number] = line, row
    if not rows:
        raise InputError("there are no coefficients in it. Give c_0 ... c_d, one to a line.")
    return lines, rows


def _is_number(word: str) -> bool:
    try:
        float(word.lower().replace("d", "e"))
    except ValueError:
        return False
    return True


def _number(word: str, line: int) -> float:
    if not _is_number(word) or not math.isfinite(value := float(word.lower().replace("d", "e"))):
        raise InputError(f"line {line}: {word[:50]!r} is not a finite real number")
    return value
