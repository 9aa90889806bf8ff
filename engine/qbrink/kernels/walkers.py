"""Move a population of walkers through random gates.

A walker is one state of all sites. `packed[group, walker]` holds as many sites as fit a byte.
A block of walkers is spread into one plane of bytes per site, and all but the table lookups work on
64-bit words of those, eight walkers to a word and several words to a vector.
"""

from functools import lru_cache

import numpy as np
from numba import njit, uint16, uint64
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Words = NDArray[np.uint64]

DRAWS = 256
"""A gate's outcome is looked up by one random byte."""

_BLOCK = 1024
_EACH_BYTE = np.uint64(0x0101010101010101)
# An outcome is coded in four bits, two for each site.
_CODES = 16


def groups_for(sites: int, states: int) -> int:
    """Return how many bytes a walker takes."""
    return -(-sites * (states - 1) // 8)


@lru_cache(maxsize=64)
def occupied_counts(chosen: frozenset[int], sites: int, states: int) -> Bytes:
    """Return how many of the `chosen` sites are occupied, as [group, value of the group's byte]."""
    bits, counts = states - 1, np.zeros((groups_for(sites, states), 256), dtype=np.uint8)
    for site in chosen:
        group, shift = divmod(site * bits, 8)
        counts[group] += np.arange(256) >> shift & (1 << bits) - 1 > 0
    return counts


def are_empty(packed: Bytes, sites: Integers, states: int) -> NDArray[np.bool_]:
    """Tell for each walker whether all of some sites are in state 0."""
    bits, occupied = states - 1, np.zeros(packed.shape[1], dtype=np.uint8)
    for site in sites.ravel().tolist():
        group, shift = divmod(site * bits, 8)
        occupied |= packed[group] & ((1 << bits) - 1 << shift)
    return np.asarray(occupied == 0)


@njit(cache=True, nogil=True)
def lookup_tables(shares: Floats, leanings: Floats) -> tuple[Bytes, Floats]:
    """Turn `shares[gate, row, outcome]` into an outcome for each random byte, and its factor.

    The rows are repeated for each manner of drawing, whose chances are in proportion to share times
    `leanings[manner, outcome]`, rounded to whole draws. Each factor is the share over the rounded
    chance, so neither adds a bias. An outcome with any share keeps a draw.
    """
    gates, rows, outcomes = shares.shape
    drawn = np.zeros((gates, len(leanings) * rows, DRAWS), dtype=np.uint8)
    factors = np.zeros((gates, len(leanings) * rows, _CODES))
    counts, states = np.empty(outcomes, dtype=np.int64), round(outcomes**0.5)
    for gate in range(gates):
        for row in range(len(leanings) * rows):
            share, leaning = shares[gate, row % rows], leanings[row // rows]
            total = 0.0
            for outcome in range(outcomes):
                total += share[outcome] * leaning[outcome]
            if total == 0:
                continue
            for outcome in range(outcomes):
                rounded = int(DRAWS * (share[outcome] * leaning[outcome] / total) + 0.5)
                counts[outcome] = rounded + (rounded == 0 and share[outcome] > 0)
            counts[counts.argmax()] += DRAWS - counts.sum()
            first = 0
            for outcome in range(outcomes):
                count = counts[outcome]
                if count:
                    code = 4 * (outcome // states) + outcome % states
                    drawn[gate, row, first : first + count] = code
                    factors[gate, row, code] = share[outcome] * DRAWS / count
                    first += count
    return drawn, factors


@njit(cache=True, nogil=True)
def advance(
    packed: Bytes,
    parents: NDArray[np.int32],
    weights: Floats,
    manners: Bytes,
    states: int,
    gates: Integers,
    tables: tuple[Bytes, Floats],
    noise: Bytes,
    cone: Integers,
    cone_ends: Integers,
) -> tuple[Bytes, NDArray[np.uint16]]:
    """Return a moved copy of each of the `parents` with its reach, and multiply its weight.

    A gate is four sites, and sets the first two. The parent's manner and the four states are the
    digits of a row of the gate's `lookup_tables`.
    `noise[gate, walker]` is a random byte. The reach adds up how many sites may be occupied after
    each layer of `cone`, whose pairs up to `cone_ends[0]` are the first layer, and so on.
    """
    count, bits = len(parents), states - 1
    moved = np.empty((len(packed), count), dtype=np.uint8)
    reach = np.zeros(count, dtype=np.uint16)
    planes = np.zeros((len(packed) * 8 // bits, _BLOCK // 8), dtype=np.uint64)
    manner, work = np.zeros(_BLOCK // 8, dtype=np.uint64), np.zeros(_BLOCK // 8, dtype=np.uint64)
    work_bytes = work.view(np.uint8)
    for first in range(0, count, _BLOCK):
        stop = min(first + _BLOCK, count)
        _gather(manners, parents[first:stop], manner.view(np.uint8))
        for group in range(len(packed)):
            _gather(packed[group], parents[first:stop], work_bytes)
            _unpack(work, group, bits, planes)
        for gate in range(len(gates)):
            _read_rows(planes, gates[gate], states, manner, work)
            drawn, factors = tables[0][gate].ravel(), tables[1][gate].ravel()
            _draw(work_bytes, noise[gate, first:stop], drawn, factors, weights[first:stop])
            _write_pair(work, planes[gates[gate, 0]], planes[gates[gate, 1]])
        for group in range(len(packed)):
            _pack(planes, group, bits, work)
            _copy(work_bytes, moved[group, first:stop])
        _add_reach(planes, cone, cone_ends, work, reach[first:stop])
    return moved, reach


@njit(cache=True, nogil=True)
def _gather(source: Bytes, parents: NDArray[np.int32], target: Bytes) -> None:
    for walker in range(len(parents)):
        target[walker] = source[uint64(parents[walker])]


@njit(cache=True, nogil=True)
def _copy(source: Bytes, target: Bytes) -> None:
    for walker in range(len(target)):
        target[walker] = source[walker]


@njit(cache=True, nogil=True)
def _unpack(words: Words, group: int, bits: int, planes: Words) -> None:
    mask = _EACH_BYTE * uint64((1 << bits) - 1)
    for place in range(8 // bits):
        plane, shift = planes[group * 8 // bits + place], uint64(place * bits)
        for word in range(len(words)):
            plane[word] = words[word] >> shift & mask


@njit(cache=True, nogil=True)
def _pack(planes: Words, group: int, bits: int, words: Words) -> None:
    words[:] = 0
    for place in range(8 // bits):
        plane, shift = planes[group * 8 // bits + place], uint64(place * bits)
        for word in range(len(words)):
            words[word] |= plane[word] << shift


@njit(cache=True, nogil=True)
def _read_rows(planes: Words, sites: Integers, states: int, manner: Words, rows: Words) -> None:
    a, b, c, d = planes[sites[0]], planes[sites[1]], planes[sites[2]], planes[sites[3]]
    base = uint64(states & 3)
    for word in range(len(rows)):
        pair = (manner[word] * base + a[word]) * base + b[word]
        rows[word] = (pair * base + c[word]) * base + d[word]


@njit(cache=True, nogil=True)
def _draw(rows: Bytes, noise: Bytes, drawn: Bytes, factors: Floats, weights: Floats) -> None:
    """Replace each walker's row by its outcome."""
    for walker in range(len(weights)):
        row = uint64(rows[walker])
        outcome = drawn[row * uint64(DRAWS) + uint64(noise[walker])]
        rows[walker] = outcome
        weights[walker] *= factors[row * uint64(_CODES) + uint64(outcome)]


@njit(cache=True, nogil=True)
def _write_pair(outcomes: Words, first: Words, second: Words) -> None:
    mask = _EACH_BYTE * uint64(3)
    for word in range(len(outcomes)):
        first[word] = outcomes[word] >> uint64(2) & mask
    for word in range(len(outcomes)):
        second[word] = outcomes[word] & mask


@njit(cache=True, nogil=True)
def _add_reach(
    planes: Words, cone: Integers, ends: Integers, tally: Words, reach: NDArray[np.uint16]
) -> None:
    """Spread occupation through the layers of `cone`, which spoils `planes`."""
    tally[:] = 0
    for site in range(len(planes)):
        plane = planes[site]
        for word in range(len(tally)):
            plane[word] = (plane[word] | plane[word] >> uint64(1)) & _EACH_BYTE
            tally[word] += plane[word]
        if site % 255 == 254 or site == len(planes) - 1:
            _empty_tally(tally, len(ends), reach)
    start = 0
    for layer, end in enumerate(ends):
        for pair in range(start, end):
            first, second = planes[cone[pair, 0]], planes[cone[pair, 1]]
            for word in range(len(tally)):
                a, b = first[word], second[word]
                tally[word] += a ^ b
                first[word], second[word] = a | b, a | b
            if (pair - start) % 255 == 254 or pair == end - 1:
                _empty_tally(tally, len(ends) - layer, reach)
        start = end


@njit(cache=True, nogil=True)
def _empty_tally(tally: Words, layers: int, reach: NDArray[np.uint16]) -> None:
    """Credit sites to each of the `layers` that they stay occupied in, before a byte overflows."""
    counts = tally.view(np.uint8)
    for walker in range(len(reach)):
        reach[walker] += uint16(layers) * counts[walker]
    tally[:] = 0
