"""The passes that apply gates to a dense vector whose lowest bits no gate may touch.

A site that a gate needs is first exchanged out of those bits, and never put back. So the order of
the sites changes as the gates go by, and depends only on which sites they act on.
"""

from dataclasses import dataclass
from functools import lru_cache

import numba
import numpy as np

from qbrink.kernels.block_copy import PINNED_SITES
from qbrink.kernels.blocking import best_pass
from qbrink.kernels.statevector.dense_gates import PASSIVE_BITS
from qbrink.support.arrays import Integers

EXCHANGE = -1
# How many gates ahead a choice looks, which keeps planning linear in a long circuit.
_HORIZON = 512


@dataclass(frozen=True)
class DensePass:
    """One sweep over memory.

    Attributes:
        local: The mask of the positions inside a block.
        steps: Rows of a gate's number, or `EXCHANGE`, then the bits of the block that it acts on.
        touched: The mask of the positions that any gate has acted on before this pass.
    """

    local: int
    steps: Integers
    touched: int


@lru_cache(maxsize=64)
def plan_dense(
    gate_sites: bytes, width: int, position: tuple[int, ...], touched: int, local: int
) -> tuple[list[DensePass], tuple[int, ...], int]:
    """Return the passes for gates on `width` sites each, and `position` and `touched` after them.

    `position` gives each site's bit, and `touched` is a mask of sites.
    """
    waiting_sites = np.frombuffer(gate_sites, dtype=np.int64).reshape(-1, width)
    waiting, place, passes = np.arange(len(waiting_sites)), np.array(position), []
    while len(waiting):
        ahead = waiting if local >= len(place) else waiting[:_HORIZON]
        masks = (1 << place[waiting_sites[ahead]]).sum(axis=1)
        chosen, ready = best_pass(masks, len(place), local, PINNED_SITES, both_sides=False)
        before = sum(1 << bit for site, bit in enumerate(place.tolist()) if touched >> site & 1)
        sites = waiting_sites[ahead[ready]]
        steps = _with_exchanges(sites, ahead[ready], place, chosen)
        passes.append(DensePass(chosen, steps, before))
        touched |= int(np.bitwise_or.reduce(1 << sites, axis=None))
        waiting = np.concatenate([ahead[~ready], waiting[len(ahead) :]])
    return passes, tuple(place.tolist()), touched


@numba.njit(cache=True)
def _with_exchanges(sites: Integers, numbers: Integers, position: Integers, local: int) -> Integers:
    """Run every gate that can, then free the first that waits, and so on. Updates `position`."""
    count, width = sites.shape
    bit_in_block = np.zeros(len(position), dtype=np.int64)
    next_bit = 1
    for place in range(len(position)):
        if local >> place & 1:
            bit_in_block[place], next_bit = next_bit, 2 * next_bit
    steps = np.zeros((count * (1 + width), 1 + width), dtype=np.int64)
    done, first, filled = np.zeros(count, dtype=np.bool_), 0, 0
    while first < count:
        blocked = position < PASSIVE_BITS
        next_use = np.full(len(position), count)
        for gate in range(first, min(count, first + _HORIZON)):
            if done[gate]:
                continue
            waits = False
            for site in sites[gate]:
                waits |= blocked[site]
            for column, site in enumerate(sites[gate]):
                if waits:
                    blocked[site], next_use[site] = True, min(next_use[site], gate)
                else:
                    steps[filled, 1 + column] = bit_in_block[position[site]]
            if not waits:
                steps[filled, 0], done[gate] = numbers[gate], True
                filled += 1
        while first < count and done[first]:
            first += 1
        for site in sites[min(first, count - 1)]:
            if first < count and position[site] < PASSIVE_BITS:
                other = _least_needed(next_use, position, local, sites[first])
                steps[filled, 0], steps[filled, 1] = EXCHANGE, bit_in_block[position[site]]
                steps[filled, 2] = bit_in_block[position[other]]
                position[site], position[other] = position[other], position[site]
                filled += 1
    return steps[:filled].copy()


@numba.njit(cache=True)
def _least_needed(next_use: Integers, position: Integers, local: int, spared: Integers) -> int:
    best = -1
    for site, place in enumerate(position):
        free = place >= PASSIVE_BITS and local >> place & 1 and site not in spared
        if free and (best < 0 or next_use[site] > next_use[best]):
            best = site
    return best
