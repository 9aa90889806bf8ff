"""Phases for a function on [0, 1], at a given degree or at the least that reaches an accuracy."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.polynomial.chebyshev import chebval

from qbrink.qsp.chebyshev import Function, chebyshev_series, largest_value, sampled
from qbrink.qsp.minimax import Approximation, bounded_minimax, low_degree_remez
from qbrink.qsp.phases import Phases
from qbrink.qsp.solving import find_phases
from qbrink.support.checks import number_between
from qbrink.support.errors import InputError, RunError

MOST_FITTED_DEGREE = 1000
FINEST_ACCURACY = 1e-9

# Remez's exchanges cannot settle on an error that is only rounding.
_CONVERGED = 1e-10
_MOST_PROGRAMMED_DEGREE = 200


def checked_accuracy(accuracy: float) -> float:
    """Return the largest error that a polynomial may have."""
    if (checked := number_between(accuracy, "accuracy", 0, 1)) < FINEST_ACCURACY:
        raise InputError(
            f"an accuracy of {accuracy:g} cannot be reached, as rounding limits the phases. Ask "
            f"for {FINEST_ACCURACY:g} or more."
        )
    return checked


def _truncated(function: Function, degree: int) -> Approximation:
    series = chebyshev_series(function, degree)
    points = np.cos(np.linspace(0, np.pi / 2, 16 * degree + 256))
    error = float(np.abs(chebval(points, series) - sampled(function, points)).max())
    return Approximation(series, error, largest_value(series))


def is_within(function: Function, degree: int, accuracy: float) -> bool:
    """Tell whether `best_polynomial` is. Its error is at least the root mean square of the rest."""
    rest = chebyshev_series(function, 8 * degree + 64)[degree + 1 :]
    is_hopeless = rest @ rest / 2 > accuracy**2
    return not is_hopeless and best_polynomial(function, degree).max_error <= accuracy


def best_polynomial(function: Function, degree: int) -> Approximation:
    """Return the best of size at most 1, for a function that has the parity of `degree`.

    Where the exchanges do not settle it is the truncated series, with up to about twice the error.
    """
    if (found := _truncated(function, degree)).max_error > _CONVERGED:
        with suppress(RunError):
            found = low_degree_remez(function, degree)
    if found.max_value <= 1:
        return found
    if degree > _MOST_PROGRAMMED_DEGREE:
        raise InputError(f"the polynomial of degree {degree} is too rough. Raise the degree.")
    return bounded_minimax(function, degree, [(0, 1)])


def fitted_phases(function: Function, degree: int) -> Phases:
    """Return the phases of `best_polynomial`. Their `max_error` is from the function, on [0, 1]."""
    found = best_polynomial(function, degree)
    phases = find_phases(found.coefficients)
    return replace(phases, max_error=found.max_error + (phases.max_error or 0))


def least_degree(is_enough: Callable[[int], bool], first: int, most: int) -> int | None:
    """Return the least of first, first + 2, ... up to `most` that is enough, to within 1%.

    >>> least_degree(lambda degree: degree > 20, 1, 99), least_degree(lambda _: False, 2, 99)
    (21, None)
    """
    last = most - (most - first) % 2
    failed, passed = first - 2, first
    while not is_enough(passed):
        if passed >= last:
            return None
        failed, passed = passed, min(last, passed + 2 * (passed // 2 + 1))
    while passed - failed > max(2, 0.01 * passed):
        middle = failed + 2 * ((passed - failed) // 4)
        failed, passed = (failed, middle) if is_enough(middle) else (middle, passed)
    return passed
