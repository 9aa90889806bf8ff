"""Sums and scalings of a block by weights that are a product of one factor per site.

A block is a run of SIMD vectors. Its row index has one digit per site, the first site lowest, and
`lane_weights` carries the factors of everything else. Each table is split into a low and a high
half, so that neither grows to the size of the block.
"""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from qbrink.kernels.simd import LANES, load, multiply_add, splat, store
from qbrink.support.arrays import Floats

START_EXPONENT = 100
"""Weights are scaled to a total near 2^100, which leaves float32 room for them to decay."""

FLOOR = 2.0**-110
"""Gates add this to entries that they write, which keeps float32 clear of slow denormals."""


@numba.njit(cache=True, nogil=True)
def product_table(seed: Floats, weights: Floats) -> Floats:
    """Return the Kronecker product of the rows of `weights` and `seed`, `seed` varying fastest."""
    states = weights.shape[1]
    table = np.empty(len(seed) * states ** len(weights))
    filled = len(seed)
    for entry in range(filled):
        table[entry] = seed[entry]
    for site in range(len(weights)):
        for state in range(states - 1, -1, -1):
            for entry in range(filled):
                table[state * filled + entry] = table[entry] * weights[site, state]
        filled *= states
    return table


@numba.njit(cache=True, nogil=True)
def weight_of(index: int, weights: Floats) -> float:
    """Return one entry of the product table of `weights`."""
    states = weights.shape[1]
    result = 1.0
    for site in range(len(weights)):
        result *= weights[site, index % states]
        index //= states
    return result


@numba.njit(cache=True, nogil=True)
def _split_tables(lane_weights: Floats, weights: Floats) -> tuple[Floats, Floats]:
    half = len(weights) // 2
    return product_table(lane_weights, weights[:half]), product_table(np.ones(1), weights[half:])


@numba.njit(cache=True, nogil=True)
def scale_block(block: NDArray[Any], lane_weights: Floats, weights: Floats) -> None:
    """Multiply each entry of the block by its weight."""
    low, high = _split_tables(lane_weights, weights)
    for row in range(len(high)):
        entries = block[row * len(low) : (row + 1) * len(low)]
        factor = high[row]
        for column in range(len(low)):
            entries[column] *= factor * low[column]


@numba.njit(cache=True, nogil=True)
def sum_block(block: NDArray[Any], lane_weights: Floats, weights: Floats) -> float:
    """Return the sum of each entry of the block times its weight."""
    low, high = _split_tables(lane_weights, weights)
    # Adding rows into a short array has no chain of dependent additions, and no float32 sum
    # gets more than a few hundred terms.
    columns = np.zeros(len(low), dtype=block.dtype)
    for row in range(len(high)):
        factor = splat(block.dtype.type(high[row]))
        for column in range(0, len(low), LANES):
            entries = load(block, row * len(low) + column)
            store(columns, column, multiply_add(factor, entries, load(columns, column)))
    result = 0.0
    for column in range(len(low)):
        result += columns[column] * low[column]
    return result
