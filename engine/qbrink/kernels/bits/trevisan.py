"""The bits of Trevisan's extractor. An element of GF(2^l) is l / 64 words, the lowest first."""

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray

Words = NDArray[np.uint64]


@njit(cache=True, nogil=True)
def _fill_products(table: Words, factor: Words, modulus: int, words: int) -> None:
    """Tabulate `factor` times each value of each byte of an element. It overwrites `factor`."""
    for byte in range(8 * words):
        base = 256 * byte * words
        table[base : base + words] = 0
        for bit in range(8):
            for entry in range(base, base + (words << bit), words):
                for word in range(words):
                    at = uint64(entry + word)
                    table[at + uint64(words << bit)] = table[at] ^ factor[word]
            carry = uint64(modulus) * (factor[words - 1] >> uint64(63))
            for word in range(words):
                factor[word], carry = factor[word] << uint64(1) ^ carry, factor[word] >> uint64(63)


@njit(cache=True, nogil=True)
def hadamard_of_reed_solomon(
    blocks: Words,
    seeds: Words,
    modulus: int,
    width: tuple[int, ...],
    table: Words,
    bits: NDArray[np.uint8],
) -> None:
    """For each seed (a, b), set a bit to the parity of b AND the blocks' polynomial at a.

    The first block is the highest coefficient. `width` has an item for each word of an element, so
    that the loops over words have a length known to the compiler.
    """
    words = len(width)
    value, following = np.empty(words, np.uint64), np.empty(words, np.uint64)
    for row in range(len(seeds)):
        _fill_products(table, seeds[row, :words].copy(), modulus, words)
        value[:] = 0
        for start in range(0, len(blocks), words):
            for word in range(words):
                total = blocks[uint64(start + word)]
                for byte in range(8 * words):
                    digit = value[byte >> 3] >> uint64(8 * (byte & 7)) & uint64(255)
                    total ^= table[(uint64(256 * byte) + digit) * uint64(words) + uint64(word)]
                following[word] = total
            for word in range(words):
                value[word] = following[word]
        parity = uint64(0)
        for word in range(words):
            parity ^= value[word] & seeds[row, words + word]
        for shift in (32, 16, 8, 4, 2, 1):
            parity ^= parity >> uint64(shift)
        bits[row] = parity & uint64(1)
