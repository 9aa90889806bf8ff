"""Quantum signal processing phases, and the conversions between their conventions."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbrink.kernels.qsp.rotations import corner
from qbrink.qsp.nonlinear_fourier import series_of
from qbrink.support.arrays import Floats
from qbrink.support.checks import whole_number
from qbrink.support.errors import InputError, unknown
from qbrink.support.limits import MOST_DEGREE

DEFAULT = "wx-real"
# What each adds to the default's phases, in eighth turns: for each end, and for each inner one.
_SHIFTS = {DEFAULT: (0, 0), "wx-imaginary": (1, 0), "circuit": (1, 2), "reflection": (-1, -2)}


def checked_convention(convention: str) -> str:
    """Return a convention's name, or refuse one that does not exist."""
    if convention not in _SHIFTS:
        raise unknown("convention", str(convention), _SHIFTS)
    return convention


def _shifts(convention: str, degree: int) -> Floats:
    ends, inner = _SHIFTS[checked_convention(convention)]
    shifts = np.full(degree + 1, float(inner if degree else 0))
    shifts[[0, -1]] = ends if degree else 2 * ends - inner
    # Each reflection is W(x) times -i, which the first phase makes up for.
    shifts[0] += 2 * (degree % 4) * (convention == "reflection")
    return shifts * math.pi / 4


@dataclass(frozen=True, eq=False)
class Phases:
    """The quantum signal processing phases p_0, ..., p_d of a complex polynomial P.

    For a real target polynomial f, the real part of P is f.

    With W(x) = exp(i arccos(x) X), the conventions are:

    - "wx-real": P = <0| e^(i p_0 Z) W e^(i p_1 Z) ... W e^(i p_d Z) |0>.
    - "wx-imaginary": the same product is i P.
    - "reflection": P is the product with [[x, s], [s, -x]] for W, where s = sqrt(1 - x^2).
    - "circuit": between U and its inverse in turn, the product is i^d P.

    Attributes:
        angles: The d + 1 phases, in radians.
        convention: The name of the convention that the angles follow, from the list above.
        max_error: A bound on the distance from the target over [-1, 1], computed from the angles
            alone, or None if no solver made them.
        method: The name of the solver that made them, or None.
    """

    angles: Floats = field(repr=False)
    convention: str = DEFAULT
    max_error: float | None = None
    method: str | None = None

    def __post_init__(self) -> None:
        checked_convention(self.convention)
        object.__setattr__(self, "angles", real_numbers(self.angles, "angle"))

    @property
    def degree(self) -> int:
        """One less than the number of angles."""
        return len(self.angles) - 1

    def to(self, convention: str) -> "Phases":
        """Return the phases for the same P in another convention."""
        shift = _shifts(convention, self.degree) - _shifts(self.convention, self.degree)
        return Phases(self.angles + shift, convention, self.max_error, self.method)

    def evaluate(self, x: Any) -> NDArray[np.complex128]:
        """Return P at some points of [-1, 1], by multiplying the matrices.

        >>> Phases([0, 0, 0]).evaluate([0.5, 1]).real.round(12).tolist()
        [-0.5, 1.0]
        """
        points = real_numbers(np.ravel(x), "x")
        if np.abs(points).max() > 1:
            raise InputError("each x must be from -1 to 1")
        return np.asarray(corner(self.to(DEFAULT).angles, points)).reshape(np.shape(x))

    def chebyshev(self) -> NDArray[np.complex128]:
        """Return the Chebyshev series of P."""
        return series_of(self.to(DEFAULT).angles)

    def repeated(self, times: int) -> "Phases":
        """Return the phases of so many such circuits in a row.

        If P is within e of a target of size 1, the new one is within times^2 e of that power.
        """
        times = whole_number(times, "times", 1, MOST_DEGREE // max(1, self.degree))
        own, angles = self.to(DEFAULT).angles, np.zeros(times * self.degree + 1)
        for turn in range(times):
            angles[turn * self.degree :][: len(own)] += own
        return Phases(angles).to(self.convention)


def real_numbers(values: Any, what: str) -> Floats:
    """Return a list of finite real numbers as an array of its own."""
    try:
        array = np.asarray(values)
        is_list = array.ndim == 1 and array.size > 0 and array.dtype.kind in "iuf"
    except ValueError:
        is_list = False
    if not is_list:
        raise InputError(f"expected a list of real numbers, with at least one {what}")
    if len(bad := np.flatnonzero(~np.isfinite(array))):
        raise InputError(
            f"{what} {bad[0]}, counted from 0, is {array[bad[0]]}. Give a finite number."
        )
    return array.astype(float)
