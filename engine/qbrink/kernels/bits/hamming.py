"""Which bitstrings are near others. A bitstring is a row of 64-bit words."""

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray

from qbrink.kernels.bits.popcount import popcount
from qbrink.support.arrays import Integers

Words = NDArray[np.uint64]

_TILE = 512


@njit(cache=True, nogil=True, inline="always")
def _distance(first: Words, row: int, second: Words, other: int) -> int:
    total = 0
    for word in range(first.shape[1]):
        total += popcount(first[row, word] ^ second[other, word])
    return total


@njit(cache=True, nogil=True)
def far_apart(rows: Words, distance: int) -> Integers:
    """Return the rows that are farther than `distance` from each earlier one that is returned."""
    kept, count = np.empty(len(rows), np.int64), 0
    for row in range(len(rows)):
        for earlier in kept[:count]:
            if _distance(rows, row, rows, earlier) <= distance:
                break
        else:
            kept[count] = row
            count += 1
    return kept[:count]


@njit(cache=True, nogil=True)
def bucketed(keys: Integers, size: int) -> tuple[Integers, Integers]:
    """Return the order that sorts keys below `size`, and where each key starts in it."""
    starts = np.zeros(size + 2, np.int64)
    for key in keys:
        starts[key + 2] += 1
    starts, order = np.cumsum(starts), np.empty(len(keys), np.int64)
    for row, key in enumerate(keys):
        order[starts[key + 1]] = row
        starts[key + 1] += 1
    return order, starts[:-1]


@njit(cache=True, nogil=True)
def _has_near_word(words: Words, first: int, stop: int, own: np.uint64, distance: int) -> bool:
    # With no early exit this loop is vectorised. A sign bit is cheaper than a comparison.
    signs = 0
    for place in range(first, stop):
        signs |= popcount(words[uint64(place)] ^ own) - distance - 1
    return signs < 0


@njit(cache=True, nogil=True)
def mark_near(
    known: tuple[Words, Words, Integers],
    asked: tuple[Words, Integers, NDArray[np.bool_]],
    flips: Integers,
    distance: int,
    scratch: Words,
    first: int,
    stop: int,
) -> None:
    """Mark each asked row that is near a known one whose key is its own with one of `flips`.

    Both are sorted by key, with `bucketed`'s starts. `known` has its first words apart too. Those
    of all the neighbouring keys are gathered once, so that each row scans one long run. Only a tile
    with a near first word gets a closer look.
    """
    (rows, leads, starts), (queries, query_starts, is_near) = known, asked
    ends = np.empty(len(flips), np.int64)
    for key in range(first, stop):
        if query_starts[key] == query_starts[key + 1]:
            continue
        count = 0
        for place, flip in enumerate(flips):
            for row in range(starts[key ^ flip], starts[(key ^ flip) + 1]):
                scratch[uint64(count)] = leads[uint64(row)]
                count += 1
            ends[place] = count
        for query in range(query_starts[key], query_starts[key + 1]):
            own = queries[query, 0]
            for tile in range(0, count, _TILE):
                last = min(count, tile + _TILE)
                if is_near[query] or not _has_near_word(scratch, tile, last, own, distance):
                    continue
                for at in range(tile, last):
                    if popcount(scratch[uint64(at)] ^ own) <= distance:
                        run = np.searchsorted(ends, at, "right")
                        row = starts[(key ^ flips[run]) + 1] - (ends[run] - at)
                        is_near[query] |= _distance(rows, row, queries, query) <= distance
