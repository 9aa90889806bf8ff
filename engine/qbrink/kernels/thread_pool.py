"""Threads that share out the blocks of a pass, each with its own scratch memory."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_HUGE_PAGE = 2 << 20
_CACHE_LINE = 64
# Short shares keep Ctrl-C prompt.
_MOST_BLOCKS_PER_SHARE = 64


def aligned_empty(size: int, dtype: DTypeLike, alignment: int = _CACHE_LINE) -> NDArray[Any]:
    """Return an uninitialised array that starts on a multiple of `alignment` bytes."""
    return _aligned(np.empty, size, dtype, alignment)


def aligned_zeros(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """Return zeros that start on a cache line. Their pages cost nothing until they are used."""
    return _aligned(np.zeros, size, dtype, _CACHE_LINE)


def _aligned(allocate: Any, size: int, dtype: DTypeLike, alignment: int) -> NDArray[Any]:
    length = size * np.dtype(dtype).itemsize
    raw: NDArray[np.uint8] = allocate(length + 2 * alignment, dtype=np.uint8)
    start = -raw.ctypes.data % alignment
    return raw[start : start + length].view(dtype)


class BlockThreadPool:
    """Runs a kernel that releases the GIL over ranges of blocks. The calling thread works too."""

    def __init__(self, threads: int, scratch_size: int, dtype: DTypeLike) -> None:
        self._pool = ThreadPoolExecutor(threads)
        # On a huge page the block is contiguous in physical memory, so it fills the cache evenly;
        # on small pages parts of it evict each other.
        self._scratch = [aligned_empty(scratch_size, dtype, _HUGE_PAGE) for _ in range(threads)]

    def share_out(
        self,
        blocks: int,
        work: Callable[[NDArray[Any], int, int], None],
        most: int = _MOST_BLOCKS_PER_SHARE,
    ) -> None:
        """Call `work(scratch, first, stop)` on ranges of at `most` so many of `range(blocks)`."""
        shares = deque(_shares(blocks, len(self._scratch), most))

        def take_shares(scratch: NDArray[Any]) -> None:
            while True:
                try:
                    first, stop = shares.popleft()
                except IndexError:
                    return
                work(scratch, first, stop)

        helpers = [self._pool.submit(take_shares, scratch) for scratch in self._scratch[1:]]
        try:
            take_shares(self._scratch[0])
        finally:
            shares.clear()
        for helper in helpers:
            helper.result()

    def close(self) -> None:
        """End the threads."""
        self._pool.shutdown()


def _shares(blocks: int, threads: int, most: int) -> Iterator[tuple[int, int]]:
    """Yield ranges that shrink towards the end, so that all threads finish together."""
    first = 0
    while first < blocks:
        size = min(most, max(1, (blocks - first) // (2 * threads)))
        yield first, first + size
        first += size
