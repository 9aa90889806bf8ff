"""Contraction trees that are two stems, for networks that need dozens of sliced indices.

A tree's annealer seldom moves a slice that the tree has grown around. A stem is a much simpler
model, in which the order and the slices move together. Its result is then polished as a tree.
"""

import math
from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from qbrink.kernels.contraction.stem_moves import SLICED, StemRules, anneal_stem, diffuse
from qbrink.networks.network import Shape
from qbrink.networks.trees import ContractionGoal, SlicedTree, in_turn, with_groups_opened
from qbrink.support.arrays import Floats, Integers

_MOST_NEIGHBOURS = 16
_TEMPERATURES = 40
_CROWDING = 0.065
_SWEEPS_FOR_A_TRIAL = 400
# Smoother orders tend to follow the time of the circuit, and rougher ones to fold up.
_SMOOTHING_STEPS = (40, 300)
_INDICES_IN_A_TRIAL_STAGE, _INDICES_IN_A_STAGE = 32, (8, 16)
_COOLED_SHARES = (0.1, 0.5)


class _Temperature(NamedTuple):
    """A point of the cooling. The values below were tuned on Sycamore and Zuchongzhi circuits.

    Attributes:
        heat: For the order, in slices.
        slice_heat: For the slices.
        steepness: How fast the price of a leg rises with the width.
        size_ratio: The multiple of the largest allowed tensor that the stem aims for.
    """

    heat: float
    slice_heat: float
    steepness: float
    size_ratio: float


_HOT = _Temperature(heat=0.06, slice_heat=1.5, steepness=0.08, size_ratio=2**12)
_WARM = _Temperature(heat=0.05, slice_heat=0.6, steepness=0.1, size_ratio=2**6)
_COLD = _Temperature(heat=0.007, slice_heat=0.065, steepness=1.1, size_ratio=2**-1.2)


