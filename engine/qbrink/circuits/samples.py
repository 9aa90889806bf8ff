"""Measured bitstrings, packed eight bits to a byte."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbrink.circuits.circuit import Integers, Register
from qbrink.errors import InputError, unknown

Bytes = NDArray[np.uint8]

LEFT_TO_RIGHT, RIGHT_TO_LEFT = BIT_ORDERS = ("left-to-right", "right-to-left")
MOST_COUNT = 10**12
_ROWS_AT_ONCE = 1 << 16
BYTE_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Samples:
    """Bitstrings in the order of their source, each with a count. `read_samples` makes them.

    Attributes:
        bits: The length of a bitstring.
        packed: A row for each, as `numpy.packbits` gives it, so bit 0 is the first byte's highest.
        counts: How many shots gave each row.
        amplitudes: The amplitude of each row, if the source listed them.
        format_order: The order of the bits in the source, if its format fixes one.
    """

    bits: int
    packed: Bytes = field(repr=False)
    counts: Integers = field(repr=False)
    amplitudes: NDArray[np.complex128] | None = field(default=None, repr=False)
    format_order: str | None = field(default=None, repr=False)

    @property
    def shots(self) -> int:
        """The sum of the counts."""
        return int(self.counts.sum())

    def bitstrings(self) -> Iterator[str]:
        """Yield each row as text, with bit 0 on the left."""
        for first in range(0, len(self.packed), _ROWS_AT_ONCE):
            rows = np.unpackbits(
                self.packed[first : first + _ROWS_AT_ONCE], axis=1, count=self.bits
            )
            yield from (rows + ord("0")).view(f"S{self.bits}").ravel().astype(str).tolist()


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


def overruled(samples: Samples, bit_order: str | None) -> Iterator[str]:
    """Yield a warning if the order that was asked for is not the one that the format fixes."""
    if bit_order and samples.format_order not in (None, bit_order):
        yield f"its format is always {samples.format_order}, so the bit order given is not used."


def samples_of(counts: Integers, is_measured: Sequence[bool]) -> Samples:
    """Return the samples for a count of each outcome of the measured bits, the first highest."""
    seen, places = np.flatnonzero(counts), np.flatnonzero(is_measured)
    rows = np.zeros((len(seen), len(is_measured)), dtype=np.uint8)
    for digit, place in enumerate(places[::-1]):
        rows[:, place] = seen >> digit & 1
    return Samples(rows.shape[1], np.packbits(rows, axis=1), counts[seen])


def shown(value: Any) -> str:
    """Return a value for a message, cut short if need be."""
    text = repr(value)
    return text if len(text) <= 200 else f"{text[:200]}..."


def gathered(samples: Samples, bits: Sequence[int]) -> Integers:
    """Return for each row the number that some of its bits spell, the first being the highest."""
    places = np.zeros(8 * samples.packed.shape[1], dtype=np.int64)
    places[list(bits)] = 1 << np.arange(len(bits))[::-1]
    numbers = np.zeros(len(samples.packed), dtype=np.int64)
    for byte, worth in enumerate(places.reshape(-1, 8)):
        if worth.any():
            numbers += (BYTE_BITS @ worth)[samples.packed[:, byte]]
    return numbers
