"""A dense vector of weights: how it is laid out and cut into blocks, and passes over it."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from qbrink.kernels.block_copy import PINNED_SITES
from qbrink.kernels.blocking import BARRIER, Pass, best_pass, order_sites, plan_passes
from qbrink.kernels.population import three_state, two_state
from qbrink.kernels.population.factors import Factors, evolved_factors, no_factors
from qbrink.kernels.population.pair_gate import LEAST_SITES
from qbrink.kernels.population.pass_plan import GATE, PROBE, PassPlan
from qbrink.kernels.simd import LANE_BITS, LANES
from qbrink.kernels.thread_pool import BlockThreadPool, aligned_empty
from qbrink.support.arrays import Floats, Integers

_BLOCK_BYTES = 512 << 10
_THREE_STATE_LOCAL_SITES = 10
# A block is cut again, into tiles that fit the first-level cache. Each is eight runs of memory.
_TILE_BYTES = 16 << 10
_TILE_RUN_BITS = 3
# With fewer blocks, planning the tiles takes longer than they save.
_LEAST_BLOCKS_FOR_TILES = 8
# Factors are evolved on one thread and unblocked, so they must be small.
_MOST_INNER_SITES = 20
_LEAST_OUTER_SITES = 5


class Vector:
    """Weights on `sites` sites with `states` states each, laid out to suit gates on `pairs`.

    Attributes:
        sites: How many sites it has; a tiny vector is padded with some that stay in state 0.
        position: For each site, its digit in the vector's index.
        blocks: How many pieces of work a pass has.
        block_size: The entries of scratch memory that one needs.
    """

    def __init__(
        self, sites: int, states: int, pairs: Integers, dtype: DTypeLike, local: int | None
    ) -> None:
        self._tile_sites = self._inner_sites = 0
        if states == 2:
            self._kernel, self._pinned = two_state.run_blocks, PINNED_SITES
            self.sites = max(sites, LEAST_SITES)
            self._local = min(self.sites, local or _sites_in(_BLOCK_BYTES, dtype))
            self.block_size, self.blocks = 1 << self._local, 1 << self.sites - self._local
            self.position = order_sites(pairs, self.sites, LANE_BITS)
            if self.blocks >= _LEAST_BLOCKS_FOR_TILES:
                self._tile_sites = min(self._local - 1, _sites_in(_TILE_BYTES, dtype))
            if self.blocks > 1:
                self._inner_sites = min(
                    _MOST_INNER_SITES, max(sites // 2, sites - _LEAST_OUTER_SITES)
                )
        else:
            self._kernel, self._pinned = three_state.run_blocks, 0
            self.sites = sites
            # Three outer sites give 27 blocks, enough to fill most lanes.
            self._local = local or max(2, min(_THREE_STATE_LOCAL_SITES, sites - 3))
            self.block_size = LANES * 3**self._local
            self.blocks = math.ceil(3 ** (sites - self._local) / LANES)
            self.position = np.arange(sites)
        self._entries = aligned_empty(states**self.sites, dtype)
        self._written = False

    def run(
        self,
        pool: BlockThreadPool,
        steps: Integers,
        matrices: NDArray[Any],
        weights: Floats,
        last: bool,
    ) -> Floats:
        """Apply the steps, and return the sum under each row of `weights` that a probe names.

        Steps are as in a `PassPlan`, with positions for digits, and the first is a scaling.
        The vector begins as ones, and is not kept after the `last` call.
        """
        start = finish = None
        final_probes = np.empty(0, dtype=np.int64)
        if self._inner_sites and not self._written:
            start, steps = self._factored(weights[steps[:1, 1]], steps[1:], matrices)
        if self._inner_sites and last and (count := _leading(steps[::-1], PROBE)):
            final_probes, backwards = steps[-count:, 1], steps[:-count][::-1]
            finish, backwards = self._factored(weights[final_probes], backwards, matrices.mT)
            steps = backwards[::-1]

        passes = plan_passes(tuple(_masks(steps).tolist()), self.sites, self._local, self._pinned)
        passes = passes or (Pass(tuple(range(self._local)), np.empty(0, dtype=np.int64)),)
        totals = np.zeros(len(weights))
        for this in passes:
            ends = this is passes[-1]
            plan, used = self._pass_plan(this, steps, matrices, weights, writes=not (last and ends))
            if start and this is passes[0]:
                plan = plan._replace(start=start.placed(plan.local, plan.outer))
            if finish and ends:
                used = np.concatenate([used, final_probes])
                sums = np.zeros((len(used), self.blocks))
                plan = plan._replace(finish=finish.placed(plan.local, plan.outer), sums=sums)
            pool.share_out(self.blocks, partial(self._kernel, self._entries, plan))
            self._written = True
            # One sum per block, added in a fixed order: the same whichever thread did what.
            totals[used] = plan.sums.sum(axis=1)
        return totals

    def _factored(
        self, weights: Floats, steps: Integers, matrices: NDArray[Any]
    ) -> tuple[Factors, Integers]:
        """Take product weights through as many of the first gates as two factors allow.

        Also returns the steps that are left.
        """
        masks = _masks(steps[: _leading(steps, GATE)])
        inner, ready = best_pass(masks, self.sites, self._inner_sites, LANE_BITS, both_sides=True)
        taken = np.flatnonzero(ready)
        gates = np.ascontiguousarray(matrices[steps[taken, 1]])
        factors = evolved_factors(weights, inner, steps[taken, 2:], gates)
        return factors, np.delete(steps, taken, axis=0)

    def _pass_plan(
        self, this: Pass, steps: Integers, matrices: NDArray[Any], weights: Floats, writes: bool
    ) -> tuple[PassPlan, Integers]:
        """Describe a pass to the kernel. Also returns which rows of `weights` it uses."""
        local = np.array(this.local_sites)
        outer = np.delete(np.arange(self.sites), local)
        steps = steps[this.steps]
        steps[:, 2:] = np.searchsorted(local, steps[:, 2:])
        steps = self._in_tiles(steps)
        weighs = steps[:, 0] != GATE
        used = steps[weighs, 1]
        steps[weighs, 1] = np.arange(len(used))
        ordered = np.ascontiguousarray(weights[used][:, np.concatenate([local, outer])])
        sums, nothing = np.zeros((len(used), self.blocks)), no_factors(self._entries.dtype)
        plan = PassPlan(
            local, outer, steps, matrices, ordered, sums, self._written, writes, nothing, nothing
        )
        return plan, used

    def _in_tiles(self, steps: Integers) -> Integers:
        """Order the steps of a pass by tiles, and add the column of their fixed bits."""
        steps = np.column_stack([steps, np.zeros(len(steps), dtype=np.int64)])
        if not self._tile_sites or not len(steps):
            return steps
        masks, pinned = tuple(_masks(steps).tolist()), self._tile_sites - _TILE_RUN_BITS
        tiles = plan_passes(masks, self._local, self._tile_sites, pinned)
        for tile in tiles:
            steps[tile.steps, 4] = self.block_size - 1 - sum(1 << s for s in tile.local_sites)
        return steps.take(np.concatenate([tile.steps for tile in tiles]), axis=0)


def _sites_in(size_bytes: int, dtype: DTypeLike) -> int:
    return (size_bytes // np.dtype(dtype).itemsize).bit_length() - 1


def _masks(steps: Integers) -> Integers:
    return np.where(steps[:, 0] == GATE, 1 << steps[:, 2] | 1 << steps[:, 3], BARRIER)


def _leading(steps: Integers, kind: int) -> int:
    """Count the steps of one kind at the start."""
    return int(np.argmin(np.append(steps[:, 0] == kind, False)))
