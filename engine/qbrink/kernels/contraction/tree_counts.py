"""A contraction tree as bitsets, and what each of its nodes costs.

Every index has two values, so sizes and costs are held as base-two logarithms, in `STEPS` to a bit.
Nothing overflows, however large the network.
"""

from typing import NamedTuple

import numpy as np
from numba import int64, njit, uint64
from numpy.typing import NDArray

from qbrink.kernels.bits.popcount import popcount
from qbrink.support.arrays import Integers

STEPS = 16
_POWERS = np.exp2(-np.arange(64 * STEPS) / STEPS)

Words = NDArray[np.uint64]


class Tree(NamedTuple):
    """Leaves come first and the root last.

    Attributes:
        children: Two for each inner node.
        legs: For each node, the indices that it shares with the rest, sliced ones included.
        outputs: For each node, the output indices below it.
        unsliced: A mask for `legs`.
        sliced: The sliced indices in its first `sliced_count[0]` places, the slowest loop first.
        holders: For each index, the leaves that have it, padded with -1.
        size: Of each node's tensor.
        repeats: How often each node is computed.
        cost: Of each inner node, with its repeats.
    """

    children: NDArray[np.uint32]
    legs: Words
    outputs: Words
    unsliced: Words
    sliced: Integers
    sliced_count: Integers
    holders: Integers
    size: Integers
    repeats: Integers
    cost: Integers


class Rules(NamedTuple):
    """What a tree is scored by.

    Attributes:
        rows: The most rows that the output indices of one tensor can give.
        width: The largest tensor that is allowed.
        skipped: How many times more slices there are than are summed.
        traffic: The cost of moving an entry through memory, in multiply-adds.
        reuse: Whether a node is kept until a slice that it depends on changes.
        most_kept: The room for such nodes, in tensors of the largest size. Not a logarithm.
        penalty: What each bit beyond `width` adds to the cost of a step.
        first_late: The index from which on others are preferred for slicing.
    """

    rows: int
    width: int
    skipped: int
    traffic: int
    reuse: bool
    most_kept: float
    penalty: int
    first_late: int


@njit(inline="always")
def power(steps: int) -> float:
    """Return the number, at most 1, whose logarithm is `steps`."""
    return float(_POWERS[uint64(min(-steps, len(_POWERS) - 1))])


@njit(cache=True, nogil=True)
def downwards(children: NDArray[np.uint32]) -> Integers:
    """Return the inner nodes, each before its children."""
    leaves = (len(children) + 1) // 2
    order = np.empty(leaves - 1, dtype=np.int64)
    order[0] = len(children) - 1
    count = 1
    for place in range(leaves - 1):
        for side in range(2):
            child = children[order[place], side]
            if child >= leaves:
                order[count] = child
                count += 1
    return order


@njit(cache=True, nogil=True)
def fill_legs(children: NDArray[np.uint32], legs: Words, outputs: Words) -> None:
    """Derive the bitsets of the inner nodes from those of the leaves."""
    order = downwards(children)
    for place in range(len(order) - 1, -1, -1):
        node = order[place]
        left, right = children[node, 0], children[node, 1]
        for word in range(legs.shape[1]):
            legs[node, word] = legs[left, word] | legs[right, word]
        for word in range(outputs.shape[1]):
            outputs[node, word] = outputs[left, word] | outputs[right, word]
    for word in range(legs.shape[1]):
        legs[order[0], word] = 0
    for node in order:
        left, right = children[node, 0], children[node, 1]
        for word in range(legs.shape[1]):
            needed = legs[node, word] | legs[left, word] & legs[right, word]
            legs[left, word] &= needed
            legs[right, word] &= needed


@njit(cache=True, nogil=True)
def recount(tree: Tree, rules: Rules, order: Integers) -> tuple[float, float, float]:
    """Derive every size and cost from the bitsets and the slices.

    Returns the total cost in bits, how far the limits are broken in bits, and what is kept.
    """
    children, legs, size, repeats = tree.children, tree.legs, tree.size, tree.repeats
    leaves, count = len(order) + 1, tree.sliced_count[0]
    for word in range(legs.shape[1]):
        tree.unsliced[word] = ~uint64(0)
    for leaf in range(leaves):
        repeats[leaf] = 0 if rules.reuse else max(0, STEPS * count - rules.skipped)
    for place in range(count):
        index = tree.sliced[place]
        tree.unsliced[index >> 6] ^= uint64(1) << uint64(index & 63)
        for leaf in tree.holders[index]:
            if leaf >= 0:
                repeats[leaf] = max(repeats[leaf], STEPS * (place + 1) - rules.skipped)
    dearest = widest = 0
    for place in range(len(children)):
        node = place if place < leaves else order[len(children) - 1 - place]
        left = node if place < leaves else int64(children[node, 0])
        right = node if place < leaves else int64(children[node, 1])
        own = involved = outputs = 0
        for word in range(legs.shape[1]):
            own += popcount(legs[node, word] & tree.unsliced[word])
            involved += popcount((legs[left, word] | legs[right, word]) & tree.unsliced[word])
        for word in range(tree.outputs.shape[1]):
            outputs += popcount(tree.outputs[node, word])
        rows = min(STEPS * outputs, rules.rows)
        size[node] = STEPS * own + rows
        widest = max(widest, size[node])
        if place >= leaves:
            repeats[node] = max(repeats[left], repeats[right])
            largest = max(size[node], size[left], size[right])
            tree.cost[node] = step_cost(rules, STEPS * involved + rows, largest) + repeats[node]
            dearest = max(dearest, tree.cost[node])
    total = excess = kept = 0.0
    for node in order:
        total += power(tree.cost[node] - dearest)
        for side in range(2):
            child = children[node, side]
            kept += kept_share(size[child], repeats[child], repeats[node], rules.width)
            if size[child] > rules.width:
                excess += power(size[child] - widest)
    broken = 0.0
    if excess:
        broken = np.log2(excess + power(rules.width - widest)) + (widest - rules.width) / STEPS
    broken += np.log2(max(1.0, kept / rules.most_kept))
    return np.log2(total) + dearest / STEPS, broken, kept


@njit(inline="always")
def step_cost(rules: Rules, multiply_adds: int, largest: int) -> int:
    """Return the cost of contracting two tensors once, given the `largest` of the three."""
    too_wide = max(0, largest - rules.width) * rules.penalty // STEPS
    return max(multiply_adds, largest + rules.traffic) + too_wide


@njit(inline="always")
def kept_share(size: int, repeats: int, parent_repeats: int, width: int) -> float:
    """Return the room that a node takes from one slice to the next, in the largest tensors."""
    is_kept = repeats < parent_repeats and size > width - 8 * STEPS
    return power(min(0, size - width)) if is_kept else 0.0
