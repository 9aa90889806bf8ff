"""When XEB counts as faithful, as resolvable, and as costly to simulate."""

import math
from dataclasses import dataclass

from qbrink.averages.points import Z95
from qbrink.hardness.contraction.machine import Machine

STANDARD_ERRORS = 5
"""How far above zero a value must stand to be resolved."""


def log10_shots_for(ln_xeb: float) -> float:
    """Return the shots that resolve an XEB, by its variance under Porter-Thomas, 1 + 2F - F^2.

    >>> round(10 ** log10_shots_for(math.log(0.01)))
    254975
    """
    ln_xeb = min(ln_xeb, 0)
    variance = 1 + 2 * math.exp(ln_xeb) - math.exp(2 * ln_xeb)
    return math.log10(STANDARD_ERRORS**2 * variance) - 2 * ln_xeb / math.log(10)


@dataclass(frozen=True)
class Goals:
    """The three thresholds of a verdict.

    Attributes:
        faithful_within: The largest factor between XEB and the chance of no error.
        shots: The most for one size and depth.
        costly_seconds: The least time on Frontier for the cheapest way to match the XEB.
    """

    faithful_within: float = 1.5
    shots: int = 10_000_000
    costly_seconds: float = 3600.0

    def is_faithful(self, ln_ratio: float, error: float) -> bool:
        """Tell whether ln(XEB / F^d) is small enough, over all of its 95% interval."""
        return self.faithful_excess(ln_ratio, error) <= 0

    def faithful_excess(self, ln_ratio: float, error: float) -> float:
        """Return by how much that fails, on a scale on which it falls about evenly with depth."""
        return math.log(max(abs(ln_ratio) + Z95 * error, 1e-9) / math.log(self.faithful_within))

    @property
    def log10_costly(self) -> float:
        """The base-ten logarithm of the fewest multiply-adds that are costly."""
        return math.log10(self.costly_seconds) - Machine().log10_seconds(0)

    @property
    def least_resolved(self) -> float:
        """The fidelity that the shots just resolve: the root of N F^2 = 25 (1 + 2 F - F^2)."""
        ratio = self.shots / STANDARD_ERRORS**2
        return (1 + math.sqrt(2 + ratio)) / (1 + ratio)

    def is_resolvable(self, ln_fidelity: float) -> bool:
        """Tell whether the shots resolve a fidelity, and not only an XEB that overstates it."""
        return log10_shots_for(ln_fidelity) <= math.log10(self.shots)

    def is_costly(self, log10_multiply_adds: float) -> bool:
        """Tell whether a contraction takes long enough."""
        return log10_multiply_adds >= self.log10_costly
