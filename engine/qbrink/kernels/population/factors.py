"""The two ends of an evolution, done on two small factors in place of the whole vector.

Until a gate joins two groups of sites, the vector is a product of one factor for each group. So
are the last probes' weights, run backwards through the last gates. On a grid this spares about
three cycles at each end. The inner group holds the lane sites, so a SIMD vector of the product is
a vector of the inner factor times a number from the outer one.
"""

from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from numpy.typing import DTypeLike, NDArray

from qbrink.kernels.population.pair_gate import LEAST_SITES, apply_gate
from qbrink.kernels.population.pass_plan import PlacedFactors
from qbrink.kernels.population.products import START_EXPONENT
from qbrink.kernels.simd import LANE_BITS, LANES, load, multiply, multiply_add, splat, store
from qbrink.kernels.thread_pool import aligned_empty
from qbrink.support.arrays import Floats

Array = NDArray[Any]

_PARTIAL_SUMS = 128 * LANES


@dataclass(frozen=True)
class Factors:
    """Rows of weights, each a scale times a table on the `inside` sites and one on the others."""

    inside: NDArray[np.bool_]
    inner: Array
    outer: Array
    scales: Floats

    def placed(self, local: NDArray[np.int64], outer: NDArray[np.int64]) -> PlacedFactors:
        """Return these weights with the index tables for a pass with these sites."""
        groups = np.array([self.inside, ~self.inside])
        strides = groups << np.cumsum(groups, axis=1) >> 1
        by_vector, by_block = (_subset_sums(strides[:, s]) for s in (local[LANE_BITS:], outer))
        return PlacedFactors(self.inner, self.outer, self.scales, by_vector, by_block)


def no_factors(dtype: DTypeLike) -> PlacedFactors:
    """Return weights with no rows."""
    tables, indices = np.empty((0, 0), dtype), np.empty((0, 0), np.int64)
    return PlacedFactors(tables, tables, np.empty(0), indices, indices)


def _subset_sums(strides: NDArray[np.int64]) -> NDArray[np.int64]:
    sums = np.zeros((len(strides), 1), dtype=np.int64)
    for stride in strides.T:
        sums = np.hstack([sums, sums + stride[:, None]])
    return sums


def evolved_factors(weights: Floats, inner_mask: int, pairs: Array, matrices: Array) -> Factors:
    """Apply gates, none of which joins the two groups, to each row of product `weights`."""
    inside = (inner_mask >> np.arange(weights.shape[1]) & 1).astype(bool)
    totals = weights.sum(axis=2)
    inner, outer = (
        _evolved(weights / totals[:, :, None], group, pairs, matrices)
        for group in (inside, ~inside)
    )
    return Factors(inside, inner, outer, totals.prod(axis=1))


def _evolved(weights: Floats, group: Array, pairs: Array, matrices: Array) -> Array:
    sites, own = np.flatnonzero(group), np.flatnonzero(group[pairs[:, 0]])
    bits = np.searchsorted(sites, pairs[own])
    padding = np.tile([1.0, 0.0], (max(0, LEAST_SITES - len(sites)), 1))
    size = 1 << len(sites) + len(padding)
    tables = aligned_empty(len(weights) * size, matrices.dtype).reshape(-1, size)
    for table, row in zip(tables, weights, strict=True):
        _grow(table, np.concatenate([row[sites], padding]).astype(table.dtype), bits, matrices[own])
    return tables


@numba.njit(cache=True, nogil=True)
def _grow(table: Array, weights: Array, pairs: NDArray[np.int64], matrices: Array) -> None:
    """Build the table a site at a time, and apply each gate while the table is smallest."""
    due = np.empty(len(pairs), dtype=np.int64)
    reached = np.full(len(weights), LEAST_SITES - 1)
    for gate in range(len(pairs)):
        high, low = pairs[gate, 0], pairs[gate, 1]
        due[gate] = reached[high] = reached[low] = max(high, reached[high], reached[low])
    # Scaled up meanwhile, to stay far above the floor that gates add.
    table[0] = 2.0**START_EXPONENT
    for site in range(len(weights)):
        size = 2 << site
        empty, occupied = table[: size // 2], table[size // 2 : size]
        if_empty, if_occupied = weights[site, 0], weights[site, 1]
        for at in range(size // 2):
            occupied[at] = empty[at] * if_occupied
            empty[at] *= if_empty
        for gate in range(len(pairs)):
            if due[gate] == site:
                high, low = 1 << pairs[gate, 0], 1 << pairs[gate, 1]
                apply_gate(table, (np.int64(0), np.int64(0), size), high, low, matrices[gate])
    down = table.dtype.type(2.0**-START_EXPONENT)
    for at in range(len(table)):
        table[at] *= down


@numba.njit(cache=True, nogil=True)
def fill_block(block: Array, number: int, factors: PlacedFactors) -> None:
    """Set block `number` to the first row of weights."""
    inner, outer, scale = factors.inner[0], factors.outer[0], factors.scales[0]
    inner_base, outer_base = factors.by_block[0, number], factors.by_block[1, number]
    for vector in range(len(block) // LANES):
        inner_part = load(inner, inner_base + factors.by_vector[0, vector])
        outer_part = block.dtype.type(scale * outer[outer_base + factors.by_vector[1, vector]])
        store(block, vector * LANES, multiply(inner_part, splat(outer_part)))


@numba.njit(cache=True, nogil=True)
def weigh_block(block: Array, number: int, factors: PlacedFactors, row: int) -> float:
    """Return the sum of block `number` under one row of weights."""
    inner, outer = factors.inner[row], factors.outer[row]
    inner_base, outer_base = factors.by_block[0, number], factors.by_block[1, number]
    # Many short sums have no chain of dependent additions, and lose few digits in float32.
    sums = np.zeros(_PARTIAL_SUMS, dtype=block.dtype)
    for vector in range(len(block) // LANES):
        inner_part = load(inner, inner_base + factors.by_vector[0, vector])
        outer_part = splat(outer[outer_base + factors.by_vector[1, vector]])
        entries, at = multiply(load(block, vector * LANES), outer_part), vector * LANES
        at &= _PARTIAL_SUMS - 1
        store(sums, at, multiply_add(entries, inner_part, load(sums, at)))
    total = 0.0
    for partial in sums:
        total += partial
    return float(total * factors.scales[row])
