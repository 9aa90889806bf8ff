"""Which of the lines above a table's rows names its columns."""

import re

from qbrink.formats.samples.column_roles import are_headings
from qbrink.formats.text import fields_of
from qbrink.support.errors import InputError
from qbrink.support.wording import shown

_NUMBERED_NAME = re.compile(r"[a-z_]+\d+", re.IGNORECASE)
_EMPTY_FIRST_CELL = re.compile(r'(?:"")?[,;\t]')


def has_empty_first_cell(line: str) -> bool:
    """Tell whether a line begins as the header of pandas or R does, with no name for the index."""
    return bool(_EMPTY_FIRST_CELL.match(line))


def is_surely_header(line: str) -> bool:
    """Tell whether a line has only names such as `count` or `q7`, so that it is no title."""
    names = ["", *fields_of(line)] if has_empty_first_cell(line) else fields_of(line)
    return are_headings(["index" if _NUMBERED_NAME.fullmatch(name) else name for name in names])


def header_after(header: str, line: str) -> str:
    """Return the header, given the one so far and a later line that is no row either."""
    if is_surely_header(line) or not is_surely_header(header):
        return line
    if any(field[0].isdigit() for field in fields_of(line)):
        raise InputError(f"{shown(line)} is below the header, but is no row of samples")
    return header  # The later line may give units.
