"""The XEB of a piece of a spoofed circuit, from all of its 2^n weights."""

from collections.abc import Sequence

import numpy as np

from qbrink.averages.chains import CHAINS
from qbrink.averages.segments import segments_of
from qbrink.hardness.spoofing.omission import Piece
from qbrink.kernels.population.evolution import scaled_sums
from qbrink.support.arrays import Floats

LEAST_XEB = 1e-40
"""Anything smaller is given as 0, since the kernel adds a floor of about 1e-48 to the weights."""


def precision_for(piece: Piece) -> str:
    """Return the type of the weights. Those of both signs cancel, and need more digits."""
    return "float64" if piece.damping.is_signed else "float32"


def exact_xeb(piece: Piece, depths: Sequence[int], threads: int) -> Floats:
    """Return a piece's XEB at ascending, distinct `depths`. It can be negative."""
    chain = CHAINS["haar"]
    if piece.processor is None:
        factors = np.resize(piece.damping.of_sites, depths[-1])
        xeb = chain.visible[1] * np.cumprod([1, *factors])[[*depths]]
    else:
        start = np.tile(chain.start, (len(piece.qubits), 1))
        segments = segments_of(piece.processor, piece.damping, depths)
        sums, exponents = scaled_sums(start, segments, precision_for(piece), threads)
        xeb = np.ldexp(sums, -exponents)[::2]
    return np.where(np.abs(xeb) < LEAST_XEB, 0, xeb)
