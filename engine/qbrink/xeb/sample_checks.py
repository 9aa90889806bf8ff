"""Whether samples look like white noise on a Porter-Thomas distribution.

N probabilities only come within 1/sqrt(N) of Porter-Thomas, however many shots there are. Both
checks allow for that.
"""

import math

import numpy as np
import scipy

from qbrink.support.arrays import Floats, Integers
from qbrink.support.estimate import Estimate, around, mean_of
from qbrink.xeb.estimators import has_logarithm, log_scores
from qbrink.xeb.porter_thomas import ks_distance

# Variances per bitstring of the ideal distribution, at F = 1, where they are largest.
_CUMULATIVE_VARIANCE, _DIFFERENCE_VARIANCE = 2, math.pi**2 / 3 - 1


def share_below(scaled: Floats, fidelity: float) -> Floats:
    """Return the share of samples whose 2^n p is lower: the integral of Eq. 21 in Boixo et al."""
    return np.asarray(1 - np.exp(-scaled) * (1 + fidelity * scaled))


def distribution_p_value(scaled: Floats, counts: Integers, fidelity: float, bits: int) -> float:
    """Return the p-value of a Kolmogorov-Smirnov test against Eq. 21. It errs on the high side."""
    order, shots = np.argsort(scaled), counts.sum()
    expected = share_below(scaled[order], min(max(fidelity, 0), 1))
    noise = math.sqrt(1 / shots + _CUMULATIVE_VARIANCE * 2.0**-bits)
    return float(scipy.special.kolmogorov(ks_distance(counts[order] / shots, expected) / noise))


def linear_minus_log(scaled: Floats, counts: Integers, bits: int) -> Estimate | None:
    """Return the difference of the two estimators, which should be zero within its error."""
    if not has_logarithm(scaled, counts):
        return None
    found = mean_of(scaled - 1 - log_scores(scaled), counts)
    return around(found.value, math.sqrt(found.stderr**2 + _DIFFERENCE_VARIANCE * 2.0**-bits))
