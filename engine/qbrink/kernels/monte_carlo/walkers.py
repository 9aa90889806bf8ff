"""Move a population of walkers through random gates.

A walker is one state of all sites. `packed[group, walker]` holds as many sites as fit a byte.
A block of walkers is spread into one plane of bytes per site, and all but the table lookups work on
64-bit words of those, eight walkers to a word and several words to a vector.
"""

from functools import lru_cache

import numpy as np
from numba import njit, uint16, uint64
from numpy.typing import NDArray

from qbrink.kernels.compiling import inner
from qbrink.support.arrays import Bytes, Floats, Integers

Shorts = NDArray[np.uint16]
Words = NDArray[np.uint64]

DRAWS = 256
"""A gate's outcome is looked up by one random byte."""

_BLOCK, _GATES_AT_ONCE = 1024, 4
_EACH_BYTE = np.uint64(0x0101010101010101)
# An outcome is coded in four bits, two for each site.
_CODES = 16


def groups_for(sites: int, states: int) -> int:
    """Return how many bytes a walker takes."""
    return -(-sites * (states - 1) // 8)


@lru_cache(maxsize=1024)
def site_masks(chosen: frozenset[int], sites: int, states: int) -> Bytes:
    """Return the bits that the `chosen` sites have in each of a walker's bytes."""
    is_chosen = np.isin(np.arange(sites), [*chosen])
    return np.packbits(np.repeat(is_chosen, states - 1), bitorder="little")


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
            total, spare, largest = 0.0, DRAWS, 0
            for outcome in range(outcomes):
                total += share[outcome] * leaning[outcome]
            if total == 0:
                continue
            for outcome in range(outcomes):
                rounded = int(DRAWS * (share[outcome] * leaning[outcome] / total) + 0.5)
                counts[outcome] = rounded + (rounded == 0 and share[outcome] > 0)
                spare -= counts[outcome]
                largest = outcome if counts[outcome] > counts[largest] else largest
            counts[largest] += spare
            first = 0
            for outcome in range(outcomes):
                count = counts[outcome]
                if count:
                    code = 4 * (outcome // states) + outcome % states
                    for draw in range(first, first + count):
                        drawn[gate, row, uint64(draw)] = code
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
    work_bytes, manner_bytes = work.view(np.uint8), manner.view(np.uint8)
    places = np.empty((_GATES_AT_ONCE, _BLOCK), dtype=np.uint16)
    drawn, factors, size = tables[0], tables[1].ravel(), tables[1].shape[1] * _CODES
    for first in range(0, count, _BLOCK):
        stop = min(first + _BLOCK, count)
        _gather(manners, parents[first:stop], manner_bytes)
        for group in range(len(packed)):
            _gather(packed[group], parents[first:stop], work_bytes)
            _unpack(work, group, bits, planes)
        for gate in range(len(gates)):
            _read_rows(planes, gates[gate], states, manner, work)
            turn = gate % _GATES_AT_ONCE
            _draw(work_bytes, noise[gate, first:stop], drawn[gate].ravel(), places[turn])
            _write_pair(work, planes[gates[gate, 0]], planes[gates[gate, 1]])
            if turn == _GATES_AT_ONCE - 1 or gate == len(gates) - 1:
                _weigh(
                    weights[first:stop], factors[(gate - turn) * size :], size, places[: turn + 1]
                )
        for group in range(len(packed)):
            _pack(planes, group, bits, work)
            _copy(work_bytes, moved[group, first:stop])
        _add_reach(planes, cone, cone_ends, work, reach[first:stop])
    return moved, reach


@inner
def _gather(source: Bytes, parents: NDArray[np.int32], target: Bytes) -> None:
    for walker in range(len(parents)):
        target[walker] = source[uint64(parents[walker])]


@inner
def _copy(source: Bytes, target: Bytes) -> None:
    for walker in range(len(target)):
        target[walker] = source[walker]


@inner
def _clear(words: Words) -> None:
    for word in range(len(words)):
        words[word] = 0


@inner
def _unpack(words: Words, group: int, bits: int, planes: Words) -> None:
    mask = _EACH_BYTE * uint64((1 << bits) - 1)
    for place in range(8 // bits):
        plane, shift = planes[group * 8 // bits + place], uint64(place * bits)
        for word in range(len(words)):
            plane[word] = words[word] >> shift & mask


@inner
def _pack(planes: Words, group: int, bits: int, words: Words) -> None:
    _clear(words)
    for place in range(8 // bits):
        plane, shift = planes[group * 8 // bits + place], uint64(place * bits)
        for word in range(len(words)):
            words[word] |= plane[word] << shift


@inner
def _read_rows(planes: Words, sites: Integers, states: int, manner: Words, rows: Words) -> None:
    a, b, c, d = planes[sites[0]], planes[sites[1]], planes[sites[2]], planes[sites[3]]
    base = uint64(states & 3)
    for word in range(len(rows)):
        pair = (manner[word] * base + a[word]) * base + b[word]
        rows[word] = (pair * base + c[word]) * base + d[word]


@inner
def _draw(rows: Bytes, noise: Bytes, drawn: Bytes, places: Shorts) -> None:
    """Replace each walker's row by its outcome, and note the place of its factor.

    Only the lookup cannot be done on vectors, so it has a loop to itself.
    """
    for walker in range(len(noise)):
        places[walker] = rows[walker] * DRAWS + noise[walker]
    for walker in range(len(noise)):
        rows[walker] = drawn[places[walker]]
    for walker in range(len(noise)):
        places[walker] = places[walker] // DRAWS * _CODES + rows[walker]


@inner
def _weigh(weights: Floats, factors: Floats, size: int, places: Shorts) -> None:
    """Multiply by the factors of a few gates, which have `size` each. A full set takes one pass."""
    if len(places) == _GATES_AT_ONCE:
        for walker in range(len(weights)):
            weight = weights[walker]
            for gate in range(_GATES_AT_ONCE):
                weight *= factors[uint64(gate * size) + places[gate, walker]]
            weights[walker] = weight
        return
    for gate in range(len(places)):
        for walker in range(len(weights)):
            weights[walker] *= factors[uint64(gate * size) + places[gate, walker]]


@inner
def _write_pair(outcomes: Words, first: Words, second: Words) -> None:
    mask = _EACH_BYTE * uint64(3)
    for word in range(len(outcomes)):
        first[word] = outcomes[word] >> uint64(2) & mask
    for word in range(len(outcomes)):
        second[word] = outcomes[word] & mask


@inner
def _add_reach(
    planes: Words, cone: Integers, ends: Integers, tally: Words, reach: NDArray[np.uint16]
) -> None:
    """Spread occupation through the layers of `cone`, which spoils `planes`."""
    _clear(tally)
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


@inner
def _empty_tally(tally: Words, layers: int, reach: NDArray[np.uint16]) -> None:
    """Credit sites to each of the `layers` that they stay occupied in, before a byte overflows."""
    counts = tally.view(np.uint8)
    for walker in range(len(reach)):
        reach[walker] += uint16(layers) * counts[walker]
    _clear(tally)
