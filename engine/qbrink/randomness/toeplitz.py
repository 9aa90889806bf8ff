"""Toeplitz hashing, which the leftover hash lemma proves to be an extractor."""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view
from scipy import fft

from qbrink.randomness.extractor import Extractor
from qbrink.simulate.options import require_memory
from qbrink.support.arrays import Bytes
from qbrink.support.errors import RunError

_LEAST_BLOCK, _MOST_ROWS, _BITS_AT_ONCE = 1 << 15, 1 << 26, 1 << 20
_ARRAYS = 8


class Toeplitz(Extractor):
    """Output bit i is the parity of seed[i + j] source[n - 1 - j] over all j: a convolution."""

    def entropy_for(self, bits: int) -> float:
        """See the base class."""
        return bits - 2 * math.log2(self.epsilon)

    def seed_bits(self, bits: int) -> int:
        """See the base class."""
        return self.source_bits + bits - 1

    def seconds(self, bits: int) -> float:
        """See the base class."""
        return 1.5e-7 * self.source_bits * math.ceil(bits / _MOST_ROWS)

    def output(self, source: Bytes, seed: Bytes, bits: int, threads: int) -> Bytes:
        """See the base class."""
        starts = range(0, bits, _MOST_ROWS)
        return np.concatenate(
            [_hashed(source, seed[i:], min(_MOST_ROWS, bits - i), threads) for i in starts]
        )


def _hashed(source: Bytes, seed: Bytes, rows: int, threads: int) -> Bytes:
    """With the seed as signs, its sums are near sqrt(n), and single precision holds them well."""
    count = max(1, len(source) // max(2 * rows, _LEAST_BLOCK))
    block, ones = math.ceil(len(source) / count), np.count_nonzero(source)
    for dtype in (np.float32, np.float64):
        sums = _signed_sums(source, seed, (count, block, rows), threads, dtype)
        twice = np.zeros((1, 2 * sums.size), np.uint8)
        for row, parities in zip(sums, _folded(twice, sums.shape)[0], strict=True):
            whole = np.rint(row)
            if max(np.abs(row - whole).max(), 10 * np.finfo(dtype).eps * np.abs(row).max()) > 0.25:
                break
            parities[:] = ones - whole.astype(np.int64) >> 1 & 1
        else:
            return np.asarray(twice.reshape(2, -1)[:, block - 1 : block - 1 + rows].max(axis=0))
    raise RunError("rounding has spoilt the Toeplitz hash. Use fewer samples at a time.")


def _signed_sums(
    source: Bytes, seed: Bytes, sizes: tuple[int, int, int], threads: int, dtype: Any
) -> Any:
    """Convolve some blocks of the source with their parts of the seed, and add them up, folded."""
    count, block, rows = sizes
    size = math.prod(shape := _coprime_shape(block + rows - 1))
    require_memory(_ARRAYS * dtype().itemsize * size, "Toeplitz hashing", "Ask for fewer bits.")
    blocks = np.pad(source, (count * block - len(source), 0)).reshape(count, block)[::-1]
    signs = 1 - 2 * seed[: len(source) + rows - 1].view(np.int8)
    windows = sliding_window_view(np.pad(signs, (0, count * block - len(source))), block + rows - 1)

    def spectra_of(pieces: Any) -> Any:
        twice = np.tile(np.pad(pieces, ((0, 0), (0, size - pieces.shape[1]))), 2)
        return fft.rfft2(np.ascontiguousarray(_folded(twice, shape)).astype(dtype), workers=threads)

    total, step = None, max(1, _BITS_AT_ONCE // size)
    for first in range(0, count, step):
        spectra = spectra_of(blocks[first : first + step])
        spectra *= spectra_of(windows[::block][first : first + step])
        own = spectra[0] if len(spectra) == 1 else spectra.sum(axis=0)
        total = own if total is None else np.add(total, own, out=total)
    return fft.irfft2(total, shape, overwrite_x=True, workers=threads)


def _coprime_shape(least: int) -> tuple[int, int]:
    """Return an odd number and a power of two, of like size, with at least this product."""
    odd = sorted(3**a * 5**b * 7**c for a in range(12) for b in range(8) for c in range(3))
    middle = least.bit_length() // 2
    widths = (1 << power for power in range(max(1, middle - 1), middle + 3))
    return min(((next(n for n in odd if n * w >= least), w) for w in widths), key=math.prod)


def _folded(twice: Any, shape: tuple[int, int]) -> Any:
    """Return a view of doubled rows in which a cyclic convolution has two dimensions.

    That is Good's mapping. Its short transforms fit the cache, and run on threads.
    """
    between, step = twice.strides
    return as_strided(twice, (len(twice), *shape), (between, step * shape[1], step * shape[0]))
