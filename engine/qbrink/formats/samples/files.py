"""Opening a file of samples, which holds arrays, JSON or a table."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

from qbrink.formats.samples.arrays import load_array
from qbrink.formats.samples.entries import EntryError
from qbrink.formats.samples.npz import Npz
from qbrink.formats.samples.qiskit_results import check_packed_arrays
from qbrink.formats.source import parse_document
from qbrink.formats.text import as_text, check_file_size, opened
from qbrink.formats.unread import ZIP_MARK, refuse_binary, refuse_text
from qbrink.support.errors import InputError

_MOST_JSON_BYTES, _CHARACTERS_AT_ONCE = 1 << 30, 1 << 20
# A line such as [0, 1, 0] is a row of a table, but a list with a higher digit holds numbers.
_JSON = re.compile(r"(?:\s|(?:#|//).*+)*+(?:(?:Counter\()?\{|\[\s*+[\[{\"']|\[[01\s,]*+[2-9])")
_CIRCUIT = re.compile(r"^\s*+OPENQASM\s", re.MULTILINE)


@dataclass(frozen=True)
class TextTable:
    """An open table. It may be larger than memory, so only its `start` has been read."""

    start: str
    rest: TextIO


@contextmanager
def content_of(path: Path) -> Iterator[Any]:
    """Give a file's array, named arrays, parsed JSON or `TextTable`, by its first bytes."""
    with opened(path) as stream:
        head = stream.peek(8)[:8]
        if head.startswith(b"\x93NUMPY"):
            yield load_array(path)
            return
        if head.startswith(ZIP_MARK):
            yield Npz(stream)
            return
        refuse_binary(head)
        text = as_text(stream, head)
        refuse_text(start := text.read(1 << 16))
        if head.startswith(b"QISKIT") or _CIRCUIT.search(start):
            raise InputError("this is a circuit. Give each circuit, then its samples.")
        if not _JSON.match(start):
            yield TextTable(start, text)
            return
        check_file_size(os.fstat(stream.fileno()).st_size, _MOST_JSON_BYTES)
        whole = _rest_of(start, text)
        document = parse_document(whole)
        if '"num_bits"' in whole:
            check_packed_arrays(document)
        try:
            yield document
        except EntryError as error:
            if not isinstance(error.key, str | list) or (
                (place := whole.find(json.dumps(error.key))) < 0
            ):
                raise
            line = whole.count("\n", 0, place) + 1
            raise InputError(f"line {line}: {error}") from None


def _rest_of(start: str, text: TextIO) -> str:
    """Read to the end, within the limit. A pipe does not tell its size beforehand."""
    chunks, size = [start], len(start)
    while chunk := text.read(_CHARACTERS_AT_ONCE):
        chunks.append(chunk)
        check_file_size(size := size + len(chunk), _MOST_JSON_BYTES)
    return "".join(chunks)
