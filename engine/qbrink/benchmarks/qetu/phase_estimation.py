"""The baseline of the thesis's Fig. 6.4: the least of many phase estimates by one ancilla."""

import math

import numpy as np

from qbrink.support.arrays import Floats

_MOST_BITS = 62


def cheapest_plan(precision: float, overlap: float, failure_probability: float) -> tuple[int, int]:
    """Return the bits and runs with the fewest queries that are sure to work, as bisection is.

    It fails if no run finds the ground state, or if any run's estimate falls too far below it.
    """
    plans = []
    for bits in range(1, _MOST_BITS + 1):
        size, half = 2.0**bits, min(precision, 1) / 2
        # One side of Fejér's kernel: its first term, the rest's integral, and what wraps round.
        tail = (size * math.sin(half)) ** -2 + (1 / math.tan(half) + 1) / (math.pi * size)
        if tail >= failure_probability or tail >= 0.5:
            continue
        missed = 1 - overlap**2 + 2 * tail * overlap**2
        first = math.ceil(math.log(failure_probability) / math.log(missed))
        runs = np.unique(np.ceil(first * np.geomspace(1, 20, 300)))
        if (works := runs * tail + missed**runs <= failure_probability).any():
            plans.append((bits, int(runs[works][0])))
    return min(plans, key=lambda plan: queries_of(*plan))


def queries_of(bits: int, runs: int) -> int:
    """Return how often the evolution is used."""
    return runs * ((1 << bits) - 1)


def estimates(angles: Floats, bits: int, rng: np.random.Generator) -> Floats:
    """Return one run's outcome for each level, from -pi/2 to 3 pi/2, drawn a bit at a time."""
    turns, found = angles / (2 * math.pi), np.zeros(len(angles))
    for power in reversed(range(bits)):
        found /= 2
        found += (
            rng.random(len(angles)) < np.sin(np.pi * (turns * 2.0**power % 1 - found)) ** 2
        ) / 2
    return np.asarray(2 * math.pi * ((found + 0.25) % 1 - 0.25))
