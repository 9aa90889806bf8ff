"""The runs that a search is made of. Each begins a tree or improves one."""

import math
import time

import numpy as np
from numpy.random import Generator

from qbrink.networks.annealer import Annealer, allowed_width
from qbrink.networks.coarse import with_branches_merged
from qbrink.networks.network import Shape
from qbrink.networks.regions import RegionStarts
from qbrink.networks.stems import Stems
from qbrink.networks.trees import ContractionGoal, SlicedTree
from qbrink.support.arrays import Floats

Found = tuple[float, SlicedTree]
"""A tree, after its cost in bits."""

# A smaller network anneals well enough as it is.
_LEAST_COARSENED_TENSORS = 200
_LEAST_LINES, _MOST_LINES = 8, 2000
_BRANCH_TENSORS = (4, 32)
_SWEEPS_FOR_A_CUT = 600
# The share of fresh trees, other than stems, that are greedy.
_GREEDY_SHARE = 0.3
# The last of a shape's lines follow the swaps, and have the smaller cuts.
_MOVING_SHARE = 0.85
_COARSE_SHARE_UNSLICED, _COARSE_SHARE_SLICED = 0.3, 0.7
_SLACK_BITS = 0.4
# The shares of a fresh stem's time that go to trials, and of a step's that go to the polish.
_TRIAL_SHARE, _POLISH_SHARE = 0.7, 0.4
_SWEEPS_TO_COMPARE = 15


def bits_of(found: Found) -> float:
    """Return a tree's cost, to sort by."""
    return found[0]


class Runs:
    """Its methods may run on several threads. A run takes about as long as so many `sweeps`.

    Attributes:
        deadline: The time on the monotonic clock after which no run starts.
        parts: How many runs' time a fresh tree takes, and how many steps an improving run has.
            Slices settle slowly, so for a large sliced network it is two.
        stem_share: The share of the improving steps that anneal the tree as stems.
    """

    def __init__(
        self, shape: Shape, goal: ContractionGoal, annealer: Annealer, sweeps: int
    ) -> None:
        self._shape, self._goal, self._annealer, self._sweeps = shape, goal, annealer, sweeps
        self._seconds = sweeps * annealer.sweep_seconds
        self._is_large = annealer.leaves >= _LEAST_COARSENED_TENSORS
        self.deadline, self.parts = math.inf, 2 if self._is_large and annealer.slices else 1
        self._regions: list[RegionStarts] = []
        self._stems, self.stem_share = None, 0.0
        # A tree that will be run has few slices, and they must be early ones.
        width = math.inf if goal.for_speed else allowed_width(shape, goal)
        if self._is_large and width < math.inf and (stems := Stems(shape, goal, width)).is_sparse:
            self._stems = stems

    @property
    def has_stems(self) -> bool:
        """Whether the network and its limits suit stems."""
        return self._stems is not None

    def prepare(self, tree: SlicedTree, for_fresh_trees: bool, rng: Generator) -> None:
        """Call every kernel once, so that compiling them does not use up a search's time."""
        shape, goal = self._shape, self._goal
        unsliced = ContractionGoal(goal.bitstrings, for_speed=goal.for_speed)
        self._regions = [
            RegionStarts(shape, unsliced, lines, rng)
            for lines in (shape.lines if self._is_large and for_fresh_trees else ())
            if _LEAST_LINES <= max(lines) + 1 <= _MOST_LINES
        ]
        unused = np.random.default_rng(0)
        self._annealer.improved(tree, 1, False, unused)
        for starts in self._regions[:1]:
            starts.in_a_row(unused)
        if self._stems:
            self._stems.fresh_order(0, unused)

    def fresh(self, number: int, as_stems: bool, rng: Generator) -> Found | None:
        """Return a new tree, if there is time. 0 and 1 begin as `Annealer.fresh_tree`'s do."""
        if time.monotonic() > self.deadline:
            return None
        annealer = self._annealer
        if self._stems and as_stems:
            order = self._stems.fresh_order(_TRIAL_SHARE * self.parts * self._seconds, rng)
            return self._as_stems(self._stems, order, rng)
        if number < 2 or not self._regions or rng.random() < _GREEDY_SHARE:
            tree = annealer.fresh_tree(number, rng)
            found = annealer.improved(tree, self._sweeps, number > 1, rng)
        else:
            starts = self._regions[-1 if rng.random() < _MOVING_SHARE else 0]
            found = annealer.reordered(self._best_row(starts, rng), max(1, self._sweeps // 2), rng)
            found = self._coarsely(found[1], rng) if annealer.slices else found
        return self.improved(found, 1, rng) if self.parts > 1 else found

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
        best = current = start
        for _ in range(count * self.parts):
            if time.monotonic() > self.deadline:
                break
            found = self._step(current[1], rng)
            wanted = bits_of(current) + self._annealer.slices * rng.exponential(_SLACK_BITS)
            if bits_of(found) < wanted:
                current, best = found, min(best, found, key=bits_of)
        return best

    def _step(self, tree: SlicedTree, rng: Generator) -> Found:
        annealer = self._annealer
        if self._stems and rng.random() < self.stem_share:
            return self._as_stems(self._stems, self._stems.order_of(tree), rng)
        coarse_share = _COARSE_SHARE_SLICED if annealer.slices else _COARSE_SHARE_UNSLICED
        if self._is_large and rng.random() < coarse_share:
            return self._coarsely(tree, rng)
        return annealer.improved(tree, self._sweeps // self.parts, False, rng)

    def _as_stems(self, stems: Stems, order: Floats, rng: Generator) -> Found:
        """Anneal an order for one step, first as stems and then as a tree."""
        annealer, sweeps = self._annealer, round(_POLISH_SHARE * self._sweeps / self.parts)
        order = stems.improved(order, (1 - _POLISH_SHARE) * self._seconds / self.parts, rng)
        brief = max(1, min(_SWEEPS_TO_COMPARE, sweeps // 4))
        trees = (annealer.reordered(tree, brief, rng) for tree in stems.trees(order))
        return annealer.polished(min(trees, key=bits_of)[1], sweeps, rng)

    def _coarsely(self, tree: SlicedTree, rng: Generator) -> Found:
        """Anneal a tree for one step, with its small branches held fixed."""
        most = round(np.exp(rng.uniform(*np.log(_BRANCH_TENSORS))))
        coarse, start = with_branches_merged(self._shape, self._goal, tree, most)
        found = coarse.annealed(start, self._seconds / self.parts, False, rng)[1]
        return self._annealer.fitted(coarse.opened(found))
