"""Evolve a dense vector of non-negative weights through gates on pairs of sites, in place.

The vacuum, where every site is in state 0, always has weight zero, and no gate mixes the 00 state
of its pair with the others.
"""

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from qbrink.kernels.population.pass_plan import GATE, PROBE, SCALE
from qbrink.kernels.population.products import START_EXPONENT
from qbrink.kernels.population.vector import Vector
from qbrink.kernels.thread_pool import BlockThreadPool
from qbrink.support.arrays import Floats

MOST_DECAY = 2.0**-80
"""The most that the total weight may shrink within a segment.

Each segment starts with a total of 2^100, so float32 has room below for entries 3^n times smaller
than the largest, and for the floor that gates add.
"""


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
    sums, exponents = scaled_sums(start, segments, dtype, threads, local_sites)
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(sums) - exponents * math.log(2))


def scaled_sums(
    start: Floats,
    segments: Sequence[Segment],
    dtype: DTypeLike,
    threads: int,
    local_sites: int | None = None,
) -> tuple[Floats, NDArray[np.int64]]:
    """Return every probe's sum times 2^exponent, and those exponents. See `evolve`.

    A single segment may have negative entries, since only rescaling needs a positive total.
    """
    all_pairs = np.concatenate([segment.pairs for segment in segments])
    vector = Vector(len(start), start.shape[1], all_pairs, dtype, local_sites)
    opening, total = start, float(start.sum(axis=1).prod())
    exponent = 0
    found: list[float] = []
    exponents: list[int] = []
    with closing(BlockThreadPool(min(threads, vector.blocks), vector.block_size, dtype)) as pool:
        for number, segment in enumerate(segments):
            last = number == len(segments) - 1
            # A power of two rescales without rounding.
            shift = START_EXPONENT - math.frexp(total)[1]
            exponent += shift
            weights = _by_position(vector, np.array([opening, *segment.probes, segment.closing]))
            weights[0, 0] *= 2.0**shift
            pairs, matrices = _high_site_first(vector, segment)
            steps = _steps(pairs, [*segment.probe_after, *([] if last else [len(pairs)])])
            sums = vector.run(pool, steps, _round_without_bias(matrices, dtype), weights, last)
            found += sums[1:-1].tolist()
            exponents += [exponent] * len(segment.probes)
            opening, total = segment.closing, sums[-1]
    return np.array(found), np.array(exponents, dtype=np.int64)


def _steps(pairs: NDArray[np.int64], probe_after: list[int]) -> NDArray[np.int64]:
    """Return a scaling by row 0 of the weights, then the gates, with probes by rows 1 and up."""
    gates = np.column_stack([np.full(len(pairs), GATE), np.arange(len(pairs)), pairs])
    probes = [(PROBE, 1 + number, 0, 0) for number in range(len(probe_after))]
    return np.insert(gates, [0, *probe_after], [(SCALE, 0, 0, 0), *probes], axis=0)


def _by_position(vector: Vector, weights: Floats) -> Floats:
    """Reorder the sites of product weights; sites added as padding stay in state 0."""
    placed = np.zeros((len(weights), vector.sites, weights.shape[2]))
    placed[:, :, 0] = 1
    placed[:, vector.position[: weights.shape[1]]] = weights
    return placed


def _high_site_first(vector: Vector, segment: Segment) -> tuple[NDArray[np.int64], Floats]:
    pairs, states = vector.position[segment.pairs], segment.closing.shape[1]
    exchange = np.arange(states**2).reshape(states, states).T.ravel()
    exchanged = segment.matrices[:, exchange][:, :, exchange]
    matrices = np.where((pairs[:, 0] < pairs[:, 1])[:, None, None], exchanged, segment.matrices)
    return -np.sort(-pairs), matrices


def _round_without_bias(matrices: Floats, dtype: DTypeLike) -> NDArray[Any]:
    """Round each entry up or down, so that over many equal gates the errors cancel.

    Plain rounding errs the same way at every gate, and the error grows in proportion to depth.
    """
    nearest = matrices.astype(dtype)
    golden_ratio = (math.sqrt(5) - 1) / 2
    dither = (np.arange(len(matrices)) * golden_ratio % 1 - 0.5)[:, None, None]
    dithered = (matrices + dither * np.spacing(nearest)).astype(dtype)
    return np.ascontiguousarray(np.where(nearest == matrices, nearest, dithered))
