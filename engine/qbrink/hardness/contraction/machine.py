"""A supercomputer's speed, for turning operation counts into times."""

import math
from dataclasses import dataclass

from qbrink.support.checks import number_between

FLOPS_PER_MULTIPLY_ADD = 8


@dataclass(frozen=True)
class Machine:
    """A supercomputer's speed, which turns the cost of a contraction into a time.

    The default is Frontier, as in Table I of Morvan et al.

    Attributes:
        name: The name that reports show.
        peak_flops: The peak number of real floating-point operations per second.
        efficiency: The fraction of that peak that a contraction reaches.

    >>> round(Machine().seconds(2.6e17), 1)
    6.2
    """

    name: str = "Frontier"
    peak_flops: float = 1.685e18
    efficiency: float = 0.2

    def __post_init__(self) -> None:
        number_between(self.peak_flops, "peak FLOP/s", 1, 1e100)
        number_between(self.efficiency, "efficiency", 1e-9, 1)

    def __str__(self) -> str:
        return f"{self.name} ({self.efficiency * 100:g}% of {self.peak_flops:.4g} FLOP/s)"

    def seconds(self, multiply_adds: float) -> float:
        """Return the time for so many complex multiply-adds, or infinity if no float holds it."""
        log10 = self.log10_seconds(math.log10(multiply_adds)) if multiply_adds else -math.inf
        return float(10**log10) if log10 < 308 else math.inf

    def log10_seconds(self, log10_multiply_adds: float) -> float:
        """Return the same in logarithms."""
        rate = self.peak_flops * self.efficiency / FLOPS_PER_MULTIPLY_ADD
        return log10_multiply_adds - math.log10(rate)


def machine_of(name: str | None, peak_flops: float | None, efficiency: float) -> Machine:
    """Return Frontier, or with a peak of its own another machine."""
    if peak_flops is None:
        return Machine(name or Machine.name, efficiency=efficiency)
    return Machine(name or "the machine", peak_flops, efficiency)
