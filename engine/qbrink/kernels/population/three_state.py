"""One pass over a vector with three states per site.

No power of three fills a SIMD vector, so here the lanes hold eight *different* blocks, and every
gate is the same 8x8 matrix on whole vectors. The ninth entry of a pair, 00, never changes.
"""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from qbrink.kernels.population.pass_plan import GATE, PROBE, PassPlan
from qbrink.kernels.population.products import FLOOR, scale_block, sum_block, weight_of
from qbrink.kernels.simd import LANES, load, multiply_add, splat, store

Array = NDArray[Any]


@numba.njit(cache=True, nogil=True)
def _gate(block: Array, high: int, low: int, matrix: Array) -> None:
    floor = splat(block.dtype.type(FLOOR))
    for top in range(0, len(block), 3 * high):
        for middle in range(top, top + high, 3 * low):
            for at in range(middle, middle + low, LANES):
                # A tuple, so that all eight inputs stay in registers while the rows overwrite them.
                inputs = (
                    load(block, at + low),
                    load(block, at + 2 * low),
                    load(block, at + high),
                    load(block, at + high + low),
                    load(block, at + high + 2 * low),
                    load(block, at + 2 * high),
                    load(block, at + 2 * high + low),
                    load(block, at + 2 * high + 2 * low),
                )
                for row in range(1, 9):
                    result = floor
                    for column in range(1, 9):
                        weight = splat(matrix[row, column])
                        result = multiply_add(weight, inputs[column - 1], result)
                    store(block, at + row // 3 * high + row % 3 * low, result)


@numba.njit(cache=True, nogil=True)
def _offset(index: int, sites: NDArray[np.int64]) -> int:
    offset = 0
    for site in sites:
        offset += index % 3 * 3**site
        index //= 3
    return offset


@numba.njit(cache=True, nogil=True)
def _move(vector: Array, block: Array, bases: Array, offsets: Array, to_block: bool) -> None:
    for row in range(len(offsets)):
        for lane in range(len(bases)):
            # Unsigned indices spare the check for negative ones.
            near, far = np.uint64(row * LANES + lane), np.uint64(bases[lane] + offsets[row])
            if to_block:
                block[near] = vector[far]
            else:
                vector[far] = block[near]


@numba.njit(cache=True, nogil=True)
def _offsets(sites: NDArray[np.int64]) -> NDArray[np.int64]:
    offsets = np.zeros(3 ** len(sites), dtype=np.int64)
    filled = 1
    for site in sites:
        stride = 3**site
        for entry in range(2 * filled):
            offsets[filled + entry] = offsets[entry] + stride
        filled *= 3
    return offsets


@numba.njit(cache=True, nogil=True)
def run_blocks(vector: Array, job: PassPlan, block: Array, first: int, stop: int) -> None:
    """Apply the job's steps to groups `first` to `stop - 1` of eight blocks each."""
    inside = len(job.local)
    offsets = _offsets(job.local)
    for number in range(first, stop):
        bases = np.empty(min(LANES, 3 ** len(job.outer) - number * LANES), dtype=np.int64)
        for lane in range(len(bases)):
            bases[lane] = _offset(number * LANES + lane, job.outer)
        if not job.reads or len(bases) < LANES:
            block.fill(1)
            block[0] = number != 0
        if job.reads:
            _move(vector, block, bases, offsets, True)
        for step in range(len(job.steps)):
            kind, index = job.steps[step, 0], job.steps[step, 1]
            if kind == GATE:
                high, low = LANES * 3 ** job.steps[step, 2], LANES * 3 ** job.steps[step, 3]
                _gate(block, high, low, job.matrices[index])
                continue
            weights = job.weights[index]
            lane_weights = np.zeros(LANES)
            for lane in range(len(bases)):
                lane_weights[lane] = weight_of(number * LANES + lane, weights[inside:])
            if kind == PROBE:
                job.sums[index, number] = sum_block(block, lane_weights, weights[:inside])
            else:
                scale_block(block, lane_weights, weights[:inside])
        if job.writes:
            _move(vector, block, bases, offsets, False)
