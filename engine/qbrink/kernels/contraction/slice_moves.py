"""Simulated annealing of which indices are sliced, and of the order of their loops."""

from typing import NamedTuple

import numpy as np
from numba import int64, njit, uint64
from numpy.random import Generator
from numpy.typing import NDArray

from qbrink.kernels.bits.popcount import popcount
from qbrink.kernels.contraction.tree_counts import STEPS, Rules, Tree, downwards, power, recount
from qbrink.kernels.contraction.tree_moves import reorder
from qbrink.support.arrays import Integers

_NEGLIGIBLE = 8 * STEPS
_MOST_PRESSURE_ON_CHOICE = 4.0
_LATE_HANDICAP = 2.0


class AnnealingStage(NamedTuple):
    """A stretch of annealing at one temperature.

    Attributes:
        rounds: How many times the order gets `sweeps` sweeps, and the slices one proposal.
        sweeps: See `rounds`.
        beta: For the order, as in `reorder`.
        pressure: On a node that is too wide, as in `reorder`.
        slice_beta: For the slices, which are scored by the whole tree's cost.
        slice_pressure: The weight in that score of how far the limits are broken.
    """

    rounds: int
    sweeps: int
    beta: float
    pressure: float
    slice_beta: float
    slice_pressure: float


@njit(cache=True, nogil=True)
def _add_to_each(scores: NDArray[np.float64], word: int, indices: int, amount: float) -> None:
    while indices:
        below = indices - uint64(1)
        scores[uint64(64 * word + popcount(below & ~indices))] += amount
        indices &= below


@njit(cache=True, nogil=True)
def _rises(tree: Tree, rules: Rules, order: Integers, pressure: float) -> NDArray[np.float64]:
    """Return for each index about how many bits the score would rise if it were sliced too."""
    children, legs, size, unsliced = tree.children, tree.legs, tree.size, tree.unsliced
    dearest = widest = 0
    for node in order:
        dearest = max(dearest, tree.cost[node])
        widest = max(widest, size[children[node, 0]], size[children[node, 1]])
    spared, relieved = np.zeros(len(tree.holders)), np.zeros(len(tree.holders))
    total, excess = 0.0, power(min(0, rules.width - widest))
    for node in order:
        left, right = int64(children[node, 0]), int64(children[node, 1])
        if tree.cost[node] > dearest - _NEGLIGIBLE:
            cost = power(tree.cost[node] - dearest)
            total += cost
            largest = left if size[left] > size[right] else right
            largest = largest if size[largest] > size[node] else node
            narrowed = min(STEPS, max(0, size[largest] - rules.width))
            less = cost * (1 - power(-(narrowed * rules.penalty // STEPS)))
            for word in range(legs.shape[1]):
                involved = (legs[left, word] | legs[right, word]) & unsliced[word]
                _add_to_each(spared, word, involved, cost)
                if less:
                    _add_to_each(spared, word, legs[largest, word] & unsliced[word], less)
        for side in range(2):
            child = children[node, side]
            # A kept tensor near the limit is worth making smaller too, though far less.
            is_kept = tree.repeats[child] < tree.repeats[node]
            if size[child] > max(rules.width - 2 * STEPS * is_kept, widest - _NEGLIGIBLE):
                over = power(size[child] - widest) * (1 if size[child] > rules.width else 0.05)
                excess += over
                over *= 0.5 if size[child] > rules.width + STEPS else 1
                for word in range(legs.shape[1]):
                    _add_to_each(relieved, word, legs[child, word] & unsliced[word], over)
    for index in range(len(spared)):
        if spared[index] or relieved[index]:
            growth = max(1e-3, 2 - spared[index] / total)
            left_over = max(1e-9, 1 - relieved[index] / excess)
            spared[index] = np.log2(growth) + pressure * np.log2(left_over)
            spared[index] += _LATE_HANDICAP * (index >= rules.first_late)
        else:
            spared[index] = np.inf
    return spared


@njit(cache=True, nogil=True)
def _insert(tree: Tree, place: int, index: int) -> None:
    for later in range(tree.sliced_count[0], place, -1):
        tree.sliced[later] = tree.sliced[later - 1]
    tree.sliced[place] = index
    tree.sliced_count[0] += 1


@njit(cache=True, nogil=True)
def _remove(tree: Tree, place: int) -> int:
    index = tree.sliced[place]
    tree.sliced_count[0] -= 1
    for later in range(place, tree.sliced_count[0]):
        tree.sliced[later] = tree.sliced[later + 1]
    return int(index)


@njit(cache=True, nogil=True)
def _propose(tree: Tree, rules: Rules, order: Integers, pressure: float, rng: Generator) -> None:
    """Add, drop or exchange a sliced index, or with reuse move its loop."""
    count, kind = tree.sliced_count[0], rng.random() * (1.6 if rules.reuse else 1.0)
    place, elsewhere = int(rng.random() * count), int(rng.random() * count)
    if count and kind > 1:
        _insert(tree, elsewhere, _remove(tree, place))
        return
    dropped = _remove(tree, place) if count and kind > 0.2 else -1
    if dropped >= 0:
        if kind < 0.4:
            return
        recount(tree, rules, order)
    rises = _rises(tree, rules, order, min(pressure, _MOST_PRESSURE_ON_CHOICE))
    chosen, least, noise = -1, np.inf, 0.3 * rng.random()
    for index in range(len(rises)):
        if rises[index] < least and index != dropped:
            noisy = rises[index] + noise * rng.random()
            if noisy < least:
                chosen, least = index, noisy
    if chosen >= 0:
        _insert(tree, place * (rng.random() < 0.7), chosen)


@njit(cache=True, nogil=True)
def anneal(tree: Tree, rules: Rules, stage: AnnealingStage, rng: Generator) -> None:
    """Take turns at the order and the slices."""
    kept = recount(tree, rules, downwards(tree.children))[2]
    before = np.empty(len(tree.sliced), dtype=np.int64)
    for _ in range(stage.rounds):
        seed = int(rng.random() * 2.0**53)
        reorder(tree, rules, stage.sweeps, stage.beta, stage.pressure, kept, seed)
        order, count = downwards(tree.children), tree.sliced_count[0]
        total, broken, _ = recount(tree, rules, order)
        for place in range(count):
            before[place] = tree.sliced[place]
        _propose(tree, rules, order, stage.slice_pressure, rng)
        new_total, new_broken, kept = recount(tree, rules, order)
        rise = new_total - total + stage.slice_pressure * (new_broken - broken)
        # Slices that gain nothing would only make more, smaller steps.
        rise += 0.01 * (tree.sliced_count[0] - count)
        if stage.slice_beta * rise >= -np.log2(1 - rng.random()):
            tree.sliced_count[0] = count
            for place in range(count):
                tree.sliced[place] = before[place]
            kept = recount(tree, rules, order)[2]


@njit(cache=True, nogil=True)
def slice_until_it_fits(tree: Tree, rules: Rules) -> None:
    """Slice the most useful indices until no limit is broken, or none is left that helps."""
    order = downwards(tree.children)
    while True:
        broken = recount(tree, rules, order)[1]
        if not broken:
            return
        rises = _rises(tree, rules, order, _MOST_PRESSURE_ON_CHOICE)
        # Far from the limit, many at once.
        for turn in range(1 + int(broken / 24)):
            chosen = np.argmin(rises)
            if rises[chosen] < np.inf:
                rises[chosen] = np.inf
                _insert(tree, np.int64(0), chosen)
            elif not turn:
                return
