"""Where curves cross: in noise, for two depths, and in depth, for two sizes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from scipy.optimize import brentq

from qbrink.averages.cost import checked_depths
from qbrink.averages.weak_link import is_connected
from qbrink.circuits.layout import Layout
from qbrink.circuits.ramp import Ramp
from qbrink.errors import InputError

TYPICAL_EVALUATIONS = 15
"""How many noise levels `noise_crossing` tries, as a rule."""

_FIRST_ERROR = 0.25
_TOLERANCE = 1e-5
# In weak noise the order parameter drifts by up to 0.03 per cycle; this is safely past that.
_PLAINLY_STRONG = -0.1
# Curves part at a rate of 0.1 to 1 at a transition, and under 0.01 where they cross by accident.
_LEAST_PARTING_RATE = 0.04
# Above the rounding of a float32 result.
_SAME_LOGARITHM = 1e-5

_SEPARATE_PIECES = "the layout is in separate pieces, so XEB exceeds the fidelity at any noise"
_NEVER_STRONG = (
    "the order parameter still holds up with depth at the highest noise that can be set, short of "
    "an error becoming fully random"
)
_STRONG_FROM_THE_START = (
    "the order parameter falls with depth under the listed errors alone, which may be past the "
    "transition already (vary noise_scale to find out)"
)
_ALWAYS_STRONG = (
    "the order parameter falls with depth at any noise, as it does when the gates do not entangle "
    "all the qubits"
)
_CURVES_MERGE = (
    "the curves merge at low noise without a clear crossing, as they do when a system is small "
    "for its depth (try more qubits or fewer cycles)"
)


@dataclass(frozen=True)
class Crossing:
    """The noise level at which two depths have the same order parameter, or why there is none."""

    level: float | None
    reason: str | None = None


def crossing_depths(layout: Layout, depths: Sequence[int] | None = None) -> list[int]:
    """Return the ascending depths to compare: those given, checked, or three that suit the layout.

    >>> from qbrink import load_layout
    >>> crossing_depths(load_layout("chain-16")), crossing_depths(load_layout("chain-16-link-12"))
    ([16, 24, 32], [24, 36, 48])
    """
    period = layout.period
    step = math.ceil(8 / period) * period
    middle = max(3, math.ceil(24 / period)) * period
    suited = [middle - step, middle, middle + step]
    chosen = sorted(set(checked_depths(suited if depths is None else depths, least=1)))
    if len(chosen) < 2 or any((deep - shallow) % period for shallow, deep in pairwise(chosen)):
        raise InputError(
            f"a crossing needs two or more depths that differ by multiples of the layout's period, "
            f"{period}, not {chosen}. Try {suited}, or leave depths out."
        )
    return chosen


def noise_crossing(
    ln_order_parameter: Callable[[float, int], float], ramp: Ramp, shallow: int, deep: int
) -> Crossing:
    """Find the last level at which `ln_order_parameter(level, depth)` is equal at two depths.

    In weak noise the curves nearly coincide and can cross by accident. So the search climbs until
    the noise is plainly strong, walks down to the first change of sign, and refines that root by
    Brent's method. The levels that it tries depend only on the values that it gets back.
    """
    if not is_connected(ramp.layout):
        return Crossing(None, _SEPARATE_PIECES)
    unit, highest = 1 / ramp.error_per_level, ramp.highest_level

    @cache
    def growth(level: float) -> float:
        # Rounded, so that a resumed search asks for the very same levels on any machine.
        level = float(f"{level:.7g}")
        difference = ln_order_parameter(level, deep) - ln_order_parameter(level, shallow)
        return difference / (deep - shallow)

    upper = min(_FIRST_ERROR * unit, highest)
    while growth(upper) > _PLAINLY_STRONG and upper < highest:
        upper = min(2 * upper, highest)
    if growth(upper) >= 0:
        return Crossing(None, _NEVER_STRONG)

    # Growth falls no faster than the error per cycle rises, so a step of its own size cannot pass
    # a root. The least step is a fraction of the transition's width, which shrinks as 1 / depth.
    least_step = 0.5 / deep * unit
    while growth(lower := max(0, upper - max(least_step, -growth(upper) * unit))) < 0:
        if (upper := lower) == 0:
            break
    if upper == 0 and ramp.error_per_cycle(0) > 0:
        return Crossing(None, _STRONG_FROM_THE_START)
    root = float(brentq(growth, lower, upper, xtol=_TOLERANCE * unit)) if upper else 0.0
    beyond = min(root + least_step, highest)
    if -growth(beyond) < _LEAST_PARTING_RATE * (beyond - root) / unit:
        return Crossing(None, _CURVES_MERGE)
    if ramp.error_per_cycle(root) < 10 * _TOLERANCE:
        return Crossing(None, _ALWAYS_STRONG)
    return Crossing(root)


def depth_crossing(
    depths: Sequence[int], ln_xeb_small: Sequence[float], ln_xeb_large: Sequence[float]
) -> float | None:
    """Return the depth at which a larger system's XEB first falls below a smaller one's.

    ln XEB is interpolated linearly between the ascending `depths`.

    >>> depth_crossing([1, 2, 3], [1.0, 0.5, 0.0], [3.0, 1.0, -0.5])
    2.5
    """
    ahead: tuple[int, float] | None = None
    for depth, small, large in zip(depths, ln_xeb_small, ln_xeb_large, strict=True):
        lead = large - small
        if lead > _SAME_LOGARITHM:
            ahead = depth, lead
        elif lead < -_SAME_LOGARITHM and ahead:
            return ahead[0] + (depth - ahead[0]) * ahead[1] / (ahead[1] - lead)
    return None
