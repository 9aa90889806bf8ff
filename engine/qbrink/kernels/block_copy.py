"""Copying a block between scratch memory and its place in a large vector."""

from typing import Any

import numba
from numpy.typing import NDArray

from qbrink.kernels.simd import LANES, load, prefetch, store

Array = NDArray[Any]

PINNED_SITES = 6
"""Memory moves in runs of 2^6 entries. With runs of 2^4, a pass took over twice as long."""

_RUN = 1 << PINNED_SITES
_RUNS_AHEAD = 8


@numba.njit(cache=True, nogil=True)
def move_block(vector: Array, block: Array, base: int, local_mask: int, to_block: bool) -> None:
    """Copy between the block and its scattered runs in the vector."""
    if len(block) < _RUN:
        for at in range(len(block)):
            if to_block:
                block[at] = vector[at]
            else:
                vector[at] = block[at]
        return
    # (offset - mask) & mask counts through the subsets of mask. The hardware cannot guess that
    # sequence, so a second counter runs ahead and prefetches.
    mask = local_mask & ~(_RUN - 1)
    offset = ahead = 0
    for _ in range(_RUNS_AHEAD):
        ahead = (ahead - mask) & mask
    for start in range(0, len(block), _RUN):
        for at in range(0, _RUN, 64 // block.itemsize):
            prefetch(vector, base + ahead + at)
        for at in range(0, _RUN, LANES):
            if to_block:
                store(block, start + at, load(vector, base + offset + at))
            else:
                store(vector, base + offset + at, load(block, start + at))
        offset = (offset - mask) & mask
        ahead = (ahead - mask) & mask
