"""Threads that share out the blocks of a pass, each with its own scratch memory."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue
from types import TracebackType
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

_HUGE_PAGE = 2 << 20
_CACHE_LINE = 64
# Short shares even out threads that run at different speeds and keep Ctrl-C prompt.
_MOST_BLOCKS_PER_SHARE = 64
_SHARES_PER_THREAD = 8


def aligned_empty(size: int, dtype: DTypeLike, alignment: int = _CACHE_LINE) -> NDArray[Any]:
    """Return an uninitialised array that starts on a multiple of `alignment` bytes."""
    length = size * np.dtype(dtype).itemsize
    raw = np.empty(length + 2 * alignment, dtype=np.uint8)
    start = -raw.ctypes.data % alignment
    return raw[start : start + length].view(dtype)


class Team:
    """Runs a kernel that releases the GIL over ranges of blocks."""

    def __init__(self, threads: int, scratch_size: int, dtype: DTypeLike) -> None:
        self._threads = threads
        self._pool = ThreadPoolExecutor(threads)
        self._scratch: SimpleQueue[NDArray[Any]] = SimpleQueue()
        for _ in range(threads):
            # On a huge page the block is contiguous in physical memory, so it fills the cache
            # evenly; on small pages parts of it evict each other.
            self._scratch.put(aligned_empty(scratch_size, dtype, _HUGE_PAGE))

    def share_out(self, blocks: int, work: Callable[[NDArray[Any], int, int], None]) -> None:
        """Call `work(scratch, first, stop)` on ranges that together cover `range(blocks)`."""
        share = max(1, min(_MOST_BLOCKS_PER_SHARE, blocks // (_SHARES_PER_THREAD * self._threads)))

        def run_share(first: int) -> None:
            scratch = self._scratch.get()
            try:
                work(scratch, first, min(first + share, blocks))
            finally:
                self._scratch.put(scratch)

        spread = map if self._threads == 1 or blocks == 1 else self._pool.map
        list(spread(run_share, range(0, blocks, share)))

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._pool.shutdown(cancel_futures=True)
