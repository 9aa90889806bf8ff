"""Where curves cross: in noise, for two depths, and in depth, for two sizes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import scipy

from qbrink.averages.cost import checked_depths
from qbrink.averages.points import Z95, Point
from qbrink.averages.weak_link import SEPARATE_PIECES, is_connected
from qbrink.circuits.layout import Layout
from qbrink.circuits.ramp import Ramp
from qbrink.support.errors import InputError
from qbrink.support.estimate import Estimate, between

TYPICAL_EVALUATIONS = 15
"""How many noise levels `noise_crossing` tries, as a rule."""

_FIRST_ERROR = 0.25
_TOLERANCE = 1e-5
# In weak noise the order parameter drifts by up to 0.03 per cycle; this is safely past that.
_PLAINLY_STRONG = -0.1
# Curves part at a rate of 0.1 to 1 at a transition, and under 0.01 where they cross by accident.
LEAST_PARTING_RATE = 0.04
# Above the rounding of a float32 result.
_SAME_LOGARITHM = 1e-5

_NEVER_STRONG = (
    "the order parameter still holds up with depth at the highest noise that can be set, short of "
    "an error becoming fully random"
)
_STRONG_FROM_THE_START = (
    "the order parameter falls with depth under the listed errors alone, which may be past the "
    "transition already (vary noise_scale to find out)"
)
ALWAYS_STRONG = (
    "the order parameter falls with depth at any noise, as it does when the gates do not entangle "
    "all the qubits"
)
CURVES_MERGE_ADVICE = " (try more qubits or fewer cycles)"
CURVES_MERGE = (
    "the curves merge at low noise without a clear crossing, as they do when a system is small "
    f"for its depth{CURVES_MERGE_ADVICE}"
)


@dataclass(frozen=True)
class Crossing:
    """The noise level at which two depths have the same order parameter, or why there is none.

    Attributes:
        level: Where they cross. Its interval has 95% confidence if they were sampled.
        reason: Why `level` is None, if it is.
        trusted: False if `level` is None only because a method gave up.
    """

    level: Estimate | None
    reason: str | None = None
    trusted: bool = True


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


def rounded_level(level: float) -> float:
    """Round a level, so that a resumed search asks for the very same ones on any machine."""
    return float(f"{level:.7g}")


def least_step(ramp: Ramp, deep: int) -> float:
    """Return a fraction of the transition's width in levels, which shrinks as 1 / depth."""
    return 0.5 / deep * (1 / ramp.error_per_level)


def last_bracket(
    growth: Callable[[float], float], ramp: Ramp, deep: int
) -> tuple[float, float] | Crossing:
    """Return the levels on either side of the last root of `growth`, or why there is none.

    In weak noise the curves nearly coincide and can cross by accident. So the search climbs until
    the noise is plainly strong, and then walks down to the first change of sign.
    """
    if not is_connected(ramp.layout):
        return Crossing(None, SEPARATE_PIECES)
    unit, highest, step = 1 / ramp.error_per_level, ramp.highest_level, least_step(ramp, deep)
    upper = min(_FIRST_ERROR * unit, highest)
    while growth(upper) > _PLAINLY_STRONG and upper < highest:
        upper = min(2 * upper, highest)
    if growth(upper) >= 0:
        return Crossing(None, _NEVER_STRONG)
    # Growth falls no faster than the error per cycle rises, so a step of its size passes no root.
    while growth(lower := max(0, upper - max(step, -growth(upper) * unit))) < 0:
        if (upper := lower) == 0:
            break
    if upper == 0 and ramp.error_per_cycle(0) > 0:
        return Crossing(None, _STRONG_FROM_THE_START)
    return lower, upper


def noise_crossing(
    ln_order_parameter: Callable[[float, int], float],
    ramp: Ramp,
    shallow: int,
    deep: int,
    error: Callable[[float, int], float] = lambda level, depth: 0,
) -> Crossing:
    """Find the last level at which `ln_order_parameter(level, depth)` is equal at two depths.

    It must be smooth, as Brent's method refines the root. `error` bounds its error. The levels that
    are tried depend only on the values that come back.
    """
    unit, highest = 1 / ramp.error_per_level, ramp.highest_level

    @cache
    def growth(level: float) -> float:
        level = rounded_level(level)
        difference = ln_order_parameter(level, deep) - ln_order_parameter(level, shallow)
        return difference / (deep - shallow)

    if isinstance(bracket := last_bracket(growth, ramp, deep), Crossing):
        return bracket
    root = (
        float(scipy.optimize.brentq(growth, *bracket, xtol=_TOLERANCE * unit))
        if bracket[1]
        else 0.0
    )
    beyond = min(root + least_step(ramp, deep), highest)
    if -growth(beyond) < LEAST_PARTING_RATE * (beyond - root) / unit:
        return Crossing(None, CURVES_MERGE)
    if ramp.error_per_cycle(root) < 10 * _TOLERANCE:
        return Crossing(None, ALWAYS_STRONG)
    blur = sum(error(rounded_level(root), depth) for depth in (shallow, deep)) / (deep - shallow)
    width = _TOLERANCE * unit + (blur and blur * (beyond - root) / -growth(beyond))
    return Crossing(between(root, max(0, root - width), min(root + width, highest)))


def depth_crossing(
    depths: Sequence[int], small: Sequence[Point], large: Sequence[Point]
) -> Estimate | None:
    """Return the depth at which a larger system's XEB first falls below a smaller one's.

    ln XEB is interpolated linearly between the ascending `depths`. A lead within its error counts
    for neither.

    >>> from qbrink.averages.points import exact_point
    >>> curves = ([exact_point(x, 1) for x in row] for row in ([1, 0.5, 0], [3, 1, -0.5]))
    >>> depth_crossing([1, 2, 3], *curves).value
    2.5
    """
    since_ahead: list[tuple[int, float, float]] = []
    for depth, first, second in zip(depths, small, large, strict=True):
        if first.doubt or second.doubt:
            return None
        lead = second.ln_xeb.value - first.ln_xeb.value
        margin = Z95 * math.hypot(first.ln_xeb.stderr, second.ln_xeb.stderr)
        if lead > margin + _SAME_LOGARITHM:
            since_ahead = [(depth, lead, margin)]
        elif since_ahead and (margin or abs(lead) > _SAME_LOGARITHM):
            since_ahead.append((depth, lead, margin))
            if lead < -margin - _SAME_LOGARITHM:
                middle, earliest, latest = (_first_fall(since_ahead, shift) for shift in (0, -1, 1))
                return between(middle, earliest, latest)
    return None


def _first_fall(leads: Sequence[tuple[int, float, float]], shift: int) -> float:
    shifted = [(depth, lead + shift * margin) for depth, lead, margin in leads]
    (start, high), (stop, low) = next(pair for pair in pairwise(shifted) if pair[1][1] < 0)
    return start + (stop - start) * high / (high - low)
