"""Toeplitz hashing, which the leftover hash lemma proves to be an extractor."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from qbrink.circuits.samples import Bytes
from qbrink.errors import RunError
from qbrink.randomness.extractor import Extractor
from qbrink.simulate.options import require_memory

_LEAST_BLOCK, _MOST_ROWS, _BITS_AT_ONCE = 1 << 14, 1 << 26, 1 << 20
_BYTES_PER_POINT = 64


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
    """Cut the source into blocks about as long as the output, and add up their spectra."""
    count = max(1, len(source) // max(rows, _LEAST_BLOCK))
    block = math.ceil(len(source) / count)
    size = fft.next_fast_len(block + rows - 1, real=True)
    require_memory(_BYTES_PER_POINT * size, "Toeplitz hashing", "Ask for fewer bits.")
    blocks = np.pad(source, (count * block - len(source), 0)).reshape(count, block)[::-1]
    padded = np.pad(seed[: len(source) + rows - 1], (0, count * block - len(source)))
    windows = sliding_window_view(padded, block + rows - 1)[::block]
    total, step = np.zeros(size // 2 + 1, complex), max(1, _BITS_AT_ONCE // size)
    for first in range(0, count, step):
        spectra = fft.rfft(blocks[first : first + step].astype(float), size, workers=threads)
        spectra *= fft.rfft(windows[first : first + step].astype(float), size, workers=threads)
        total += spectra.sum(axis=0)
    sums = fft.irfft(total, size, overwrite_x=True)[block - 1 : block - 1 + rows]
    whole = np.rint(sums)
    if np.abs(sums - whole).max() > 0.1:
        raise RunError("rounding has spoilt the Toeplitz hash. Use fewer samples at a time.")
    return np.asarray(whole.astype(np.int64) & 1, np.uint8)
