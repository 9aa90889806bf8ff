"""What one cycle turns some Pauli strings into. All weights are positive."""

from typing import NamedTuple

import numpy as np
from numba import njit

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


class Strings(NamedTuple):
    """Packed states, with an amplitude for each."""

    keys: Words
    hashes: Words
    amplitudes: Floats


class Cycle(NamedTuple):
    """The two sites and the matrix of each gate, and the gate that each site is in."""

    sites: Integers
    matrices: Floats
    gate_at: Integers


class Moves(NamedTuple):
    """Entries of the cycle's matrix: the state after, the state before, and the weight."""

    after: Indices
    before: Indices
    weights: Floats


@njit(cache=True, nogil=True)
def advance(
    before: Strings,
    cycle: Cycle,
    words: Words,
    states: int,
    threshold: float,
    after: Strings,
    known: int,
    moves: Moves,
) -> tuple[int, int]:
    """List the moves that carry more than `threshold`. Returns the numbers of states and moves.

    The first `known` states of `after` are given, and new ones are added while it has room. The
    search stops when `moves` is full, so the largest amplitudes should come first.
    """
    table, size, listed = table_of(after.hashes[:known], len(after.hashes)), states * states, 0
    occupied, gates = np.empty(len(words), np.int64), np.empty(len(words), np.int64)
    columns, rows = np.empty(len(words), np.int64), np.empty(len(words) + 1, np.int64)
    weights, most_gain = np.ones(len(words) + 1), np.ones(len(words) + 1)
    hashes = np.zeros(len(words) + 1, np.uint64)
    for state in range(len(before.hashes)):
        count = 0
        for site in occupied[: occupied_sites(before.keys, state, occupied)]:
            a, b = cycle.sites[cycle.gate_at[site], 0], cycle.sites[cycle.gate_at[site], 1]
            first = digit_of(before.keys, state, a)
            if site == a or not first:
                gates[count] = cycle.gate_at[site]
                columns[count] = first * states + digit_of(before.keys, state, b)
                count += 1
        most_gain[count] = before.amplitudes[state]
        for level in range(count - 1, -1, -1):
            largest = 0.0
            for row in range(size):
                largest = max(largest, cycle.matrices[gates[level], row, columns[level]])
            most_gain[level] = most_gain[level + 1] * largest
        # A depth-first search over the outcome of each gate, which drops hopeless branches.
        level = rows[0] = 0
        while level >= 0:
            if level == count:
                slot = slot_of(table, hashes[level])
                if not table[slot, 1] and known < len(after.hashes):
                    table[slot, 0], table[slot, 1] = hashes[level], known + 1
                    after.hashes[known] = hashes[level]
                    for each in range(count):
                        a, b = cycle.sites[gates[each], 0], cycle.sites[gates[each], 1]
                        set_digit(after.keys, known, a, rows[each] // states)
                        set_digit(after.keys, known, b, rows[each] % states)
                    known += 1
                    if known == len(after.hashes):
                        return known - 1, listed
                if table[slot, 1]:
                    moves.after[listed], moves.before[listed] = table[slot, 1] - 1, state
                    moves.weights[listed] = weights[level]
                    listed += 1
                    if listed == len(moves.weights):
                        return known, listed
                level -= 1
                continue
            rows[level] += 1
            if rows[level] == size:
                level -= 1
                continue
            gate, row = gates[level], rows[level]
            weights[level + 1] = weights[level] * cycle.matrices[gate, row, columns[level]]
            if weights[level + 1] * most_gain[level + 1] > threshold:
                a, b = cycle.sites[gate, 0], cycle.sites[gate, 1]
                hashes[level + 1] = hashes[level] ^ words[a, row // states] ^ words[b, row % states]
                level += 1
                rows[level] = 0
    return known, listed
