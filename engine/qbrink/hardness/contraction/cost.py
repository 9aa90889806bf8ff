"""The cost of simulating a circuit by tensor network contraction."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

from qbrink.formats.circuits.reading import read_circuit
from qbrink.hardness.contraction import cost_file
from qbrink.hardness.contraction.machine import FLOPS_PER_MULTIPLY_ADD
from qbrink.hardness.contraction.matching import CANDIDATES, for_each_memory, matched
from qbrink.hardness.contraction.memories import MEMORIES
from qbrink.hardness.contraction.plan import ContractionPlan, PieceContraction
from qbrink.hardness.contraction.request import LEAST_FIDELITY, SimulationRequest, checked_request
from qbrink.hardness.contraction.searching import Effort
from qbrink.networks.population import Progress
from qbrink.networks.search import checked_search
from qbrink.support.checks import checked_seed, checked_threads, number_between
from qbrink.support.errors import InputError

MOST_SECONDS = 1e7

_MOST_SPREAD, _MOST_LATE_FALL = 3.0, 1.25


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
        xeb: The linear XEB of the samples, which post-selection raises above their fidelity.
        candidates: With post-selection, the number of amplitudes for each sample that is kept.
            Otherwise None.
        fidelity_multiply_adds: If an `xeb` was asked for, the cost of samples whose fidelity is
            that high. Otherwise None.
        restart_spread: The ratio of the costs that two independent halves of the search reached, or
            None if it was too short to tell.
        warnings: Signs that a longer search would lower the cost by much.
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
    xeb: float = 1.0
    candidates: int | None = None
    fidelity_multiply_adds: int | None = None
    restart_spread: float | None = None
    warnings: tuple[str, ...] = ()

    def save(self, path: str | PathLike[str]) -> None:
        """Write the network, tree and slices as JSON. It replaces only another such file."""
        cost_file.save(plan_of(self), path)


def plan_of(cost: ContractionCost) -> ContractionPlan:
    """Return the trees behind a cost."""
    return ContractionPlan(cost.job, cost.parts)


def cost_of(plan: ContractionPlan, for_fidelity: ContractionPlan | None = None) -> ContractionCost:
    """Return the totals of a plan, and the cost of the one that it is compared with."""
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
        xeb=request.xeb,
        candidates=request.candidates,
        fidelity_multiply_adds=for_fidelity.multiply_adds if for_fidelity else None,
        restart_spread=plan.progress.spread,
        warnings=(*convergence_warnings(plan.progress),),
    )


def convergence_warnings(progress: Progress) -> Iterator[str]:
    """Yield the signs that a search has not converged."""
    if (progress.late_fall or 1) > _MOST_LATE_FALL:
        yield (
            f"the cost was still falling, by a factor of {progress.late_fall:.2g} in the last "
            "quarter of the search. Search for longer, or go on from this tree."
        )
    if (progress.spread or 1) > _MOST_SPREAD:
        yield (
            f"two independent halves of the search differ by a factor of {progress.spread:.2g}, so "
            "a longer one may find a much cheaper tree."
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
    xeb: float | None = None,
    candidates: int | None = None,
    start: ContractionCost | str | PathLike[str] | None = None,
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
        xeb: In place of a fidelity, the linear XEB that the samples must score. The simulation may
            then run at a lower fidelity, and keep only its likeliest bitstrings.
        candidates: For `xeb`, the number of amplitudes for each sample that is kept. By default it
            is whichever of 10, 100 and 1,000 is cheapest.
        start: An earlier result, or its saved file, whose tree the search also starts from. It may
            be for another depth, memory or fidelity of a circuit on the same qubits.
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
    request, tried = checked_job(samples, fidelity, xeb, candidates, memory, width, reuse)
    effort = _checked_effort(seconds, search, seed, threads)
    best, sampled = matched(read_circuit(circuit), request, effort, tried, _starts(start))
    return cost_of(best, None if xeb is None else sampled)


def cost_against_memory(
    circuit: Any,
    *,
    seconds: float = 60,
    samples: int | None = None,
    fidelity: float | None = None,
    xeb: float | None = None,
    candidates: int | None = None,
    start: ContractionCost | str | PathLike[str] | None = None,
    reuse: bool | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> dict[str, ContractionCost]:
    """Search for the cheapest contraction within each of four amounts of memory.

    They are those of Frontier: "one GPU" with 128 GiB, "all RAM" with 9.2 PiB, "all storage" with
    700 PB, and "no limit". Only the first needs no communication, and no cost includes any.

    Args:
        circuit: As for `contraction_cost`.
        seconds: The time for all four searches together.
        samples: As for `contraction_cost`.
        fidelity: As for `contraction_cost`.
        xeb: As for `contraction_cost`.
        candidates: As for `contraction_cost`.
        start: As for `contraction_cost`.
        reuse: As for `contraction_cost`.
        seed: As for `contraction_cost`.
        threads: As for `contraction_cost`.

    Returns:
        The cost for each of those names, from the smallest memory to the largest.

    >>> from qbrink import boixo_circuit
    >>> [*cost_against_memory(boixo_circuit(4, 4, depth=16), seconds=0.1)]
    ['one GPU', 'all RAM', 'all storage', 'no limit']
    """
    request, tried = checked_job(samples, fidelity, xeb, candidates, None, None, reuse)
    effort = _checked_effort(seconds, "anneal", seed, threads)
    found = for_each_memory(read_circuit(circuit), request, effort, tried, _starts(start))
    return {
        memory.name: cost_of(best, None if xeb is None else sampled)
        for memory, (best, sampled) in zip(MEMORIES, found, strict=True)
    }


def checked_job(
    samples: Any, fidelity: Any, xeb: Any, candidates: Any, memory: Any, width: Any, reuse: Any
) -> tuple[SimulationRequest, Sequence[int]]:
    """Return the request without post-selection, and the numbers of candidates to try."""
    if xeb is None:
        if candidates is not None:
            raise InputError("candidates are for matching an XEB. Give that XEB too.")
        return checked_request(samples, fidelity, memory, width, reuse), ()
    if fidelity is not None or samples is None:
        raise InputError("give an XEB together with the number of samples, and with no fidelity")
    wanted = number_between(xeb, "xeb", LEAST_FIDELITY, 1)
    given = checked_request(samples, wanted, memory, width, reuse, candidates).candidates
    return checked_request(samples, wanted, memory, width, reuse), [given] if given else CANDIDATES


def _checked_effort(seconds: Any, search: str, seed: Any, threads: Any) -> Effort:
    return Effort(
        seconds=number_between(seconds, "seconds", 0.001, MOST_SECONDS),
        seed=checked_seed(seed),
        threads=checked_threads(threads),
        search=checked_search(search),
        by_clock=True,
    )


def _starts(start: Any) -> list[ContractionPlan]:
    if isinstance(start, str | PathLike):
        return [cost_file.read_plan(start)]
    if not isinstance(start, ContractionCost | None):
        raise InputError(f"start must be an earlier cost or its file, not a {type(start).__name__}")
    return [plan_of(start)] if start else []
