"""The noise at which two sampled curves cross, with a confidence interval."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from qbrink.averages.points import Z95
from qbrink.averages.transition.crossings import (
    ALWAYS_STRONG,
    CURVES_MERGE,
    LEAST_PARTING_RATE,
    Crossing,
    last_bracket,
    least_step,
    rounded_level,
)
from qbrink.circuits.ramp import Ramp
from qbrink.support.arrays import Floats
from qbrink.support.estimate import Estimate, between

Growths = Callable[[Sequence[float], float], Sequence[Estimate]]
"""Levels and a relative error for XEB -> the growth of ln(F^d / XEB) per cycle at each level."""

_COARSE_ERROR = 0.04
_LEAST_ERROR = 1e-5
_MOST_ROUNDS = 40
# In standard errors. The search makes many such tests, so it is stricter than the interval.
_CLEARLY = 3
# Levels lie on a grid this much finer than their spacing, so that a later round can reuse some.
_GRID = 4
# A parabola through three levels is far more accurate near the middle one.
_OFF_CENTRE, _LONGEST_MOVE = 0.6, 3
_POSITIONS = np.linspace(-1, 1, 2001)

_UNCLEAR = (
    "within the sampling errors the curves do not cross clearly, though they have parted at an "
    "error per cycle of {:.3f} (raise the budget in seconds to look closer)"
)


def sampled_crossing(
    growths: Growths, ramp: Ramp, shallow: int, deep: int, tolerance: float
) -> Crossing:
    """Find the last root of the growth, to within `tolerance` in the error per cycle if possible.

    Below the root the growth can be far smaller than a coarse sample's error, so the search comes
    from above and passes only levels where it is clearly negative. Then three levels are sampled
    ever more finely, and follow the root. The interval holds the levels at which the parabola
    through them is within its error of zero.
    """
    unit, spacing = 1 / ramp.error_per_level, least_step(ramp, deep)

    def at_most(level: float) -> float:
        [growth] = growths([rounded_level(level)], _COARSE_ERROR)
        # Some digits are dropped, as they vary between machines and would change the next level.
        return round(growth.value + _CLEARLY * growth.stderr, 4)

    if isinstance(bracket := last_bracket(at_most, ramp, deep), Crossing):
        return bracket
    centre, parted = bracket
    if parted == 0:
        return Crossing(None, ALWAYS_STRONG)
    error, found, widened = _COARSE_ERROR, None, False
    visited: set[tuple[float, ...]] = set()
    for _ in range(_MOST_ROUNDS):
        on_grid = round(centre / spacing * _GRID) * spacing / _GRID
        centre = max(spacing, min(on_grid, ramp.highest_level - spacing))
        levels = [rounded_level(max(0, centre + side * spacing)) for side in (-1, 0, 1)]
        values, errors = np.transpose([(g.value, g.stderr) for g in growths(levels, error)])
        negative, positive = (sign * values > _CLEARLY * errors for sign in (-1, 1))
        parted = min([parted, *np.compress(negative, levels)])
        fall, fall_error = (values[0] - values[2]) / 2, math.hypot(errors[0], errors[2]) / 2
        flat = fall + _CLEARLY * fall_error < LEAST_PARTING_RATE * spacing / unit
        if (flat and negative[2]) or (negative[0] and levels[0] == 0):
            return Crossing(None, CURVES_MERGE)
        move = 1.0 * positive[2] - 1.0 * negative[0]
        if fall > _CLEARLY * fall_error and (negative[1] or positive[1]):
            move = max(-_LONGEST_MOVE, min(values[1] / fall, _LONGEST_MOVE))
        # Two stencils can each point to the other, and then finer samples must decide.
        first_visit = (visit := (*levels, error)) not in visited
        visited.add(visit)
        if first_visit and abs(move) > _OFF_CENTRE:
            centre += spacing * move
            continue
        shrink = 2.0
        if ends := _root_and_ends(values, errors):
            root, low, high = (centre + spacing * position for position in ends)
            found = Crossing(between(root, low, high))
            shrink = (ramp.error_per_cycle(high) - ramp.error_per_cycle(low)) / 2 / tolerance
            if shrink <= 1:
                break
        reached = errors.max() * (deep - shallow) / math.sqrt(2)
        out_of_budget = reached > error or error <= _LEAST_ERROR
        # Levels further apart are cheaper than smaller errors, but a parabola fits less well.
        if not (found or widened) and (out_of_budget or spacing < tolerance * unit):
            spacing, widened = min(2 * spacing, ramp.highest_level / 2), True
        elif out_of_budget:
            break
        else:
            error = max(_LEAST_ERROR, float(f"{reached / (1.1 * min(shrink, 3)):.2g}"))
    return found or Crossing(None, _UNCLEAR.format(ramp.error_per_cycle(parted)), trusted=False)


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
