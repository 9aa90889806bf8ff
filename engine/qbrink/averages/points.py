"""An average at one depth with its errors, whichever method found it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from qbrink.support.estimate import Estimate, around, exactly

Z95 = 2.0
"""Standard errors in half a 95% interval: Student's value for two sets of 32 replicas."""


@dataclass(frozen=True)
class Point:
    """XEB and fidelity at one depth. An error is a standard error, or that of a truncation.

    Attributes:
        ln_xeb: The natural logarithm of XEB. Its error is the relative error of XEB.
        fidelity: The overlap of the noisy state with the ideal one.
        methods: The methods that went into it.
        doubt: Why the numbers must not be used, and the remedy, if they must not.
    """

    ln_xeb: Estimate
    fidelity: Estimate
    methods: frozenset[str] = frozenset()
    doubt: str | None = None


def with_error(value: float, error: float) -> Estimate:
    """Return a value whose interval reaches `Z95` errors to each side."""
    return around(value, error, Z95 * error)


def exact_point(ln_xeb: float, fidelity: float) -> Point:
    """Return a point that has no error."""
    return Point(exactly(ln_xeb), exactly(fidelity))


def doubted(reason: str) -> Point:
    """Return the point of a method that cannot be trusted on its input."""
    return replace(exact_point(math.nan, math.nan), doubt=reason)


def joined(points: Sequence[Point]) -> Point:
    """Return the point of separate pieces taken together: XEB + 1 and the fidelity multiply.

    >>> both = joined([exact_point(math.log(0.5), 1), exact_point(math.log(3), 1)])
    >>> round(math.exp(both.ln_xeb.value), 9)
    5.0
    """
    return next((point for point in points if point.doubt), None) or reduce(_join, points)


def _join(first: Point, second: Point) -> Point:
    # As a + b + ab, in which nothing cancels however small they are.
    ln_both = first.ln_xeb.value + second.ln_xeb.value
    ln_xeb = float(np.logaddexp.reduce([first.ln_xeb.value, second.ln_xeb.value, ln_both]))
    errors = [
        each.stderr * math.exp(np.logaddexp(each.value, ln_both) - ln_xeb)
        for each in (first.ln_xeb, second.ln_xeb)
        if each.stderr
    ]
    a, b = first.fidelity, second.fidelity
    return Point(
        ln_xeb=with_error(ln_xeb, math.hypot(*errors)),
        fidelity=with_error(a.value * b.value, math.hypot(a.stderr * b.value, b.stderr * a.value)),
        methods=first.methods | second.methods,
    )


def is_sampled(points: Iterable[Point]) -> bool:
    """Tell whether any of some points has a statistical error."""
    return any("sampled" in point.methods for point in points)


def method_name(points: Iterable[Point]) -> str:
    """Return the methods that went into some points, in words."""
    return " + ".join(sorted({method for point in points for method in point.methods}))
