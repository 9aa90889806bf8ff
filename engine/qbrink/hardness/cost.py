"""The cost of simulating a circuit by tensor network contraction."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from typing import Any

from qbrink.circuits.checks import checked_seed, checked_threads, number_between
from qbrink.circuits.circuit import Circuit
from qbrink.circuits.circuit_files import read_circuit
from qbrink.circuits.gates import Matrix
from qbrink.errors import InputError
from qbrink.hardness.job import ENTRY_BYTES, Job, checked_job, shares_of_fidelity
from qbrink.hardness.machine import FLOPS_PER_MULTIPLY_ADD
from qbrink.memory import format_bytes
from qbrink.networks.network import Shape, network_of, with_rounded_swaps
from qbrink.networks.search import (
    NoFitError,
    checked_search,
    enough_entries,
    find_tree,
    has_room,
    least_width,
)
from qbrink.networks.trees import Count, Goal, SlicedTree, count, network_entries

MOST_SECONDS = 1e7

# Rounded gates nearly always win, so the exact ones get this much of the time that they get.
_EXACT_SHARE = 0.25
_LEAST_ROUNDED_FIDELITY = 0.01


@dataclass(frozen=True, eq=False)
class Part:
    """The contraction of one separate piece of a circuit.

    Attributes:
        qubits: The piece's, in the order of the shape's outputs.
        rounded_fidelity: What is left after rounding gates to swaps, or 1.
        arrays: The tensors, if they are at hand.
    """

    qubits: tuple[int, ...]
    shape: Shape
    goal: Goal
    rounded_fidelity: float
    arrays: tuple[Matrix, ...] | None
    tree: SlicedTree | None = None

    @cached_property
    def counted(self) -> Count:
        """The cost of the tree, once there is one."""
        assert self.tree is not None
        return count(self.shape, self.tree, self.goal)


@dataclass(frozen=True, eq=False)
class ContractionCost:
    """The cheapest contraction that was found. It is an upper bound on the circuit's cost.

    `Machine().seconds(cost.multiply_adds)` gives its time on Frontier. Attributes that are not
    listed here may change.

    Attributes:
        multiply_adds: The complex multiply-adds in all summed slices, exactly.
        real_flops: Eight times as many.
        width: The base-two logarithm of the entries in the largest tensor.
        slices: How many there are. If the circuit is in pieces, this and the next are the most of
            any piece.
        summed_slices: How many are summed, which is fewer at a fidelity below 1.
        peak_bytes: The most memory that is in use at a time, in complex64.
        samples: How many noisy samples this is for, or None for one amplitude.
        fidelity: Theirs.
        rounded_fidelity: The part of it that is spent on rounding gates to swaps, or 1.
        reuse: Whether results are kept from one slice to the next.
    """

    multiply_adds: int
    real_flops: int
    width: float
    slices: int
    summed_slices: int
    peak_bytes: int
    samples: int | None
    fidelity: float
    rounded_fidelity: float
    reuse: bool
    job: Job = field(repr=False)
    parts: tuple[Part, ...] = field(repr=False)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the network, tree and slices as JSON. It replaces only another such file."""
        from qbrink.hardness.cost_file import save

        save(self, path)


def cost_of(job: Job, parts: Sequence[Part]) -> ContractionCost:
    """Return the total for parts that have their trees."""
    trees = [(part.goal, part.tree) for part in parts if part.tree]
    multiply_adds = sum(part.counted.multiply_adds for part in parts)
    width = math.log2(max((part.counted.largest for part in parts), default=1))
    return ContractionCost(
        multiply_adds=multiply_adds,
        real_flops=FLOPS_PER_MULTIPLY_ADD * multiply_adds,
        width=int(width) if width.is_integer() else width,
        slices=max((1 << len(tree.sliced) for _, tree in trees), default=1),
        summed_slices=max((goal.summed_slices(tree) for goal, tree in trees), default=1),
        peak_bytes=ENTRY_BYTES * max((part.counted.peak for part in parts), default=0),
        samples=job.samples,
        fidelity=job.fidelity,
        rounded_fidelity=math.prod((part.rounded_fidelity for part in parts), start=1.0),
        reuse=job.reuse,
        job=job,
        parts=tuple(parts),
    )


