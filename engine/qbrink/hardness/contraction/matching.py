"""The cheapest way to match an XEB, and to use each amount of memory. Trees are passed along."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from qbrink.circuits.circuit import Circuit, pieces_of_circuit
from qbrink.hardness.contraction.memories import MEMORIES
from qbrink.hardness.contraction.plan import ContractionPlan
from qbrink.hardness.contraction.request import CANDIDATES_PER_SHOT, SimulationRequest
from qbrink.hardness.contraction.searching import Effort, continued, options_for, searched
from qbrink.networks.search import has_room

CANDIDATES = (CANDIDATES_PER_SHOT, 100, 1000)

_FIRST_SHARE = 0.7
# From no limit down to one GPU, whose many slices are the slowest to settle.
_MEMORY_SHARES = (0.15, 0.2, 0.2, 0.45)
# The model takes the candidates to be distinct, so they may be only a small share of all strings.
_LEAST_SPARE_BITS = 3


def multiply_adds_of(plan: ContractionPlan) -> int:
    """Return a plan's cost, to sort by."""
    return plan.multiply_adds


def usable_candidates(circuit: Circuit, samples: int, wanted: Sequence[int]) -> list[int]:
    """Return the numbers of candidates for which the model of post-selection holds."""
    sizes = [len(piece) for piece in pieces_of_circuit(circuit) if piece[1:]]
    if len(sizes) != 1:
        return []
    return [k for k in wanted if (samples * k) << _LEAST_SPARE_BITS <= 1 << sizes[0]]


def matched(
    circuit: Circuit,
    request: SimulationRequest,
    effort: Effort,
    candidates: Sequence[int],
    starts: Sequence[ContractionPlan] = (),
) -> tuple[ContractionPlan, ContractionPlan]:
    """Return the plans whose samples have the request's fidelity as their XEB, and as fidelity.

    The first is the cheapest that was found, which is the second if post-selection does not pay.
    Both come from one search, so that its luck does not enter their ratio.
    """
    usable = usable_candidates(circuit, request.samples or 1, candidates)
    first = effort.share(_FIRST_SHARE if usable else 1)
    sampled = searched(request, options_for(circuit, request), first, starts)
    later, best = effort.share((1 - _FIRST_SHARE) / (len(usable) + 1)), sampled
    for count in usable:
        selecting = request.for_xeb(request.fidelity, count)
        if not all(has_room(part.shape, selecting.goal(1)) for part in best.pieces):
            break
        found = _with_progress(continued(best, selecting, later), sampled)
        if best is not sampled and found.multiply_adds >= best.multiply_adds:
            break
        best = found
    if best is not sampled:
        again = _with_progress(continued(best, request, later), sampled)
        sampled = min(sampled, again, key=multiply_adds_of)
    return min(sampled, best, key=multiply_adds_of), sampled


def _with_progress(plan: ContractionPlan, source: ContractionPlan) -> ContractionPlan:
    """A short search from one tree says nothing of convergence, so keep what the long one said."""
    pairs = zip(plan.pieces, source.pieces, strict=True)
    return replace(plan, pieces=tuple(replace(new, progress=old.progress) for new, old in pairs))


def for_each_memory(
    circuit: Circuit,
    request: SimulationRequest,
    effort: Effort,
    candidates: Sequence[int],
    starts: Sequence[ContractionPlan] = (),
) -> list[tuple[ContractionPlan, ContractionPlan]]:
    """Return what `matched` does for each of `MEMORIES`. With no `candidates`, both are the same.

    Each search also starts from the trees for the next larger memory. A tree for a smaller memory
    stands in wherever it is cheaper, so that the costs never rise with the memory.
    """
    found: list[tuple[ContractionPlan, ContractionPlan]] = []
    for memory, share in zip(reversed(MEMORIES), _MEMORY_SHARES, strict=True):
        own, earlier = replace(request, memory=memory.bytes), [*starts, *(p[1] for p in found[:1])]
        found.insert(0, matched(circuit, own, effort.share(share), candidates, earlier))
    for_xeb, for_fidelity = (_never_rising(plans) for plans in zip(*found, strict=True))
    return [*zip(for_xeb, for_fidelity, strict=True)]


def _never_rising(plans: Sequence[ContractionPlan]) -> Iterator[ContractionPlan]:
    best = plans[0]
    for plan in plans:
        best = min(plan, best, key=multiply_adds_of)
        yield replace(best, request=replace(best.request, memory=plan.request.memory))
