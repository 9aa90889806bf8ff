"""First-order propagation of errors that several values share."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from qbrink.support.estimate import Estimate, around, half_width


@dataclass(frozen=True)
class Propagated:
    """A value, and how it moves with each of some independent sources of error.

    Attributes:
        value: The value itself.
        shifts: By a source's name, the move for one standard error of it and for half of its 95%
            interval.
    """

    value: float
    shifts: Mapping[str, Sequence[float]] = field(default_factory=dict)

    @property
    def estimate(self) -> Estimate:
        """The value with its total error."""
        stderr, half = (math.hypot(*(each[k] for each in self.shifts.values())) for k in (0, 1))
        return around(self.value, stderr, half)

    @property
    def exponential(self) -> Estimate:
        """The exponential of the value, with the interval that the value's own maps to."""
        own = self.estimate
        value, low, high = (math.exp(min(x, 100)) for x in (own.value, own.low, own.high))
        return Estimate(value, value * own.stderr, low, high)

    def moved_to(self, value: float) -> "Propagated":
        """Return another value with the same errors."""
        return Propagated(float(value), self.shifts)


def source(name: str, stderr: float, half: float | None = None) -> Propagated:
    """Return zero with one source of error, whose interval is by default a normal one."""
    return Propagated(0.0, {name: (stderr, half_width(stderr) if half is None else half)})


def weighted_sum(weights: Iterable[float], terms: Iterable[Propagated]) -> Propagated:
    """Return a linear combination.

    >>> drift = source("drift", 0.3)
    >>> print(weighted_sum([1, -1], [drift.moved_to(5), drift.moved_to(2)]).estimate)
    3 ± 0
    """
    value, shifts = 0.0, defaultdict[str, list[float]](lambda: [0.0, 0.0])
    for weight, term in zip(map(float, weights), terms, strict=True):
        value += weight * term.value
        for name, (stderr, half) in term.shifts.items():
            shifts[name][0] += weight * stderr
            shifts[name][1] += weight * half
    return Propagated(value, dict(shifts))
