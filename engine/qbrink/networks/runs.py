"""The runs that a search is made of. Each begins a tree or improves one."""

import math
import time

import numpy as np
from numpy.random import Generator

from qbrink.networks.annealer import Annealer
from qbrink.networks.coarse import with_branches_merged
from qbrink.networks.network import Shape
from qbrink.networks.regions import RegionStarts
from qbrink.networks.trees import ContractionGoal, SlicedTree

Found = tuple[float, SlicedTree]
"""A tree, after its cost in bits."""

# A smaller network anneals well enough as it is.
_LEAST_COARSENED_TENSORS = 200
_LEAST_LINES, _MOST_LINES = 8, 2000
_BRANCH_TENSORS = (4, 32)
_SWEEPS_FOR_A_CUT = 600
# The shares of fresh trees that are greedy, and of sliced ones that have a head and a tail.
_GREEDY_SHARE, _HEAD_SHARE = 0.2, 0.2
# The last of a shape's lines follow the swaps, and have the smaller cuts.
_MOVING_SHARE = 0.85
_COARSE_SHARE_UNSLICED, _COARSE_SHARE_SLICED = 0.3, 0.9
_SLACK_BITS = 0.4


def bits_of(found: Found) -> float:
    """Return a tree's cost, to sort by."""
    return found[0]


class Runs:
    """Its methods may run on several threads. A run takes about as long as so many `sweeps`.

    Attributes:
        deadline: The time on the monotonic clock after which no run starts.
        parts: How many runs' time a fresh tree takes, and how many steps an improving run has.
            Slices settle slowly, so for a large sliced network it is two.
    """

    def __init__(
        self, shape: Shape, goal: ContractionGoal, annealer: Annealer, sweeps: int, rng: Generator
    ) -> None:
        self._shape, self._goal, self._annealer, self._sweeps = shape, goal, annealer, sweeps
        self._seconds = sweeps * annealer.sweep_seconds
        self._is_large = annealer.leaves >= _LEAST_COARSENED_TENSORS
        self.deadline, self.parts = math.inf, 2 if self._is_large and annealer.slices else 1
        unsliced = ContractionGoal(goal.bitstrings, for_speed=goal.for_speed)
        self._regions = [
            RegionStarts(shape, unsliced, lines, rng)
            for lines in (shape.lines if self._is_large else ())
            if _LEAST_LINES <= max(lines) + 1 <= _MOST_LINES
        ]

    def compile(self, tree: SlicedTree) -> None:
        """Call every kernel once, so that compiling them does not use up a search's time."""
        rng = np.random.default_rng(0)
        self._annealer.improved(tree, 1, False, rng)
        for starts in self._regions[:1]:
            starts.in_a_row(rng)

    def fresh(self, number: int, rng: Generator) -> Found | None:
        """Return a new tree, if there is time. 0 and 1 begin as `Annealer.fresh_tree`'s do."""
        if time.monotonic() > self.deadline:
            return None
        annealer, kind = self._annealer, rng.random()
        if number < 2 or not self._regions or kind < _GREEDY_SHARE:
            tree = annealer.fresh_tree(number, rng)
            found = annealer.improved(tree, self._sweeps, number > 1, rng)
        else:
            starts = self._regions[-1 if rng.random() < _MOVING_SHARE else 0]
            found = self._from_regions(starts, kind > 1 - _HEAD_SHARE, rng)
        return self.improved(found, 1, rng) if self.parts > 1 else found

    def _from_regions(self, starts: RegionStarts, prefers_head: bool, rng: Generator) -> Found:
        annealer = self._annealer
        if annealer.slices and prefers_head:
            tree = starts.coarse.opened(starts.head_and_tail(rng))
            return annealer.improved(tree, self._sweeps, False, rng)
        found = annealer.reordered(self._best_row(starts, rng), max(1, self._sweeps // 2), rng)
        return self._coarsely(found[1], rng) if annealer.slices else found

    def _best_row(self, starts: RegionStarts, rng: Generator) -> SlicedTree:
        """Spend half a run on trying rows of regions."""
        coarse, seconds = starts.coarse, self._seconds / 2
        tries = max(1, round(seconds / coarse.annealer.sweep_seconds / _SWEEPS_FOR_A_CUT))
        each = seconds / tries
        found = (coarse.annealed(starts.in_a_row(rng), each, True, rng) for _ in range(tries))
        return coarse.opened(min(found, key=bits_of)[1])

    def improved(self, start: Found, count: int, rng: Generator) -> Found:
        """Return the best tree of so many runs, each from the result of the one before.

        Sliced trees lie on plateaus of whole bits, so those may go on from a slightly worse one.
        """
        annealer, best, current = self._annealer, start, start
        coarse_share = _COARSE_SHARE_SLICED if annealer.slices else _COARSE_SHARE_UNSLICED
        for _ in range(count * self.parts):
            if time.monotonic() > self.deadline:
                break
            if self._is_large and rng.random() < coarse_share:
                found = self._coarsely(current[1], rng)
            else:
                found = annealer.improved(current[1], self._sweeps // self.parts, False, rng)
            wanted = bits_of(current) + annealer.slices * rng.exponential(_SLACK_BITS)
            if bits_of(found) < wanted:
                current, best = found, min(best, found, key=bits_of)
        return best

    def _coarsely(self, tree: SlicedTree, rng: Generator) -> Found:
        """Anneal a tree for one step, with its small branches held fixed."""
        most = round(np.exp(rng.uniform(*np.log(_BRANCH_TENSORS))))
        coarse, start = with_branches_merged(self._shape, self._goal, tree, most)
        found = coarse.annealed(start, self._seconds / self.parts, False, rng)[1]
        return self._annealer.fitted(coarse.opened(found))
