"""Simulated annealing of a row of regions of qubits, with few bonds across each cut of the row."""

import numpy as np
from numba import njit
from numpy.random import Generator

from qbrink.support.arrays import Floats, Integers

_FIRST_HEAT, _LAST_HEAT = 0.5, 0.02


@njit(cache=True, nogil=True, fastmath=True)
def _score(cuts: Floats, sizes: Floats, size_weight: float) -> float:
    """Return a soft maximum of each cut plus the weight of a region that is swept beside it."""
    total = 0.0
    for cut in range(len(cuts)):
        for region in (cut, cut + 1):
            term = (cuts[cut] + size_weight * sizes[region] ** 2) ** 2
            total += (term * term) ** 2
    return float(np.sqrt(np.sqrt(np.sqrt(total))))


@njit(cache=True, nogil=True, fastmath=True)
def anneal_regions(
    bonds: Floats, regions: int, size_weight: float, moves: int, rng: Generator
) -> Integers:
    """Return the region of each line. `bonds` counts the indices between each two lines.

    Cut c parts the regions up to c from the later ones. A region with the share s of the lines
    weighs as much as `size_weight` s^2 bonds, which keeps the regions balanced.
    """
    lines = len(bonds)
    labels = np.empty(lines, dtype=np.int64)
    towards, sizes, cuts = np.zeros((lines, regions)), np.zeros(regions), np.zeros(regions - 1)
    for line in range(lines):
        labels[line] = int(rng.random() * regions)
        sizes[labels[line]] += 1 / lines
    for line in range(lines):
        for other in range(lines):
            towards[line, labels[other]] += bonds[line, other]
            for cut in range(labels[line], labels[other]):
                cuts[cut] += bonds[line, other]
    score, heat = _score(cuts, sizes, size_weight), _FIRST_HEAT * bonds.sum() / lines
    cooling = (_LAST_HEAT / _FIRST_HEAT) ** (1 / moves)
    for _ in range(moves):
        line, heat = int(rng.random() * lines), heat * cooling
        old = labels[line]
        new = old + (1 if rng.random() < 0.5 else -1)
        if new < 0 or new == regions:
            continue
        cut, gain = min(old, new), 0.0
        for region in range(regions):
            gain += towards[line, region] * (1 if (region <= cut) == (old <= cut) else -1)
        cuts[cut], sizes[old], sizes[new] = (
            cuts[cut] + gain,
            sizes[old] - 1 / lines,
            sizes[new] + 1 / lines,
        )
        changed = _score(cuts, sizes, size_weight)
        if changed - score < -heat * np.log(1 - rng.random()):
            labels[line], score = new, changed
            for other in range(lines):
                towards[other, old] -= bonds[line, other]
                towards[other, new] += bonds[line, other]
        else:
            cuts[cut], sizes[old], sizes[new] = (
                cuts[cut] - gain,
                sizes[old] + 1 / lines,
                sizes[new] - 1 / lines,
            )
    return labels
