"""The search for a cheap contraction tree within limits on its width and memory."""

import math
import warnings
from collections.abc import Sequence
from importlib.util import find_spec

from qbrink.kernels.contraction.tree_counts import STEPS
from qbrink.networks.annealer import Annealer, allowed_width
from qbrink.networks.network import Shape
from qbrink.networks.population import Population, Progress
from qbrink.networks.trees import (
    ContractionGoal,
    SlicedTree,
    count,
    in_frugal_order,
    network_entries,
)
from qbrink.support.errors import InputError, unknown

SEARCHES = ("anneal", "cotengra")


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
    shape: Shape, goal: ContractionGoal, seconds: float, seed: int, *, threads: int = 1
) -> SlicedTree:
    """Return the tree of a `search_tree` from scratch."""
    return search_tree(shape, goal, seconds, seed, threads=threads)[0]


def search_tree(
    shape: Shape,
    goal: ContractionGoal,
    seconds: float,
    seed: int,
    *,
    threads: int = 1,
    search: str = "anneal",
    starts: Sequence[SlicedTree] = (),
    starts_only: bool = False,
    by_clock: bool = False,
) -> tuple[SlicedTree, Progress]:
    """Return the best tree that so many seconds on each thread find, within the goal's limits.

    A model turns the seconds into sweeps, so the annealer's result follows from the arguments.
    With `by_clock` it also stops when the time is up, on a machine slower than the model.
    `starts` are earlier results, which compete with fresh trees unless `starts_only` is set.
    """
    if not has_room(shape, goal):
        raise NoFitError("the limit leaves no room for the network and its results")
    annealer = Annealer(shape, goal)
    if search == "cotengra" and annealer.leaves > 2:
        tree, progress = _by_cotengra(shape, goal, seconds), Progress()
    else:
        population = Population(shape, goal, annealer, seed, threads)
        tree, progress = population.evolve(seconds, starts, starts_only, by_clock)
    return _within_limits(annealer, shape, tree, goal), progress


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
