"""Trevisan's extractor, with the parameters of Mauerer, Portmann and Scholz's construction."""

import math
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import numpy as np

from qbrink.kernels.bits.trevisan import hadamard_of_reed_solomon
from qbrink.kernels.thread_pool import BlockThreadPool
from qbrink.randomness.extractor import Extractor
from qbrink.support.arrays import Bytes, Integers

FIELDS = {64: (0x1B, 131), 128: (0x87, 257), 192: (0x87, 389), 256: (0x425, 521), 320: (0x1B, 641)}
"""For each l: an irreducible polynomial less its x^l, and the least prime above 2 l."""

_MOST_AT_ONCE, _SECONDS_AT_ONCE = 512, 0.2


class WeakDesign:
    """Sets of `size` seed bits. For each, 2^|overlap| sums over the earlier ones to under `count`.

    In a block, set i is the graph of the polynomial whose coefficients are the digits of i. Those
    sums are at most e i, or i among constants. Blocks share no bits, and shrink to fit the bound.
    """

    def __init__(self, count: int, size: int, prime: int) -> None:
        self.size, self.prime, starts = size, prime, [0]
        while starts[-1] < count:
            starts.append(starts[-1] + max(prime, int((count - 1 - starts[-1]) / math.e) + 1))
        self._starts = np.array(starts[:-1])

    @property
    def seed_bits(self) -> int:
        """How many all the sets are drawn from."""
        return len(self._starts) * self.size * self.prime

    def sets(self, first: int, stop: int) -> Integers:
        """Return a row for each of some sets."""
        numbers, points = np.arange(first, stop)[:, None], np.arange(self.size)
        blocks = np.searchsorted(self._starts, numbers, "right") - 1
        values = sum(digit * power for digit, power in self._terms(numbers - self._starts[blocks]))
        return np.asarray((blocks * self.size + points) * self.prime + values % self.prime)

    def _terms(self, rest: Any) -> Iterator[tuple[Any, Any]]:
        power = np.ones(self.size, np.int64)
        while rest.any():
            rest, digit = np.divmod(rest, self.prime)
            yield digit, power
            power = power * np.arange(self.size) % self.prime


class Trevisan(Extractor):
    """Each bit is a Reed-Solomon symbol of the source, and then one bit of its Hadamard code."""

    def _field(self, bits: int) -> int:
        needed = math.log2(self.source_bits) + 2 * math.log2(2 * bits / self.epsilon)
        return min((size for size in FIELDS if size >= needed), default=0)

    def _design(self, bits: int) -> WeakDesign:
        size = self._field(bits)
        return WeakDesign(bits, 2 * size, FIELDS[size][1])

    def entropy_for(self, bits: int) -> float:
        """See the base class."""
        return bits + 4 * math.log2(bits / self.epsilon) + 6 if self._field(bits) else math.inf

    def seed_bits(self, bits: int) -> int:
        """See the base class."""
        return self._design(bits).seed_bits

    def seconds(self, bits: int) -> float:
        """See the base class."""
        size = self._field(bits)
        return bits * size * (1e-12 * self.source_bits + 1e-7)

    def output(self, source: Bytes, seed: Bytes, bits: int, threads: int) -> Bytes:
        """See the base class."""
        size, design, output = self._field(bits), self._design(bits), np.empty(bits, np.uint8)
        blocks, width = _words(np.pad(source, (0, -len(source) % size))), (0,) * (size // 64)

        def work(table: Any, first: int, stop: int) -> None:
            seeds = _words(seed[design.sets(first, stop)])
            hadamard_of_reed_solomon(
                blocks, seeds, FIELDS[size][0], width, table, output[first:stop]
            )

        most = min(_MOST_AT_ONCE, math.ceil(_SECONDS_AT_ONCE * bits / self.seconds(bits)))
        with closing(BlockThreadPool(threads, 32 * size * len(width), np.uint64)) as team:
            team.share_out(bits, work, most)
        return output


def _words(bits: Bytes) -> Any:
    """The first bit is the lowest power of x."""
    return np.packbits(bits, axis=-1, bitorder="little").view("<u8")
