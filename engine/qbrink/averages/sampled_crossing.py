"""The noise at which two sampled curves cross, with a confidence interval."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from qbrink.averages.chains import Floats
from qbrink.averages.crossings import (
    ALWAYS_STRONG,
    CURVES_MERGE,
    LEAST_PARTING_RATE,
    Crossing,
    last_bracket,
    least_step,
    rounded_level,
)
from qbrink.averages.points import Z95
from qbrink.circuits.ramp import Ramp

Growths = Callable[[Sequence[float], float], Sequence[tuple[float, float]]]
"""Levels and a relative error for XEB -> the growth of ln(F^d / XEB) per cycle, and its error."""

_COARSE_ERROR = 0.04
_LEAST_ERROR = 1e-5
_MOST_ROUNDS = 16
# Levels lie on a grid this much finer than their spacing, so that a later round can reuse some.
_GRID = 4
# A parabola through three levels is far more accurate near the middle one.
_OFF_CENTRE = 0.6
_POSITIONS = np.linspace(-1, 1, 2001)

_UNCLEAR = (
    "within the sampling errors the curves do not cross clearly, though they have parted at an "
    "error per cycle of {:.3f} (raise the budget in seconds to look closer)"
)


def sampled_crossing(
    growths: Growths, ramp: Ramp, shallow: int, deep: int, tolerance: float
) -> Crossing:
    """Find the last root of the growth, to within `tolerance` in the error per cycle if possible.

    A coarse search brackets it. Then three levels around it are sampled ever more finely. The
    interval holds the levels at which the parabola through them is within its error of zero.
    """
    unit, spacing = 1 / ramp.error_per_level, least_step(ramp, deep)

    def coarse(level: float) -> float:
        # Some digits are dropped, as they vary between machines and would change the next level.
        return round(growths([rounded_level(level)], _COARSE_ERROR)[0][0], 4)

    if isinstance(bracket := last_bracket(coarse, ramp, deep), Crossing):
        return bracket
    lower, upper = bracket
    if upper == 0:
        return Crossing(
            None, ALWAYS_STRONG if coarse(0) < -0.1 * LEAST_PARTING_RATE else CURVES_MERGE
        )
    centre = lower + (upper - lower) * coarse(lower) / (coarse(lower) - coarse(upper))
    # Enough if the growth falls as fast as the error per cycle rises, which is its fastest.
    error = min(_COARSE_ERROR, tolerance * (deep - shallow) / (Z95 * math.sqrt(2)))
    found, widened = None, False
    for _ in range(_MOST_ROUNDS):
        on_grid = round(centre / spacing * _GRID) * spacing / _GRID
        centre = max(spacing, min(on_grid, ramp.highest_level - spacing))
        levels = [rounded_level(max(0, centre + side * spacing)) for side in (-1, 0, 1)]
        values, errors = np.transpose(growths(levels, error))
        fall, fall_error = (values[0] - values[2]) / 2, math.hypot(errors[0], errors[2]) / 2
        offset = values[1] / fall if fall > 3 * fall_error else 0
        if abs(offset) > _OFF_CENTRE and (offset > 0 or centre > spacing):
            centre += spacing * max(-2, min(offset, 2))
            continue
        if fall + Z95 * fall_error < LEAST_PARTING_RATE * spacing / unit:
            return Crossing(None, CURVES_MERGE)
        shrink = 2.0
        if ends := _root_and_ends(values, errors):
            root, low, high = (centre + spacing * position for position in ends)
            found = Crossing(root, interval=(low, high))
            shrink = (ramp.error_per_cycle(high) - ramp.error_per_cycle(low)) / 2 / tolerance
            if shrink <= 1:
                break
        elif not widened and 4 * spacing < ramp.highest_level:
            spacing, widened = 2 * spacing, True
            continue
        reached = errors.max() * (deep - shallow) / math.sqrt(2)
        if reached > error or error <= _LEAST_ERROR:
            break
        error = max(_LEAST_ERROR, float(f"{reached / (1.1 * min(shrink, 3)):.2g}"))
    parted = ramp.error_per_cycle(min(upper + 2 * spacing, ramp.highest_level))
    return found or Crossing(None, _UNCLEAR.format(parted), trusted=False)


def _root_and_ends(values: Floats, errors: Floats) -> tuple[float, float, float] | None:
    """Return positions from -1 to 1, if the outer two of three values lie clearly across zero."""
    x = _POSITIONS
    basis = np.array([x * (x - 1) / 2, 1 - x**2, x * (x + 1) / 2])
    fitted, margin = values @ basis, Z95 * np.sqrt(errors**2 @ basis**2)
    if fitted[0] <= margin[0] or fitted[-1] >= -margin[-1]:
        return None
    root = x[np.argmax(fitted < 0)] - (x[1] - x[0]) / 2
    return (
        float(root),
        float(x[np.argmax(fitted <= margin) - 1]),
        float(x[fitted >= -margin][-1] + x[1] - x[0]),
    )
