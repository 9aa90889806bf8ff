"""Samples from files of any known format, which is told by their content, and from objects."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO, NoReturn, TextIO

from qbrink.circuits.circuit import Circuit
from qbrink.circuits.layout import MOST_QUBITS
from qbrink.circuits.samples import Samples
from qbrink.formats.circuits.reading import read_circuit
from qbrink.formats.samples.arrays import from_array, load_array
from qbrink.formats.samples.collector import Expected
from qbrink.formats.samples.json_file import (
    check_set_count,
    read_json,
)
from qbrink.formats.samples.objects import from_object, job_parts
from qbrink.formats.samples.text_table import read_table
from qbrink.formats.text import as_text, check_file_size, is_archive, opened
from qbrink.support.checks import is_number, whole_number
from qbrink.support.errors import InputError, located

_NPY_MARK = b"\x93NUMPY"
_MOST_JSON_BYTES = 1 << 30
_JSON = re.compile(r"(?:\s|(?:#|//).*+)*+(?:\{|\[\s*[\[{\"'])")


@dataclass(frozen=True)
class _File:
    """An open file. It may be larger than memory, so only its start is read to tell its format."""

    path: Path
    stream: BinaryIO
    head: bytes

    @cached_property
    def text(self) -> TextIO:
        return as_text(self.stream, self.head)

    @cached_property
    def start(self) -> str:
        """The first characters, after which `text` goes on."""
        return self.text.read(1 << 16)


@dataclass(frozen=True)
class _Format:
    matches: Callable[[_File], bool]
    read: Callable[[_File, Sequence[Expected]], list[Samples]]


def _archive(_: _File, __: Sequence[Expected]) -> NoReturn:
    raise InputError("this is an archive, a workbook or a pickle. Save it as text or .npy.")


def _npy(file: _File, expected: Sequence[Expected]) -> list[Samples]:
    check_set_count(1, len(expected))
    return [from_array(load_array(file.path), expected[0])]


def _json(file: _File, expected: Sequence[Expected]) -> list[Samples]:
    check_file_size(os.fstat(file.stream.fileno()).st_size, _MOST_JSON_BYTES)
    whole = file.start + file.text.read(_MOST_JSON_BYTES)
    check_file_size(len(whole), _MOST_JSON_BYTES)
    return read_json(whole, expected)


def _table(file: _File, expected: Sequence[Expected]) -> list[Samples]:
    check_set_count(1, len(expected))
    return [read_table(file.start, file.text, expected[0])]


# The first format that matches is taken. A table has no mark of its own, so it comes last.
_FORMATS = (
    _Format(matches=lambda file: is_archive(file.head), read=_archive),
    _Format(matches=lambda file: file.head.startswith(_NPY_MARK), read=_npy),
    _Format(matches=lambda file: bool(_JSON.match(file.start)), read=_json),
    _Format(matches=lambda _: True, read=_table),
)


def read_samples(source: Any, circuit: Any, *, bit_order: str | None = None) -> Samples:
    """Read measured bitstrings from a file or from an object in memory.

    Args:
        source: The path of a file of bitstrings, alone or with counts or amplitudes, as text, CSV,
            JSON or .npy, or of the JSON result of an IBM job. It may also be a dictionary of
            counts, a list or array of shots, or Qiskit's `BitArray` or result for one circuit.
        circuit: The circuit that was measured, in any form that `read_circuit` accepts, or just the
            number of bits in a bitstring.
        bit_order: The order of the bits, for formats that do not fix one. It is "left-to-right",
            the default, if the first character is bit 0, or "right-to-left" if the last one is, as
            in Qiskit's counts.

    Returns:
        The bitstrings with their counts, and with their amplitudes if the source lists them.

    >>> samples = read_samples({"0x1": 3, "0x6": 1}, 3)
    >>> list(samples.bitstrings()), samples.shots
    (['100', '011'], 4)
    """
    if is_number(circuit):
        expected = Expected(
            whole_number(circuit, "the number of bits", 1, MOST_QUBITS), (), bit_order
        )
        return _read(source, [expected])[0]
    return samples_for(source, [read_circuit(circuit)], bit_order)[0]


def samples_for(source: Any, circuits: Sequence[Circuit], bit_order: str | None) -> list[Samples]:
    """Return a set of samples for each circuit. Only JSON can hold several."""
    return _read(source, [Expected(len(c.measured), c.registers, bit_order) for c in circuits])


def _read(source: Any, expected: Sequence[Expected]) -> list[Samples]:
    if not isinstance(source, str | PathLike):
        with located("the samples"):
            check_set_count(len(sets := job_parts(source)), len(expected))
            return [from_object(*pair) for pair in zip(sets, expected, strict=True)]
    with located(str(source)[:200]), opened(Path(source)) as stream:
        file = _File(Path(source), stream, head=stream.peek(8)[:8])
        return next(each for each in _FORMATS if each.matches(file)).read(file, expected)
