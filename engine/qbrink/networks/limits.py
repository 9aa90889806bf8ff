"""Holding a tree to the limits on its width and memory, which the annealer only estimates."""

import math

from qbrink.kernels.contraction.tree_counts import STEPS
from qbrink.networks.annealer import Annealer
from qbrink.networks.network import Shape
from qbrink.networks.trees import ContractionGoal, SlicedTree, count, in_frugal_order

Found = tuple[float, SlicedTree]
"""A tree, after its cost in bits."""


def within_limits(
    annealer: Annealer, shape: Shape, tree: SlicedTree, goal: ContractionGoal
) -> Found | None:
    """Slice further while the exact count is over a limit. Returns None if that never ends."""
    for narrower in range(0, max(0, annealer.rules.width) + 1, STEPS // 2):
        bits, tree = annealer.fitted(tree, narrower)
        counted = count(shape, tree := in_frugal_order(shape, tree, goal), goal)
        is_narrow = goal.width is None or math.log2(counted.largest) <= goal.width
        if is_narrow and (goal.entries is None or counted.peak <= goal.entries):
            return bits, tree
    return None
