"""Samples as a NumPy array, in memory or in a .npy file."""

import math
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from qbrink.circuits.samples import Samples
from qbrink.formats.samples.collector import Collector, row_chunks
from qbrink.formats.samples.doubts import with_doubts
from qbrink.formats.samples.entries import from_entries
from qbrink.formats.samples.expected import Expected
from qbrink.support.errors import InputError
from qbrink.support.wording import shown

MOST_UNPACKED_BYTES = 1 << 31


def check_unpacked_size(size: int) -> None:
    """Refuse packed arrays of so many bytes in all."""
    if size > MOST_UNPACKED_BYTES:
        raise InputError(
            f"its arrays unpack to over {MOST_UNPACKED_BYTES >> 30} GiB. Save each circuit's shots "
            "to a .npy file, which is not read into memory."
        )


def declared_bytes(stream: IO[bytes]) -> int:
    """Read the header of an array in the .npy format, and return the size that it gives."""
    is_first_version = np.lib.format.read_magic(stream) == (1, 0)
    formats = np.lib.format
    read = formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
    shape, _, dtype = read(stream)
    if dtype.hasobject:
        raise InputError(
            "it holds Python objects, which only unpickling could load, and that can run any "
            "code. Save an array of bits or of strings, or save counts as JSON."
        )
    # An empty item or row must not hide a vast number of them.
    return int(math.prod(max(1, abs(length)) for length in shape) * max(1, dtype.itemsize))


def load_array(path: Path) -> NDArray[Any]:
    """Map a .npy file into memory."""
    try:
        return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))
    except (ValueError, EOFError, SyntaxError, TokenError) as error:
        raise InputError(f"cannot read this as an array of numbers or strings: {error}") from None


def from_array(shots: NDArray[Any], expected: Expected) -> Samples:
    """Return the samples in an array with a row, a string or a number for each shot."""
    shots = without_single_axes(shots, expected.bits)
    if shots.ndim == 1 and shots.dtype.kind in "USO" and shots.itemsize:
        keys = shots if shots.dtype.kind == "O" else shots.astype(str)
        return from_entries(((key, 1) for key in keys.tolist()), expected)
    as_numbers = shots.ndim == 1 and expected.bits <= 64
    if (not as_numbers and shots.shape[1:] != (expected.bits,)) or shots.dtype.kind not in "biuf":
        raise InputError(
            f"the array holds {shots.dtype} in the shape {shots.shape}. Give a row of "
            f"{expected.bits} bits for each shot, or a string, or a whole number that spells it."
        )
    collector = Collector(expected)
    for chunk in row_chunks(len(shots), expected.bits):
        rows = part = shots[chunk]
        if as_numbers:
            wrong = _is_no_outcome(part, expected.bits)
            numbers = np.where(wrong, 0, part).astype(">u8")
            rows = np.unpackbits(numbers[:, None].view(np.uint8), axis=1)
        else:
            wrong = ((part != 0) & (part != 1)).any(axis=1)
        if wrong.any():
            raise InputError(
                f"row {chunk.start + wrong.argmax()}, counted from 0: "
                f"{shown(part[wrong][0].tolist())} is no string of {expected.bits} bits"
            )
        collector.add_rows(rows[:, -expected.bits :] != 0, None)
    return with_doubts(collector.finish(), expected.order, as_numbers)


def without_single_axes(shots: NDArray[Any], bits: int | None) -> NDArray[Any]:
    """Drop the axis on which Cirq counts the uses of a key, and that of a column of numbers."""
    if shots.ndim == 3 and 1 in shots.shape[:2]:
        return np.asarray(shots[:, 0] if shots.shape[1] == 1 else shots[0])
    is_column = shots.ndim == 2 and shots.shape[1] == 1 and bits not in (None, 1)
    return shots[:, 0] if is_column and (shots.dtype.kind in "US" or (shots > 1).any()) else shots


def _is_no_outcome(numbers: NDArray[Any], bits: int) -> NDArray[np.bool_]:
    if numbers.dtype.kind == "b":
        return np.full(len(numbers), bits > 1)
    if numbers.dtype.kind != "f":
        return np.asarray((numbers < 0) | (numbers >= 1 << bits))
    exact = min(1 << bits, 2 << np.finfo(numbers.dtype).nmant)
    return np.asarray((numbers != np.floor(numbers)) | (numbers < 0) | (numbers >= float(exact)))
