"""Measured bitstrings, packed eight bits to a byte."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from qbrink.support.arrays import Bytes, Integers

LEFT_TO_RIGHT, RIGHT_TO_LEFT = BIT_ORDERS = ("left-to-right", "right-to-left")
MOST_COUNT = 10**12
_ROWS_AT_ONCE = 1 << 16
BYTE_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Samples:
    """Measured bitstrings in the order of their source, each with a count.

    `read_samples` makes them from a file or an object.

    Attributes:
        bits: The number of bits in each bitstring.
        packed: One row of bytes for each bitstring, as `numpy.packbits` gives it, so bit 0 is the
            highest bit of the first byte.
        counts: The number of shots that gave each row.
        amplitudes: The ideal amplitude of each row if the source listed them, and otherwise None.
        format_order: The order of the bits in the source, "left-to-right" or "right-to-left", if
            its format or its names fix one, and otherwise None.
        warnings: What the reader had to assume about the source.
    """

    bits: int
    packed: Bytes = field(repr=False)
    counts: Integers = field(repr=False)
    amplitudes: NDArray[np.complex128] | None = field(default=None, repr=False)
    format_order: str | None = field(default=None, repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)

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


def reading_warnings(samples: Samples, bit_order: str | None) -> Iterator[str]:
    """Yield the reader's warnings, and one if the order asked for is not the source's own."""
    if bit_order and samples.format_order not in (None, bit_order):
        yield "it tells the order of its bits itself, so the bit order given is not used."
    yield from samples.warnings


def has_stray_ones(measured: Sequence[int | None], samples: Samples) -> NDArray[np.bool_]:
    """Mark the rows that have a one in a bit that holds no qubit."""
    mask = np.packbits([qubit is None for qubit in measured])
    return np.asarray((samples.packed[:, mask > 0] & mask[mask > 0]).any(axis=1))


def samples_of(counts: Integers, is_measured: Sequence[bool]) -> Samples:
    """Return the samples for a count of each outcome of the measured bits, the first highest."""
    seen, places = np.flatnonzero(counts), np.flatnonzero(is_measured)
    rows = np.zeros((len(seen), len(is_measured)), dtype=np.uint8)
    for digit, place in enumerate(places[::-1]):
        rows[:, place] = seen >> digit & 1
    return Samples(rows.shape[1], np.packbits(rows, axis=1), counts[seen])


def gathered(samples: Samples, bits: Sequence[int]) -> Integers:
    """Return for each row the number that some of its bits spell, the first being the highest."""
    places = np.zeros(8 * samples.packed.shape[1], dtype=np.int64)
    places[list(bits)] = 1 << np.arange(len(bits))[::-1]
    numbers = np.zeros(len(samples.packed), dtype=np.int64)
    for byte, worth in enumerate(places.reshape(-1, 8)):
        if worth.any():
            numbers += (BYTE_BITS @ worth)[samples.packed[:, byte]]
    return numbers
