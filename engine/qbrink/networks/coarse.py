"""A network with groups of its tensors merged. It anneals many times as fast as the whole."""

from collections import Counter
from collections.abc import Sequence

from numpy.random import Generator

from qbrink.networks.annealer import Annealer
from qbrink.networks.network import Shape
from qbrink.networks.trees import ContractionGoal, SlicedTree, with_groups_opened

Groups = Sequence[Sequence[int]]


class CoarseNetwork:
    """Its indices keep their numbers. Those inside one group are gone, unless they are `kept`."""

    def __init__(
        self, shape: Shape, goal: ContractionGoal, groups: Groups, kept: Sequence[int] = ()
    ) -> None:
        held = [{index for leaf in group for index in shape.inputs[leaf]} for group in groups]
        holders = Counter(index for each in (*held, shape.outputs, kept) for index in each)
        inputs = (tuple(sorted(index for index in each if holders[index] > 1)) for each in held)
        self.annealer = Annealer(Shape(tuple(inputs), shape.outputs), goal)
        self._groups, self._leaves = groups, len(shape.inputs)

    def annealed(
        self, start: SlicedTree, seconds: float, is_fresh: bool, rng: Generator
    ) -> tuple[float, SlicedTree]:
        """Anneal one of this network's trees for a time in the model, as `Annealer.improved`."""
        sweeps = max(1, round(seconds / self.annealer.sweep_seconds))
        return self.annealer.improved(start, sweeps, is_fresh, rng)

    def opened(self, tree: SlicedTree) -> SlicedTree:
        """Return one of this network's trees as one of the whole network."""
        return with_groups_opened(tree, self._groups, self._leaves)


def with_branches_merged(
    shape: Shape, goal: ContractionGoal, tree: SlicedTree, most_leaves: int
) -> tuple[CoarseNetwork, SlicedTree]:
    """Return the network in which each small branch of a tree is one tensor, and its tree."""
    members = [[leaf] for leaf in range(len(shape.inputs))]
    branches, steps = [], []
    for node, pair in enumerate(tree.path, len(members)):
        left, right = members[pair[0]], members[pair[1]]
        if left and right and len(left) + len(right) <= most_leaves:
            members.append(left + right)
        else:
            members.append([])
            branches += [child for child in pair if members[child]]
            steps.append(node)
    number = {node: place for place, node in enumerate([*branches, *steps])}
    pairs = (tree.path[node - len(shape.inputs)] for node in steps)
    path = tuple((number[left], number[right]) for left, right in pairs)
    coarse = CoarseNetwork(shape, goal, [members[node] for node in branches], tree.sliced)
    return coarse, SlicedTree(path, tree.sliced)
