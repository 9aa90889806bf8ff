"""The nonlinear Fourier transform from phases to their polynomial and back, in O(d log^2 d).

In the Hadamard basis, W(x) is diag(1, z) up to a phase, and each phase is a real rotation. The
product's first column (a, b) holds Re P and Im P. See Alexis, Lin, Mnatsakanyan, Thiele and Wang,
arXiv:2407.05634, and Ni, Sarkar, Ying and Lin, arXiv:2505.12615.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from qbrink.kernels.qsp.rotations import polynomials_of, stripped
from qbrink.support.arrays import Floats

MOST_GRID = 1 << 25

# Up to this many steps, a plain loop is faster than transforms.
_DIRECT = 1024
_SETTLED = 1e-9

_Pair = tuple[Floats, Floats]


def _products(first: list[Floats], second: list[Floats], pairs: list[list[int]]) -> list[Floats]:
    """Return first[i] second[j] + first[k] second[l] for each (i, j, k, l)."""
    length = max(map(len, first)) + max(map(len, second)) - 1
    size = fft.next_fast_len(length, real=True)
    left, right = ([fft.rfft(each, size) for each in side] for side in (first, second))
    return [
        fft.irfft(left[i] * right[j] + left[k] * right[m], size)[:length] for i, j, k, m in pairs
    ]


def _joined(first: _Pair, second: _Pair) -> _Pair:
    a, b = first
    shifted = [np.append(0, -b[::-1]), np.append(0, a[::-1])]
    joined_a, joined_b = _products([a, b, *shifted], [*second], [[0, 0, 2, 1], [1, 0, 3, 1]])
    return joined_a, joined_b


def _transform(angles: Floats) -> _Pair:
    if len(angles) <= _DIRECT:
        a, b = polynomials_of(np.ascontiguousarray(angles))
        return a, b
    return _joined(*map(_transform, np.array_split(angles, 2)))


def series_of(angles: Floats) -> NDArray[np.complex128]:
    """Return the Chebyshev series of the P that phases give with W(x)."""
    a, b = _transform(angles)
    orders, both = np.abs(len(angles) - 1 - 2 * np.arange(len(angles))), np.zeros(len(a), complex)
    np.add.at(both, orders, a + 1j * b)
    return both


def _inverse(a: Floats, b: Floats) -> tuple[Floats, _Pair]:
    """Return the first len(a) angles, and their own transform."""
    if len(a) <= _DIRECT:
        angles = stripped(np.ascontiguousarray(a), np.ascontiguousarray(b))
        return angles, _transform(angles)
    half = len(a) // 2
    first, (own_a, own_b) = _inverse(a[:half], b[:half])
    undone = [own_a[::-1], own_b[::-1], -own_b, own_a]
    rest_a, rest_b = _products(undone, [a, b], [[0, 0, 1, 1], [2, 0, 3, 1]])
    second, rest = _inverse(rest_a[half - 1 : len(a) - 1], rest_b[half : len(a)])
    return np.concatenate([first, second]), _joined((own_a, own_b), rest)


def usual_grid(degree: int, margin: float) -> float:
    """Return about how many points the completion needs, where the largest |f| is 1 - margin."""
    return 12 * (degree + 1) / math.sqrt(max(margin, 1e-30))


def _complement(b: Floats, margin: float) -> Floats:
    """Return the polynomial a with no zero inside the circle and |a|^2 + |b|^2 = 1 on it."""
    size = min(MOST_GRID, usual_grid(len(b), margin) + 64)
    while True:
        size = 4 * fft.next_fast_len(math.ceil(size / 4), real=True)
        left = np.maximum(1 - np.abs(fft.rfft(b, size)) ** 2, 1e-30)
        cepstrum = fft.irfft(np.log(left), size)[: size // 2]
        # It decays exponentially, so the first terms are wrong by about the square of the last.
        if np.abs(cepstrum[-len(b) :]).max() < _SETTLED or 2 * size > MOST_GRID:
            cepstrum[0] /= 2
            return np.asarray(fft.irfft(np.exp(fft.rfft(cepstrum, size)), size)[: len(b)])
        size *= 2


def by_inverse_transform(series: Floats, margin: float) -> Floats:
    """Return symmetric phases whose P has this imaginary part."""
    degree = len(series) - 1
    b = series[np.abs(degree - 2 * np.arange(degree + 1))] / 2
    b[degree // 2] *= 2 - degree % 2
    half = _inverse(*(each[: degree // 2 + 1] for each in (_complement(b, margin), b)))[0]
    return np.concatenate([half, half[: (degree + 1) // 2][::-1]])
