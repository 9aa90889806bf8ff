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
        multiply_adds: The exact number of complex multiply-adds in all the summed slices.
        real_flops: The number of real floating-point operations, which is 8 * `multiply_adds`.
        width: The contraction width, log2 of the number of entries in the largest tensor.
        slices: The number of slices, each of which fixes the values of the sliced indices. For a
            circuit in separate pieces, this and `summed_slices` are the largest of any piece.
        summed_slices: The number of slices that are summed, which is fewer at a fidelity below 1.
        peak_bytes: The most memory that is in use at a time, with tensors in complex64.
        samples: The number of noisy samples that the cost is for, or None for one amplitude.
        fidelity: The fidelity of those samples.
        rounded_fidelity: The factor of that fidelity that is spent on rounding gates to swaps, or 1
            if no gate is rounded.
        reuse: Whether intermediate tensors are kept from one slice to the next.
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
    request, parts, width = plan.request, plan.pieces, plan.width
    trees = [(part.goal, part.tree) for part in parts if part.tree]
    return ContractionCost(
        multiply_adds=plan.multiply_adds,
        real_flops=FLOPS_PER_MULTIPLY_ADD * plan.multiply_adds,
        width=int(width) if width.is_integer() else width,
        slices=max((1 << len(tree.sliced) for _, tree in trees), default=1),
        summed_slices=max((goal.summed_slices(tree) for goal, tree in trees), default=1),
        peak_bytes=plan.peak_bytes,
        samples=request.samples,
        fidelity=request.fidelity,
        rounded_fidelity=math.prod((part.rounded_fidelity for part in parts), start=1.0),
        reuse=request.reuse,
        job=request,
        parts=parts,
    )


def read_contraction(path: str | PathLike[str]) -> ContractionCost:
    """Read a saved contraction, and count its cost again from its contraction tree.

    Args:
        path: The path of a JSON file that `ContractionCost.save` wrote.

    Returns:
        The cost of the saved tree. No new search is run.

    >>> import pathlib, tempfile
    >>> from qbrink import boixo_circuit, contraction_cost
    >>> cost = contraction_cost(boixo_circuit(3, 3, depth=16), seconds=0.05)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "contraction.json")
    ...     cost.save(path)
    ...     read_contraction(path).multiply_adds == cost.multiply_adds
    True
    """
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
    """Search for the cheapest tensor network contraction that simulates a circuit.

    The task is to compute one amplitude or, if `samples` is given, to draw noisy samples. The
    contraction is planned and counted, but not carried out.

    Args:
        circuit: The circuit, in any form that `read_circuit` accepts. Every qubit that has a gate
            counts as measured.
        seconds: The time to spend on the search. A small circuit is done sooner.
        memory: The most memory that the contraction may use at a time, in bytes or as text such as
            "128GiB", or None for no limit. "auto" sets no limit for one amplitude or if `width` is
            given, and otherwise the 128 GiB of one of Frontier's GPUs.
        width: The limit on log2 of the number of entries in one tensor, or None for no limit.
        samples: The number of independent bitstrings to draw, each from ten amplitudes, or None for
            a single amplitude.
        fidelity: The fidelity of the samples, by default 1.
        reuse: Whether to keep intermediate tensors from one slice to the next. By default they are
            kept for samples but not for one amplitude, which is how cotengra and most papers count
            it.
        search: "anneal" for simulated annealing, or "cotengra" for cotengra's own search. That uses
            one thread and no seed, and takes no account of samples or reuse.
        seed: The seed of the search. With `seconds` and `threads` it decides the result, unless the
            time runs out first.
        threads: The number of threads to search with, by default Numba's setting.

    Returns:
        The operations, width, slices and memory of the best contraction found, which bound the
        circuit's cost from above.

    >>> from qbrink import boixo_circuit
    >>> cost = contraction_cost(boixo_circuit(5, 5, depth=24), seconds=0.2, width=8)
    >>> cost.width, cost.slices > 1
    (8, True)
    """
    request = checked_request(samples, fidelity, memory, width, reuse)
    seconds = number_between(seconds, "seconds", 0.001, MOST_SECONDS)
    search, seed, threads = checked_search(search), checked_seed(seed), checked_threads(threads)
    options = options_for(read_circuit(circuit), request)
    return searched(request, options, seconds, search, seed, threads, by_clock=True)


