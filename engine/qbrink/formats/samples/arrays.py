"""Samples as a NumPy array, in memory or in a .npy file."""

from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbrink.circuits.samples import Samples
from qbrink.formats.samples.collector import Collector, Expected
from qbrink.formats.samples.json_file import from_entries
from qbrink.support.errors import InputError
from qbrink.support.wording import shown

_ROWS_AT_ONCE = 1 << 16


def load_array(path: Path) -> NDArray[Any]:
    """Map a .npy file into memory."""
    try:
        return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))
    except (ValueError, EOFError, SyntaxError, TokenError) as error:
        raise InputError(f"cannot read this as an array of numbers or strings: {error}") from None


def from_array(shots: NDArray[Any], expected: Expected) -> Samples:
    """Return the samples in an array with a row, a string or a number for each shot."""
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
