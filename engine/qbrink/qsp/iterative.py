"""Newton, fixed-point and L-BFGS solvers for symmetric phases, given Im P: Dong's thesis, Ch. 4."""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.linalg import lu_factor, lu_solve
from scipy.optimize import minimize

from qbrink.kernels.qsp.rotations import symmetric_jacobian
from qbrink.qsp.nonlinear_fourier import series_of
from qbrink.support.arrays import Floats

_PATIENCE = 4


def unfolded(turns: Floats, degree: int) -> Floats:
    """Return all phases from the kernel's turns. A middle phase turns once, the others twice."""
    half = turns / 2
    if degree % 2:
        return np.concatenate([half[::-1], half])
    return np.concatenate([half[:0:-1], turns[:1], half[1:]])


class _OnNodes:
    """The residual and its derivatives at as many Chebyshev nodes as there are unknowns."""

    def __init__(self, series: Floats) -> None:
        self.degree, self.count = len(series) - 1, (len(series) + 1) // 2
        self._thetas = np.pi * (2 * np.arange(self.count) + 1) / (4 * self.count)
        self._target = self.values_of(series)
        self._imaginary = np.outer([0.0, 1, 0], np.ones(self.count))
        self.jacobian = np.empty((self.count, self.count))

    def values_of(self, series: Floats) -> Floats:
        return np.asarray(fft.dct(np.append(series[0], series[1:] / 2), 3, 2 * self.count))[
            : self.count
        ]

    def residual(self, turns: Floats) -> Floats:
        is_odd = bool(self.degree % 2)
        values = symmetric_jacobian(turns, is_odd, self._thetas, self._imaginary, self.jacobian)
        return np.asarray(values - self._target)


def _iterated(start: Floats, step: Callable[[Floats], tuple[float, Floats]], most: int) -> Floats:
    """Return the best iterate, once several in a row have been no better."""
    turns, best, least, waited = start, start, math.inf, 0
    for _ in range(most):
        size, following = step(turns)
        best, least, waited = (
            (turns, size, 0) if size < 0.999 * least else (best, least, waited + 1)
        )
        if waited > _PATIENCE or size < 2e-16 or not np.isfinite(following).all():
            break
        turns = following
    return best


def by_newton(series: Floats) -> Floats:
    """Converges right up to max |f| = 1, in O(d^3) a step."""
    problem = _OnNodes(series)

    def step(turns: Floats) -> tuple[float, Floats]:
        problem.residual(turns)
        # At high degrees the series keeps more digits than the kernel's own residual.
        residual = problem.values_of(series_of(unfolded(turns, problem.degree)).imag - series)
        factors = lu_factor(problem.jacobian.T, overwrite_a=True, check_finite=False)
        change = lu_solve(factors, residual, check_finite=False)
        return float(np.abs(residual).max()), turns - change

    return unfolded(_iterated(np.zeros(problem.count), step, 100), problem.degree)


def by_fixed_point(series: Floats) -> Floats:
    """Is sure to converge only if the coefficients' sizes sum to under 0.86."""
    degree = len(series) - 1

    def step(turns: Floats) -> tuple[float, Floats]:
        missed = (series_of(unfolded(turns, degree)).imag - series)[degree % 2 :: 2]
        return float(np.linalg.norm(missed)), turns - missed

    return unfolded(_iterated(np.zeros(degree // 2 + 1), step, 2000), degree)


def by_lbfgs(series: Floats) -> Floats:
    """Minimises the mean squared residual, in O(d^2) a step."""
    problem = _OnNodes(series)

    def loss(turns: Floats) -> tuple[float, Floats]:
        residual = problem.residual(turns)
        return float(
            residual @ residual
        ) / problem.count, 2 * problem.jacobian @ residual / problem.count

    options = {"ftol": 0, "gtol": 1e-16, "maxiter": 5000, "maxcor": 50}
    found = minimize(loss, np.zeros(problem.count), jac=True, method="L-BFGS-B", options=options)
    return unfolded(found.x, problem.degree)
