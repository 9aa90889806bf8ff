"""Evolve a dense vector of non-negative weights through gates on pairs of sites, in place.

The vacuum, where every site is in state 0, always has weight zero, and no gate mixes the 00 state
of its pair with the others.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from qbrink.kernels import three_state, two_state
from qbrink.kernels.blocking import BARRIER, order_sites, plan_passes
from qbrink.kernels.job import GATE, PROBE, SCALE, Job
from qbrink.kernels.simd import LANE_BITS, LANES
from qbrink.kernels.team import Team, aligned_empty

Floats = NDArray[np.float64]

MOST_DECAY = 2.0**-80
"""The most that the total weight may shrink within a segment.

Each segment starts with a total of 2^100, so float32 has room below for entries 3^n times smaller
than the largest, and for the floor that gates add.
"""

_START_EXPONENT = 100
_BLOCK_BYTES = 512 << 10
_THREE_STATE_LOCAL_SITES = 10


@dataclass(frozen=True)
class Segment:
    """A stretch of evolution between two rescalings.

    Attributes:
        pairs: The two sites of each gate, shape (gates, 2).
        matrices: Each gate, indexed by (states * first site + second site) on both axes.
        probe_after: How many gates precede each probe, in ascending order.
        probes: Product weights to sum the vector under, shape (probes, sites, states).
        closing: Product weights that multiply the vector at the end, shape (sites, states).
    """

    pairs: NDArray[np.int64]
    matrices: Floats
    probe_after: NDArray[np.int64]
    probes: Floats
    closing: Floats


def evolve(
    start: Floats,
    segments: Sequence[Segment],
    dtype: DTypeLike,
    threads: int,
    local_sites: int | None = None,
) -> Floats:
    """Return the natural logarithm of every probe's sum.

    The vector starts as the product of the rows of `start`, shape (sites, states), without the
    vacuum. Results do not depend on `threads`. `local_sites` overrides the size of a block.
    """
    all_pairs = np.concatenate([segment.pairs for segment in segments])
    vector = _Vector(len(start), start.shape[1], all_pairs, dtype, local_sites)
    opening, total = start, float(start.sum(axis=1).prod())
    exponent = 0
    logarithms = []
    with Team(min(threads, vector.blocks), vector.block_size, dtype) as team:
        for number, segment in enumerate(segments):
            # A power of two rescales without rounding.
            shift = _START_EXPONENT - math.frexp(total)[1]
            exponent += shift
            sums = vector.advance(team, opening, shift, segment, number == len(segments) - 1)
            with np.errstate(divide="ignore"):
                logarithms.append(np.log(sums[: len(segment.probes)]) - exponent * math.log(2))
            if number < len(segments) - 1:
                opening, total = segment.closing, sums[-1]
    return np.concatenate(logarithms)


class _Vector:
    """The weights, and how they are laid out and cut into blocks."""

    def __init__(
        self, sites: int, states: int, pairs: NDArray[np.int64], dtype: DTypeLike, local: int | None
    ) -> None:
        self._states = states
        if states == 2:
            self._kernel, self._pinned = two_state.run_blocks, two_state.PINNED_SITES
            self._sites = max(sites, LANE_BITS)
            fitting = (_BLOCK_BYTES // np.dtype(dtype).itemsize).bit_length() - 1
            self._local = min(self._sites, local or fitting)
            self.block_size, self.blocks = 1 << self._local, 1 << self._sites - self._local
            candidates = self._pinned if self.blocks > 1 else self._sites
            self._position = order_sites(pairs, self._sites, candidates, LANE_BITS)
        else:
            self._kernel, self._pinned = three_state.run_blocks, 0
            self._sites = sites
            # Three outer sites give 27 blocks, enough to fill most lanes.
            self._local = local or max(2, min(_THREE_STATE_LOCAL_SITES, sites - 3))
            self.block_size = LANES * 3**self._local
            self.blocks = math.ceil(3 ** (sites - self._local) / LANES)
            self._position = np.arange(sites)
        self._entries = aligned_empty(states**self._sites, dtype)
        self._written = False

    def advance(
        self, team: Team, opening: Floats, shift: int, segment: Segment, last: bool
    ) -> Floats:
        """Scale by `opening` and 2^shift, then run the segment.

        Returns the probes' sums and then, unless this is the last segment, the closing total.
        """
        probes, probe_after = segment.probes, segment.probe_after
        if not last:
            probes = np.concatenate([probes, segment.closing[None]])
            probe_after = np.append(probe_after, len(segment.pairs))
        weights = self._by_position(np.concatenate([probes, opening[None]]))
        weights[-1, 0] *= 2.0**shift
        pairs, matrices = self._high_site_first(segment)

        gate_steps = np.column_stack([np.full(len(pairs), GATE), np.arange(len(pairs)), pairs])
        other_steps = [(SCALE, len(probes), 0, 0)] + [(PROBE, i, 0, 0) for i in range(len(probes))]
        steps = np.insert(gate_steps, [0, *probe_after], other_steps, axis=0)
        masks = np.where(steps[:, 0] == GATE, 1 << steps[:, 2] | 1 << steps[:, 3], BARRIER)
        passes = plan_passes(tuple(masks.tolist()), self._sites, self._local, self._pinned)

        totals = np.zeros(len(weights))
        for this in passes:
            writes = not (last and this is passes[-1])
            job, used = self._job(this.local_sites, steps[this.steps], matrices, weights, writes)
            team.share_out(self.blocks, partial(self._kernel, self._entries, job))
            self._written = True
            # One sum per block, added in a fixed order: the same whichever thread did what.
            totals[used] = job.sums.sum(axis=1)
        return totals[:-1]

    def _by_position(self, weights: Floats) -> Floats:
        """Reorder the sites of product weights; sites added as padding stay in state 0."""
        placed = np.zeros((len(weights), self._sites, self._states))
        placed[:, :, 0] = 1
        placed[:, self._position[: weights.shape[1]]] = weights
        return placed

    def _high_site_first(self, segment: Segment) -> tuple[NDArray[np.int64], NDArray[Any]]:
        pairs = self._position[segment.pairs]
        exchange = np.arange(self._states**2).reshape(self._states, -1).T.ravel()
        exchanged = segment.matrices[:, exchange][:, :, exchange]
        matrices = np.where((pairs[:, 0] < pairs[:, 1])[:, None, None], exchanged, segment.matrices)
        return -np.sort(-pairs), _round_without_bias(matrices, self._entries.dtype)

    def _job(
        self,
        local_sites: tuple[int, ...],
        steps: NDArray[np.int64],
        matrices: NDArray[Any],
        weights: Floats,
        writes: bool,
    ) -> tuple[Job, NDArray[np.int64]]:
        """Describe a pass to the kernel. Also returns which rows of `weights` it uses."""
        local = np.array(local_sites)
        outer = np.array([s for s in range(self._sites) if s not in local_sites], dtype=np.int64)
        steps[:, 2:] = np.searchsorted(local, steps[:, 2:])
        weighs = steps[:, 0] != GATE
        used = steps[weighs, 1]
        steps[weighs, 1] = np.arange(len(used))
        ordered = np.ascontiguousarray(weights[used][:, np.concatenate([local, outer])])
        sums = np.zeros((len(used), self.blocks))
        return Job(local, outer, steps, matrices, ordered, sums, self._written, writes), used


def _round_without_bias(matrices: Floats, dtype: DTypeLike) -> NDArray[Any]:
    """Round each entry up or down, so that over many equal gates the errors cancel.

    Plain rounding errs the same way at every gate, and the error grows in proportion to depth.
    """
    nearest = matrices.astype(dtype)
    golden_ratio = (math.sqrt(5) - 1) / 2
    dither = (np.arange(len(matrices)) * golden_ratio % 1 - 0.5)[:, None, None]
    dithered = (matrices + dither * np.spacing(nearest)).astype(dtype)
    return np.ascontiguousarray(np.where(nearest == matrices, nearest, dithered))
