"""Products of the 2x2 rotations of quantum signal processing."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from qbrink.support.arrays import Floats


@njit(cache=True, nogil=True)
def polynomials_of(angles: Floats) -> tuple[Floats, Floats]:
    """Return (a, b) = R_0 D R_1 ... D R_d (1, 0), for rotations R and D = diag(1, z)."""
    count = len(angles)
    a, b = np.zeros(count), np.zeros(count)
    a[0] = 1.0
    # b grows downwards from its end, so multiplying it by z moves nothing.
    for step in range(count):
        cos, sin = np.cos(angles[count - 1 - step]), np.sin(angles[count - 1 - step])
        shifted = b[count - 1 - step :]
        for k in range(step + 1):
            a[k], shifted[k] = cos * a[k] - sin * shifted[k], sin * a[k] + cos * shifted[k]
    return a, b


@njit(cache=True, nogil=True)
def stripped(a: Floats, b: Floats) -> Floats:
    """Return as many of the first angles as `polynomials_of` has coefficients given here."""
    a, b, angles = a.copy(), b.copy(), np.empty(len(a))
    for step in range(len(a)):
        angles[step] = np.arctan2(b[step], a[0])
        cos, sin, shifted = np.cos(angles[step]), np.sin(angles[step]), b[step:]
        for k in range(len(shifted)):
            a[k], shifted[k] = cos * a[k] + sin * shifted[k], cos * shifted[k] - sin * a[k]
    return angles


@njit(cache=True, nogil=True)
def corner(angles: Floats, points: Floats) -> NDArray[np.complex128]:
    """Return <0| e^(i p_0 Z) W(x) e^(i p_1 Z) ... |0> at each point, one factor at a time."""
    sines = np.sqrt((1 - points) * (1 + points))
    first = np.full(len(points), np.exp(1j * angles[0]))
    second = np.zeros(len(points), dtype=np.complex128)
    for angle in angles[1:]:
        turn = np.exp(1j * angle)
        for k in range(len(points)):
            left, right = first[k], second[k]
            first[k] = (left * points[k] + 1j * right * sines[k]) * turn
            second[k] = (1j * left * sines[k] + right * points[k]) * turn.conjugate()
    return first


@njit(cache=True, nogil=True)
def _turn(first: Floats, second: Floats, cos: float, sin: float) -> None:
    for k in range(len(first)):
        first[k], second[k] = cos * first[k] - sin * second[k], sin * first[k] + cos * second[k]


@njit(cache=True, nogil=True)
def _turn_each(first: Floats, second: Floats, cos: Floats, sin: Floats) -> None:
    for k in range(len(first)):
        left, right = first[k], second[k]
        first[k], second[k] = cos[k] * left - sin[k] * right, sin[k] * left + cos[k] * right


@njit(cache=True, nogil=True)
def symmetric_jacobian(
    turns: Floats, is_odd: bool, thetas: Floats, directions: Floats, jacobian: Floats
) -> Floats:
    """Return a symmetric product's part along a direction at each theta, and fill its derivatives.

    The product is three real numbers, (Re P, Im P, q) at x = cos(theta), and each pair of factors
    around it is a rotation: Sec. 5.2 of Dong's thesis. `turns` are those about the last axis, from
    the middle outwards. The way back undoes them one by one, so nothing is stored.
    """
    cos, sin = np.cos(2 * thetas), np.sin(2 * thetas)
    real, rest = np.cos(thetas * is_odd), np.sin(thetas * is_odd)
    imag = np.zeros(len(thetas))
    for step in range(len(turns)):
        if step:
            _turn_each(real, rest, cos, sin)
        _turn(real, imag, np.cos(turns[step]), np.sin(turns[step]))
    on_real, on_imag, on_rest = directions[0].copy(), directions[1].copy(), directions[2].copy()
    values, back = on_real * real + on_imag * imag + on_rest * rest, -sin
    for step in range(len(turns) - 1, -1, -1):
        for k in range(len(thetas)):
            jacobian[step, k] = on_imag[k] * real[k] - on_real[k] * imag[k]
        _turn(real, imag, np.cos(turns[step]), -np.sin(turns[step]))
        _turn(on_real, on_imag, np.cos(turns[step]), -np.sin(turns[step]))
        _turn_each(real, rest, cos, back)
        _turn_each(on_real, on_rest, cos, back)
    return np.asarray(values)
