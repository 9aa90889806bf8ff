"""An arena allocator: one block of memory for a contraction's large tensors.

The system clears every page that it hands out, which takes longer than most steps do.
"""

import weakref
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from qbrink.kernels.thread_pool import aligned_empty

_LEAST_ENTRIES = 1 << 13
_ALIGNMENT = 8


class Arena:
    """Lends arrays, and takes each back when the last reference to it is gone."""

    def __init__(self, entries: int, dtype: DTypeLike) -> None:
        self._block = aligned_empty(entries, dtype)
        self._lent: list[tuple[int, int, weakref.ref[Any]]] = []

    def empty(self, entries: int) -> NDArray[Any]:
        """Return an uninitialised array. Do not keep a view of it longer than the array."""
        if entries >= _LEAST_ENTRIES:
            self._lent = [loan for loan in self._lent if loan[2]() is not None]
            starts = [0, *(stop for _, stop, _ in self._lent)]
            stops = [*(start for start, _, _ in self._lent), len(self._block)]
            room = -(-entries // _ALIGNMENT) * _ALIGNMENT
            # Against the nearer end, so that the free room stays in one piece in the middle.
            places = [
                (distance, gap, place)
                for gap, (start, stop) in enumerate(zip(starts, stops, strict=True))
                if stop - start >= room
                for distance, place in ((start, start), (len(self._block) - stop, stop - room))
            ]
            if places:
                _, gap, start = min(places)
                array = self._block[start : start + entries]
                self._lent.insert(gap, (start, start + room, weakref.ref(array)))
                return array
        return np.empty(entries, dtype=self._block.dtype)
