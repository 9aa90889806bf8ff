"""Which method averages each piece of a processor."""

from collections.abc import Sequence
from dataclasses import dataclass

from qbrink.averages.components import Qubits, pieces_of, processor_of
from qbrink.averages.cost import checked_gates, exact_cost, replica_cost
from qbrink.averages.monte_carlo.pooling import BUDGET_RANGE, MOST_WALKERS
from qbrink.averages.mps.cost import mps_seconds
from qbrink.averages.ordering import cut_width
from qbrink.circuits.processor import Processor
from qbrink.support.checks import number_between
from qbrink.support.errors import InputError, unknown

METHODS = ("auto", "exact", "mps", "sampled")

# The MPS gives six digits where the sampler gives two, which is worth some time.
_QUICK_MPS_SECONDS = 45
# For a cluster that has no node yet, what the largest machines have.
_CLUSTER_BYTES = 1 << 41


@dataclass(frozen=True)
class MethodChoice:
    """Some qubits, and the methods to try on them: the second only where the first gives up."""

    qubits: Qubits
    methods: tuple[str, ...]


def choose(
    processor: Processor,
    depths: Sequence[int],
    method: str,
    precision: str,
    budget_seconds: float,
    memory: int | None,
) -> tuple[list[MethodChoice], str]:
    """Return the parts of a calculation and the reason for their methods, or refuse it."""
    if method not in METHODS:
        raise unknown("method", str(method), METHODS)
    number_between(budget_seconds, "budget_seconds", *BUDGET_RANGE)
    layout = processor.layout
    checked_gates(processor, precision)
    if layout.random_pairing and method in ("mps", "sampled"):
        raise InputError(
            f"the method {method} needs fixed couplers. Random pairing has an exact chain that is "
            "quick at any size, so use the method auto."
        )
    if method == "auto":
        memory = memory or _CLUSTER_BYTES
    whole = [MethodChoice(tuple(range(layout.qubits)), ("exact",))]
    if method == "exact" or layout.random_pairing:
        exact_cost(processor, depths, precision, memory)
        return whole, "a chain over Hamming weights" if layout.random_pairing else "as asked"
    if method == "auto" and _fits(processor, depths, precision, memory):
        return whole, "the vector fits in memory"
    parts, reasons = [], []
    for piece in pieces_of(layout):
        alone = processor_of(processor, piece)
        if method == "auto":
            methods, reason = _suited(alone, depths, precision, budget_seconds, memory)
        else:
            methods, reason = (method,), "as asked"
        if methods[0] == "sampled":
            replica_cost(alone, max(depths), MOST_WALKERS, memory)
        parts.append(MethodChoice(piece, methods))
        reasons.append(reason)
    several = [f"{len(parts)} separate pieces"] if len(parts) > 1 else []
    return parts, "; ".join([*several, *dict.fromkeys(reasons)])


def _fits(processor: Processor, depths: Sequence[int], precision: str, memory: int | None) -> bool:
    try:
        exact_cost(processor, depths, precision, memory)
    except InputError:
        return False
    return True


def _suited(
    processor: Processor, depths: Sequence[int], precision: str, budget: float, memory: int | None
) -> tuple[tuple[str, ...], str]:
    qubits = processor.layout.qubits
    if _fits(processor, depths, precision, memory):
        return ("exact",), f"the vector of {qubits} qubits fits in memory"
    seconds, width = mps_seconds(processor, depths), cut_width(processor.layout)
    too_many = f"{qubits} qubits are too many for the exact method"
    narrow = f"{too_many}, and an MPS suits a width of {width}"
    try:
        replica_cost(processor, max(depths), MOST_WALKERS, memory)
    except InputError as limit:
        if seconds > budget:
            raise InputError(
                f"no method can take this: the exact one lacks the memory, the method mps needs "
                f"a budget of about {seconds:.2g} seconds, and {limit}"
            ) from None
        return ("mps",), narrow
    if seconds <= min(_QUICK_MPS_SECONDS, budget):
        return ("mps", "sampled"), narrow
    wide = f"{too_many}, and an MPS is slow at a width of {width}"
    return ("sampled", "mps"), wide
