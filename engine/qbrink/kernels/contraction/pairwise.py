"""The contraction of two tensors whose indices all have two values.

The larger tensor is never transposed as a whole. Each tile of it is gathered into the cache in the
order that a matrix product needs, so it passes through memory once.
"""

from typing import Any

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray

from qbrink.support.arrays import Integers

Entries = NDArray[np.complexfloating[Any, Any]]

# Below this many multiply-adds, calling BLAS takes longer than the product.
_LEAST_FOR_BLAS = 128


@njit(cache=True, nogil=True)
def _subset_sums(strides: Integers) -> Integers:
    sums = np.zeros(1 << len(strides), dtype=np.int64)
    for bit in range(len(strides)):
        for low in range(1 << bit):
            sums[(1 << bit) + low] = sums[low] + strides[bit]
    return sums


@njit(inline="always")
def _offset(number: int, strides: Integers) -> int:
    offset = 0
    for bit in range(len(strides)):
        offset += (number >> bit & 1) * strides[bit]
    return offset


@njit(cache=True, nogil=True)
def _tables(strides: Integers) -> tuple[Integers, Integers, Integers, Integers]:
    """Split the sources and targets of a gather in two halves, in the order of the sources."""
    sources, targets = np.empty_like(strides), np.empty_like(strides)
    for bit in range(len(strides)):
        place = 0
        for other in strides:
            place += other < strides[bit]
        sources[place], targets[place] = strides[bit], 1 << bit
    low = max(min(len(strides), 6), len(strides) // 2)
    return (
        _subset_sums(sources[low:]),
        _subset_sums(targets[low:]),
        _subset_sums(sources[:low]),
        _subset_sums(targets[:low]),
    )


@njit(cache=True, nogil=True)
def _gather(source: Entries, start: int, target: Entries, tables: tuple[Integers, ...]) -> None:
    high_sources, high_targets, low_sources, low_targets = tables
    for high in range(len(high_sources)):
        read, write = start + high_sources[high], high_targets[high]
        for low in range(len(low_sources)):
            target[uint64(write + low_targets[low])] = source[uint64(read + low_sources[low])]


@njit(cache=True, nogil=True)
def transposed(source: Entries, strides: Integers, scale: float, target: Entries) -> None:
    """Copy each row times `scale`. Bit b of a place in `target` is `strides[b]` in `source`."""
    size, tables = 1 << len(strides), _tables(strides)
    for start in range(0, len(source), size):
        _gather(source, start, target[start : start + size], tables)
    parts = target.view(target.real.dtype)
    for place in range(len(parts)):
        parts[place] *= scale


@njit(cache=True, nogil=True, fastmath=True)
def _largest_part(entries: Entries) -> float:
    # As integers, which order positive floats alike, and whose maximum vectorises.
    words, largest = entries.view(np.int32), np.int32(0)
    if entries.itemsize == 8:
        for place in range(len(words)):
            largest = max(largest, np.int32(words[place] & 0x7FFFFFFF))
        return float(2.0 ** ((largest >> 23) - 127)) if largest else 0.0
    for place in range(len(words) // 2):
        largest = max(largest, np.int32(words[2 * place + 1] & 0x7FFFFFFF))
    return float(2.0 ** ((largest >> 20) - 1023)) if largest else 0.0


@njit(cache=True, nogil=True, fastmath=True)
def _product(left: Entries, right: Entries, out: Entries, height: int) -> None:
    depth, breadth = len(left) // height, len(out) // height
    if len(left) * breadth >= _LEAST_FOR_BLAS and depth > 1:
        shaped = out.reshape(height, breadth)
        np.dot(left.reshape(height, depth), right.reshape(depth, breadth), shaped)
        return
    for row in range(height):
        for column in range(breadth):
            total = left[row * depth] * right[column]
            for inner in range(1, depth):
                total += left[row * depth + inner] * right[inner * breadth + column]
            out[row * breadth + column] = total


@njit(cache=True, nogil=True)
def contract(
    big: Entries,
    small: Entries,
    out: Entries,
    rows: Integers,
    strides: Integers,
    bits: Integers,
    tile: Entries,
    first: int,
    stop: int,
) -> float:
    """Set some blocks of out[r, h, m, n] = sum over k of big[r0, h, m, k] small[r1, h, k, n].

    Args:
        big: In any order of h, m and k.
        small: In the order above.
        out: Likewise.
        rows: The row r0 of `big` and r1 of `small`, for each row r of `out`.
        strides: In `big`: of the tile's bits of k, m and h, then of the other bits of k, m and h.
        bits: How many bits each of those six has, and then n.
        tile: Scratch for one tile.
        first: The first block. A block is one row, and one value of m and h outside the tile.
        stop: The block after the last.

    Returns:
        About the largest real or imaginary part that was written.
    """
    depth, height, layers, breadth = 1 << bits[0], 1 << bits[1], 1 << bits[2], 1 << bits[6]
    in_tile, passes = bits[0] + bits[1] + bits[2], 1 << bits[3]
    along, across = strides[in_tile : in_tile + bits[3]], strides[in_tile + bits[3] :]
    tables, area = _tables(strides[:in_tile]), height * breadth
    partial = np.empty(area if passes > 1 else 0, dtype=out.dtype)
    largest, gathered = 0.0, -1
    for block in range(first, stop):
        # Rows run fastest, so that those with the same row of `big` share one gather.
        outer, row = block // len(rows), block % len(rows)
        upper_h, upper_m = outer >> bits[4], outer & (1 << bits[4]) - 1
        base = (rows[row, 0] << len(strides)) + _offset(outer, across)
        for turn in range(passes):
            start = base + _offset(turn, along)
            if start != gathered:
                _gather(big, start, tile, tables)
                gathered = start
            for layer in range(layers):
                h = upper_h * layers + layer
                read = (((rows[row, 1] << bits[5] + bits[2]) + h) * passes + turn) * depth * breadth
                write = ((((row << bits[5] + bits[2]) + h) << bits[4]) + upper_m) * area
                left = tile[layer * height * depth : (layer + 1) * height * depth]
                target = out[write : write + area]
                right = small[read : read + depth * breadth]
                _product(left, right, partial if turn else target, height)
                for place in range(area if turn else 0):
                    target[place] += partial[place]
                if turn == passes - 1:
                    largest = max(largest, _largest_part(target))
    return largest
