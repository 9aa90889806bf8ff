"""The Hamming-distance filter, which drops bitstrings that are near earlier ones."""

import math
from contextlib import closing
from dataclasses import replace
from functools import cache, partial
from itertools import combinations
from typing import Any

import numpy as np
from scipy.stats import binom

from qbrink.circuits.layout import MOST_QUBITS
from qbrink.circuits.samples import Samples
from qbrink.kernels.bits.hamming import Words, bucketed, far_apart, mark_near
from qbrink.kernels.thread_pool import BlockThreadPool
from qbrink.support.arrays import Bytes, Integers
from qbrink.support.checks import checked_threads, instance_of, number_between, whole_number

_MOST_COMPARED_PLAINLY = 1024
_MOST_KEY_BITS, _MOST_PARTS = 20, 24
# Nanoseconds to visit a key, to gather a row, to compare two, and to sort one.
_VISIT, _GATHER, _COMPARE, _SORT = 8, 1, 0.3, 60


def close_chance(bits: int, distance: int, bias: float = 0) -> float:
    """Compute the chance that two random bitstrings are within a Hamming distance of each other.

    This is Eq. G57 of Morvan et al., "Phase transition in Random Circuit Sampling".

    Args:
        bits: The number of bits in each bitstring.
        distance: The largest number of differing bits that counts as close.
        bias: The readout bias b = P(0|1) - P(1|0): the chance of reading a 1 as 0, minus that of
            the reverse.

    Returns:
        The chance that at most `distance` bits differ, if each does so independently with the
        chance (1 - b^2) / 2.

    >>> f"{close_chance(70, 15):.3g}"
    '8.26e-07'
    """
    bits, bias = whole_number(bits, "bits", 1, MOST_QUBITS), number_between(bias, "bias", -1, 1)
    return float(binom.cdf(whole_number(distance, "distance", 0, bits), bits, (1 - bias**2) / 2))


def hamming_filter(samples: Samples, distance: int, *, threads: int | None = None) -> Samples:
    """Drop every bitstring that is within a Hamming distance of an earlier one that was kept.

    Honest samples keep their cross-entropy benchmark (XEB) score. Spoofed samples that come from a
    few tensor network contractions with open qubits lie in clusters, and are mostly dropped.

    Args:
        samples: The bitstrings, as `read_samples` returns them.
        distance: The largest number of differing bits that counts as close. With 0, only repeats
            are dropped.
        threads: The number of threads, by default Numba's setting.

    Returns:
        The bitstrings that were kept, in their original order and each with a count of 1.

    >>> from qbrink import read_samples
    >>> samples = read_samples(["0000", "0001", "0111", "0000"], 4)
    >>> list(hamming_filter(samples, distance=1).bitstrings())
    ['0000', '0111']
    """
    instance_of(Samples, samples, "what read_samples returns")
    distance = whole_number(distance, "distance", 0, samples.bits)
    seen = np.flatnonzero(samples.counts)
    kept = seen[kept_rows(samples.packed[seen], samples.bits, distance, checked_threads(threads))]
    listed = None if samples.amplitudes is None else samples.amplitudes[kept]
    return replace(
        samples, packed=samples.packed[kept], counts=np.ones_like(kept), amplitudes=listed
    )


def words_of(packed: Bytes) -> Words:
    """Return rows of bytes as rows of words, in which bit 0 is still the highest."""
    padded = np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8)))
    return np.ascontiguousarray(padded).view(">u8").astype(np.uint64)


def kept_rows(packed: Bytes, bits: int, distance: int, threads: int) -> Integers:
    """Return the rows that the filter keeps.

    It filters the first half, drops from the second what is near those, and filters the rest. So it
    never lists the close pairs, of which clustered samples have very many.
    """
    words = words_of(packed)

    def among(rows: Integers) -> Integers:
        if len(rows) <= _MOST_COMPARED_PLAINLY:
            return np.asarray(rows[far_apart(words[rows], distance)])
        kept, rest = among(rows[: len(rows) // 2]), rows[len(rows) // 2 :]
        width, radii = _plan(bits, distance, len(kept).bit_length(), len(rest).bit_length())
        known = words[kept]
        for part, radius in enumerate(radii):
            rest = rest[~_near(known, words[rest], (part * width, width, radius), distance, pool)]
        return np.concatenate([kept, among(rest)])

    with closing(BlockThreadPool(threads, len(words), np.uint64)) as pool:
        return among(np.arange(len(words)))


@cache
def _plan(bits: int, distance: int, known_bits: int, asked_bits: int) -> tuple[int, list[int]]:
    """Return the fastest width for some keys, and a radius for each.

    If the radii and their number sum to over `distance`, near rows are near in at least one key.
    """
    known, asked = 0.7 * 2**known_bits, 0.7 * 2**asked_bits

    def cost(plan: tuple[int, list[int]]) -> float:
        width, radii = plan
        keys, rows = sum(math.comb(width, k) for r in radii for k in range(r + 1)), known / 2**width
        each = min(asked, 2**width) * (_VISIT + _GATHER * rows) + _COMPARE * asked * rows
        return float(keys * each + len(radii) * (_SORT * (known + asked) + _VISIT * 2**width))

    plans = (
        (width, [min(width, (distance + 1 + part) // parts - 1) for part in range(parts)])
        for parts in range(1, min(distance + 1, _MOST_PARTS) + 1)
        for width in range(min(bits // parts, _MOST_KEY_BITS) + 1)
    )
    return min(plans, key=cost)


@cache
def _flips(width: int, radius: int) -> Integers:
    places = (each for count in range(radius + 1) for each in combinations(range(width), count))
    return np.sort([sum(1 << place for place in each) for each in places])


def _keys(words: Words, first: int, width: int) -> Integers:
    word, shift = divmod(first, 64)
    following = words[:, min(word + 1, words.shape[1] - 1)]
    # Each shift is split, as one by 64 is undefined.
    window = words[:, word] << shift | following >> 1 >> 63 - shift
    return (window >> 1 >> 63 - width).astype(np.int64)


def _near(
    known: Words, asked: Words, key: tuple[int, int, int], distance: int, pool: BlockThreadPool
) -> Any:
    """Tell which rows are near a known one that is within a radius of them in some bits."""
    first, width, radius = key
    (order, starts), (query_order, query_starts) = (
        bucketed(_keys(rows, first, width), 1 << width) for rows in (known, asked)
    )
    marks, is_near = np.zeros(len(asked), bool), np.empty(len(asked), bool)
    known_side = known[order], known[order, 0], starts
    asked_side = asked[query_order], query_starts, marks
    work = partial(mark_near, known_side, asked_side, _flips(width, radius), distance)
    pool.share_out(1 << width, work, max(64, 1 << width >> 6))
    is_near[query_order] = marks
    return is_near
