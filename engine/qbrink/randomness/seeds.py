"""An extractor's seed, from bytes or a file."""

import io
import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from scipy.stats import binom

from qbrink.formats.text import opened
from qbrink.support.arrays import Bytes
from qbrink.support.errors import InputError
from qbrink.support.wording import shown

_HEX = re.compile(rb"(?:\xef\xbb\xbf)?([0-9A-Fa-f\s]*)|(?:\xff\xfe|\xfe\xff)([0-9A-Fa-f\s\0]*)")
_LEAST_HEX_BYTES = 32
_IMPOSSIBLE = 1e-15


@contextmanager
def seed_stream(seed: Any) -> Iterator[BinaryIO]:
    """Open a seed. A file may be endless, as only what is needed is read."""
    if isinstance(seed, bytes | bytearray | memoryview):
        yield io.BytesIO(seed)
    elif isinstance(seed, str | PathLike):
        if not os.path.exists(seed):
            raise InputError(f"there is no seed file {shown(str(seed))}")
        with opened(Path(seed)) as file:
            yield file
    else:
        raise InputError(
            f"the seed must be random bytes or a file's name, not a {type(seed).__name__}"
        )


def seed_from(stream: BinaryIO, bits: int) -> Bytes:
    """Return the first so many bits, from raw bytes or from hexadecimal text."""
    needed = math.ceil(bits / 8)
    content = stream.read(max(needed, _LEAST_HEX_BYTES))
    if len(content) >= _LEAST_HEX_BYTES and _HEX.fullmatch(content):
        if not (text := _HEX.fullmatch(content + stream.read(8 * needed))):
            raise InputError("the seed begins as hexadecimal text, but has other characters later")
        digits = b"".join((text[1] or text[2]).replace(b"\0", b"").split()).decode()
        content = bytes.fromhex(digits[: len(digits) // 2 * 2])
    if len(content) < needed:
        raise InputError(
            f"the seed is too short: it has {len(content):,} bytes, and {needed:,} are needed. "
            "Give a longer one, ask for fewer bits, or use another extractor."
        )
    values = np.frombuffer(content, np.uint8, needed)
    counts = np.bincount(values, minlength=256)
    commonest = binom.sf(counts.max() - 1, needed, 1 / 256)
    upper = binom.cdf(counts[128:].sum(), needed, 0.5)
    if min(256 * commonest, upper) < _IMPOSSIBLE or content.find(content[:16], 1, needed) > 0:
        raise InputError(
            "the seed is plainly not uniform: it is text, repeats itself or favours a byte. Give "
            "random bytes, or their hexadecimal digits."
        )
    return np.unpackbits(values, count=bits)
