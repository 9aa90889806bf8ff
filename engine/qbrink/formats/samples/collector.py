"""What every reader of samples starts from, and what it fills."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbrink.circuits.gate_sequence import Register
from qbrink.circuits.samples import BIT_ORDERS, RIGHT_TO_LEFT, Samples
from qbrink.support.arrays import Bytes
from qbrink.support.errors import InputError, unknown
from qbrink.support.wording import shown


@dataclass(frozen=True)
class Expected:
    """What a reader knows of the samples before it sees them."""

    bits: int
    registers: Sequence[Register]
    order: str | None

    def __post_init__(self) -> None:
        if self.order not in (None, *BIT_ORDERS):
            raise unknown("bit order", str(self.order), BIT_ORDERS)

    def wrong_length(self, written: Any, length: int) -> InputError:
        """Return the error for a bitstring of another length."""
        lost = ". If a spreadsheet dropped leading zeros, export the column as text."
        return InputError(
            f"{shown(written)} has {length} bits, but the circuit measures {self.bits}"
            + (lost if length < self.bits and str(written).startswith("1") else "")
        )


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
        packed = np.concatenate(self._packed)
        return Samples(self._expected.bits, packed, each, listed, self._fixed_order)
