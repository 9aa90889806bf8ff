"""One pairwise contraction: the layout of its operands, and running it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from qbrink.kernels.contraction import pairwise
from qbrink.kernels.contraction.pairwise import Entries
from qbrink.kernels.thread_pool import BlockThreadPool
from qbrink.networks.arena import Arena
from qbrink.support.arrays import Integers

# A tile stays in the second-level cache. Large products gain more from a larger one.
_TILE_BITS, _WIDE_TILE_BITS = 13, 16
_WIDE_BITS = 6
_LINE_BITS = 3
_LEAST_SHARED_WORK = 1 << 19


@dataclass(frozen=True, eq=False)
class Tensor:
    """Rows of entries, all times 2^exponent, so that no amplitude is too small for complex64.

    Attributes:
        entries: Flat.
        exponent: See above.
        largest: About the largest of `entries`.
    """

    entries: Entries
    exponent: int = 0
    largest: float = 1.0


class Workspace:
    """The memory and threads that steps share."""

    def __init__(self, entries: int, dtype: DTypeLike, threads: int) -> None:
        self.arena, self.tile = Arena(entries, dtype), np.empty(1 << _WIDE_TILE_BITS, dtype=dtype)
        self.pool = BlockThreadPool(threads, len(self.tile), dtype)

    def close(self) -> None:
        """End the threads."""
        self.pool.close()


class PairwiseStep:
    """Contracts two tensors. Lists of indices run from the lowest bit of a place to the highest.

    Attributes:
        legs: The result's indices.
    """

    def __init__(
        self, big: Sequence[int], small: Sequence[int], staying: int, rows: Integers
    ) -> None:
        """`staying` has a bit for each index of the result, and `rows` is as for the kernel."""
        summed = [i for i in big if not staying >> i & 1]
        own = [i for i in big if i not in small]
        shared = [i for i in big if i in small and staying >> i & 1]
        added = [i for i in small if i not in big]
        groups = summed, own, shared
        # The lowest bits make whole cache lines; the rest of the tile is shaped for the product.
        taken = [sum(i in group for i in big[:_LINE_BITS]) for group in groups]
        room = _WIDE_TILE_BITS if len(added) >= _WIDE_BITS else _TILE_BITS
        for group, most in ((0, room // 2), (1, room), (0, room), (2, room)):
            wanted = min(most, len(groups[group])) - taken[group]
            taken[group] += max(0, min(wanted, room - sum(taken)))
        parts = [group[:count] for group, count in zip(groups, taken, strict=True)]
        parts += [group[count:] for group, count in zip(groups, taken, strict=True)]
        self._strides = np.array([1 << big.index(i) for part in parts for i in part], np.int64)
        self._bits = np.array([*map(len, parts), len(added)])
        self._small = np.array([1 << small.index(i) for i in added + summed + shared], np.int64)
        self._rows, self._blocks = rows, len(rows) << len(parts[4]) + len(parts[5])
        self._is_shared = len(rows) << len(big) + len(added) >= _LEAST_SHARED_WORK
        self.legs = added + own + shared

    def __call__(self, big: Tensor, small: Tensor, space: Workspace) -> Tensor:
        """Return the result. The number of threads does not change it."""
        shift = math.frexp(big.largest * small.largest)[1]
        arranged = space.arena.empty(len(small.entries))
        pairwise.transposed(small.entries, self._small, math.ldexp(1, -shift), arranged)
        out = space.arena.empty(len(self._rows) << len(self.legs))
        largest: list[float] = []

        def work(scratch: Any, first: int, stop: int) -> None:
            largest.append(
                pairwise.contract(
                    big.entries,
                    arranged,
                    out,
                    self._rows,
                    self._strides,
                    self._bits,
                    scratch,
                    first,
                    stop,
                )
            )

        if self._is_shared and self._blocks > 1:
            space.pool.share_out(self._blocks, work, most=max(1, self._blocks // 16))
        else:
            work(space.tile, 0, self._blocks)
        return Tensor(out, big.exponent + small.exponent + shift, max(largest))
