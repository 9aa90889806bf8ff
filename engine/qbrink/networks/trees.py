"""A sliced contraction tree, what it is for, and its exact cost."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from operator import or_

from qbrink.networks.network import Shape


@dataclass(frozen=True)
class SlicedTree:
    """An order of pairwise contractions, and the indices that are summed outside it.

    Attributes:
        path: The two operands of each step. Results are numbered on from the last tensor.
        sliced: The first is the highest bit of a slice's number, and so the slowest loop.
    """

    path: tuple[tuple[int, int], ...]
    sliced: tuple[int, ...] = ()


@dataclass(frozen=True)
class ContractionGoal:
    """What a contraction tree is to compute, and within which limits.

    Attributes:
        bitstrings: How many amplitudes are wanted at once.
        fraction: The share of the slices that is summed.
        reuse: Whether a tensor is kept until a sliced index that it depends on changes.
        entries: The most tensor entries in memory at a time.
        width: The base-two logarithm of the largest tensor that is allowed.
        for_speed: Whether to weigh memory traffic too, for a tree that will be run.
    """

    bitstrings: int = 1
    fraction: float = 1.0
    reuse: bool = False
    entries: int | None = None
    width: float | None = None
    for_speed: bool = False

    def summed_slices(self, tree: SlicedTree) -> int:
        """Return how many of a tree's slices are summed."""
        return math.ceil(Fraction(self.fraction) * (1 << len(tree.sliced)))


@dataclass(frozen=True)
class TreeNode:
    """A leaf or the result of a step. Sets of indices are the bits of an int.

    Attributes:
        legs: Its unsliced inner indices.
        rows: A bound on the distinct values that the outputs below it take in the bitstrings.
        loops: How many of the slowest sliced indices decide when it is computed again.
    """

    legs: int
    rows: int
    loops: int

    @property
    def size(self) -> int:
        """The number of its entries."""
        return self.rows << self.legs.bit_count()


@dataclass(frozen=True)
class Count:
    """The work in all summed slices, and the memory that it needs.

    Attributes:
        multiply_adds: Complex ones.
        moved: The entries that steps read and write.
        steps: The pairwise contractions.
        largest: The entries of the largest tensor.
        peak: A bound on the entries in memory at a time.
    """

    multiply_adds: int
    moved: int
    steps: int
    largest: int
    peak: int


def _bits(indices: Iterable[int]) -> int:
    return reduce(or_, (1 << index for index in indices), 0)


def nodes_of(shape: Shape, tree: SlicedTree, goal: ContractionGoal) -> list[TreeNode]:
    """Return the leaves, and then the result of each step."""
    outputs, sliced = _bits(shape.outputs), _bits(tree.sliced)
    place = {index: number for number, index in enumerate(tree.sliced, 1)}
    least = 0 if goal.reuse else len(tree.sliced)
    below = [_bits(indices) for indices in shape.inputs]
    loops = [max([least, *(place.get(i, 0) for i in indices)]) for indices in shape.inputs]
    for left, right in tree.path:
        below.append(below[left] | below[right])
        loops.append(max(loops[left], loops[right]))
    below[-1] &= outputs
    # From the root down, a node keeps the indices that its parent or its sibling needs.
    for node, (left, right) in reversed([*enumerate(tree.path, len(shape.inputs))]):
        needed = below[node] | below[left] & below[right]
        below[left] &= needed
        below[right] &= needed
    inner = ~(outputs | sliced)
    return [
        TreeNode(held & inner, min(1 << (held & outputs).bit_count(), goal.bitstrings), depends)
        for held, depends in zip(below, loops, strict=True)
    ]


def count(shape: Shape, tree: SlicedTree, goal: ContractionGoal) -> Count:
    """Return the exact cost of a tree, with its steps taken in their order."""
    nodes, leaves = nodes_of(shape, tree, goal), len(shape.inputs)
    summed = goal.summed_slices(tree)
    repeats = [-(-summed >> len(tree.sliced) - node.loops) for node in nodes]
    multiply_adds = moved = live = most_live = 0
    kept = {
        child
        for node, pair in enumerate(tree.path, leaves)
        for child in pair
        if child >= leaves and repeats[child] < repeats[node]
    }
    for number, pair in enumerate(tree.path, leaves):
        node, left, right = nodes[number], nodes[pair[0]], nodes[pair[1]]
        multiply_adds += repeats[number] * node.rows << (left.legs | right.legs).bit_count()
        moved += repeats[number] * (node.size + left.size + right.size)
        live += 0 if number in kept else node.size
        # The smaller operand is copied into the order that a matrix product needs.
        most_live = max(most_live, live + min(left.size, right.size))
        live -= sum(nodes[child].size for child in pair if child >= leaves and child not in kept)
    peak = network_entries(shape) + sum(nodes[node].size for node in kept) + most_live
    largest = max(node.size for node in nodes)
    return Count(multiply_adds, moved, sum(repeats[leaves:]), largest, peak + nodes[-1].size)


def network_entries(shape: Shape) -> int:
    """Return the size of a network's own tensors."""
    return sum(1 << len(indices) for indices in shape.inputs)


def in_frugal_order(shape: Shape, tree: SlicedTree, goal: ContractionGoal) -> SlicedTree:
    """Return the same tree depth first, with the branch that needs more spare room first."""
    sizes, leaves = [node.size for node in nodes_of(shape, tree, goal)], len(shape.inputs)
    room, pairs = sizes[:leaves], {}
    for node, pair in enumerate(tree.path, leaves):
        first, second = pairs[node] = sorted(pair, key=lambda child: sizes[child] - room[child])
        together = sizes[first] + sizes[second] + sizes[node]
        room.append(max(room[first], sizes[first] + room[second], together))
    backwards, waiting = [], [len(sizes) - 1]
    while waiting:
        if (node := waiting.pop()) >= leaves:
            backwards.append(node)
            waiting += pairs[node]
    number = {node: place for place, node in enumerate(reversed(backwards), leaves)}
    path = ((number.get(a, a), number.get(b, b)) for a, b in map(pairs.__getitem__, number))
    return SlicedTree(tuple(path), tree.sliced)


def in_turn(order: Sequence[int]) -> SlicedTree:
    """Return the tree that takes all the tensors into one, in this order."""
    stem = [order[0], *range(len(order), 2 * len(order) - 2)]
    return SlicedTree(tuple(zip(stem, order[1:], strict=True)))


def with_groups_opened(
    tree: SlicedTree, groups: Sequence[Sequence[int]], leaves: int
) -> SlicedTree:
    """Return a tree whose leaves stand for groups, some perhaps empty, as one of their members."""
    path: list[tuple[int, int]] = []

    def joined(left: int | None, right: int | None) -> int | None:
        if left is None or right is None:
            return right if left is None else left
        path.append((left, right))
        return leaves + len(path) - 1

    nodes = [reduce(joined, group, None) for group in groups]
    for left, right in tree.path:
        nodes.append(joined(nodes[left], nodes[right]))
    return SlicedTree(tuple(path), tree.sliced)
