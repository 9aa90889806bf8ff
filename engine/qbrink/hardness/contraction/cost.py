"""The cost of simulating a circuit by tensor network contraction."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

from qbrink.circuits.circuit import Circuit
from qbrink.formats.circuits.reading import read_circuit
from qbrink.hardness.contraction import cost_file
from qbrink.hardness.contraction.machine import FLOPS_PER_MULTIPLY_ADD
from qbrink.hardness.contraction.plan import ContractionPlan, PieceContraction
from qbrink.hardness.contraction.request import (
    ENTRY_BYTES,
    SimulationRequest,
    checked_request,
    shares_of_fidelity,
)
from qbrink.networks.network import network_of, with_rounded_swaps
from qbrink.networks.search import (
    NoFitError,
    checked_search,
    enough_entries,
    find_tree,
    has_room,
    least_width,
)
from qbrink.networks.trees import network_entries
from qbrink.support.checks import checked_seed, checked_threads, number_between
from qbrink.support.errors import InputError
from qbrink.support.memory import format_bytes

MOST_SECONDS = 1e7

# Rounded gates nearly always win, so the exact ones get this much of the time that they get.
_EXACT_SHARE = 0.25
_LEAST_ROUNDED_FIDELITY = 0.01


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
    job: SimulationRequest = field(repr=False)
    parts: tuple[PieceContraction, ...] = field(repr=False)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the network, tree and slices as JSON. It replaces only another such file."""
        cost_file.save(plan_of(self), path)


def plan_of(cost: ContractionCost) -> ContractionPlan:
    """Return the trees behind a cost."""
    return ContractionPlan(cost.job, cost.parts)


def cost_of(plan: ContractionPlan) -> ContractionCost:
    """Return the totals of a plan."""
    job, parts, width = plan.request, plan.pieces, plan.width
    trees = [(part.goal, part.tree) for part in parts if part.tree]
    return ContractionCost(
        multiply_adds=plan.multiply_adds,
        real_flops=FLOPS_PER_MULTIPLY_ADD * plan.multiply_adds,
        width=int(width) if width.is_integer() else width,
        slices=max((1 << len(tree.sliced) for _, tree in trees), default=1),
        summed_slices=max((goal.summed_slices(tree) for goal, tree in trees), default=1),
        peak_bytes=plan.peak_bytes,
        samples=job.samples,
        fidelity=job.fidelity,
        rounded_fidelity=math.prod((part.rounded_fidelity for part in parts), start=1.0),
        reuse=job.reuse,
        job=job,
        parts=parts,
    )


def read_contraction(path: str | PathLike[str]) -> ContractionCost:
    """Return the cost in a file from `ContractionCost.save`, counted anew from its tree."""
    return cost_of(cost_file.read_plan(path))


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
    job = checked_request(samples, fidelity, memory, width, reuse)
    seconds = number_between(seconds, "seconds", 0.001, MOST_SECONDS)
    options = checked_search(search), checked_seed(seed), checked_threads(threads)
    return searched(job, options_for(read_circuit(circuit), job), seconds, *options, by_clock=True)


def options_for(circuit: Circuit, job: SimulationRequest) -> list[list[PieceContraction]]:
    """Return for each piece of a circuit the networks that could do the job."""
    return [
        [*_networks(piece, job, fidelity)]
        for piece, fidelity in shares_of_fidelity(circuit, job.fidelity)
        if len(piece.targets)
    ]


def _networks(
    piece: Circuit, job: SimulationRequest, fidelity: float
) -> Iterator[PieceContraction]:
    rounded, left = with_rounded_swaps(piece)
    can_round = fidelity < 1 and max(fidelity, _LEAST_ROUNDED_FIDELITY) <= left
    can_round = can_round and (rounded.matrices != piece.matrices).any()
    for each, kept in [(piece, 1.0), (rounded, left)][: 1 + bool(can_round)]:
        network = network_of(each, None if job.samples else [0] * each.qubits)
        yield PieceContraction(
            piece.origin, network.shape, job.goal(fidelity / kept), kept, network.arrays
        )


def searched(
    job: SimulationRequest,
    options: Sequence[Sequence[PieceContraction]],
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

    def with_tree(part: PieceContraction) -> PieceContraction:
        starts = [part.tree] if part.tree else []
        how: dict[str, Any] = {"threads": threads, "search": search, "by_clock": by_clock}
        try:
            tree = find_tree(
                part.shape, part.goal, rate * weights[part], seed, starts=starts, **how
            )
        except NoFitError:
            raise _refusal(job, part) from None
        return replace(part, tree=tree)

    def cheapest(choices: Sequence[PieceContraction]) -> PieceContraction:
        return min(map(with_tree, choices), key=lambda part: part.counted.multiply_adds)

    return cost_of(ContractionPlan(job, tuple(map(cheapest, options))))


def require_room(job: SimulationRequest, options: Sequence[Sequence[PieceContraction]]) -> None:
    """Refuse limits that no tree can keep, without a search."""
    if cramped := [p for choices in options for p in choices if not has_room(p.shape, p.goal)]:
        raise _refusal(job, max(cramped, key=lambda part: enough_entries(part.shape, part.goal)))


def _refusal(job: SimulationRequest, part: PieceContraction) -> InputError:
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
