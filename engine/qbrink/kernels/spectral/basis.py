"""A selected set of basis states: which of them each gate mixes, and which to add.

A place is a pair of sites that some gate acts on. A lone site is paired with a spare one, whose
digit is always 0. A group is the states that differ only at one place, and its mask has a bit for
each two-digit code that is present.
"""

from typing import NamedTuple

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray

from qbrink.kernels.bits.popcount import popcount
from qbrink.kernels.spectral.states import (
    Indices,
    Words,
    digit_of,
    occupied_sites,
    set_digit,
    slot_of,
    table_of,
)
from qbrink.support.arrays import Floats, Integers


class Places(NamedTuple):
    """The places of a layout.

    Attributes:
        sites: The two sites of each.
        touching: The places at site s are `touching[touching_starts[s]:touching_starts[s + 1]]`.
        touching_starts: See `touching`.
        words: The hash of each [site, digit], which is 0 for the digit 0.
        states: How many values a digit has.
    """

    sites: Integers
    touching: Integers
    touching_starts: Integers
    words: Words
    states: int


class Groups(NamedTuple):
    """Every group with a state that is not empty at its place, in blocks of one place and mask.

    Attributes:
        members: The states of each group in the order of their codes, group after group.
        block_starts: Where each block begins in `members`, and where the last ends.
        block_masks: Each block's mask.
        place_starts: The first block of each place, and the end of the last.
    """

    members: Indices
    block_starts: Integers
    block_masks: Integers
    place_starts: Integers


@njit(cache=True, nogil=True)
def count_touched(keys: Words, places: Places) -> int:
    """Return a bound on the number of groups: the places that each state touches."""
    sites, total = np.empty(len(places.words), np.int64), 0
    for state in range(len(keys)):
        for index in range(occupied_sites(keys, state, sites)):
            total += places.touching_starts[sites[index] + 1] - places.touching_starts[sites[index]]
    return total


@njit(cache=True, nogil=True)
def groups_of(keys: Words, hashes: Words, places: Places, touched: int) -> Groups:
    """Find the groups. `touched` is what `count_touched` returned."""
    states, spare, words = places.states, len(places.words) - 1, places.words
    size = states * states
    table, sites = table_of(hashes, len(hashes)), np.empty(spare, np.int64)
    # A state is in one group for each place that it touches, and a group has one empty member.
    found, kinds = np.empty(2 * touched + size, np.int32), np.empty(touched, np.int32)
    lengths = np.zeros(len(places.sites) << size, np.int64)
    used = groups = 0
    for state in range(len(keys)):
        for index in range(occupied_sites(keys, state, sites)):
            site = sites[index]
            for entry in range(places.touching_starts[site], places.touching_starts[site + 1]):
                place = places.touching[entry]
                a, b = places.sites[place, 0], places.sites[place, 1]
                first, second = digit_of(keys, state, a), digit_of(keys, state, b)
                if first and site == b:
                    continue
                own, rest = first * states + second, hashes[state] ^ words[a, first]
                rest ^= words[b, second]
                mask = count = 0
                for code in range(0, size, states if b == spare else 1):
                    member = state
                    if code != own:
                        wanted = rest ^ words[a, code // states] ^ words[b, code % states]
                        member = int(np.int64(table[slot_of(table, wanted), 1])) - 1
                    if member < 0:
                        continue
                    if 0 < code < own:
                        count = 0  # That member lists the group.
                        break
                    found[used + count] = member
                    mask, count = mask | 1 << code, count + 1
                if count:
                    kinds[groups] = place << size | mask
                    lengths[kinds[groups]] += count
                    used, groups = used + count, groups + 1
    blocks: Groups = _in_blocks(found[:used], kinds[:groups], lengths, size)
    return blocks


@njit(nogil=True)
def _in_blocks(found: Indices, kinds: Indices, lengths: Integers, size: int) -> Groups:
    """Sort by counting, so that the loops over a block never branch."""
    place_starts = np.zeros((len(lengths) >> size) + 1, np.int64)
    blocks = 0
    for kind in range(len(lengths)):
        blocks += lengths[kind] > 0
        place_starts[(kind >> size) + 1] = blocks
    starts, masks = np.zeros(blocks + 1, np.int64), np.empty(blocks, np.int64)
    ends, block = np.empty_like(lengths), 0
    for kind in range(len(lengths)):
        if lengths[kind]:
            ends[kind], masks[block] = starts[block], kind & (1 << size) - 1
            starts[block + 1] = starts[block] + lengths[kind]
            block += 1
    members, read = np.empty_like(found), 0
    for kind in kinds:
        for _ in range(popcount(uint64(kind & (1 << size) - 1))):
            members[ends[kind]] = found[read]
            ends[kind] += 1
            read += 1
    return Groups(members, starts, masks, place_starts)


@njit(cache=True, nogil=True)
def add_neighbours(
    keys: Words,
    hashes: Words,
    count: int,
    places: Places,
    groups: Groups,
    peaks: NDArray[np.float32],
    couplings: Floats,
    threshold: float,
) -> int:
    """Add the missing states that get an amplitude above `threshold`. Returns the new count.

    The first `count` rows of `keys` and `hashes` are the basis, and the others are room to fill.
    `peaks` is the largest amplitude of each of the groups' members, and `couplings[place]` the size
    of each entry of that place's matrix.
    """
    states, table = places.states, table_of(hashes[:count], len(hashes))
    size, codes = states * states, np.empty(states * states, np.int64)
    for place in range(len(places.sites)):
        a, b = places.sites[place, 0], places.sites[place, 1]
        for block in range(groups.place_starts[place], groups.place_starts[place + 1]):
            mask, width = groups.block_masks[block], 0
            if mask == (1 << size) - 1:
                continue
            for code in range(size):
                codes[width] = code
                width += mask >> code & 1
            for start in range(groups.block_starts[block], groups.block_starts[block + 1], width):
                for code in range(size):
                    inflow = 0.0
                    for column in range(0 if mask >> code & 1 else width):
                        inflow += couplings[place, code, codes[column]] * peaks[start + column]
                    if inflow <= threshold:
                        continue
                    parent, old = groups.members[start], codes[0]
                    new = hashes[parent] ^ places.words[a, old // states]
                    new ^= places.words[b, old % states]
                    new ^= places.words[a, code // states] ^ places.words[b, code % states]
                    slot = slot_of(table, new)
                    if table[slot, 1]:
                        continue
                    if count == len(hashes):
                        return count
                    table[slot, 0], table[slot, 1], hashes[count] = new, count + 1, new
                    for word in range(keys.shape[1]):
                        keys[count, word] = keys[parent, word]
                    set_digit(keys, count, a, code // states)
                    set_digit(keys, count, b, code % states)
                    count += 1
    return count
