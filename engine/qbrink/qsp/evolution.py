"""Phases for the complex target exp(-i t x^2): Notes 3 and 12B of the QUES paper.

No formula gives a polynomial that phases can realise, so symmetric phases are fitted directly. The
fit has many local minima, and starts from random points and from the solutions of smaller problems.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.optimize import leastsq

from qbrink.kernels.qsp.rotations import symmetric_jacobian
from qbrink.qsp.chebyshev import bound_of, jacobi_anger
from qbrink.qsp.iterative import unfolded
from qbrink.qsp.phases import DEFAULT, Phases, checked_convention
from qbrink.support.arrays import Floats
from qbrink.support.checks import number_between, whole_number
from qbrink.support.errors import InputError, RunError
from qbrink.support.limits import MOST_DEGREE

MOST_TIME = 1e4

_MOST_FITTED_DEGREE = 42
_PIECE_TIMES = (14, 6, 2, 0.5)
_RANDOM_STARTS = 16
_ENOUGH = 1e-13
_REWEIGHTINGS, _STEPS = 7, 120


def evolution_error(phases: Phases, time: float) -> float:
    """Return a bound on |P(x) - exp(-i time x^2)| over [-1, 1]."""
    # x^2 = (1 + T_2) / 2, and T_k of T_2 is T_2k.
    cos, sin = jacobi_anger(time / 2, 1e-17)
    missed = np.zeros(max(phases.degree + 1, 2 * len(cos), 2 * len(sin)), dtype=complex)
    missed[: 2 * len(cos) : 2] -= cos
    missed[: 2 * len(sin) : 2] += 1j * sin
    missed *= np.exp(-0.5j * time)
    missed[: phases.degree + 1] += phases.chebyshev()
    return bound_of(missed)


class _Fit:
    """Least squares on Chebyshev nodes, for P's part across the target and for the leak q.

    A leak shortens P by only q^2 / 2, so it is weighed by its own size. Fitting that shortening
    itself would stall at an error near 1e-9, where the problem is all but singular.
    """

    def __init__(self, time: float, degree: int) -> None:
        count = 2 * degree + math.ceil(min(abs(time), _PIECE_TIMES[0]))
        thetas = np.pi * (2 * np.arange(count) + 1) / (4 * count)
        angles, zeros = time * np.cos(thetas) ** 2, np.zeros(count)
        across, along = (
            [np.sin(angles), np.cos(angles), zeros],
            [np.cos(angles), -np.sin(angles), zeros],
        )
        self._directions = np.hstack([across, [zeros, zeros, zeros + 1], along])
        self._thetas, self._target = np.tile(thetas, 3), np.repeat([0.0, 0.0, 1.0], count)
        self._jacobian = np.empty((degree // 2 + 1, 3 * count))

    def _residual(self, turns: Floats) -> Floats:
        values = symmetric_jacobian(turns, False, self._thetas, self._directions, self._jacobian)
        return np.asarray(values - self._target)

    def _errors(self, turns: Floats) -> Floats:
        across, _, along = self._residual(turns).reshape(3, -1)
        return np.asarray(np.hypot(across, along))

    def solved(self, start: Floats, leak: float = 0.01, weights: Floats | float = 1.0) -> Floats:
        scale = np.outer([1, leak, 1], np.ones(len(self._thetas) // 3) * weights).ravel()

        def residual(turns: Floats) -> Floats:
            return np.asarray(self._residual(turns) * scale)

        def jacobian(turns: Floats) -> Floats:
            self._residual(turns)
            return np.asarray(self._jacobian * scale)

        fit = leastsq(
            residual,
            start,
            Dfun=jacobian,
            full_output=True,
            col_deriv=True,
            maxfev=_STEPS,
            ftol=1e-5,
            xtol=1e-15,
        )
        return np.asarray(fit[0])

    def levelled(self, turns: Floats) -> Iterator[Floats]:
        """Yield fits that weigh the worst nodes ever more, as Lawson's method does."""
        weights = np.ones(len(self._thetas) // 3)
        for _ in range(_REWEIGHTINGS):
            yield (turns := self.solved(turns, math.sqrt(self.error(turns)) / 4, np.sqrt(weights)))
            weights = weights * (self._errors(turns) + 1e-16)
            weights = weights / weights.max() + 1e-3

    def error(self, turns: Floats) -> float:
        return float(self._errors(turns).max())


def _widened(turns: Floats) -> Floats:
    """Return the same P at two degrees more: W Z W is Z, so a new middle leaves it alone."""
    return np.concatenate([[np.pi / 2, turns[0] - np.pi / 2], turns[1:]]) if len(turns) else turns


@lru_cache(maxsize=256)
def _fitted(time: float, degree: int) -> Floats:
    fit, rng = _Fit(time, degree), np.random.default_rng(degree)
    starts = [rng.uniform(-np.pi, np.pi, degree // 2 + 1) for _ in range(_RANDOM_STARTS)]
    found = []
    if degree > 2:
        found.append(lower := _widened(_fitted(time, degree - 2)))
        if fit.error(lower) < _ENOUGH:
            return lower
    # The best solutions often have every second phase at 0, with the signal then W^2.
    for start in starts[::2]:
        start[1:-1:2] = 0
    found += sorted(map(fit.solved, starts), key=fit.error)[:2]
    return min((each for turns in found for each in (turns, *fit.levelled(turns))), key=fit.error)


def _from_pieces(time: float, degree: int, pieces: int) -> Phases:
    """Return so many equal pieces in a row, and identities to make up the degree."""
    own = min(_MOST_FITTED_DEGREE, degree // pieces // 2 * 2)
    angles = Phases(unfolded(_fitted(time / pieces, own), own)).repeated(pieces).angles
    spare = np.tile([np.pi / 2, -np.pi / 2], (degree + 1 - len(angles)) // 2)
    phases = Phases(np.concatenate([angles, spare]), method="least-squares")
    return replace(phases, max_error=evolution_error(phases, time))


def _error(phases: Phases) -> float:
    return math.inf if phases.max_error is None else phases.max_error


def checked_degree(degree: int) -> int:
    """Return the degree of an evolution, which must be even."""
    if (degree := whole_number(degree, "degree", 2, MOST_DEGREE)) % 2:
        raise InputError(
            f"the degree must be even, not {degree}: exp(-i t x^2) is an even function, and each "
            f"use of U is followed by its inverse. Use {degree - 1} or {degree + 1}."
        )
    return degree


def evolution_phases(
    time: float, *, degree: int | None = None, error: float | None = None, convention: str = DEFAULT
) -> Phases:
    """Find quantum signal processing phases whose polynomial P(x) approximates exp(-i t x^2).

    The phases are fitted by least squares. A long time is split into equal pieces, whose phases are
    joined. Give exactly one of `degree` and `error`.

    Args:
        time: The evolution time t, at most 10,000 in magnitude.
        degree: The degree of P, which must be even.
        error: The largest |P(x) - exp(-i t x^2)| to allow over [-1, 1]. The degree is raised until
            it is reached.
        convention: The convention of the returned angles. See `Phases` for the choices.

    Returns:
        The phases. Their `max_error` bounds the distance of P from the target, and is about 2 if
        the degree is too low for the time.

    Raises:
        RunError: If no phases are found that reach `error`.

    >>> evolution_phases(1, degree=6).max_error < 6e-3, evolution_phases(1, error=1e-5).degree
    (True, 10)
    """
    time = number_between(time, "time", -MOST_TIME, MOST_TIME)
    checked_convention(convention)
    if (degree is None) == (error is None):
        raise InputError("give either a degree or an error")
    counts = sorted({max(1, math.ceil(abs(time) / piece)) for piece in _PIECE_TIMES})
    if degree is not None:
        degree = checked_degree(degree)
        filling = min(counts[-1], math.ceil(degree / _MOST_FITTED_DEGREE))
        usual = (max(1, math.ceil(abs(time) / piece)) for piece in _PIECE_TIMES[:2])
        counts = sorted({min(degree // 2, max(filling, each)) for each in usual})
        return min((_from_pieces(time, degree, n) for n in counts), key=_error).to(convention)
    wanted, best = number_between(error, "error", 1e-14, 1), math.inf
    # Shorter pieces reach smaller errors, at a higher degree in all.
    for pieces, own in product(counts, range(2, _MOST_FITTED_DEGREE + 1, 4)):
        if pieces * own <= MOST_DEGREE:
            phases = _from_pieces(time, own * pieces, pieces)
            if (best := min(best, _error(phases))) <= wanted:
                lower = _from_pieces(time, max(2, own - 2) * pieces, pieces)
                return (lower if _error(lower) <= wanted else phases).to(convention)
    raise RunError(
        f"the best phases found have an error of {best:.2g}, not {wanted:g}. Allow more."
    )
