"""One pass over a vector with two states per site."""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from qbrink.kernels.block_copy import move_block
from qbrink.kernels.population.factors import fill_block, weigh_block
from qbrink.kernels.population.pair_gate import apply_gate
from qbrink.kernels.population.pass_plan import GATE, PROBE, PassPlan
from qbrink.kernels.population.products import product_table, scale_block, sum_block, weight_of
from qbrink.kernels.simd import LANE_BITS

Array = NDArray[Any]


@numba.njit(cache=True, nogil=True, _nrt=False)
def _apply_gates(block: Array, steps: Array, matrices: Array, first: int) -> int:
    """Apply the run of gates that share their tiles, a tile at a time. Returns the next step."""
    fixed, stop = steps[first, 4], first
    while stop < len(steps) and steps[stop, 0] == GATE and steps[stop, 4] == fixed:
        stop += 1
    size, rest = len(block), fixed
    while rest:
        size, rest = size // 2, rest & (rest - 1)
    base = np.int64(0)
    for _ in range(len(block) // size):
        for step in range(first, stop):
            high, low = 1 << steps[step, 2], 1 << steps[step, 3]
            apply_gate(block, (base, fixed, size), high, low, matrices[steps[step, 1]])
        base = (base - fixed) & fixed
    return stop


@numba.njit(cache=True, nogil=True)
def run_blocks(vector: Array, job: PassPlan, block: Array, first: int, stop: int) -> None:
    """Apply the job's steps to blocks `first` to `stop - 1`, using `block` as scratch."""
    inside = len(job.local)
    local_mask = np.int64(0)
    for site in job.local:
        local_mask |= 1 << site
    for number in range(first, stop):
        base = np.int64(0)
        for digit in range(len(job.outer)):
            base |= (number >> digit & 1) << job.outer[digit]
        if job.reads:
            move_block(vector, block, base, local_mask, True)
        elif len(job.start.scales):
            fill_block(block, number, job.start)
        else:
            block.fill(1)
        if number == 0:
            block[0] = 0
        step = np.int64(0)  # Numba would compile the callee a second time for a bare 0.
        while step < len(job.steps):
            kind, index = job.steps[step, 0], job.steps[step, 1]
            if kind == GATE:
                step = _apply_gates(block, job.steps, job.matrices, step)
                continue
            step += 1
            weights = job.weights[index]
            outer_weight = np.full(1, weight_of(number, weights[inside:]))
            lane_weights = product_table(outer_weight, weights[:LANE_BITS])
            if kind == PROBE:
                job.sums[index, number] = sum_block(block, lane_weights, weights[LANE_BITS:inside])
            else:
                scale_block(block, lane_weights, weights[LANE_BITS:inside])
        for row in range(len(job.finish.scales)):
            job.sums[len(job.weights) + row, number] = weigh_block(block, number, job.finish, row)
        if job.writes:
            move_block(vector, block, base, local_mask, False)
