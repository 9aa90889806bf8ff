"""A dense real vector with one bit for each site, and the passes that take it through gates."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
from numpy.typing import DTypeLike, NDArray

from qbrink.kernels.block_copy import move_block
from qbrink.kernels.statevector import dense_gates
from qbrink.kernels.statevector.dense_gates import GATHERED_ENTRIES, PASSIVE_BITS, PAULI_PAIRS
from qbrink.kernels.statevector.dense_plan import EXCHANGE, DensePass, plan_dense
from qbrink.kernels.thread_pool import BlockThreadPool, aligned_zeros
from qbrink.support.arrays import Integers

Array = NDArray[Any]

LEAST_BITS = 2 * PASSIVE_BITS
# For a unitary, the kind is the mask of the bits of its own index that it can flip.
DIAGONAL, FLIPS_SECOND, FLIPS_FIRST, UNITARY, TRANSFER = range(5)
BLOCK_BYTES = 512 << 10


class DenseVector:
    """2^bits numbers, of which the first starts as 1 and the rest as 0.

    Attributes:
        entries: The numbers.
        position: For each site, its bit in an index. It changes as gates are applied.
    """

    def __init__(self, bits: int, dtype: DTypeLike, threads: int, local: int | None = None) -> None:
        self.entries = aligned_zeros(1 << bits, dtype)
        self.entries[0] = 1
        self.position = tuple(range(bits))
        self._local = min(bits, local or (BLOCK_BYTES // self.entries.itemsize).bit_length() - 1)
        self._threads, self._touched = threads, 0

    def apply(self, sites: Integers, kinds: Integers, matrices: Array) -> None:
        """Apply gates, each to a row of `sites`, whose first is the highest bit of its matrix."""
        passes, self.position, self._touched = plan_dense(
            sites.astype(np.int64).tobytes(),
            sites.shape[1],
            self.position,
            self._touched,
            self._local,
        )
        gates = kinds, np.ascontiguousarray(matrices, dtype=self.entries.dtype)
        if self._local == len(self.position):
            for this in passes:
                _run_steps(self.entries, this.steps, *gates)
            return
        pool = BlockThreadPool(self._threads, 1 << self._local, self.entries.dtype)
        try:
            for this in passes:
                pool.share_out(*self._work(this, gates))
        finally:
            pool.close()

    def _work(self, this: DensePass, gates: Any) -> tuple[int, Callable[[Array, int, int], None]]:
        # A block is all zeros if it has a bit set that no gate has touched.
        outer = this.touched & ~this.local
        run = partial(_run_blocks, self.entries, this.local, outer, this.steps, *gates)
        return 1 << outer.bit_count(), run


@numba.njit(cache=True, nogil=True)
def _run_steps(block: Array, steps: Integers, kinds: Integers, matrices: Array) -> None:
    offsets, gathered = np.zeros(PAULI_PAIRS, np.int64), np.empty(GATHERED_ENTRIES, block.dtype)
    for step in steps:
        gate, first, second = step[0], step[1], step[2]
        if gate == EXCHANGE:
            dense_gates.exchange_bits(block, first, second)
        elif kinds[gate] == UNITARY:
            dense_gates.apply_unitary(block, first, second, matrices[gate])
        elif kinds[gate] in (FLIPS_SECOND, FLIPS_FIRST):
            dense_gates.apply_controlled(block, first, second, matrices[gate], kinds[gate])
        elif kinds[gate] == DIAGONAL:
            dense_gates.apply_diagonal(block, first, second, matrices[gate])
        else:
            for digit in range(4):
                for lower in range(1 << digit):
                    offsets[(1 << digit) + lower] = offsets[lower] + step[4 - digit]
            dense_gates.apply_transfer(block, offsets, matrices[gate], gathered)


@numba.njit(cache=True, nogil=True)
def _run_blocks(
    vector: Array,
    local: int,
    outer: int,
    steps: Integers,
    kinds: Integers,
    matrices: Array,
    block: Array,
    first: int,
    stop: int,
) -> None:
    for number in range(first, stop):
        base, digits, rest = 0, number, outer
        while rest:
            base |= (rest & -rest) * (digits & 1)
            digits, rest = digits >> 1, rest & (rest - 1)
        move_block(vector, block, base, local, True)
        _run_steps(block, steps, kinds, matrices)
        move_block(vector, block, base, local, False)
