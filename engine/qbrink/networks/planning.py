"""Deciding how long to search before a contraction, saying what it costs, and starting it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from qbrink.circuits.circuit import Circuit
from qbrink.circuits.gates import Matrix
from qbrink.networks.contraction import ROOM_PER_ENTRY, Bits, Contraction, room_for, rough_seconds
from qbrink.networks.network import Network, network_of
from qbrink.networks.search import NoFitError, find_tree
from qbrink.networks.trees import ContractionGoal, Count, SlicedTree, count
from qbrink.support import wording
from qbrink.support.errors import InputError
from qbrink.support.memory import format_bytes, usable_bytes
from qbrink.support.wording import duration, scientific

MAX_SECONDS = 3600.0

# Larger tensors save little more work, and take long to get from the system.
_USUAL_BYTES = 6 << 30
# The core-seconds of each search, and by how much at most it and those after it lower a cost.
_SEARCHES = ((0.3, math.inf), (1.5, math.inf), (8, 1e4), (40, 30), (120, 5))
_WORK_PER_SEARCH = 8


@dataclass(frozen=True)
class Sums:
    """A contraction that is ready to run.

    Attributes:
        slices: How many there are.
        planned: How many of the first give the fidelity that was asked for, on average.
        summed: Returns each bitstring's sum over the slices from its first argument to its second.
    """

    slices: int
    planned: int
    summed: Callable[[int, int], Matrix]


Contractor = Callable[[Circuit, Bits, float], Sums]
"""Takes a connected circuit, a row of its qubits' bits for each bitstring, and a fidelity."""


def running_goal(
    bitstrings: int, fraction: float, dtype: np.dtype[Any], memory: int | None = None
) -> ContractionGoal:
    """Return the goal for a tree that will be run in so many bytes, by default a modest share."""
    wanted = max(_USUAL_BYTES, 96 * dtype.itemsize * bitstrings)
    memory = min(wanted, usable_bytes() // 2) if memory is None else memory
    return ContractionGoal(
        bitstrings, fraction, True, int(memory / ROOM_PER_ENTRY / dtype.itemsize), for_speed=True
    )


def network_for(piece: Circuit, bits: Bits) -> Network:
    """Return the network for some bitstrings. That for a single one is smaller."""
    return network_of(piece, bits[0].tolist() if len(bits) == 1 else None)


def statement(
    qubits: int, goal: ContractionGoal, tree: SlicedTree, counted: Count, dtype: np.dtype[Any]
) -> str:
    """Return what a contraction will take, less its time."""
    slices = goal.summed_slices(tree)
    noun = "slice" if slices == 1 else "slices"
    return (
        f"contracting {qubits} qubits for {wording.counted(goal.bitstrings, 'bitstring')} takes "
        f"{scientific(counted.multiply_adds)} multiply-adds in {scientific(slices)} "
        f"{noun}, and {format_bytes(room_for(counted) * dtype.itemsize)}"
    )


@dataclass(frozen=True)
class LocalContractor:
    """A `Contractor` in the calling process.

    Attributes:
        dtype: A complex type.
        threads: How many to use. The tree and the result do not depend on it.
        max_seconds: A contraction that would take longer is refused.
        announce: Is told the cost before the work starts.
    """

    dtype: np.dtype[Any]
    threads: int
    max_seconds: float = MAX_SECONDS
    announce: Callable[[str], object] | None = None

    def __call__(self, piece: Circuit, bits: Bits, fraction: float) -> Sums:
        """Search for a tree, and return its sums."""
        network, goal = network_for(piece, bits), running_goal(len(bits), fraction, self.dtype)
        try:
            seconds, tree = self._search(network, goal)
        except NoFitError:
            raise InputError(
                f"{len(bits):,} bitstrings of {piece.qubits} qubits do not fit in memory at once. "
                "Give fewer at a time."
            ) from None
        cost = statement(piece.qubits, goal, tree, count(network.shape, tree, goal), self.dtype)
        threads = wording.counted(self.threads, "thread")
        cost += f": about {duration(seconds / self.threads)} on {threads}"
        if seconds / self.threads > self.max_seconds:
            raise InputError(
                f"{cost}, which is over the limit of {duration(self.max_seconds)}. Raise "
                "--max-seconds, or spread the work over a cluster with `qbrink new contraction`. "
                "For XEB, a patched circuit or samples that list their amplitudes also serve."
            )
        if self.announce:
            self.announce(cost)
        summed = partial(Contraction(network, tree, bits, self.dtype).summed, threads=self.threads)
        return Sums(1 << len(tree.sliced), goal.summed_slices(tree), summed)

    def _search(self, network: Network, goal: ContractionGoal) -> tuple[float, SlicedTree]:
        """Search ever longer, while the work that is left to save outweighs the search."""
        best = math.inf, SlicedTree(())
        for seed, (effort, most_gain) in enumerate(_SEARCHES):
            is_out_of_reach = best[0] / self.threads > max(1, self.max_seconds) * most_gain
            if best[0] < _WORK_PER_SEARCH * effort or is_out_of_reach:
                break
            seconds = effort / self.threads
            tree = find_tree(network.shape, goal, seconds, seed, threads=self.threads)
            found = rough_seconds(count(network.shape, tree, goal), self.dtype), tree
            best = min(best, found, key=lambda each: each[0])
        return best
