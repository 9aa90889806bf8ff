"""Simulated annealing of a sliced contraction tree, from a fresh tree or an earlier result."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.sparse import csgraph, csr_array

from qbrink.kernels.contraction import slice_moves, tree_counts
from qbrink.kernels.contraction.peak_memory import peak_share
from qbrink.kernels.contraction.slice_moves import AnnealingStage
from qbrink.kernels.contraction.tree_counts import STEPS, Rules, Tree, Words
from qbrink.kernels.contraction.tree_moves import reorder
from qbrink.networks.network import Shape
from qbrink.networks.trees import ContractionGoal, SlicedTree, in_turn, network_entries

_NO_LIMIT = 1 << 40
_FORBIDDEN = 1e6
# Memory holds this many tensors of the largest size, of which some are kept between slices.
_TENSORS_IN_MEMORY, _MOST_KEPT = 4, 1.5
# Moving an entry through memory takes as long as about 2^4 multiply-adds in a large product.
_TRAFFIC_BITS = 4
_SHARE_COOLED_UNSLICED = 0.75
_EARLY_SHARE = 0.35
_SOFT_STAGES = 12
_SWEEPS_PER_PROPOSAL = 2


class _Schedule(NamedTuple):
    """How the soft stages cool. The names are those of `AnnealingStage` and `Rules`.

    Attributes:
        first: The `beta`, `slice_beta` and `penalty` of the first stage.
        last: Those of the last.
        pressure: The value that it rises to.
        slice_pressure: As a multiple of the penalty.
    """

    first: tuple[float, float, float]
    last: tuple[float, float, float]
    pressure: float
    slice_pressure: float


_POLISH = _Schedule(first=(6.5, 10, 0.55), last=(12, 30, 2), pressure=0.4, slice_pressure=0.45)


def allowed_width(shape: Shape, goal: ContractionGoal) -> float:
    """Return the width that the search aims for, or infinity."""
    width = math.inf if goal.width is None else goal.width
    if goal.entries is not None:
        free = goal.entries - min(network_entries(shape), goal.entries - 1)
        # The network's own tensors are mostly too small to matter, and must not cost a whole bit.
        entries = goal.entries if free > 0.9 * goal.entries else free
        width = min(width, math.log2(max(1, entries)) - math.log2(_TENSORS_IN_MEMORY))
    return width


class Annealer:
    """Holds a network's shape in the kernels' form. Its methods may run on several threads."""

    def __init__(self, shape: Shape, goal: ContractionGoal) -> None:
        outputs = {index: qubit for qubit, index in enumerate(shape.outputs)}
        self._inner = sorted({i for each in shape.inputs for i in each} - outputs.keys())
        self._number = {index: place for place, index in enumerate(self._inner)}
        self._inputs = [
            [self._number[i] for i in each if i not in outputs] for each in shape.inputs
        ]
        self._output_bits = [[outputs[i] for i in each if i in outputs] for each in shape.inputs]
        self._qubits, self.leaves = len(outputs), len(shape.inputs)
        holders: list[list[int]] = [[] for _ in self._inner]
        for leaf, indices in enumerate(self._inputs):
            for index in indices:
                holders[index].append(leaf)
        self._holders = np.full((len(holders), max(map(len, holders), default=0)), -1)
        for index, leaves in enumerate(holders):
            self._holders[index, : len(leaves)] = leaves
        width = allowed_width(shape, goal)
        # Slices that are dropped late in the circuit leave errors that are not scrambled,
        # and then the XEB of real samples is not their fidelity.
        drops_slices = goal.for_speed and goal.fraction < 1
        self.rules = Rules(
            rows=math.ceil(STEPS * math.log2(goal.bitstrings)),
            width=_NO_LIMIT if width == math.inf else math.floor(STEPS * width),
            skipped=math.floor(-STEPS * math.log2(goal.fraction)),
            traffic=STEPS * _TRAFFIC_BITS * goal.for_speed,
            reuse=goal.reuse,
            most_kept=_MOST_KEPT if width < math.inf else math.inf,
            penalty=0,
            first_late=round(len(self._inner) * (_EARLY_SHARE if drops_slices else 1)),
        )
        free = goal.entries and max(1, goal.entries - network_entries(shape))
        self._free_bits = math.log2(free) if free else None
        self.slices = width < math.inf or goal.fraction < 1

    @property
    def sweep_seconds(self) -> float:
        """The time of one sweep in a model, so that a budget buys the same work everywhere."""
        words = (len(self._inner) + self._qubits) / 64
        return self.leaves * (160 + 4.5 * words if self.slices else 35 + 2.5 * words) * 1e-9

    def fresh_tree(self, number: int, rng: Generator) -> SlicedTree:
        """Return a tree to start from.

        The first follows the gates, as a state vector does, and the second sweeps across the
        network. These suit deep circuits and long, thin ones. The rest are greedy and random.
        """
        if number < 2:
            return in_turn(self._across() if number else range(self.leaves))
        from cotengra import get_symbol
        from cotengrust import optimize_greedy

        symbols = [*map(get_symbol, range(len(self._inner)))]
        path = optimize_greedy(
            [[symbols[i] for i in each] for each in self._inputs],
            [],
            dict.fromkeys(symbols, 2),
            temperature=0.3,
            seed=int(rng.integers(1 << 62)),
            simplify=False,
            use_ssa=True,
        )
        return SlicedTree(tuple((left, right) for left, right in path))

    def _across(self) -> Sequence[int]:
        indices, places = np.nonzero(self._holders >= 0)
        entries = np.ones(len(indices)), (self._holders[indices, places], indices)
        incidence = csr_array(entries, shape=(self.leaves, len(self._inner)))
        return [*map(int, csgraph.reverse_cuthill_mckee((incidence @ incidence.T).tocsr(), True))]

    def improved(
        self, start: SlicedTree, sweeps: int, is_fresh: bool, rng: Generator
    ) -> tuple[float, SlicedTree]:
        """Anneal a tree under a schedule drawn at random. Returns its cost in bits, and the tree.

        No one schedule suits every network and limit, and a search keeps whatever worked.
        """

        def between(low: float, high: float) -> float:
            return float(low * (high / low) ** rng.random())

        first_beta = between(0.5, 1.2) if is_fresh else between(1, 6)
        if not self.slices:
            tree = self._packed(start)
            self._cool(tree, self.rules, first_beta, 40, sweeps, rng)
            return self._result(tree, self.rules)
        # Slices that the tree has grown around never leave by themselves.
        staying = rng.random(len(start.sliced)) > rng.uniform(-0.2, 0.3)
        tree = self._packed(replace(start, sliced=tuple(np.compress(staying, start.sliced))))
        if is_fresh and (kind := rng.random()) < _SHARE_COOLED_UNSLICED:
            # Sweeps without slices are three times as fast, and find the network's large cuts.
            rules = self.rules._replace(rows=self.rules.rows * (kind < _SHARE_COOLED_UNSLICED / 3))
            self._cool(tree, rules, first_beta, 8, 3 * sweeps // 2, rng)
            first_beta, sweeps = between(1, 6), sweeps // 2
        last_beta, pressure, slice_pressure = between(6, 14), between(0.02, 0.4), between(0.1, 0.5)
        first = (first_beta, between(1.5, 10), between(0.3, 2))
        last = (last_beta, 30, between(1, 3))
        return self._with_slices(
            tree, _Schedule(first, last, pressure, slice_pressure), sweeps, rng
        )

    def polished(self, start: SlicedTree, sweeps: int, rng: Generator) -> tuple[float, SlicedTree]:
        """Anneal a tree whose slices are good already, too cold to lose them."""
        return self._with_slices(self._packed(start), _POLISH, sweeps, rng)

    def _with_slices(
        self, tree: Tree, schedule: _Schedule, sweeps: int, rng: Generator
    ) -> tuple[float, SlicedTree]:
        """Anneal the order and the slices under soft limits that tighten, and then hard ones."""
        first, last, pressure, slice_pressure = schedule
        last_beta = last[0]
        rounds = max(1, sweeps // (_SOFT_STAGES + 4) // _SWEEPS_PER_PROPOSAL)

        def run(penalty: float, rounds: int, *heat: float) -> None:
            stage = AnnealingStage(rounds, _SWEEPS_PER_PROPOSAL, *map(float, heat))
            rules = self.rules._replace(penalty=round(STEPS * penalty))
            slice_moves.anneal(tree, rules, stage, rng)

        for step, (beta, slice_beta, penalty) in enumerate(np.geomspace(first, last, _SOFT_STAGES)):
            rising = pressure * step / _SOFT_STAGES
            run(penalty, rounds, beta, rising, slice_beta, slice_pressure * penalty)
        run(3, rounds, last_beta, 1, 30, 2)
        slice_moves.slice_until_it_fits(tree, self.rules)
        run(0, 2 * rounds, last_beta, _FORBIDDEN, 50, _FORBIDDEN)
        run(0, rounds, 40, _FORBIDDEN, 500, _FORBIDDEN)
        return self._within_memory(tree)

    def reordered(self, start: SlicedTree, sweeps: int, rng: Generator) -> tuple[float, SlicedTree]:
        """Anneal only the order of a tree whose large cuts are good already. It ignores limits."""
        tree = self._packed(start)
        self._cool(tree, self.rules, 1.2, 40, sweeps, rng)
        return self._result(tree, self.rules)

    def fitted(self, start: SlicedTree, narrower: int = 0) -> tuple[float, SlicedTree]:
        """Return a tree in the same order with enough slices, to `narrower` steps less width."""
        return self._within_memory(self._packed(start), narrower)

    def _within_memory(self, tree: Tree, narrower: int = 0) -> tuple[float, SlicedTree]:
        """The rules bound only the largest and the kept tensors, so the peak may need slices."""
        order = tree_counts.downwards(tree.children)
        for width in range(self.rules.width - narrower, -STEPS, -STEPS // 2) if self.slices else ():
            slice_moves.slice_until_it_fits(tree, self.rules._replace(width=width))
            tree_counts.recount(tree, self.rules, order)
            if self._free_bits is None or peak_share(tree, order, self._free_bits) <= 1:
                break
        return self._result(tree, self.rules)

    @staticmethod
    def _cool(
        tree: Tree, rules: Rules, first: float, last: float, sweeps: int, rng: Generator
    ) -> None:
        tree_counts.recount(tree, rules, tree_counts.downwards(tree.children))
        stages = min(sweeps, 40)
        for beta in np.geomspace(first, last, stages):
            reorder(tree, rules, sweeps // stages, beta, 0.0, 0.0, int(rng.integers(1 << 62)))

    def _packed(self, tree: SlicedTree) -> Tree:
        nodes = 2 * self.leaves - 1
        children = np.zeros((nodes, 2), dtype=np.uint32)
        children[self.leaves :] = tree.path
        legs = _bitsets(self._inputs, len(self._inner), nodes)
        outputs = _bitsets(self._output_bits, self._qubits, nodes)
        tree_counts.fill_legs(children, legs, outputs)
        sliced = np.zeros(len(self._inner), dtype=np.int64)
        sliced[: len(tree.sliced)] = [self._number[index] for index in tree.sliced]
        unsliced = np.zeros(legs.shape[1], dtype=np.uint64)
        size, repeats, cost = np.zeros((3, nodes), dtype=np.int64)
        return Tree(
            children=children,
            legs=legs,
            outputs=outputs,
            unsliced=unsliced,
            sliced=sliced,
            sliced_count=np.array([len(tree.sliced)]),
            holders=self._holders,
            size=size,
            repeats=repeats,
            cost=cost,
        )

    def _result(self, tree: Tree, rules: Rules) -> tuple[float, SlicedTree]:
        order = tree_counts.downwards(tree.children)
        bits = tree_counts.recount(tree, rules, order)[0]
        number = np.arange(len(tree.children))
        number[order[::-1]] = np.arange(self.leaves, len(number))
        path = tuple((left, right) for left, right in number[tree.children[order[::-1]]].tolist())
        sliced = (self._inner[index] for index in tree.sliced[: tree.sliced_count[0]])
        return bits, SlicedTree(path, tuple(sliced))


def _bitsets(members: list[list[int]], size: int, rows: int) -> Words:
    words = np.zeros((rows, -(-size // 64)), dtype=np.uint64)
    owners = np.repeat(np.arange(len(members)), [*map(len, members)])
    flat = np.array([bit for each in members for bit in each], dtype=np.uint64)
    np.bitwise_or.at(words, (owners, flat >> 6), np.uint64(1) << (flat & 63))
    return words
