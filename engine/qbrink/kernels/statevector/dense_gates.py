"""Two-qubit gates on a block of a state vector, or of a vector of Pauli coefficients.

The four lowest bits of an index are passive: no gate acts on them, so each is the same arithmetic
on whole vectors. In a state vector the highest of those four tells real from imaginary parts.

Each loop counts through the indices whose `skipped` bits are clear, by carrying past those bits.
"""

from typing import Any

import numba
from numpy.typing import NDArray

from qbrink.kernels.simd import (
    LANE_BITS,
    LANES,
    exchange,
    load,
    multiply_add,
    multiply_subtract,
    splat,
    store,
)

Array = NDArray[Any]

PASSIVE_BITS = LANE_BITS + 1
_CELL = 1 << PASSIVE_BITS
PAULI_PAIRS = 16
GATHERED_ENTRIES = PAULI_PAIRS * _CELL

_inlined = numba.njit(forceinline=True, _nrt=False)
_kernel = numba.njit(cache=True, nogil=True, _nrt=False)


@_inlined
def _load_cell(block: Array, at: int) -> Any:
    return load(block, at), load(block, at + LANES)


@_inlined
def _store_cell(block: Array, at: int, cell: Any) -> None:
    store(block, at, cell[0])
    store(block, at + LANES, cell[1])


@_inlined
def _empty_cell(block: Array) -> Any:
    return splat(block.dtype.type(0)), splat(block.dtype.type(0))


@_inlined
def _add_complex(total: Any, matrix: Array, row: int, column: int, cell: Any) -> Any:
    real, imag = splat(matrix[row, 2 * column]), splat(matrix[row, 2 * column + 1])
    return (
        multiply_subtract(imag, cell[1], multiply_add(real, cell[0], total[0])),
        multiply_add(imag, cell[0], multiply_add(real, cell[1], total[1])),
    )


@_inlined
def _add_real(total: Any, weight: float, cell: Any) -> Any:
    weights = splat(weight)
    return multiply_add(weights, cell[0], total[0]), multiply_add(weights, cell[1], total[1])


@_kernel
def apply_unitary(block: Array, first: int, second: int, matrix: Array) -> None:
    """Apply a complex 4x4 matrix, given as 4x8 reals, to the bits `first` and `second`."""
    offsets, skipped, at = (0, second, first, first + second), first | second | _CELL - 1, 0
    for _ in range(len(block) // (4 * _CELL)):
        # Eight sums in registers are just enough to hide the latency of a multiply-add.
        y0 = y1 = y2 = y3 = _empty_cell(block)
        for column in range(4):
            cell = _load_cell(block, at + offsets[column])
            y0 = _add_complex(y0, matrix, 0, column, cell)
            y1 = _add_complex(y1, matrix, 1, column, cell)
            y2 = _add_complex(y2, matrix, 2, column, cell)
            y3 = _add_complex(y3, matrix, 3, column, cell)
        _store_cell(block, at, y0)
        _store_cell(block, at + second, y1)
        _store_cell(block, at + first, y2)
        _store_cell(block, at + first + second, y3)
        at = (at + skipped + 1) & ~skipped


@_kernel
def apply_controlled(block: Array, first: int, second: int, matrix: Array, flips: int) -> None:
    """The same at half the work, for a matrix that flips only the bit `flips` of its own index."""
    offsets, skipped = (0, second, first, first + second), first | second | _CELL - 1
    nothing = _empty_cell(block)
    for low in (0, 3 - flips):
        high, at = low + flips, 0
        for _ in range(len(block) // (4 * _CELL)):
            x0, x1 = _load_cell(block, at + offsets[low]), _load_cell(block, at + offsets[high])
            y0 = _add_complex(_add_complex(nothing, matrix, low, low, x0), matrix, low, high, x1)
            y1 = _add_complex(_add_complex(nothing, matrix, high, low, x0), matrix, high, high, x1)
            _store_cell(block, at + offsets[low], y0)
            _store_cell(block, at + offsets[high], y1)
            at = (at + skipped + 1) & ~skipped


@_kernel
def apply_diagonal(block: Array, first: int, second: int, matrix: Array) -> None:
    """The same for a diagonal matrix. Quarters of the block whose factor is 1 are left alone."""
    skipped, nothing = first | second | _CELL - 1, _empty_cell(block)
    for row in range(4):
        if matrix[row, 2 * row] == 1 and matrix[row, 2 * row + 1] == 0:
            continue
        offset, at = row // 2 * first + row % 2 * second, 0
        for _ in range(len(block) // (4 * _CELL)):
            cell = _load_cell(block, at + offset)
            _store_cell(block, at + offset, _add_complex(nothing, matrix, row, row, cell))
            at = (at + skipped + 1) & ~skipped


@_kernel
def apply_transfer(block: Array, offsets: Array, matrix: Array, gathered: Array) -> None:
    """Apply a real 16x16 matrix to the entries at `offsets`. Its row 0 must be the identity's."""
    skipped, at = offsets[PAULI_PAIRS - 1] | _CELL - 1, 0
    for _ in range(len(block) // GATHERED_ENTRIES):
        # Sixteen cells a power of two apart would evict each other from the first-level cache.
        for column in range(PAULI_PAIRS):
            _store_cell(gathered, column * _CELL, _load_cell(block, at + offsets[column]))
        for row in range(1, PAULI_PAIRS, 5):
            y0 = y1 = y2 = y3 = y4 = _empty_cell(block)
            for column in range(PAULI_PAIRS):
                cell = _load_cell(gathered, column * _CELL)
                y0 = _add_real(y0, matrix[row, column], cell)
                y1 = _add_real(y1, matrix[row + 1, column], cell)
                y2 = _add_real(y2, matrix[row + 2, column], cell)
                y3 = _add_real(y3, matrix[row + 3, column], cell)
                y4 = _add_real(y4, matrix[row + 4, column], cell)
            _store_cell(block, at + offsets[row], y0)
            _store_cell(block, at + offsets[row + 1], y1)
            _store_cell(block, at + offsets[row + 2], y2)
            _store_cell(block, at + offsets[row + 3], y3)
            _store_cell(block, at + offsets[row + 4], y4)
        at = (at + skipped + 1) & ~skipped


@_inlined
def _exchanged(clear: Any, occupied: Any, lane: int) -> Any:
    if lane == 1:
        return exchange(clear, occupied, 1)
    return exchange(clear, occupied, 2) if lane == 2 else exchange(clear, occupied, 4)


@_kernel
def exchange_bits(block: Array, passive: int, active: int) -> None:
    """Transpose the block so that a passive bit and another trade places."""
    skipped, at = active | _CELL - 1, 0
    for _ in range(len(block) // (2 * _CELL)):
        (a, b), (c, d) = _load_cell(block, at), _load_cell(block, at + active)
        if passive == LANES:
            b, c = c, b
        else:
            (a, c), (b, d) = _exchanged(a, c, passive), _exchanged(b, d, passive)
        _store_cell(block, at, (a, b))
        _store_cell(block, at + active, (c, d))
        at = (at + skipped + 1) & ~skipped
