"""Searching the networks that could answer a request, for the cheapest tree of each piece."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from qbrink.circuits.circuit import Circuit
from qbrink.hardness.contraction.plan import ContractionPlan, PieceContraction
from qbrink.hardness.contraction.request import ENTRY_BYTES, SimulationRequest, shares_of_fidelity
from qbrink.networks.adapting import adapted
from qbrink.networks.network import network_of, with_rounded_swaps
from qbrink.networks.search import NoFitError, enough_entries, has_room, least_width, search_tree
from qbrink.networks.trees import network_entries
from qbrink.support.errors import InputError
from qbrink.support.memory import format_bytes

Options = Sequence[Sequence[PieceContraction]]

# Rounded gates nearly always win, so the exact ones get this much of the time that they get.
_EXACT_SHARE = 0.25
_LEAST_ROUNDED_FIDELITY = 0.01


@dataclass(frozen=True)
class Effort:
    """How to search. With `by_clock`, a machine that is slower than the model still keeps time."""

    seconds: float
    seed: int
    threads: int = 1
    search: str = "anneal"
    by_clock: bool = False

    def share(self, share: float) -> "Effort":
        """Return the effort for a share of the time."""
        return replace(self, seconds=share * self.seconds)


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
    options: Options,
    effort: Effort,
    starts: Sequence[ContractionPlan] = (),
    starts_only: bool = False,
) -> ContractionPlan:
    """Search each network for its share of the time.

    The trees of `starts` are adapted to the networks of their pieces, and compete with fresh trees.
    With `starts_only` they take the place of those wherever they fit.
    """
    require_room(request, options)
    weights = {
        part: len(part.shape.inputs) ** 2 * (1 if part is choices[-1] else _EXACT_SHARE)
        for choices in options
        for part in choices
    }
    rate = effort.seconds / (sum(weights.values()) or 1)

    def with_tree(part: PieceContraction) -> PieceContraction:
        earlier = [old for plan in starts for old in plan.pieces if old.qubits == part.qubits]
        trees = [adapted(old.tree, old.shape, part.shape) for old in earlier if old.tree]
        try:
            tree, progress = search_tree(
                part.shape,
                part.goal,
                rate * weights[part],
                effort.seed,
                starts=[*filter(None, trees)],
                starts_only=starts_only and any(trees),
                threads=effort.threads,
                search=effort.search,
                by_clock=effort.by_clock,
            )
        except NoFitError:
            raise _refusal(request, part) from None
        return replace(part, tree=tree, progress=progress)

    def cheapest(choices: Sequence[PieceContraction]) -> PieceContraction:
        return min(map(with_tree, choices), key=lambda part: part.counted.multiply_adds)

    return ContractionPlan(request, tuple(map(cheapest, options)))


def continued(plan: ContractionPlan, request: SimulationRequest, effort: Effort) -> ContractionPlan:
    """Go on from a plan's own networks and trees, for a request with another fidelity or limit.

    A new fidelity is shared among the pieces as the old one was.
    """
    old = plan.request.fidelity
    largest = max(plan.pieces, key=lambda part: len(part.qubits), default=None)

    def for_request(part: PieceContraction) -> PieceContraction:
        fraction = part.goal.fraction
        if request.fidelity != old:
            own = fraction * part.rounded_fidelity
            share = math.log(own) / math.log(old) if old < 1 else float(part is largest)
            fraction = request.fidelity**share / part.rounded_fidelity
        return replace(part, goal=request.goal(fraction))

    return searched(request, [[for_request(part)] for part in plan.pieces], effort, [plan], True)


def require_room(request: SimulationRequest, options: Options) -> None:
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
