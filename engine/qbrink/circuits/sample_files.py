"""Samples from files of any known format, which is told by their content, and from objects."""

import os
import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbrink.circuits.checks import is_number, whole_number
from qbrink.circuits.circuit import Circuit
from qbrink.circuits.circuit_files import read_circuit
from qbrink.circuits.layout import MOST_QUBITS
from qbrink.circuits.sample_json import check_set_count, from_entries, from_registers, read_json
from qbrink.circuits.sample_tables import read_table
from qbrink.circuits.samples import Collector, Expected, Samples, shown
from qbrink.circuits.text import as_text, check_file_size, is_archive, opened
from qbrink.errors import InputError, located

_NPY_MARK = b"\x93NUMPY"
_MOST_JSON_BYTES = 1 << 30
_JSON = re.compile(r"(?:\s|(?:#|//).*+)*+(?:\{|\[\s*[\[{\"'])")
_ROWS_AT_ONCE = 1 << 16


def read_samples(source: Any, circuit: Any, *, bit_order: str | None = None) -> Samples:
    """Return the samples in a file or an object.

    Args:
        source: A file of bitstrings, counts or amplitudes, as text, CSV, JSON or .npy, or IBM's
            result JSON. Or a dictionary of counts, a list or array of shots, or Qiskit's `BitArray`
            or result for one circuit.
        circuit: What was measured, as for `read_circuit`, or just the number of bits.
        bit_order: For formats that fix none: "left-to-right", the default, if the first character
            is bit 0, or "right-to-left" as in Qiskit's counts.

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
            return [_from_object(*pair) for pair in zip(sets, expected, strict=True)]
    with located(str(source)[:200]), opened(Path(source)) as file:
        if is_archive(head := file.peek(8)[:8]):
            raise InputError("this is an archive, a workbook or a pickle. Save it as text or .npy.")
        if head.startswith(_NPY_MARK):
            check_set_count(1, len(expected))
            return [_from_array(_load_array(Path(source)), expected[0])]
        text = as_text(file, head)
        if _JSON.match(start := text.read(1 << 16)):
            check_file_size(os.fstat(file.fileno()).st_size, _MOST_JSON_BYTES)
            whole = start + text.read(_MOST_JSON_BYTES)
            check_file_size(len(whole), _MOST_JSON_BYTES)
            return read_json(whole, expected)
        check_set_count(1, len(expected))
        return [read_table(start, text, expected[0])]


def job_parts(source: Any) -> list[Any]:
    """Return each circuit's part of a Qiskit job's result, or else the source alone."""
    if hasattr(source, "results") and hasattr(source, "get_counts"):
        return [source.get_counts(number) for number in range(len(source.results))]
    return list(source) if type(source).__name__ == "PrimitiveResult" else [source]


def _load_array(path: Path) -> NDArray[Any]:
    try:
        return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))
    except (ValueError, EOFError, SyntaxError, TokenError) as error:
        raise InputError(f"cannot read this as an array of numbers or strings: {error}") from None


def _from_object(source: Any, expected: Expected) -> Samples:
    if isinstance(source, Samples):
        if source.bits != expected.bits:
            raise InputError(f"they have {source.bits} bits, but the circuit has {expected.bits}")
        return source
    if isinstance(source, np.ndarray):
        return _from_array(source, expected)
    if isinstance(source, Mapping):
        # Qiskit's own class of counts says which order it has, where a plain dictionary does not.
        if hasattr(source, "hex_outcomes"):
            source = source.hex_outcomes()
        return from_entries(source.items(), expected)
    if isinstance(source, list | tuple):
        return from_entries(((key, 1) for key in source), expected)
    if hasattr(source, "num_bits"):
        return from_registers({"": (source.array, source.num_bits)}, expected)
    if hasattr(source, "join_data"):
        return from_registers({k: (v.array, v.num_bits) for k, v in source.data.items()}, expected)
    raise InputError(f"expected a file, counts or shots, not a {type(source).__name__}")


def _from_array(shots: NDArray[Any], expected: Expected) -> Samples:
    if shots.ndim == 1 and shots.dtype.kind in "US":
        return from_entries(((key, 1) for key in shots.astype(str).tolist()), expected)
    as_numbers = shots.ndim == 1 and shots.dtype.kind in "iu" and expected.bits <= 64
    if not as_numbers and (shots.shape[1:] != (expected.bits,) or shots.dtype.kind not in "biuf"):
        raise InputError(
            f"the array holds {shots.dtype} in the shape {shots.shape}. Give a row of "
            f"{expected.bits} bits for each shot, or a string, or a whole number that spells it."
        )
    collector = Collector(expected)
    for first in range(0, len(shots), _ROWS_AT_ONCE):
        rows = part = shots[first : first + _ROWS_AT_ONCE]
        if as_numbers:
            wrong = (part < 0) | (part >= 1 << expected.bits)
            rows = np.unpackbits(part.astype(">u8")[:, None].view(np.uint8), axis=1)
        else:
            wrong = ((part != 0) & (part != 1)).any(axis=1)
        if wrong.any():
            raise InputError(
                f"row {first + wrong.argmax()}, counted from 0: {shown(part[wrong][0].tolist())} "
                f"is no string of {expected.bits} bits"
            )
        collector.add_rows(rows[:, -expected.bits :] != 0, None)
    return collector.finish()
