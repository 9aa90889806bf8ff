"""Reading users' text files, whichever way they were saved."""

import codecs
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qbrink.errors import InputError

_MOST_BYTES = 16 << 20
# UTF-32 comes first, as its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """Return a file's text, with Unix line ends. UTF-8, -16 and -32 are recognised."""
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    if len(data) > _MOST_BYTES:
        raise InputError(f"the file is over {_MOST_BYTES >> 20} MiB. Is it the right one?")
    encoding = _encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line} is not valid {encoding.upper()} (byte 0x{data[error.start]:02x}), and "
            "a code page cannot be guessed. Save the file as UTF-8."
        ) from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if data[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if data[1:2] == b"\0" else "utf-8"


def lower_keys(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Return a table with its keys in lower case, refusing one that is given twice."""
    table: dict[str, Any] = {}
    for key, value in pairs:
        name = key.strip().lower()
        if name in table:
            raise InputError(f"the key {name!r} is given twice. Remove one.")
        table[name] = value
    return table


def read_json(path: Path) -> Any:
    """Return a JSON file's content, with keys in lower case."""
    text = read_text(path)
    try:
        return json.loads(text, object_pairs_hook=lower_keys)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno} is not valid JSON: {error.msg}"
        ) from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
