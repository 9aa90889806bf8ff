"""The search for a cheap contraction tree: short annealing runs, of which the best are refined."""

import math
import time
import warnings
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import numpy as np

from qbrink.kernels.contraction.tree_counts import STEPS
from qbrink.networks.annealer import Annealer, allowed_width
from qbrink.networks.network import Shape
from qbrink.networks.trees import (
    ContractionGoal,
    SlicedTree,
    count,
    in_frugal_order,
    network_entries,
)
from qbrink.support.errors import InputError, unknown

SEARCHES = ("anneal", "cotengra")

_SURVIVORS = (16, 12, 8, 6, 4, 3, 2, 2, 1, 1)
_FRESH_SHARE = 0.25
_LEAST_SWEEPS = 30

_Found = tuple[float, SlicedTree]


class NoFitError(InputError):
    """No tree can keep within the limits."""


def checked_search(name: str) -> str:
    """Return the name of a search, or refuse one that does not exist."""
    if name not in SEARCHES:
        raise unknown("search", str(name), SEARCHES)
    return name


def least_width(shape: Shape, goal: ContractionGoal) -> float:
    """Return the width of the result, which no slicing lowers."""
    return min(len(shape.outputs), math.ceil(STEPS * math.log2(goal.bitstrings)) / STEPS)


def has_room(shape: Shape, goal: ContractionGoal) -> bool:
    """Tell whether the limits leave room for the result."""
    return allowed_width(shape, goal) >= least_width(shape, goal)


def enough_entries(shape: Shape, goal: ContractionGoal) -> int:
    """Return a memory to advise in place of one that no tree fits."""
    ample = 2 * network_entries(shape) + math.ceil(16 * 2 ** least_width(shape, goal))
    return max(ample, 2 * (goal.entries or 0))


def find_tree(
    shape: Shape,
    goal: ContractionGoal,
    seconds: float,
    seed: int,
    *,
    threads: int = 1,
    search: str = "anneal",
    starts: Sequence[SlicedTree] = (),
    by_clock: bool = False,
) -> SlicedTree:
    """Return the best tree that so many seconds on each thread find, within the goal's limits.

    A model turns the seconds into sweeps, so the annealer's result follows from the arguments.
    With `by_clock` it also stops when the time is up, on a machine slower than the model.
    `starts` are earlier results, to improve in place of fresh trees.
    """
    if not has_room(shape, goal):
        raise NoFitError("the limit leaves no room for the network and its results")
    annealer = Annealer(shape, goal)
    if search == "cotengra" and annealer.leaves > 2:
        tree = _by_cotengra(shape, goal, seconds)
    else:
        tree = _Population(annealer, seed, threads).evolve(seconds, starts, by_clock)
    return _within_limits(annealer, shape, tree, goal)


def _within_limits(
    annealer: Annealer, shape: Shape, tree: SlicedTree, goal: ContractionGoal
) -> SlicedTree:
    """Slice further while the exact count is over a limit that the annealer only estimates."""
    for narrower in range(0, max(0, annealer.rules.width) + 1, STEPS // 2):
        tree = in_frugal_order(shape, annealer.fitted(tree, narrower)[1], goal)
        counted = count(shape, tree, goal)
        is_narrow = goal.width is None or math.log2(counted.largest) <= goal.width
        if is_narrow and (goal.entries is None or counted.peak <= goal.entries):
            return tree
    raise NoFitError("no slicing keeps within the limit")


class _Population:
    def __init__(self, annealer: Annealer, seed: int, threads: int) -> None:
        self._annealer, self._threads = annealer, threads
        self._rng = np.random.default_rng(seed)
        self._deadline = math.inf

    def evolve(self, seconds: float, starts: Sequence[SlicedTree], by_clock: bool) -> SlicedTree:
        annealer = self._annealer
        # A small network has nothing more to find after so many sweeps.
        enough = 200 + annealer.leaves**4 / 200
        sweeps = min(enough, seconds * self._threads / annealer.sweep_seconds)
        length = max(_LEAST_SWEEPS, round(3 * math.sqrt(sweeps)))
        runs = max(1, round(sweeps / length))
        fresh = 0 if starts else max(min(runs, 4), round(_FRESH_SHARE * runs))
        # As they are too, since annealing a large network briefly can make it worse.
        plain = starts or [annealer.fresh_tree(number, self._rng) for number in range(3)]
        found = [annealer.fitted(tree) for tree in plain]
        annealer.improved(found[0][1], 1, False, np.random.default_rng(0))  # Compiles the kernels.
        if by_clock:
            self._deadline = time.monotonic() + seconds
        found += filter(None, self._run([*range(2, fresh), 0, 1][:fresh], length))
        left = runs - fresh
        for number, survivors in enumerate(_SURVIVORS):
            left -= (now := left // (len(_SURVIVORS) - number))
            found = sorted(found, key=lambda each: each[0])[: min(survivors, max(1, now) + 3)]
            parents = [turn % len(found) for turn in range(now)]
            children = self._run([found[parent][1] for parent in parents], length)
            for parent, child in zip(parents, children, strict=True):
                if child and child[0] < found[parent][0]:
                    found[parent] = child
        return min(found, key=lambda each: each[0])[1]

    def _run(self, starts: Sequence[SlicedTree | int], sweeps: int) -> list[_Found | None]:
        """Anneal each tree, or the fresh one of that number."""

        def one(start: SlicedTree | int, rng: np.random.Generator) -> _Found | None:
            if time.monotonic() > self._deadline:
                return None
            if isinstance(start, int):
                tree = self._annealer.fresh_tree(start, rng)
                return self._annealer.improved(tree, sweeps, start > 1, rng)
            return self._annealer.improved(start, sweeps, False, rng)

        pool = ThreadPoolExecutor(self._threads)
        try:
            return list(pool.map(one, starts, self._rng.spawn(len(starts))))
        finally:
            pool.shutdown(cancel_futures=True)


def _by_cotengra(shape: Shape, goal: ContractionGoal, seconds: float) -> SlicedTree:
    """Return cotengra's tree for one amplitude. It runs on one thread, and takes no seed."""
    import cotengra

    outputs, width = set(shape.outputs), allowed_width(shape, goal)
    index_of = {
        cotengra.get_symbol(i): i for each in shape.inputs for i in each if i not in outputs
    }
    inputs = [[cotengra.get_symbol(i) for i in each if i not in outputs] for each in shape.inputs]
    sliced = {"target_size": 2 ** math.floor(width)} if width < math.inf else {}
    with warnings.catch_warnings(action="ignore"):
        tree = cotengra.HyperOptimizer(
            methods=["greedy", "kahypar" if find_spec("kahypar") else "labels"],
            minimize="combo" if goal.for_speed else "flops",
            max_time=seconds,
            max_repeats=len(inputs) ** 2,
            simulated_annealing_opts=sliced,
            reconf_opts={},
            parallel=False,
        ).search(inputs, (), dict.fromkeys(index_of, 2))
    path = tuple((left, right) for left, right in tree.get_ssa_path())
    return SlicedTree(path, tuple(index_of[name] for name in tree.sliced_inds))
