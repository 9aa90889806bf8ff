"""Counting the bits of a word with the processor's own instruction."""

from typing import Any

from numba import int64, uint64
from numba.extending import intrinsic


@intrinsic
def popcount(_: Any, word: Any) -> Any:
    """Count the ones of a 64-bit word."""
    return int64(uint64), lambda _, builder, __, values: builder.ctpop(values[0])
