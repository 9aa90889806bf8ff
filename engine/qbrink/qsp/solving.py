"""Finding quantum signal processing phases for a real polynomial, with a choice of solver."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from qbrink.qsp import iterative
from qbrink.qsp.chebyshev import bound_of, largest_value
from qbrink.qsp.nonlinear_fourier import MOST_GRID, by_inverse_transform, usual_grid
from qbrink.qsp.phases import DEFAULT, Phases, checked_convention, real_numbers
from qbrink.support.arrays import Floats
from qbrink.support.checks import number_between
from qbrink.support.errors import InputError, RunError, unknown
from qbrink.support.limits import MOST_DEGREE

_SOLVERS: dict[str, Callable[[Floats, float], Floats]] = {
    "nlft": by_inverse_transform,
    "newton": lambda series, _: iterative.by_newton(series),
    "fixed-point": lambda series, _: iterative.by_fixed_point(series),
    "lbfgs": lambda series, _: iterative.by_lbfgs(series),
}
# These hold a Jacobian of 2 d^2 bytes.
_DENSE_SOLVERS, _MOST_DENSE_DEGREE = ("newton", "lbfgs"), 30_000
_ROUNDING = 1e-13


def find_phases(
    chebyshev: Any, *, method: str = "auto", tolerance: float = 1e-10, convention: str = DEFAULT
) -> Phases:
    """Find symmetric quantum signal processing phases for a real polynomial f.

    Args:
        chebyshev: The coefficients c_0, ..., c_d of f(x) = sum_k c_k T_k(x). The polynomial must be
            even or odd, with |f(x)| <= 1 on [-1, 1].
        method: "nlft" for the inverse nonlinear Fourier transform, "newton" for Newton's method,
            "fixed-point" for fixed-point iteration, or "lbfgs" for the quasi-Newton method L-BFGS.
            "auto" starts with "nlft", or with "newton" where max |f| is very near 1.
        tolerance: The largest |Re P(x) - f(x)| to accept over [-1, 1], where P is the polynomial
            that the phases give.
        convention: The convention of the returned angles. See `Phases` for the choices.

    Returns:
        The phases, with the solver that found them and a bound `max_error` on their error.

    Raises:
        RunError: If the error is above `tolerance`.

    >>> phases = find_phases([0, 0.5, 0, 0.3])
    >>> round(float(phases.evaluate(1).real), 12), phases.max_error < 1e-14
    (0.8, True)
    """
    if method != "auto" and method not in _SOLVERS:
        raise unknown("method", str(method), ["auto", *_SOLVERS])
    checked_convention(convention)
    tolerance = number_between(tolerance, "tolerance", 1e-16, 1)
    given = real_numbers(chebyshev, "coefficient")
    series = _of_one_parity(given, tolerance)
    degree, margin = len(series) - 1, _margin(series)
    if method in _DENSE_SOLVERS and degree > _MOST_DENSE_DEGREE:
        raise InputError(f"{method} takes degrees up to {_MOST_DENSE_DEGREE:,}. Use nlft.")
    errors = {}
    for name in [method] if method != "auto" else _suited(degree, margin):
        with warnings.catch_warnings(action="ignore"):
            phases = Phases(_SOLVERS[name](series, margin), "wx-imaginary", method=name)
        missed = -given
        missed[: degree + 1] += phases.chebyshev().real
        errors[name] = bound_of(missed)
        if errors[name] <= tolerance:
            return replace(phases, max_error=errors[name]).to(convention)
    reached = " and ".join(f"{name} reached {error:.2g}" for name, error in errors.items())
    remedy = "Use the method auto" if method != "auto" else "Scale the polynomial down a little"
    raise RunError(
        f"the phases did not converge to {tolerance:g}: {reached}, with max |f| = "
        f"{1 - margin:.12g}. {remedy}, or raise the tolerance."
    )


def _of_one_parity(series: Floats, tolerance: float) -> Floats:
    """Return a series without the terms of its other parity, if those are only rounding."""
    if len(series) > MOST_DEGREE + 1:
        raise InputError(f"the degree is over {MOST_DEGREE:,}")
    if (largest := np.abs(series).max()) > 2:
        raise InputError(f"a coefficient is {largest:.6g}, so max |f| is above 1. Scale f down.")
    even, odd = (np.abs(series[parity::2]) for parity in (0, 1))
    if min(even.sum(), odd.sum()) > tolerance / 2:
        first, second = 2 * int(even.argmax()), 2 * int(odd.argmax()) + 1
        raise InputError(
            f"the polynomial has mixed parity: c_{first} = {series[first]:.3g} and c_{second} = "
            f"{series[second]:.3g}. Phases need it even or odd, so solve for each part alone."
        )
    last = len(series) - 1
    parity = last % 2 if even.sum() == odd.sum() else int(odd.sum() > even.sum())
    kept: Floats = series * (np.arange(len(series)) % 2 == parity)
    return kept if last % 2 == parity else kept[:-1]


def _margin(series: Floats) -> float:
    """Return 1 - max |f|, roughly if that is large."""
    if (largest := bound_of(series)) > 0.97:
        largest = largest_value(series)
    if largest > 1 + _ROUNDING:
        raise InputError(
            f"max |f| over [-1, 1] is {largest:.15g}, and phases can give at most 1. Scale f down."
        )
    return max(0, 1 - largest)


def _suited(degree: int, margin: float) -> list[str]:
    """Return the solvers to try, the faster first."""
    if degree > _MOST_DENSE_DEGREE:
        return ["nlft"]
    grid, newton_seconds = usual_grid(degree, margin), 1e-3 + 2e-8 * degree**2 + 4e-11 * degree**3
    return (
        ["nlft", "newton"] if grid < min(MOST_GRID, newton_seconds / 2e-7) else ["newton", "nlft"]
    )
