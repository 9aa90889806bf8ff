"""Cache blocking: group a list of steps into few passes over a large vector.

A dense vector has one index per *site*. A pass picks a few *local* sites. Fixing the others
leaves a block that fits in cache, and the pass applies to each block every step that needs only
local sites and waits for no other. Steps on disjoint sites commute, so a pass runs ahead through
many layers, up to the light cone of the sites left out.

The scheduler sees each step only as a bit mask of its sites. It does not know how many states a
site has, or what a step does.
"""

from dataclasses import dataclass
from functools import lru_cache

import numba
import numpy as np
from numpy.typing import NDArray

BARRIER = 0
"""The mask of a step, such as a measurement, that follows all before it and precedes all after."""


@dataclass(frozen=True)
class Pass:
    """One sweep over memory: its local sites, and the steps that it applies to each block."""

    local_sites: tuple[int, ...]
    steps: NDArray[np.int64]


@lru_cache(maxsize=512)
def plan_passes(
    masks: tuple[int, ...], sites: int, local: int, pinned: int = 0
) -> tuple[Pass, ...]:
    """Cover the steps with passes of `local` sites each.

    The lowest `pinned` sites are local in every pass, which keeps memory access contiguous.
    The plan depends on the arguments alone, so rounding does not vary with the thread count.
    """
    widest = max(((mask >> pinned).bit_count() for mask in masks), default=0)
    if local < sites and pinned + widest > local:
        raise ValueError(f"{local} local sites cannot hold {pinned} pinned and {widest} more")
    all_masks = np.array(masks, dtype=np.int64)
    waiting = np.arange(len(masks))
    passes = []
    while len(waiting):
        chosen, ready = best_pass(all_masks[waiting], sites, local, pinned, both_sides=False)
        passes.append(Pass(tuple(s for s in range(sites) if chosen >> s & 1), waiting[ready]))
        waiting = waiting[~ready]
    return tuple(passes)


def best_pass(
    masks: NDArray[np.int64], sites: int, local: int, pinned: int, both_sides: bool
) -> tuple[int, NDArray[np.bool_]]:
    """Return the mask of the local sites that let the most steps run, and mark those steps.

    With `both_sides`, steps that lie wholly among the other sites run too.
    """
    chosen = _best_sites(masks, sites, local, pinned, both_sides)
    ready = np.zeros(len(masks), dtype=np.bool_)
    _mark_ready(masks, chosen, both_sides, ready)
    return chosen, ready


@numba.njit(cache=True)
def _mark_ready(
    masks: NDArray[np.int64], chosen: int, both_sides: bool, ready: NDArray[np.bool_]
) -> int:
    """Mark and count the steps that can run with the `chosen` sites local."""
    blocked = 0 if both_sides else ~chosen
    count = 0
    for step in range(len(masks)):
        mask = masks[step]
        if mask == BARRIER and count < step:
            break
        if mask & blocked or (mask & chosen and mask & ~chosen):
            blocked |= mask
            if blocked == -1:
                break
        else:
            ready[step] = True
            count += 1
    return count


@numba.njit(cache=True)
def _count_sites(mask: int) -> int:
    count = 0
    while mask:
        mask &= mask - 1
        count += 1
    return count


@numba.njit(cache=True)
def _grow(masks: NDArray[np.int64], chosen: int, sites: int, local: int, seed: int) -> int:
    """Add sites up to `local`, breadth first along the coming steps from the sites in `seed`."""
    if _count_sites(chosen | seed) <= local:
        chosen |= seed
    reached = seed
    horizon = min(len(masks), 4 * sites)
    for _ in range(sites):
        frontier = reached
        for mask in masks[:horizon]:
            if mask & frontier and _count_sites(chosen | mask) <= local:
                chosen |= mask
                reached |= mask
        if reached == frontier:
            break
    for mask in masks[:horizon]:
        if _count_sites(chosen | mask) <= local:
            chosen |= mask
    for site in range(sites):
        if _count_sites(chosen) < local:
            chosen |= 1 << site
    return chosen


@numba.njit(cache=True)
def _best_sites(
    masks: NDArray[np.int64], sites: int, local: int, pinned: int, both_sides: bool
) -> int:
    """Search for the local sites that let the most steps run: grow, then swap one at a time."""
    if local >= sites:
        return (1 << sites) - 1
    scratch = np.zeros(len(masks), dtype=np.bool_)
    best, best_count = (1 << local) - 1, -1
    for seed in masks[: sites // 2 + 1]:
        chosen = _grow(masks, (1 << pinned) - 1, sites, local, seed)
        count = _mark_ready(masks, chosen, both_sides, scratch)
        improved = True
        while improved:
            improved = False
            for leaving in range(pinned, sites):
                for entering in range(pinned, sites):
                    if chosen >> leaving & 1 and not chosen >> entering & 1:
                        trial = chosen ^ (1 << leaving) ^ (1 << entering)
                        trial_count = _mark_ready(masks, trial, both_sides, scratch)
                        if trial_count > count:
                            chosen, count, improved = trial, trial_count, True
        if count > best_count:
            best, best_count = chosen, count
    return best


def order_sites(pairs: NDArray[np.int64], sites: int, lanes: int) -> NDArray[np.int64]:
    """Return each site's position in the vector, given the pairs that gates join.

    The lowest `lanes` positions, where a gate costs most, go to the sites with the fewest gates.
    The next, which are pinned, go to the most central sites, which most passes want anyway.
    """
    distance = np.full((sites, sites), sites)
    distance[pairs[:, 0], pairs[:, 1]] = distance[pairs[:, 1], pairs[:, 0]] = 1
    np.fill_diagonal(distance, 0)
    for via in range(sites):
        distance = np.minimum(distance, distance[:, via, None] + distance[via])
    central = np.argsort(distance.sum(axis=1), kind="stable")
    gate_counts = np.bincount(pairs.ravel(), minlength=sites)
    quiet = np.argsort(gate_counts[central], kind="stable")[:lanes]
    return np.argsort(np.concatenate([central[quiet], np.delete(central, quiet)]))
