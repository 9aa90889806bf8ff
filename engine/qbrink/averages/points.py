"""An average at one depth with its errors, whichever method found it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

Z95 = 2.0
"""Standard errors in half a 95% interval: Student's value for two sets of 32 replicas."""


@dataclass(frozen=True)
class Point:
    """XEB and fidelity at one depth.

    Attributes:
        ln_xeb: The natural logarithm of XEB.
        fidelity: The overlap of the noisy state with the ideal one.
        methods: The methods that went into it.
        xeb_error: The relative standard error of XEB, or an estimate of its truncation error.
        fidelity_error: The same for the fidelity.
        doubt: Why the numbers must not be used, and the remedy, if they must not.
    """

    ln_xeb: float
    fidelity: float
    methods: frozenset[str] = frozenset()
    xeb_error: float = 0.0
    fidelity_error: float = 0.0
    doubt: str | None = None


def doubted(reason: str) -> Point:
    """Return the point of a method that cannot be trusted on its input."""
    return Point(math.nan, math.nan, doubt=reason)


def joined(points: Sequence[Point]) -> Point:
    """Return the point of separate pieces taken together: XEB + 1 and the fidelity multiply.

    >>> round(math.exp(joined([Point(math.log(0.5), 1), Point(math.log(3), 1)]).ln_xeb), 9)
    5.0
    """
    return next((point for point in points if point.doubt), None) or reduce(_join, points)


def _join(first: Point, second: Point) -> Point:
    # As a + b + ab, in which nothing cancels however small they are.
    ln_both = first.ln_xeb + second.ln_xeb
    ln_xeb = float(np.logaddexp.reduce([first.ln_xeb, second.ln_xeb, ln_both]))
    errors = [
        point.xeb_error * math.exp(np.logaddexp(point.ln_xeb, ln_both) - ln_xeb)
        for point in (first, second)
        if point.xeb_error
    ]
    return Point(
        ln_xeb,
        first.fidelity * second.fidelity,
        first.methods | second.methods,
        math.hypot(*errors),
        math.hypot(first.fidelity_error, second.fidelity_error),
    )


def is_sampled(points: Iterable[Point]) -> bool:
    """Tell whether any of some points has a statistical error."""
    return any("sampled" in point.methods for point in points)


def method_name(points: Iterable[Point]) -> str:
    """Return the methods that went into some points, in words."""
    return " + ".join(sorted({method for point in points for method in point.methods}))
