"""The asymptotic critical noise of one processor, where it is set, and how to raise it."""

from dataclasses import dataclass, field

from qbrink.averages.spectral.changes import Change, changed
from qbrink.averages.spectral.limits import TOLERANCE, checked_tolerance, spectral_cost
from qbrink.circuits.noise import Noise
from qbrink.circuits.processor import Processor
from qbrink.circuits.ramp import Ramp
from qbrink.support.checks import instance_of, true_or_false, whole_number
from qbrink.support.errors import InputError
from qbrink.support.estimate import Estimate

_MOST_DROPPED = 100


@dataclass(frozen=True, kw_only=True)
class AsymptoticTransition:
    """The noise beyond which the XEB of deep circuits stops measuring their fidelity.

    Qubits have the numbers of the layout that was given, also after some are left out.

    Attributes:
        error_per_cycle: The critical error per cycle, or None if there is none. Its interval covers
            the truncation error.
        noise_scale: The factor on the given errors that reaches it, if errors were given.
        is_settled: False if the interval is wider than the tolerance, or if no mode was found.
        lower_bound: If there is no value, an error per cycle below which no mode was slow.
        reason: Why there is no value, or why it has not settled.
        qubit_shares: Each qubit's share of the slowest mode. They add up to 1.
        weakest_qubits: The qubits that are left, with the largest share first.
        dropped_qubits: The qubits that were left out.
        layer_order: The period of the new layout as places in the old one's layers, counted from 0.
            It is empty if the order is unchanged.
        unchanged_error_per_cycle: The critical error per cycle of the layout as it was given.
        method: "dense", "sparse", "pauli-strings" or "hamming-weights".
        basis_states: How many states the last calculation had.
        processor: The processor that the result is for, with its qubits numbered from 0.
    """

    error_per_cycle: Estimate | None
    noise_scale: float | None
    is_settled: bool
    lower_bound: float | None
    reason: str | None
    qubit_shares: tuple[float, ...] = field(repr=False)
    weakest_qubits: tuple[int, ...] = field(repr=False)
    dropped_qubits: tuple[int, ...]
    layer_order: tuple[int, ...]
    unchanged_error_per_cycle: Estimate | None
    method: str
    basis_states: int
    processor: Processor = field(repr=False)


def ramp_for(processor: Processor, noise: Noise | None) -> Ramp:
    """Return the ramp that scales the given errors, or else adds uniform ones."""
    layout = instance_of(Processor, processor, "Processor(layout), or a patch's processor").layout
    if noise is None:
        return Ramp(layout, Noise(), "error_per_cycle")
    instance_of(Noise, noise, "Noise(qubit_errors=0.001), or a patch's noise")
    return Ramp(layout, noise, "noise_scale")


def asymptotic_critical_noise(
    processor: Processor,
    noise: Noise | None = None,
    *,
    drop: int = 0,
    reorder: bool = False,
    tolerance: float = TOLERANCE,
    method: str = "auto",
) -> AsymptoticTransition:
    """Find the noise-induced transition of deep circuits, by the spectral method.

    At large depth d the linear cross-entropy benchmark is XEB = A F^d + B lambda^d, where F is the
    chance of no error in one cycle, and lambda is the leading eigenvalue of the two-copy transfer
    operator without its empty and its scrambled state. The transition is where |lambda| = F.

    Args:
        processor: The layout and gates.
        noise: Pauli errors to scale up and down together. By default the noise is uniform.
        drop: The most qubits that may be left out to raise the critical noise.
        reorder: Whether the layers may be put in another order to raise it.
        tolerance: The half-width of the interval to reach, as an error per cycle.
        method: "dense" holds every state and is exact. "sparse" grows a basis until the value
            settles. "auto" is dense on small layouts.

    Returns:
        The critical error per cycle with its interval, and the qubits that the slowest mode is on.

    >>> from qbrink import load_layout
    >>> found = asymptotic_critical_noise(Processor(load_layout("chain-12"), "cz"))
    >>> round(found.error_per_cycle.value, 4), found.weakest_qubits[:2]
    (0.2639, (0, 11))
    """
    from qbrink.averages.spectral.advice import Adviser, Improvement  # Numba is slow to load.
    from qbrink.averages.spectral.solve import solve

    ramp, tolerance = ramp_for(processor, noise), checked_tolerance(tolerance, "tolerance")
    drop, reorder = whole_number(drop, "drop", 0, _MOST_DROPPED), true_or_false(reorder, "reorder")
    if (drop or reorder) and processor.layout.random_pairing:
        raise InputError("random pairing has no weak qubits to drop and no layers to reorder")
    spectral_cost(processor, method)
    base = solve(processor, ramp, tolerance, method)
    best = Improvement(Change(), base)
    if (drop or reorder) and base.critical:
        adviser = Adviser(processor, ramp, base, tolerance)
        best = adviser.best_drop(drop, adviser.best_order() if reorder else best)
    found, qubits = best.asymptote, processor.layout.qubits
    kept = best.change.kept_qubits(qubits)
    shares = dict(zip(kept, found.qubit_shares, strict=False))
    return AsymptoticTransition(
        error_per_cycle=found.critical,
        noise_scale=None if noise is None else found.level,
        is_settled=found.is_settled,
        lower_bound=found.lower_bound,
        reason=found.reason,
        qubit_shares=tuple(shares.get(qubit, 0.0) for qubit in range(qubits)) if shares else (),
        weakest_qubits=tuple(kept[place] for place in found.weakest_qubits),
        dropped_qubits=best.change.dropped_qubits,
        layer_order=best.change.layer_order,
        unchanged_error_per_cycle=base.critical,
        method=found.method,
        basis_states=found.basis_states,
        processor=processor
        if best.change == Change()
        else changed(processor, ramp, best.change)[0],
    )
