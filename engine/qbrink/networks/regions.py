"""Trees to start a search from, which cut the qubits into regions and sweep each through time.

Annealing moves one branch at a time, so it seldom leaves the large cuts that it starts with. Here
those come from balanced cuts of the qubit graph. They are tried on a coarse network, in which a
stretch of one qubit's gates is a single tensor, as that anneals about ten times as fast.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.random import Generator

from qbrink.kernels.contraction.regions import anneal_regions
from qbrink.networks.coarse import CoarseNetwork
from qbrink.networks.network import Shape
from qbrink.networks.trees import ContractionGoal, SlicedTree, in_turn
from qbrink.support.arrays import Floats, Integers

_TENSORS_IN_A_STRETCH = 5
_MOST_REGIONS = 6
_MOVES_FOR_A_LINE = 600


class RegionStarts:
    """Draws such trees along lines that either stay on the qubits or follow the swaps."""

    def __init__(
        self, shape: Shape, goal: ContractionGoal, line_of: Sequence[int], rng: Generator
    ) -> None:
        self._bonds = _bonds(shape, line_of)
        # A tensor between two lines goes with the same one each time, or cuts would zigzag.
        priority = rng.permutation(len(self._bonds)).tolist()
        on_line = defaultdict(list)
        for leaf, indices in enumerate(shape.inputs):
            lines = (line_of[index] for index in indices)
            on_line[max(lines, key=priority.__getitem__, default=0)].append(leaf)
        stretches = max(1, round(len(shape.inputs) / len(on_line) / _TENSORS_IN_A_STRETCH))
        groups = [
            (line, group.tolist())
            for line, leaves in on_line.items()
            for group in np.array_split(leaves, min(stretches, len(leaves)))
        ]
        self._lines = np.array([line for line, _ in groups])
        self._times = np.array([sum(group) / len(group) for _, group in groups])
        self.coarse = CoarseNetwork(shape, goal, [group for _, group in groups])

    def in_a_row(self, rng: Generator) -> SlicedTree:
        """Return a coarse tree that takes regions in turn, each forwards or backwards in time."""
        count = int(rng.integers(2, _MOST_REGIONS + 1))
        region = self._regions(count, rng.uniform(2, 4), rng)
        direction = rng.choice([-1, 1], count)[region]
        return in_turn(np.lexsort([direction * self._times, region]).tolist())

    def _regions(self, count: int, balance: float, rng: Generator) -> Integers:
        """Return the region of each stretch."""
        bonds = self._bonds
        # About the bonds across the middle of a square lattice.
        usual_cut = bonds.sum() / math.sqrt(len(bonds)) / 4
        moves = _MOVES_FOR_A_LINE * len(bonds)
        return np.asarray(
            anneal_regions(bonds, count, balance * usual_cut, moves, rng)[self._lines]
        )


def _bonds(shape: Shape, line_of: Sequence[int]) -> Floats:
    """Return how many indices a cut between two lines crosses."""
    bonds = np.zeros((max(line_of) + 1,) * 2)
    for indices in shape.inputs:
        for (a, on_a), (b, on_b) in combinations(Counter(line_of[i] for i in indices).items(), 2):
            bonds[a, b] += min(on_a, on_b)
    return bonds + bonds.T
