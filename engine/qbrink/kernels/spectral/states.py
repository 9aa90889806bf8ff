"""Basis states of many sites, packed into words, and a hash table of them.

A state is a row of digits, one for each site, with two bits to a digit. It is known by its Zobrist
hash, the exclusive or of a random 64-bit word for each digit that is not 0, so a neighbour's hash
takes two operations. Among a million states, the chance that two share a hash is 3 in 10^8.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray

from qbrink.kernels.bits.popcount import popcount
from qbrink.support.arrays import Floats, Integers

Words = NDArray[np.uint64]

Indices = NDArray[np.int32]

DIGITS_PER_WORD = 32

_LOW_BITS = np.uint64(0x5555_5555_5555_5555)


@njit(inline="always")
def digit_of(keys: Words, state: int, site: int) -> Any:
    """Return a state's digit at a site."""
    return np.int64(keys[state, site >> 5] >> uint64(2 * (site & 31)) & uint64(3))


@njit(inline="always")
def set_digit(keys: Words, state: int, site: int, digit: int) -> None:
    """Change a state's digit at a site."""
    shift = uint64(2 * (site & 31))
    keys[state, site >> 5] = keys[state, site >> 5] & ~(uint64(3) << shift) | uint64(digit) << shift


@njit(cache=True, nogil=True)
def occupied_sites(keys: Words, state: int, sites: Integers) -> int:
    """List in `sites` those whose digit is not 0, and return how many there are."""
    count = 0
    for word in range(keys.shape[1]):
        left = (keys[state, word] | keys[state, word] >> uint64(1)) & _LOW_BITS
        while left:
            sites[count] = DIGITS_PER_WORD * word + popcount(~left & left - uint64(1)) // 2
            count += 1
            left &= left - uint64(1)
    return count


@njit(inline="always")
def slot_of(table: Words, wanted: int) -> Any:
    """Return the row of a table of (hash, state + 1) that has a hash, or the empty one for it."""
    last = uint64(len(table) - 1)
    slot = wanted & last
    while table[slot, 1] and table[slot, 0] != wanted:
        slot = slot + uint64(1) & last
    return slot


@njit(cache=True, nogil=True)
def table_of(hashes: Words, room: int) -> Words:
    """Return a table of the states, which has space for `room` in all."""
    size = 16
    while size < 2 * room:
        size *= 2
    table = np.zeros((size, 2), np.uint64)
    for state in range(len(hashes)):
        slot = slot_of(table, hashes[state])
        table[slot, 0], table[slot, 1] = hashes[state], state + 1
    return table


@njit(cache=True, nogil=True)
def weight_on_sites(keys: Words, weights: Floats, qubits: int) -> Floats:
    """Return for each site the total weight of the states whose digit there is not 0."""
    totals, sites = np.zeros(qubits), np.empty(qubits, np.int64)
    for state in range(len(keys)):
        for index in range(occupied_sites(keys, state, sites)):
            totals[sites[index]] += weights[state]
    return totals


def hash_words(qubits: int) -> Words:
    """Return the hash of each [site, digit], with one spare site whose digit is always 0."""
    words = np.random.default_rng(0).integers(1 << 64, size=(qubits + 1, 4), dtype=np.uint64)
    words[:, 0] = words[qubits] = 0
    return words


def packed(states: Sequence[Mapping[int, int]], words: Words) -> tuple[Words, Words]:
    """Return the keys and the hashes of states that are given by their digits other than 0."""
    length = -(-len(words) // DIGITS_PER_WORD)
    keys, hashes = np.zeros((len(states), length), np.uint64), np.zeros(len(states), np.uint64)
    for row, state in enumerate(states):
        number = sum(digit << 2 * site for site, digit in state.items())
        keys[row] = np.frombuffer(number.to_bytes(8 * length, "little"), np.uint64)
        hashes[row] = np.bitwise_xor.reduce(words[[*state], [*state.values()]])
    return keys, hashes


def string_lengths(keys: Words) -> Integers:
    """Return how many digits of each state are not 0."""
    return np.asarray(np.bitwise_count((keys | keys >> 1) & _LOW_BITS).sum(axis=1))