def contraction_cost(
    circuit: Any,
    *,
    seconds: float = 60,
    memory: int | str | None = "auto",
    width: float | None = None,
    samples: int | None = None,
    fidelity: float | None = None,
    reuse: bool | None = None,
    search: str = "anneal",
    seed: int = 0,
    threads: int | None = None,
) -> ContractionCost:
    """Search for the cheapest way to compute one amplitude of a circuit, or noisy samples of it.

    Args:
        circuit: As for `read_circuit`. Every qubit that has a gate counts as measured.
        seconds: How long to search. A small circuit is done sooner.
        memory: The most to use at a time, in bytes or as "128GiB", or None. "auto" is None for one
            amplitude or with a `width`, and else the 128 GiB of one of Frontier's GPUs.
        width: The base-two logarithm of the most entries in one tensor.
        samples: How many independent bitstrings to draw, each from ten amplitudes.
        fidelity: That of the samples, by default 1.
        reuse: Whether to keep results from one slice to the next. By default samples do, and one
            amplitude does not, which is how cotengra and most papers count it.
        search: "anneal", or "cotengra" for cotengra's own. That has one thread and no seed, and
            knows nothing of samples or reuse.
        seed: With `seconds` and `threads` it decides the result, unless the time runs out first.
        threads: How many to search with; by default Numba's setting.

    >>> from qbrink import boixo_circuit
    >>> cost = contraction_cost(boixo_circuit(5, 5, depth=24), seconds=0.2, width=8)
    >>> cost.width, cost.slices > 1
    (8, True)
    """
    job = checked_job(samples, fidelity, memory, width, reuse)
    seconds = number_between(seconds, "seconds", 0.001, MOST_SECONDS)
    options = checked_search(search), checked_seed(seed), checked_threads(threads)
    return searched(job, options_for(read_circuit(circuit), job), seconds, *options, by_clock=True)


def options_for(circuit: Circuit, job: Job) -> list[list[Part]]:
    """Return for each piece of a circuit the networks that could do the job."""
    return [
        [*_networks(piece, job, fidelity)]
        for piece, fidelity in shares_of_fidelity(circuit, job.fidelity)
        if len(piece.targets)
    ]


def _networks(piece: Circuit, job: Job, fidelity: float) -> Iterator[Part]:
    rounded, left = with_rounded_swaps(piece)
    can_round = fidelity < 1 and max(fidelity, _LEAST_ROUNDED_FIDELITY) <= left
    can_round = can_round and (rounded.matrices != piece.matrices).any()
    for each, kept in [(piece, 1.0), (rounded, left)][: 1 + bool(can_round)]:
        network = network_of(each, None if job.samples else [0] * each.qubits)
        yield Part(piece.origin, network.shape, job.goal(fidelity / kept), kept, network.arrays)


def searched(
    job: Job,
    options: Sequence[Sequence[Part]],
    seconds: float,
    search: str,
    seed: int,
    threads: int,
    by_clock: bool = False,
) -> ContractionCost:
    """Search each network for its share of the time, from its tree if it has one."""
    require_room(job, options)
    weights = {
        part: len(part.shape.inputs) ** 2 * (1 if part is choices[-1] else _EXACT_SHARE)
        for choices in options
        for part in choices
    }
    rate = seconds / (sum(weights.values()) or 1)

    def with_tree(part: Part) -> Part:
        starts = [part.tree] if part.tree else []
        how: dict[str, Any] = {"threads": threads, "search": search, "by_clock": by_clock}
        try:
            tree = find_tree(
                part.shape, part.goal, rate * weights[part], seed, starts=starts, **how
            )
        except NoFitError:
            raise _refusal(job, part) from None
        return replace(part, tree=tree)

    def cheapest(choices: Sequence[Part]) -> Part:
        return min(map(with_tree, choices), key=lambda part: part.counted.multiply_adds)

    return cost_of(job, [*map(cheapest, options)])


def require_room(job: Job, options: Sequence[Sequence[Part]]) -> None:
    """Refuse limits that no tree can keep, without a search."""
    if cramped := [p for choices in options for p in choices if not has_room(p.shape, p.goal)]:
        raise _refusal(job, max(cramped, key=lambda part: enough_entries(part.shape, part.goal)))


def _refusal(job: Job, part: Part) -> InputError:
    least = least_width(part.shape, part.goal)
    if job.width is not None and (job.width < least or job.memory is None):
        return InputError(
            f"no slicing reaches a width of {job.width:g}: the amplitudes alone have a width of "
            f"{math.ceil(100 * least) / 100:g}. Raise the width, or ask for fewer samples."
        )
    enough = ENTRY_BYTES * enough_entries(part.shape, part.goal)
    own, results = ENTRY_BYTES * network_entries(part.shape), math.ceil(ENTRY_BYTES * 2**least)
    return InputError(
        f"no slicing fits in {format_bytes(job.memory or 0)} of memory: the network's own tensors "
        f"take {format_bytes(own)}, and each of several tensors of amplitudes takes "
        f"{format_bytes(results)}. Try {format_bytes(enough)}."
    )
