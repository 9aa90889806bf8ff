"""One pass over a vector with two states per site.

The three lowest sites lie across the SIMD lanes. A gate leaves the 00 entry of its pair alone, so
on two higher sites it is a 3x3 matrix on three vectors out of four.
"""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from qbrink.kernels.job import GATE, PROBE, Job
from qbrink.kernels.products import FLOOR, product_table, scale_block, sum_block, weight_of
from qbrink.kernels.simd import (
    LANE_BITS,
    LANES,
    flip_lanes,
    load,
    multiply_add,
    prefetch,
    splat,
    store,
)

Array = NDArray[Any]

PINNED_SITES = 6
"""Memory moves in runs of 2^6 entries. With runs of 2^4, a pass took over twice as long."""

_RUN = 1 << PINNED_SITES
_RUNS_AHEAD = 8


@numba.njit(cache=True, nogil=True)
def _gate_across_vectors(block: Array, high: int, low: int, matrix: Array) -> None:
    floor = splat(block.dtype.type(FLOOR))
    m11, m12, m13 = splat(matrix[1, 1]), splat(matrix[1, 2]), splat(matrix[1, 3])
    m21, m22, m23 = splat(matrix[2, 1]), splat(matrix[2, 2]), splat(matrix[2, 3])
    m31, m32, m33 = splat(matrix[3, 1]), splat(matrix[3, 2]), splat(matrix[3, 3])
    # One flat loop whose counter carries past the gate's two bits. Nested loops would restart
    # every vector or two when a bit is low.
    skipped = high | low | (LANES - 1)
    at = 0
    for _ in range(len(block) // (4 * LANES)):
        x1, x2, x3 = load(block, at + low), load(block, at + high), load(block, at + high + low)
        y1 = multiply_add(m11, x1, multiply_add(m12, x2, multiply_add(m13, x3, floor)))
        y2 = multiply_add(m21, x1, multiply_add(m22, x2, multiply_add(m23, x3, floor)))
        y3 = multiply_add(m31, x1, multiply_add(m32, x2, multiply_add(m33, x3, floor)))
        store(block, at + low, y1)
        store(block, at + high, y2)
        store(block, at + high + low, y3)
        at = (at + skipped + 1) & ~skipped


@numba.njit(cache=True, nogil=True)
def _flip(vector: Any, bit: int) -> Any:
    # Shuffles need constant masks; LLVM moves this branch out of the caller's loop.
    if bit == 1:
        return flip_lanes(vector, 1)
    if bit == 2:
        return flip_lanes(vector, 2)
    return flip_lanes(vector, 4)


@numba.njit(cache=True, nogil=True)
def _lane_coefficients(matrix: Array, high: int, low: int) -> Array:
    """Tabulate, for the vectors with `high` clear and set, what each lane takes from its partners.

    Row 5 * side + flips weighs the entry whose pair state differs by `flips`; row 5 * side + 4 is
    the floor, which the 00 entries do not get.
    """
    table = np.zeros((10, LANES), dtype=matrix.dtype)
    for side in range(2):
        for lane in range(LANES):
            index = lane | side * high
            state = 2 * (index & high != 0) + (index & low != 0)
            for flips in range(4):
                table[5 * side + flips, lane] = matrix[state, state ^ flips]
            table[5 * side + 4, lane] = FLOOR if state else 0.0
    return table


@numba.njit(cache=True, nogil=True)
def _gate_on_one_lane_bit(block: Array, high: int, low: int, matrix: Array) -> None:
    table = _lane_coefficients(matrix, high, low)
    a0, a2, a3 = load(table, 0), load(table, 2 * LANES), load(table, 3 * LANES)
    b0, b1 = load(table, 5 * LANES), load(table, 6 * LANES)
    b2, b3 = load(table, 7 * LANES), load(table, 8 * LANES)
    a_floor, b_floor = load(table, 4 * LANES), load(table, 9 * LANES)
    skipped = high | (LANES - 1)
    at = 0
    for _ in range(len(block) // (2 * LANES)):
        a, b = load(block, at), load(block, at + high)
        a_flipped, b_flipped = _flip(a, low), _flip(b, low)
        new_a = multiply_add(a3, b_flipped, multiply_add(a2, b, multiply_add(a0, a, a_floor)))
        new_b = multiply_add(b1, b_flipped, multiply_add(b2, a, multiply_add(b0, b, b_floor)))
        store(block, at, new_a)
        store(block, at + high, multiply_add(b3, a_flipped, new_b))
        at = (at + skipped + 1) & ~skipped


@numba.njit(cache=True, nogil=True)
def _gate_on_two_lane_bits(block: Array, high: int, low: int, matrix: Array) -> None:
    table = _lane_coefficients(matrix, high, low)
    c0, c1 = load(table, 0), load(table, LANES)
    c2, c3, floor = load(table, 2 * LANES), load(table, 3 * LANES), load(table, 4 * LANES)
    for at in range(0, len(block), LANES):
        x0 = load(block, at)
        x1, x2 = _flip(x0, low), _flip(x0, high)
        partial = multiply_add(c2, x2, multiply_add(c1, x1, multiply_add(c0, x0, floor)))
        store(block, at, multiply_add(c3, _flip(x1, high), partial))


@numba.njit(cache=True, nogil=True)
def _move(vector: Array, block: Array, base: int, local_mask: int, to_block: bool) -> None:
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


@numba.njit(cache=True, nogil=True)
def run_blocks(vector: Array, job: Job, block: Array, first: int, stop: int) -> None:
    """Apply the job's steps to blocks `first` to `stop - 1`, using `block` as scratch."""
    inside = len(job.local)
    local_mask = 0
    for site in job.local:
        local_mask |= 1 << site
    for number in range(first, stop):
        base = 0
        for digit in range(len(job.outer)):
            base |= (number >> digit & 1) << job.outer[digit]
        if job.reads:
            _move(vector, block, base, local_mask, True)
        else:
            block.fill(1)
            block[0] = number != 0
        for step in range(len(job.steps)):
            kind, index = job.steps[step, 0], job.steps[step, 1]
            if kind == GATE:
                high, low = 1 << job.steps[step, 2], 1 << job.steps[step, 3]
                if low >= LANES:
                    _gate_across_vectors(block, high, low, job.matrices[index])
                elif high >= LANES:
                    _gate_on_one_lane_bit(block, high, low, job.matrices[index])
                else:
                    _gate_on_two_lane_bits(block, high, low, job.matrices[index])
                continue
            weights = job.weights[index]
            outer_weight = np.full(1, weight_of(number, weights[inside:]))
            lane_weights = product_table(outer_weight, weights[:LANE_BITS])
            if kind == PROBE:
                job.sums[index, number] = sum_block(block, lane_weights, weights[LANE_BITS:inside])
            else:
                scale_block(block, lane_weights, weights[LANE_BITS:inside])
        if job.writes:
            _move(vector, block, base, local_mask, False)
