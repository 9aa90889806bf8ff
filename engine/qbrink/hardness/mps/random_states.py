"""The Schmidt spectrum of a uniformly random state: App. F1 and F6 of Morvan et al.

D1 times a squared Schmidt value follows the Marchenko-Pastur law. It is written here as
1 + ratio + 2 sqrt(ratio) cos(angle), with ratio = D1 / D2, so the angle runs from the largest value
at 0 to the smallest at pi.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.integrate import cumulative_trapezoid, quad
from scipy.optimize import brentq

from qbrink.support.arrays import Floats

# Below this share of the values, all are the largest one to rounding.
_LINEAR = 1e-21
_GRID = 4001


def ratio_of(left: int, right: int) -> float:
    """Return D1 / D2 for so many qubits on each side."""
    return float(2.0 ** -min(abs(left - right), 200))


def largest_value(ratio: float) -> float:
    """Return the paper's lambda_+^2, which is 4 for equal halves."""
    return (1 + math.sqrt(ratio)) ** 2


def _value(angle: Floats | float, ratio: float) -> Floats:
    root = math.sqrt(ratio)
    return np.asarray((1 - root) ** 2 + 4 * root * np.cos(angle / 2) ** 2)


def _weight(angle: float) -> float:
    return float(quad(lambda u: math.sin(u) ** 2, 0, angle, epsabs=0)[0] * 2 / math.pi)


def _share(angle: float, ratio: float) -> float:
    found = quad(lambda u: math.sin(u) ** 2 / _value(u, ratio), 0, angle, epsabs=0)[0]
    return float(found * 2 / math.pi)


def _angle_where(function: Callable[[float], float], value: float) -> float:
    if function(math.pi) <= value:
        return math.pi
    return float(brentq(lambda angle: function(angle) - value, 0, math.pi, xtol=1e-20))


def kept_weight(share: float, ratio: float) -> float:
    """Return Eq. F9: the fidelity left by keeping the largest `share` of the Schmidt values.

    >>> round(kept_weight(1e-6, 1) / 1e-6, 2), round(kept_weight(0.5, 1), 3)
    (4.0, 0.894)
    """
    if share < _LINEAR:
        return largest_value(ratio) * share
    return min(1.0, _weight(_angle_where(lambda angle: _share(angle, ratio), share)))


def share_needed(fidelity: float, ratio: float) -> float:
    """Return the inverse of `kept_weight`."""
    if fidelity < _LINEAR:
        return fidelity / largest_value(ratio)
    return min(1.0, _share(_angle_where(_weight, fidelity), ratio))


def share_below(values: Floats, ratio: float) -> Floats:
    """Return the distribution function of D1 times a squared Schmidt value."""
    angles = np.linspace(0, math.pi - 1e-6, _GRID)
    grid = _value(angles, ratio)
    above = cumulative_trapezoid(np.sin(angles) ** 2 / grid, angles, initial=0) * 2 / math.pi
    # In the square root, where the law is smooth at zero too.
    return np.asarray(np.interp(np.sqrt(values), np.sqrt(grid[::-1]), 1 - above[::-1]))


def mean_purity(left: int, right: int) -> float:
    """Return the exact mean of tr rho_L^2 over random states, (D1 + D2) / (D1 D2 + 1)."""
    return ((1 << left) + (1 << right)) / ((1 << left + right) + 1)


def purity_spread(left: int, right: int) -> float:
    """Return the root of Eq. F51, the paper's unit for the distance from `mean_purity`.

    It treats the Schmidt values as independent. They repel, so random states spread far less.
    """
    ratio = ratio_of(left, right)
    variance = ratio * (4 + 5 * ratio + ratio**2)
    return float(math.sqrt(variance) * 2.0 ** (-1.5 * min(left, right)))
