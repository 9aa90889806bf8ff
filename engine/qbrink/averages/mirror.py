"""The mean survival probability of mirror circuits, by population dynamics."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qbrink.averages.chains import CHAINS
from qbrink.averages.cost import checked_depths, checked_gates
from qbrink.averages.overlap import WALKERS, exact_overlaps, sampled_overlaps
from qbrink.circuits.layout import Layout
from qbrink.circuits.noise import FULLY_RANDOM, Noise, PlacedNoise
from qbrink.circuits.processor import Processor, gates_by_layer, with_layer_gates
from qbrink.support.arrays import Floats
from qbrink.support.checks import checked_seed, instance_of
from qbrink.support.errors import InputError, RunError, unknown
from qbrink.support.estimate import Estimate
from qbrink.support.memory import usable_bytes

_METHODS = ("auto", "exact", "sampled")
_MOST_EXACT_ENTRIES = 1 << 24


@dataclass(frozen=True, eq=False)
class MirrorSurvival:
    """Averages over a processor's mirror circuits. Each array has one entry per depth.

    Attributes:
        depths: The numbers of cycles, with both halves counted, in the order asked for.
        survival: The probability that a shot gives the ideal outcome.
        survival_stderr: Its standard error, which is 0 for the exact method.
        digital_fidelity: The chance of no error at all, readout included. The survival lies above
            it, since some errors leave the outcome as it is.
        method: "exact" or "sampled".
    """

    depths: tuple[int, ...]
    survival: Floats
    survival_stderr: Floats
    digital_fidelity: Floats
    method: str


def mirror_survival(
    processor: Processor,
    noise: Noise,
    depths: int | Sequence[int],
    *,
    method: str = "auto",
    seed: int = 0,
) -> MirrorSurvival:
    """Predict how often a mirror circuit returns its ideal outcome, on average over circuits.

    A mirror circuit of depth d is d/2 cycles of a random circuit, followed by their inverse.

    Args:
        processor: The layout and gates.
        noise: The errors. Each gate and its inverse have the same one.
        depths: One even number of cycles, or several. Both halves count.
        method: "exact" holds 2^n numbers, or 3^n for discrete one-qubit gates. "sampled" is plain
            Monte Carlo, for any size. "auto" is exact up to 2^24 numbers.
        seed: For the sampler.

    Returns:
        The mean survival probability at each depth, beside the chance of no error.

    Raises:
        RunError: If a sampled survival is so near to 2^-n that it cannot be trusted.

    >>> from qbrink import load_layout
    >>> processor = Processor(load_layout("grid-4x4-EFGH"), "cz")
    >>> found = mirror_survival(processor, Noise(coupler_errors=0.01, readout_errors=0.02), 8)
    >>> round(float(found.survival[0]), 4), round(float(found.digital_fidelity[0]), 4)
    (0.4732, 0.4468)
    """
    instance_of(Processor, processor, "Processor(layout), or a patch's processor")
    instance_of(Noise, noise, "Noise(error_per_cycle=0.3), or a patch's noise")
    asked, layout = checked_depths(depths, least=2), processor.layout
    if odd := [depth for depth in asked if depth % 2]:
        raise InputError(f"a mirror's depth counts both halves, so it must be even, not {odd[0]}")
    if method not in _METHODS:
        raise unknown("method", str(method), _METHODS)
    checked_gates(processor, "float32")
    entries = CHAINS[processor.one_qubit_gates].states ** layout.qubits
    if method == "auto":
        is_small = entries <= _MOST_EXACT_ENTRIES and not layout.random_pairing
        method = "exact" if is_small else "sampled"
    elif method == "exact" and (layout.random_pairing or 4 * entries > usable_bytes()):
        raise InputError(
            "the method exact needs fixed couplers, and a vector that fits in memory. Use the "
            "method auto."
        )
    placed, seed = PlacedNoise(noise, layout), checked_seed(seed)
    found = []
    for depth in asked:
        each = survival_of(processor, noise, depth // 2, method == "exact", seed, 4 * WALKERS)
        if each is None:
            raise RunError(
                f"at {depth} cycles the survival is so low that rare Pauli strings carry it, and "
                "sampling would miss them. Use the method exact, fewer cycles or less noise."
            )
        found.append(each)
    ln_digital = [
        2 * placed.ln_digital_fidelity(depth // 2) - placed.ln_digital_fidelity(0)
        for depth in asked
    ]
    return MirrorSurvival(
        depths=tuple(asked),
        survival=np.array([each.value for each in found]),
        survival_stderr=np.array([each.stderr for each in found]),
        digital_fidelity=np.exp(ln_digital),
        method=method,
    )


def survival_of(
    processor: Processor, noise: Noise, cycles: int, is_exact: bool, seed: int, walkers: int
) -> Estimate | None:
    """Return the mean survival after so many cycles and their inverse, if it can be trusted."""
    folded, gates = _FoldedNoise(noise, processor.layout, cycles), gates_by_layer(processor)
    # The last cycle's noise differs from the others', so each cycle is a layer of its own.
    spelled = with_layer_gates(processor, [gates[cycle % len(gates)] for cycle in range(cycles)])
    if is_exact:
        return exact_overlaps(spelled, folded, [cycles], folded.first_decay)[0]
    return sampled_overlaps(spelled, folded, [cycles], folded.first_decay, seed, walkers)[0]


class _FoldedNoise(PlacedNoise):
    """The errors of both halves, on the forward half alone.

    A Pauli string retraces its path in the second half, so it meets each gate's error twice. There
    a qubit's error follows the inverse of its cycle, which is before that cycle in forward time.
    """

    def __init__(self, noise: Noise, layout: Layout, cycles: int) -> None:
        super().__init__(noise, layout)
        self._cycles = cycles
        readout = 1 - self.readout / FULLY_RANDOM["readout_errors"]
        self.first_decay: Floats = readout * super().decays_in(0)[0]

    def decays_in(self, cycle: int) -> tuple[Floats, Floats, float]:
        sites, pairs, _ = super().decays_in(cycle)
        if cycle + 1 < self._cycles:
            sites = sites * super().decays_in(cycle + 1)[0]
        return sites, pairs**2, float(sites.prod() * (pairs**2).prod())
