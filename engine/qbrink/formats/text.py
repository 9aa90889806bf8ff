"""Reading users' text files, whichever way they were saved."""

import codecs
import io
import json
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from qbrink.formats.unread import refuse_binary
from qbrink.support.errors import InputError

_MOST_BYTES = 16 << 20
# The time that tomllib takes grows with the square of a key's parts.
_DEEP_KEY = re.compile(
    r"""(?:^|[\[{,])(?:[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.){100}""", re.M
)
_PLACE = re.compile(r"line (\d+),? column (\d+)")
_MOST_INTEGER_BITS = 14_000  # Python does not print much longer ones.
_OTHER_SEPARATOR = re.compile(r"[;|\t]|\w +[-\w]")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_TO_SPACES = str.maketrans(dict.fromkeys(",;|\"'\ufeff\u200b\x1a", " ") | {"−": "-"})
# UTF-32 comes first, as its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """Return a file's text, with Unix line ends. UTF-8, -16 and -32 are recognised."""
    data = read_bytes(path, _MOST_BYTES)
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


def read_bytes(path: Path, most: int) -> bytes:
    """Return the content of a file of at most so many bytes, which is no archive."""
    with opened(path) as file:
        check_file_size(os.fstat(file.fileno()).st_size, most)
        data = file.read(most + 1)
    check_file_size(len(data), most)  # A pipe does not tell its size.
    refuse_binary(data)
    return data


def check_file_size(size: int, most: int) -> None:
    """Refuse a file of over `most` bytes."""
    if size > most:
        raise InputError(f"the file is over {most >> 20} MiB. Is it the right one?")


@contextmanager
def opened(path: Path) -> Iterator[io.BufferedReader]:
    """Open a file of data, which may be large or a pipe."""
    if "\0" in str(path):
        raise InputError("a file's name cannot hold a null character")
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None


def as_text(file: BinaryIO, head: bytes) -> TextIO:
    """Decode a file that begins with `head`, and in which only comments can be other than ASCII."""
    encoding = _encoding_of(head)
    return io.TextIOWrapper(file, "utf-8-sig" if encoding == "utf-8" else encoding, "replace")


def without_comment(line: str) -> str:
    """Return a line up to any # or //."""
    return line.partition("#")[0].partition("//")[0]


def fields_of(line: str) -> list[str]:
    """Split a line at spaces, tabs, commas, semicolons or bars, and drop quotes and empty fields.

    Where something else separates the fields, a comma between digits is a decimal mark.

    >>> fields_of('"01";0,5'), fields_of("01,0,5"), fields_of("01 0,5"), fields_of("01 1,5,")
    (['01', '0.5'], ['01', '0', '5'], ['01', '0.5'], ['01', '1.5'])
    """
    if "," in line and _OTHER_SEPARATOR.search(line):
        line = _DECIMAL_COMMA.sub(".", line)
    return line.translate(_TO_SPACES).split()


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if data[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if data[1:2] == b"\0" else "utf-8"


def parse_json(text: str) -> Any:
    """Return the content of JSON text, with keys in lower case."""
    with _parsing("JSON", text):
        return json.loads(text, object_pairs_hook=_lower_keys)


def parse_toml(text: str) -> Any:
    """Return the content of TOML text, with keys in lower case."""
    if _DEEP_KEY.search(text):
        raise InputError("the TOML is nested too deeply")
    with _parsing("TOML", text):
        return _with_lower_keys(tomllib.loads(text))


def toml_lines(table: Mapping[str, Any]) -> str:
    r"""Return a line of TOML for each key that has a value.

    >>> print(toml_lines({"name": 'a "b"', "errors": {"0-1": 0.5}, "depths": [1, 2], "gate": None}))
    name = "a \"b\""
    errors = { "0-1" = 0.5 }
    depths = [1, 2]
    """
    return "\n".join(f"{k} = {_toml_value(v)}" for k, v in table.items() if v is not None)


def _toml_value(value: Any) -> str:
    if isinstance(value, Mapping):
        return (
            f"{{ {', '.join(f'{_toml_value(k)} = {_toml_value(v)}' for k, v in value.items())} }}"
        )
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml_value, value))}]"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return str(value).lower()


@contextmanager
def _parsing(language: str, text: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (json.JSONDecodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(
            f"this is not valid {language}: {error}{_found(text, str(error))}"
        ) from None
    except ValueError:
        raise InputError("a number has too many digits") from None
    except RecursionError:
        raise InputError(f"the {language} is nested too deeply") from None


def _found(text: str, message: str) -> str:
    """Return a sentence on what is at the place in a parser's message, as it may be invisible."""
    if not text.strip():
        return ". The file is empty."
    if not (place := _PLACE.search(message)):
        return ""
    line, column = int(place[1]) - 1, int(place[2]) - 1
    there = "".join(text.split("\n")[line : line + 1])[column : column + 20]
    return f". There it has {there!r}." if there else ""


def _lower_keys(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        name = key.strip().lower()
        if name in table:
            raise InputError(f"the key {name!r} is given twice. Remove one.")
        table[name] = value
    return table


def _with_lower_keys(value: Any) -> Any:
    if isinstance(value, int) and value.bit_length() > _MOST_INTEGER_BITS:
        raise InputError("a number has too many digits")
    if isinstance(value, dict):
        return _lower_keys((key, _with_lower_keys(item)) for key, item in value.items())
    return [_with_lower_keys(item) for item in value] if isinstance(value, list) else value
