"""A text file of Chebyshev coefficients."""

import math
import re
from pathlib import Path

from qbrink.circuits.text import fields_of, read_text, without_comment
from qbrink.errors import InputError, located

_DECIMAL_COMMA = re.compile(r"""["']?[-+−]?\d,\d+(?:[eE][-+]?\d+)?["']?""")
_BRACKETS = str.maketrans("[]", "  ")


def read_coefficients(path: Path) -> list[float]:
    """Return c_0 ... c_d from one column or one row. A heading and a column of k are allowed."""
    with located(str(path)):
        numbered = enumerate(read_text(path).translate(_BRACKETS).splitlines(), 1)
        lines = {
            n: text for n, line in numbered if fields_of(text := without_comment(line).strip())
        }
        rows = {number: fields_of(line) for number, line in lines.items()}
        if (
            rows
            and not any(map(_is_number, rows[first := min(rows)]))
            and lines[first][0] not in "-+.0123456789"
        ):
            del rows[first], lines[first]
        if not rows:
            raise InputError("there are no coefficients in it. Give c_0 ... c_d, one to a line.")
        is_indexed = len(rows) > 1 and all(
            len(row) == 2 and row[0] == str(k) for k, row in enumerate(rows.values())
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
            raise InputError(
                f"line {wide[0]} has {len(rows[wide[0]])} numbers. Give one to a line."
            )
        return [_number(word, number) for number, row in rows.items() for word in row]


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
