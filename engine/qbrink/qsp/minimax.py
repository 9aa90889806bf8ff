"""Minimax polynomials by Remez exchange and by linear programming: Sec. 3.2 of Dong's thesis."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebval
from scipy.optimize import linprog

from qbrink.qsp.chebyshev import Function, bound_of, largest_value, sampled
from qbrink.support.arrays import Floats
from qbrink.support.checks import items_of, number_between, whole_number
from qbrink.support.errors import InputError, RunError

_MOST_DEGREE = 2000
_POINTS_PER_DEGREE = 60
_MOST_EXCHANGES = 60
_SETTLED = 1e-3


@dataclass(frozen=True, eq=False)
class Approximation:
    """A polynomial approximation of a function, with its error.

    Attributes:
        coefficients: The coefficients c_0, ..., c_d of the polynomial's Chebyshev series.
        max_error: The largest absolute error over the intervals of the fit, measured on a grid of
            60 points for each degree.
        max_value: The polynomial's largest magnitude over [-1, 1]. Phases for it exist only if this
            is at most 1.
    """

    coefficients: Floats
    max_error: float
    max_value: float


class _Problem:
    def __init__(self, function: Function, degree: int, intervals: Any, has_parity: bool) -> None:
        self.degree = whole_number(degree, "degree", 0, _MOST_DEGREE)
        self.orders = np.arange(self.degree % 2 * has_parity, self.degree + 1, 1 + has_parity)
        count = _POINTS_PER_DEGREE * (self.degree + 4)
        spread = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
        ends = [
            _interval(each, 0 if has_parity else -1) for each in items_of(intervals, "intervals")
        ]
        if not ends:
            raise InputError("give at least one interval")
        self.points = np.unique(
            [np.minimum(high, low + (high - low) * spread) for low, high in ends]
        )
        self.values = sampled(function, self.points)
        self.everywhere = np.cos(np.linspace(0, np.pi / (1 + has_parity), count))

    def basis(self, points: Floats) -> Floats:
        return np.asarray(np.cos(np.outer(np.arccos(points), self.orders)))

    def series(self, solution: Floats) -> Floats:
        series = np.zeros(self.degree + 1)
        series[self.orders] = solution[: len(self.orders)]
        return series

    def misses(self, series: Floats) -> Floats:
        return np.asarray(self.values - chebval(self.points, series))

    def result(self, series: Floats) -> Approximation:
        return Approximation(
            series, float(np.abs(self.misses(series)).max()), largest_value(series)
        )


def _interval(ends: Any, least: float) -> tuple[float, float]:
    listed = [number_between(end, "each end", least, 1) for end in items_of(ends, "an interval")]
    if len(listed) != 2 or listed[0] >= listed[1]:
        raise InputError(f"an interval is a low end and a higher one, not {ends!r}")
    return listed[0], listed[1]


def _extremes(values: Floats) -> list[int]:
    """Return the place of the largest size in each stretch of one sign."""
    starts = np.flatnonzero(np.diff(values < 0, prepend=values[0] >= 0))
    stretches = np.split(np.abs(values), starts[1:])
    return [int(start + each.argmax()) for start, each in zip(starts, stretches, strict=True)]


def remez(
    function: Function, degree: int, interval: Any = (0, 1), *, has_parity: bool = True
) -> Approximation:
    """Find the minimax polynomial approximation on one interval, by the Remez exchange algorithm.

    The polynomial's magnitude is not constrained. Use `bounded_minimax` if it must stay below 1.

    Args:
        function: The function to approximate. It must take an array of x and return real values.
        degree: The degree of the polynomial, at most 2,000.
        interval: The ends (low, high) of the interval. It must lie within [0, 1], or within [-1, 1]
            if `has_parity` is false.
        has_parity: Whether the polynomial must be even for an even degree and odd for an odd one.

    Returns:
        The polynomial's Chebyshev coefficients, its largest error and its largest magnitude.

    Raises:
        RunError: If the exchanges do not converge.

    >>> round(remez(abs, 2).max_error, 4)
    0.125
    """
    problem = _Problem(function, degree, [interval], has_parity)
    # With a parity the polynomial is one in x^2, so its error ripples at Chebyshev's nodes in x^2.
    variable, count = problem.points ** (1 + has_parity), len(problem.orders) + 1
    nodes = (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2
    start = np.searchsorted(variable, variable[0] + np.ptp(variable) * nodes)
    return _exchanged(problem, start.tolist())


def low_degree_remez(function: Function, degree: int) -> Approximation:
    """Return `remez` on [0, 1] from nodes in x, which may not settle above a degree of about 60.

    The two agree only to 0.1% of the error, and stored results of the benchmarks come from this.
    """
    problem = _Problem(function, degree, [(0, 1)], True)
    places = np.linspace(0, len(problem.points) - 1, 2 * len(problem.orders) + 3)
    return _exchanged(problem, places.astype(int)[1::2].tolist())


def _exchanged(problem: _Problem, chosen: list[int]) -> Approximation:
    count, points = len(chosen), problem.points
    rounding = 1e-14 * (problem.degree + 1) * np.abs(problem.values).max()
    for _ in range(_MOST_EXCHANGES):
        system = np.column_stack([problem.basis(points[chosen]), (-1.0) ** np.arange(count)])
        solution = np.asarray(np.linalg.lstsq(system, problem.values[chosen], 1e-15)[0], float)
        misses = problem.misses(series := problem.series(solution))
        if np.abs(misses).max() <= abs(solution[-1]) * (1 + _SETTLED) + rounding:
            return problem.result(series)
        chosen = _extremes(misses)
        while len(chosen) > count:
            sizes = np.abs(misses[chosen])
            least = int(sizes.argmin())
            # An inner one goes with its smaller neighbour, so that the signs still alternate.
            if 0 < least < len(chosen) - 1 and len(chosen) > count + 1:
                first = least - int(sizes[least - 1] < sizes[least + 1])
                del chosen[first : first + 2]
            else:
                del chosen[0 if sizes[0] < sizes[-1] else -1]
        if len(chosen) < count:
            break
    raise RunError(
        "Remez's exchanges did not settle. Outside the interval the polynomial may grow so large "
        "that rounding hides its error. Use bounded_minimax, a wider interval or a lower degree."
    )


def bounded_minimax(
    function: Function, degree: int, intervals: Any, *, bound: float = 0.999
) -> Approximation:
    """Find the minimax polynomial approximation whose magnitude is bounded over all of [-1, 1].

    A linear program is solved on a few grid points. The points where the error or the bound is
    violated most are then added, until no violation is left.

    Args:
        function: The function to approximate. It must take an array of x and return real values.
        degree: The degree of the polynomial, at most 2,000. The polynomial is even for an even
            degree and odd for an odd one.
        intervals: The (low, high) intervals on which the error is minimised. Because of the parity,
            they must lie within [0, 1].
        bound: The largest magnitude that the polynomial may have on [-1, 1], at most 1.

    Returns:
        The polynomial's Chebyshev coefficients, its largest error and its largest magnitude.

    Raises:
        RunError: If the linear program fails or does not converge.

    >>> step = bounded_minimax(lambda x: 0.9 * (x < 0.5), 40, [(0, 0.4), (0.6, 1)], bound=0.95)
    >>> step.max_error < 0.005, step.max_value <= 0.95
    (True, True)
    """
    bound = number_between(bound, "bound", 1e-12, 1)
    problem = _Problem(function, degree, intervals, True)
    stride = _POINTS_PER_DEGREE // 2
    fitted, bounded = (np.arange(0, len(p), stride) for p in (problem.points, problem.everywhere))
    for _ in range(_MOST_EXCHANGES):
        solution = _solved(problem, fitted, problem.everywhere[bounded], bound)
        series = problem.series(solution)
        misses, sizes = problem.misses(series), chebval(problem.everywhere, series)
        slack = _SETTLED * solution[-1] + 1e-9
        missed = _peaks_above(np.abs(misses), solution[-1] + slack)
        broken = _peaks_above(np.abs(sizes), bound + slack)
        if not len(missed) + len(broken):
            # What is left between the points is tiny, and must not make phases impossible.
            excess = largest_value(series) * (1 + 1e-14) if bound_of(series) > bound else 0
            return problem.result(series * bound / max(bound, excess))
        fitted, bounded = np.union1d(fitted, missed), np.union1d(bounded, broken)
    raise RunError("the linear program did not settle. Use a lower degree or wider gaps.")


def _peaks_above(values: Floats, level: float) -> Any:
    around = np.pad(values, 1)
    return np.flatnonzero((values > level) & (values >= around[:-2]) & (values >= around[2:]))


def _solved(problem: _Problem, fitted: Any, bounded: Floats, bound: float) -> Floats:
    """Return the coefficients, and then the error, of the best fit at some points."""
    fit, size, values = (
        problem.basis(problem.points[fitted]),
        problem.basis(bounded),
        problem.values[fitted],
    )
    on_error = np.repeat([-1.0, 0.0], [2 * len(fit), 2 * len(size)])
    rows = np.column_stack([np.vstack([fit, -fit, size, -size]), on_error])
    limits = np.concatenate([values, -values, np.full(2 * len(size), bound)])
    cost = np.append(np.zeros(fit.shape[1]), 1)
    tolerances = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    for method in ("highs", "highs-ipm"):
        found = linprog(cost, rows, limits, bounds=(None, None), method=method, options=tolerances)
        if found.success:
            return np.asarray(found.x)
    raise RunError(f"HiGHS failed: {found.message} Use a lower degree.")
