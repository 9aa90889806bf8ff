"""One gate on two sites with two states each, applied to a tile of a block.

A gate leaves the 00 entry of its pair alone, so it is a 3x3 matrix on three vectors out of four.
The three lowest sites lie across the SIMD lanes. For a gate on one of them, vectors are regrouped
in registers so that the same arithmetic serves.

Forced inlining gives each lane and each kind of matrix a loop with no branch in it.
"""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from qbrink.kernels.population.products import FLOOR
from qbrink.kernels.simd import (
    LANE_BITS,
    LANES,
    load,
    multiply,
    multiply_add,
    regroup,
    splat,
    store,
)

Array = NDArray[Any]

LEAST_SITES = LANE_BITS + 2
"""A tile holds at least four vectors."""

# A tile takes some 200 ns, so counting references to its arrays would show.
_inlined = numba.njit(forceinline=True, _nrt=False)
# NumPy scalars, as Numba would compile a function anew for each Python constant passed to it.
_NO_LANE, _LANE_1, _LANE_2, _LANE_4 = np.array([0, 1, 2, 4], dtype=np.int64)
_NO, _YES = np.False_, np.True_


@_inlined
def _split(first: Any, second: Any, bit: int) -> Any:
    if bit == 1:
        return regroup(first, second, 1)
    if bit == 2:
        return regroup(first, second, 2)
    return regroup(first, second, 4) if bit == 4 else (first, second)


@_inlined
def _join(clear: Any, occupied: Any, bit: int) -> Any:
    if bit == 1:
        return regroup(clear, occupied, -1)
    if bit == 2:
        return regroup(clear, occupied, -2)
    return regroup(clear, occupied, -4) if bit == 4 else (clear, occupied)


@_inlined
def _sweep(tile: Any, gate: Any, lanes: Any, terms: Any) -> None:
    block, base, skipped, count = tile
    high, low, (m11, m12, m13, m21, m22, m23, m31, m32, m33) = gate
    (high_lane, low_lane), (stays, hops) = lanes, terms
    floor = splat(block.dtype.type(FLOOR))
    # One flat loop whose counter carries past the skipped bits. Nested loops would restart every
    # vector or two when a bit is low.
    offset = 0
    for _ in range(count):
        at = base + offset
        x0, x1 = load(block, at), load(block, at + low)
        x2, x3 = load(block, at + high), load(block, at + high + low)
        (x0, x2), (x1, x3) = _split(x0, x2, high_lane), _split(x1, x3, high_lane)
        (x0, x1), (x2, x3) = _split(x0, x1, low_lane), _split(x2, x3, low_lane)
        # Only 11 gets the floor, and passes it on. Adding it to all three costs a seventh more.
        y1, y2 = multiply(m13, x3), multiply(m23, x3)
        y3 = multiply_add(m31, x1, multiply_add(m32, x2, multiply_add(m33, x3, floor)))
        if stays:
            y1, y2 = multiply_add(m11, x1, y1), multiply_add(m22, x2, y2)
        if hops:
            y1, y2 = multiply_add(m12, x2, y1), multiply_add(m21, x1, y2)
        (x0, y1), (y2, y3) = _join(x0, y1, low_lane), _join(y2, y3, low_lane)
        (x0, y2), (y1, y3) = _join(x0, y2, high_lane), _join(y1, y3, high_lane)
        if low_lane:
            store(block, at, x0)
        store(block, at + low, y1)
        store(block, at + high, y2)
        store(block, at + high + low, y3)
        offset = (offset + skipped + 1) & ~skipped


@_inlined
def _sweep_nonzero(tile: Any, gate: Any, lanes: Any, terms: Any) -> None:
    # Under iSWAP or Sycamore's gate a lone occupied site never stays, and under CZ it never hops.
    stays, hops = terms
    if not stays:
        _sweep(tile, gate, lanes, (_NO, _YES))
    elif not hops:
        _sweep(tile, gate, lanes, (_YES, _NO))
    else:
        _sweep(tile, gate, lanes, (_YES, _YES))


@numba.njit(cache=True, nogil=True, _nrt=False)
def apply_gate(block: Array, tile: tuple[int, int, int], high: int, low: int, m: Array) -> None:
    """Apply the 4x4 matrix `m` to the bits `high` and `low` of one tile.

    The tile (base, fixed, size) is the `size` entries whose `fixed` bits are those of `base`.
    """
    base, fixed, size = tile
    coefficients = (
        splat(m[1, 1]), splat(m[1, 2]), splat(m[1, 3]),
        splat(m[2, 1]), splat(m[2, 2]), splat(m[2, 3]),
        splat(m[3, 1]), splat(m[3, 2]), splat(m[3, 3]),
    )  # fmt: skip
    terms = m[1, 1] != 0 or m[2, 2] != 0, m[1, 2] != 0 or m[2, 1] != 0
    # A bit in the lanes borrows the lowest free one, to have a second vector to regroup with.
    skipped = fixed | high | low | (LANES - 1)
    high_step = high if high >= LANES else ~skipped & (skipped + 1)
    skipped |= high_step
    low_step = low if low >= LANES else ~skipped & (skipped + 1)
    entries = block, base, skipped | low_step, size // (4 * LANES)
    gate = high_step, low_step, coefficients
    if low >= LANES:
        _sweep_nonzero(entries, gate, (_NO_LANE, _NO_LANE), terms)
    elif high == 2:
        _sweep(entries, gate, (_LANE_2, _LANE_1), (_YES, _YES))
    elif high == 4 and low == 1:
        _sweep(entries, gate, (_LANE_4, _LANE_1), (_YES, _YES))
    elif high == 4:
        _sweep(entries, gate, (_LANE_4, _LANE_2), (_YES, _YES))
    elif low == 1:
        _sweep_nonzero(entries, gate, (_NO_LANE, _LANE_1), terms)
    elif low == 2:
        _sweep_nonzero(entries, gate, (_NO_LANE, _LANE_2), terms)
    else:
        _sweep_nonzero(entries, gate, (_NO_LANE, _LANE_4), terms)