class Stems:
    """Holds the graph of a network's indices. Its methods may run on several threads.

    An order gives each index the time at which it joins the stem, or NaN if it is sliced.
    """

    def __init__(self, shape: Shape, goal: ContractionGoal, width: float) -> None:
        self._shape, self._width = shape, width
        self._rows = round(math.log2(goal.bitstrings))
        inner = sorted({index for each in shape.inputs for index in each} - {*shape.outputs})
        self._indices, self._inner = np.array([*inner, *shape.outputs]), len(inner)
        self._number = {index: place for place, index in enumerate(self._indices.tolist())}
        members = [[self._number[index] for index in each] for each in shape.inputs]
        around: list[set[int]] = [set() for _ in self._indices]
        for each in members:
            for index in each:
                around[index].update(other for other in each if other != index)
        self._members = _padded(members, len(around))
        self._neighbours = _padded([sorted(each) for each in around], len(around))

    @property
    def is_sparse(self) -> bool:
        """Whether every index has few neighbours, without which the moves are slow."""
        return bool(self._neighbours.shape[1] <= _MOST_NEIGHBOURS)

    def fresh_order(self, seconds: float, rng: Generator) -> Floats:
        """Return the best of brief trials that each cross the network in a random direction."""
        sweeps = self._sweeps(seconds)
        trials = max(1, round(sweeps / _SWEEPS_FOR_A_TRIAL))

        def trial() -> tuple[float, Floats]:
            times = rng.normal(size=len(self._indices))
            diffuse(self._neighbours, times, min(sweeps, rng.integers(*_SMOOTHING_STEPS)))
            return self._annealed(times, _HOT, _INDICES_IN_A_TRIAL_STAGE, sweeps // trials, rng)

        return min((trial() for _ in range(trials)), key=itemgetter(0))[1]

    def order_of(self, tree: SlicedTree) -> Floats:
        """Return the order along a tree's two main stems."""
        leaves, sizes = len(self._members), [1] * len(self._members)
        for left, right in tree.path:
            sizes.append(sizes[left] + sizes[right])

        def larger_first(node: int) -> Iterator[int]:
            waiting = [node]
            while waiting:
                if (node := waiting.pop()) < leaves:
                    yield node
                else:
                    waiting += sorted(tree.path[node - leaves], key=sizes.__getitem__)

        second, first = sorted(tree.path[-1], key=sizes.__getitem__)
        order = [*larger_first(first), *reversed([*larger_first(second)])]
        times = self._first_uses(np.array(order))
        times[[self._number[index] for index in tree.sliced]] = np.nan
        return times

    def improved(self, times: Floats, seconds: float, rng: Generator) -> Floats:
        """Anneal an order for a time in the model, cool enough to keep its direction."""
        cooled = rng.uniform(*_COOLED_SHARES)
        first = _Temperature(*np.power(_WARM, 1 - cooled) * np.power(_COLD, cooled))
        in_a_stage = rng.uniform(*_INDICES_IN_A_STAGE)
        return self._annealed(times, first, in_a_stage, self._sweeps(seconds), rng)[1]

    def trees(self, times: Floats) -> list[SlicedTree]:
        """Return an order's tree twice, with either stem inside the slower loops of slices."""
        times = np.nan_to_num(times, nan=-1)
        middle = np.median(times[self._inner :] if self._shape.outputs else times)
        # A tensor is taken in with the last of its indices. One with none waits for the root.
        taken = np.append(times, -1)[self._members].max(axis=1)
        taken[taken < 0] = middle
        order = taken.argsort(kind="stable")
        stems = order[taken[order] <= middle], order[taken[order] > middle][::-1]
        sliced, trees = np.flatnonzero(times < 0), []
        for first, second in (stems, stems[::-1]):
            # The slice that is needed first changes least often.
            loops = sliced[self._first_uses(np.append(first, second))[sliced].argsort()]
            tree = with_groups_opened(
                in_turn([0, 1]), [first.tolist(), second.tolist()], len(order)
            )
            trees.append(SlicedTree(tree.path, tuple(self._indices[loops].tolist())))
        return trees

    def _sweeps(self, seconds: float) -> int:
        count, degree = map(int, self._neighbours.shape)
        return max(1, round(seconds / (count * (30 + 25 * degree) * 1e-9)))

    def _annealed(
        self, times: Floats, first: _Temperature, in_a_stage: float, sweeps: int, rng: Generator
    ) -> tuple[float, Floats]:
        """Return the score, which is about the number of slices, and the order."""
        count, is_sliced = len(times), np.isnan(times)
        stages, steps = max(2, round(count / in_a_stage)), min(sweeps, _TEMPERATURES)
        ranks = times.argsort(kind="stable").argsort()
        stage_of = np.where(is_sliced, SLICED, ranks * stages // max(1, count - is_sliced.sum()))
        # Reversed, so that a single step is cold.
        for heat, slice_heat, steepness, size_ratio in np.geomspace(_COLD, first, steps)[::-1]:
            excess = np.arange(count + self._rows + 2) - self._width - math.log2(size_ratio)
            width_cost = np.cumsum(_leg_prices(steepness * excess)) * 2 / stages
            rules = StemRules(self._inner, stages, self._rows, _CROWDING * heat, heat, slice_heat)
            seed = int(rng.integers(1 << 62))
            widths = anneal_stem(
                self._neighbours, stage_of, width_cost, rules, sweeps // steps, seed
            )
        is_sliced = stage_of == SLICED
        score = is_sliced.sum() + width_cost[widths].sum()
        return score, np.where(is_sliced, np.nan, stage_of + rng.random(count))

    def _first_uses(self, order: Integers) -> Floats:
        """Return where each index first appears when the tensors are in this order."""
        places = np.unique(self._members[order], return_index=True)[1]
        return places[: len(self._indices)].astype(float)


def _leg_prices(excess: Floats) -> Floats:
    """Return prices that rise exponentially, and far beyond the limit only quadratically."""
    quadratic = (1 + np.maximum(excess, 0)) ** 2
    return np.asarray(np.minimum(np.exp(np.minimum(excess, 20)), quadratic))


def _padded(rows: list[list[int]], filling: int) -> Integers:
    table = np.full((len(rows), max(1, *map(len, rows))), filling)
    for place, row in enumerate(rows):
        table[place, : len(row)] = row
    return table