def options_for(circuit: Circuit, request: SimulationRequest) -> list[list[PieceContraction]]:
    """Return for each piece of a circuit the networks that could answer the request."""
    return [
        [*_networks(piece, request, fidelity)]
        for piece, fidelity in shares_of_fidelity(circuit, request.fidelity)
        if len(piece.targets)
    ]


def _networks(
    piece: Circuit, request: SimulationRequest, fidelity: float
) -> Iterator[PieceContraction]:
    rounded, left = with_rounded_swaps(piece)
    can_round = fidelity < 1 and max(fidelity, _LEAST_ROUNDED_FIDELITY) <= left
    can_round = can_round and (rounded.matrices != piece.matrices).any()
    variants = [(piece, 1.0), (rounded, left)] if can_round else [(piece, 1.0)]
    for each, kept in variants:
        network = network_of(each, None if request.samples else [0] * each.qubits)
        yield PieceContraction(
            piece.origin, network.shape, request.goal(fidelity / kept), kept, network.arrays
        )


def searched(
    request: SimulationRequest,
    options: Sequence[Sequence[PieceContraction]],
    seconds: float,
    search: str,
    seed: int,
    threads: int,
    by_clock: bool = False,
) -> ContractionCost:
    """Search each network for its share of the time, from its tree if it has one."""
    require_room(request, options)
    weights = {
        part: len(part.shape.inputs) ** 2 * (1 if part is choices[-1] else _EXACT_SHARE)
        for choices in options
        for part in choices
    }
    rate = seconds / (sum(weights.values()) or 1)

    def with_tree(part: PieceContraction) -> PieceContraction:
        starts = [part.tree] if part.tree else []
        try:
            tree = find_tree(
                part.shape,
                part.goal,
                rate * weights[part],
                seed,
                starts=starts,
                threads=threads,
                search=search,
                by_clock=by_clock,
            )
        except NoFitError:
            raise _refusal(request, part) from None
        return replace(part, tree=tree)

    def cheapest(choices: Sequence[PieceContraction]) -> PieceContraction:
        return min(map(with_tree, choices), key=lambda part: part.counted.multiply_adds)

    return cost_of(ContractionPlan(request, tuple(map(cheapest, options))))


def require_room(request: SimulationRequest, options: Sequence[Sequence[PieceContraction]]) -> None:
    """Refuse limits that no tree can keep, without a search."""
    if cramped := [p for choices in options for p in choices if not has_room(p.shape, p.goal)]:
        raise _refusal(
            request, max(cramped, key=lambda part: enough_entries(part.shape, part.goal))
        )


def _refusal(request: SimulationRequest, part: PieceContraction) -> InputError:
    least = least_width(part.shape, part.goal)
    if request.width is not None and (request.width < least or request.memory is None):
        return InputError(
            f"no slicing reaches a width of {request.width:g}: the amplitudes alone have a width "
            f"of {math.ceil(100 * least) / 100:g}. Raise the width, or ask for fewer samples."
        )
    enough = ENTRY_BYTES * enough_entries(part.shape, part.goal)
    own, results = ENTRY_BYTES * network_entries(part.shape), math.ceil(ENTRY_BYTES * 2**least)
    return InputError(
        f"no slicing fits in {format_bytes(request.memory or 0)} of memory: the network's own "
        f"tensors take {format_bytes(own)}, and each of several tensors of amplitudes takes "
        f"{format_bytes(results)}. Try {format_bytes(enough)}."
    )
