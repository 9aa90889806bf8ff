"""Layers of two-site matrices on a selected set of basis states. `basis` explains the terms."""

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray

from qbrink.kernels.bits.popcount import popcount
from qbrink.kernels.spectral.basis import Groups
from qbrink.kernels.spectral.states import Indices
from qbrink.support.arrays import Floats, Integers


@njit(cache=True, nogil=True)
def reduced_matrices(
    groups: Groups, places: Integers, matrices: Floats, projections: Floats
) -> Floats:
    """Return, end to end, the matrix between the members of each block of each of a layer's gates.

    `projections[mask]` puts the amplitude of a missing member onto those that are present.
    """
    size, total = matrices.shape[1], 0
    for place in places:
        for block in range(groups.place_starts[place], groups.place_starts[place + 1]):
            total += popcount(uint64(groups.block_masks[block])) ** 2
    entries, at = np.zeros(total), 0
    for gate in range(len(places)):
        for block in range(
            groups.place_starts[places[gate]], groups.place_starts[places[gate] + 1]
        ):
            mask = groups.block_masks[block]
            for row in range(size):
                for column in range(size):
                    if mask >> row & mask >> column & 1:
                        for code in range(size):
                            entries[at] += (
                                projections[mask, row, code] * matrices[gate, code, column]
                            )
                        at += 1
    return entries


@njit(cache=True, nogil=True, fastmath=True)
def apply_layer(
    vector: Floats,
    groups: Groups,
    places: Integers,
    entries: Floats,
    peaks: NDArray[np.float32],
) -> None:
    """Apply a layer in place. Unless `peaks` is empty, it keeps each member's largest amplitude."""
    members, at, before = groups.members, 0, np.empty(9)
    for place in places:
        for block in range(groups.place_starts[place], groups.place_starts[place + 1]):
            width = popcount(uint64(groups.block_masks[block]))
            first, stop = groups.block_starts[block], groups.block_starts[block + 1]
            if len(peaks):
                for slot in range(uint64(first), uint64(stop)):
                    peaks[slot] = max(peaks[slot], np.float32(abs(vector[uint64(members[slot])])))
            # A width that is a constant lets the compiler unroll the product.
            if width == 1:
                _apply_block(vector, members, first, stop, entries, at, before, 1)
            elif width == 2:
                _apply_block(vector, members, first, stop, entries, at, before, 2)
            elif width == 3:
                _apply_block(vector, members, first, stop, entries, at, before, 3)
            elif width == 4:
                _apply_block(vector, members, first, stop, entries, at, before, 4)
            else:
                _apply_block(vector, members, first, stop, entries, at, before, width)
            at += width * width


@njit(fastmath=True, forceinline=True)
def _apply_block(
    vector: Floats,
    members: Indices,
    first: int,
    stop: int,
    entries: Floats,
    at: int,
    before: Floats,
    width: int,
) -> None:
    for start in range(first, stop, width):
        for column in range(width):
            before[column] = vector[uint64(members[uint64(start + column)])]
        for row in range(width):
            total = 0.0
            for column in range(width):
                total += entries[uint64(at + row * width + column)] * before[column]
            vector[uint64(members[uint64(start + row)])] = total


@njit(cache=True, nogil=True)
def largest_by_state(members: Indices, peaks: NDArray[np.float32], states: int) -> Floats:
    """Return each state's largest peak in any of its groups."""
    largest = np.zeros(states)
    for slot in range(len(members)):
        largest[members[slot]] = max(largest[members[slot]], peaks[slot])
    return largest
