"""What every reader of samples fills."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbrink.circuits.samples import RIGHT_TO_LEFT, Samples
from qbrink.formats.samples.expected import Expected
from qbrink.support.arrays import Bytes
from qbrink.support.errors import InputError

_BITS_AT_ONCE = 1 << 22


def row_chunks(rows: int, bits: int) -> list[slice]:
    """Return slices of rows that take a few megabytes each once they are unpacked."""
    step = max(1, _BITS_AT_ONCE // max(bits, 64))
    return [slice(first, first + step) for first in range(0, rows, step)]


class Collector:
    """Packs rows as they come, so that memory grows with the packed size alone."""

    def __init__(self, expected: Expected) -> None:
        self._expected = expected
        self._packed: list[Bytes] = []
        self._fixed_order: str | None = None

    def add_text(self, joined: str, fixed_order: str | None) -> bool:
        """Add bitstrings that are written end to end, unless there is another character."""
        rows = np.frombuffer(joined.encode("ascii", "replace"), dtype=np.uint8) - ord("0")
        if is_binary := not rows.size or rows.max() <= 1:
            self.add_rows(rows.reshape(-1, self._expected.bits), fixed_order)
        return bool(is_binary)

    def add_rows(self, rows: NDArray[Any], fixed_order: str | None) -> None:
        """Add rows of zeros and ones in the order of their format, if it fixes one."""
        self._fixed_order = fixed_order
        backwards = (fixed_order or self._expected.order) == RIGHT_TO_LEFT
        self._packed.append(np.packbits(rows[:, ::-1] if backwards else rows, axis=1))

    def finish(self, counts: Any = None, amplitudes: Any = None) -> Samples:
        """Return the samples, with one shot a row unless there are `counts`."""
        if not (rows := sum(map(len, self._packed))):
            raise InputError("there are no bitstrings in it")
        each = (
            np.broadcast_to(np.int64(1), rows) if counts is None else np.asarray(counts, np.int64)
        )
        listed = None if amplitudes is None else np.asarray(amplitudes, dtype=complex)
        # pandas and pytket give arrays that are laid out by column, and packing keeps that.
        packed = np.ascontiguousarray(np.concatenate(self._packed))
        return Samples(self._expected.bits, packed, each, listed, self._fixed_order)


def merged(parts: Sequence[Samples], places: Sequence[int], bits: int) -> Samples:
    """Return the same shots' parts side by side, with their bits moved to `places` among zeros."""
    if len({len(part.packed) for part in parts}) > 1:
        raise InputError("its registers differ in their numbers of shots")
    if len(parts) == 1 and list(places) == list(range(bits)):
        return parts[0]
    packed = np.empty((len(parts[0].packed), (bits + 7) // 8), dtype=np.uint8)
    for chunk in row_chunks(len(packed), bits):
        rows = np.zeros((len(packed[chunk]), bits), dtype=np.uint8)
        rows[:, list(places)] = np.hstack(
            [np.unpackbits(part.packed[chunk], axis=1, count=part.bits) for part in parts]
        )
        packed[chunk] = np.packbits(rows, axis=1)
    return replace(parts[0], bits=bits, packed=packed)
