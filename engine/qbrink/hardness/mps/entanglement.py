"""Subsystem purity, and the bounds it sets on matrix product states: App. F of Morvan et al."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from qbrink.circuits.processor import Processor, gate_on
from qbrink.hardness.contraction.request import ENTRY_BYTES
from qbrink.hardness.mps import random_states
from qbrink.hardness.mps.clifford import CliffordCircuits, entropies, nearest_clifford
from qbrink.hardness.mps.cuts import Cut, candidate_cuts
from qbrink.support.checks import checked_seed, instance_of, number_between, whole_number
from qbrink.support.estimate import Estimate, around, mean_over

MOST_DEPTH = 10_000
MOST_INSTANCES = 10_000_000
MIDDLE_CYCLES = 4
LEAST_FIDELITY = 1e-100

# Eq. F15 with the sides' own ratio fails for shallow circuits, which entangle only near the cut.
_RATIO = 1
_PILOT_INSTANCES = 60
_MOST_SHARE_OF_ONE = 0.2


@dataclass(frozen=True)
class Entanglement:
    """The purity of one side of a cut, averaged over a processor's random circuits.

    Attributes:
        left: The qubits on that side of the cut.
        qubits: The number of qubits on both sides together.
        entropies: -log2 of the mean purity, which is a second Renyi entropy in bits, after 0, 1, 2,
            ... cycles.
        notes: Sentences on what limits the accuracy of these values.
    """

    left: Cut
    qubits: int
    entropies: tuple[Estimate, ...]
    notes: tuple[str, ...]

    def _entropy(self, depth: int) -> Estimate:
        return self.entropies[whole_number(depth, "depth", -1, len(self.entropies) - 1)]

    def purity(self, depth: int = -1) -> Estimate:
        """Return the mean of tr rho_L^2 after so many cycles, by default the last."""
        entropy = self._entropy(depth)
        value = 2**-entropy.value
        return Estimate(
            value, value * entropy.stderr * math.log(2), 2**-entropy.high, 2**-entropy.low
        )

    def fidelity_bounds(self, bond: int, depth: int = -1) -> "FidelityBounds":
        """Return how faithful a state with this bond dimension across the cut can be."""
        left, right = len(self.left), self.qubits - len(self.left)
        return fidelity_bounds(bond, self._entropy(depth).value, left, right)


@dataclass(frozen=True)
class FidelityBounds:
    """Upper bounds on the fidelity of a state after one truncation to a bond dimension.

    Equation numbers are those of Morvan et al., "Phase transition in Random Circuit Sampling".

    Attributes:
        analytic: The bound sqrt(bond * purity) of Eq. F14, which holds for every state.
        numerical: The bound of Eq. F15, which the paper found to hold for random circuits.
        random_state: For comparison, the fidelity for a Haar-random state (Eq. F9).
    """

    analytic: float
    numerical: float
    random_state: float


@dataclass(frozen=True)
class BondNeeded:
    """Lower bounds on the bond dimension of a closed matrix product state simulation.

    They are Eq. F53 of Morvan et al., "Phase transition in Random Circuit Sampling".

    Attributes:
        analytic: The bond dimension from Eq. F14, which holds for every state.
        numerical: The bond dimension from Eq. F15, which is the tighter bound at low fidelity.
        relative_stderr: The relative standard error of both, from sampling Clifford circuits.
        memory_bytes: The memory that the two blocks take in complex64, at the numerical bound.
        left: The qubits on one side of the cut.
        notes: Sentences on what limits the accuracy of these values.
    """

    analytic: int
    numerical: int
    relative_stderr: float
    memory_bytes: int
    left: Cut
    notes: tuple[str, ...]


def fidelity_bounds(bond: int, entropy: float, left: int, right: int) -> FidelityBounds:
    """Return the bounds for a purity of 2^-entropy, with so many qubits on each side."""
    is_whole = isinstance(bond, int) and bond > 0
    bits = math.log2(bond if is_whole else whole_number(bond, "bond", 1, 10**15))
    ratio, share = random_states.ratio_of(left, right), 2 ** min(0, bits - entropy)
    random_state = random_states.kept_weight(2 ** min(0, bits - min(left, right)), ratio)
    return FidelityBounds(math.sqrt(share), random_states.kept_weight(share, _RATIO), random_state)


def entanglement(
    processor: Processor, depth: int, *, cut: Any = "best", instances: int = 1000, seed: int = 0
) -> Entanglement:
    """Estimate the mean purity tr(rho_L^2) of one side L of a cut, after each cycle.

    The mean is over a processor's noiseless random circuits. It is sampled from random Clifford
    circuits that have the same mean purity, so the cost is polynomial in the number of qubits.

    Args:
        processor: The layout and gates. Its two-qubit gates must be "haar", or near Clifford gates.
        depth: The largest number of cycles.
        cut: A list of the qubits in L; or a straight line between "rows" or "columns", or along a
            "diagonal" or "antidiagonal"; or "best" for the halves that a pilot run finds least
            entangled.
        instances: The number of Clifford circuits to average over.
        seed: The seed of those circuits.

    Returns:
        The cut, and -log2 of the mean purity with its error at each depth from 0 to `depth`.

    >>> from qbrink import load_layout
    >>> found = entanglement(Processor(load_layout("chain-8"), "cz"), 2, instances=4000)
    >>> found.left, round(found.purity().value, 1)
    ((0, 1, 2, 3), 0.7)
    """
    depth, instances, rng = _checked(processor, depth, instances, seed)
    circuits = CliffordCircuits(processor, range(depth))
    left = _chosen_cut(processor, cut, depth, [circuits], rng)
    bits = np.array(
        [[entropies(s, [left])[0] for s in circuits.states(rng)] for _ in range(instances)]
    )
    found = (around(0, 0), *map(_entropy_of_mean, bits.T))
    return Entanglement(left, processor.layout.qubits, found, _notes(processor, bits))


def bond_needed(
    processor: Processor,
    depth: int,
    fidelity: float,
    *,
    middle_cycles: int = MIDDLE_CYCLES,
    cut: Any = "best",
    instances: int = 1000,
    seed: int = 0,
) -> BondNeeded:
    """Bound the bond dimension that a matrix product state needs to reach a fidelity.

    The state has two blocks, one on each side of a cut, and the simulation is closed: the circuit
    is run from both ends, with one truncation each, and the cycles between are applied exactly. The
    bounds follow from the mean purity of each end, which is sampled as in `entanglement`.

    Args:
        processor: The layout and gates. Its two-qubit gates must be "haar", or near Clifford gates.
        depth: The number of cycles in the whole circuit.
        fidelity: The fidelity that the simulated amplitudes should have.
        middle_cycles: The number of cycles in the middle that are applied without truncation.
        cut: A list of the qubits in one block, or the name of a cut. See `entanglement` for the
            names.
        instances: The number of Clifford circuits to average over, for each end.
        seed: The seed of those circuits.

    Returns:
        Two lower bounds on the bond dimension, with their error, the memory needed and the cut.

    >>> from qbrink import Processor, load_layout
    >>> processor = Processor(load_layout("chain-12"))
    >>> found = bond_needed(processor, 20, fidelity=0.5, cut=[0, 1, 2, 3, 4, 5], instances=50)
    >>> found.analytic, found.numerical
    (12, 7)
    """
    depth, instances, rng = _checked(processor, depth, instances, seed)
    fidelity = number_between(fidelity, "fidelity", LEAST_FIDELITY, 1)
    opening, closing = outer_cycles(depth, middle_cycles)
    halves = [
        CliffordCircuits(processor, range(opening)),
        CliffordCircuits(processor, range(depth - 1, closing - 1, -1), inverse=True),
    ]
    left = _chosen_cut(processor, cut, depth, halves, rng)
    bits = np.column_stack([_final_entropies(half, [left], instances, rng) for half in halves])
    first, last = map(_entropy_of_mean, bits.T)
    sides = len(left), processor.layout.qubits - len(left)
    analytic = math.log2(fidelity) + (first.value + last.value) / 2
    numerical = _numerical_bits(fidelity, first.value, last.value)
    bond = _whole_power(numerical)
    error = math.hypot(first.stderr, last.stderr) / 2 * math.log(2)
    memory = ENTRY_BYTES * bond * sum(1 << side for side in sides)
    return BondNeeded(_whole_power(analytic), bond, error, memory, left, _notes(processor, bits))


def outer_cycles(depth: int, middle_cycles: int) -> tuple[int, int]:
    """Return the first cycle of a closed simulation's middle part, and the first after it."""
    middle = min(depth, whole_number(middle_cycles, "middle_cycles", 0, MOST_DEPTH))
    opening = (depth - middle + 1) // 2
    return opening, opening + middle


def _checked(
    processor: Processor, depth: int, instances: int, seed: int
) -> tuple[int, int, np.random.Generator]:
    instance_of(Processor, processor, "Processor(layout), or a patch's processor")
    depth = whole_number(depth, "depth", 1, MOST_DEPTH)
    instances = whole_number(instances, "instances", 2, MOST_INSTANCES)
    return depth, instances, np.random.default_rng(checked_seed(seed))


def _chosen_cut(
    processor: Processor,
    cut: Any,
    depth: int,
    parts: Sequence[CliffordCircuits],
    rng: np.random.Generator,
) -> Cut:
    """Choose on circuits of its own, so that the choice does not bias the estimate."""
    layout = processor.layout
    pairs = (pair for cycle in range(depth) for pair in layout.layer(cycle))
    cuts = candidate_cuts(cut, layout.qubits, pairs, layout.coordinates)
    if len(cuts) == 1:
        return cuts[0]
    pilots = [_final_entropies(part, cuts, _PILOT_INSTANCES, rng) for part in parts]
    scores = sum(np.array([_entropy_of_mean(each).value for each in bits.T]) for bits in pilots)
    return cuts[int(np.argmin(scores))]


def _final_entropies(
    circuits: CliffordCircuits, cuts: Sequence[Cut], instances: int, rng: np.random.Generator
) -> NDArray[np.int64]:
    finals = ([*circuits.states(rng)][-1:] for _ in range(instances))
    return np.array([entropies(last[0], cuts) if last else [0] * len(cuts) for last in finals])


def _entropy_of_mean(bits: NDArray[np.int64]) -> Estimate:
    purity = mean_over(np.exp2(bits.min() - bits))
    error, half = np.array([purity.stderr, purity.high - purity.value]) / purity.value / math.log(2)
    return around(bits.min() - math.log2(purity.value), error, half)


def _numerical_bits(fidelity: float, first: float, last: float) -> float:
    """Return log2 of the bond at which the two halves' Eq. F15 multiply to the fidelity."""
    even = math.log2(random_states.share_needed(math.sqrt(fidelity), _RATIO))
    low, high = even + min(first, last), even + max(first, last)

    def excess(bits: float) -> float:
        shares = (2 ** min(0, bits - entropy) for entropy in (first, last))
        return math.prod(random_states.kept_weight(share, _RATIO) for share in shares) - fidelity

    return (
        float(scipy.optimize.brentq(excess, low, high)) if excess(low) < 0 < excess(high) else high
    )


def _whole_power(bits: float) -> int:
    shift = max(0, math.floor(bits) - 50)
    return math.ceil(2 ** (bits - shift) * (1 - 1e-12)) << shift


def _notes(processor: Processor, bits: NDArray[np.int64]) -> tuple[str, ...]:
    gates = {gate_on(processor, pair) for pair in processor.layout.couplers}
    likeness, name = min((nearest_clifford(gate)[1], gate.name) for gate in gates)
    notes = []
    if likeness < 1 - 1e-6:
        notes.append(
            f"The gate {name} is replaced by the nearest Clifford gate, which moves "
            f"{likeness:.0%} of the Paulis' weight alike. The errors leave that difference out."
        )
    if (1 / np.exp2(bits.min(axis=0) - bits).sum(axis=0)).max() > _MOST_SHARE_OF_ONE:
        notes.append(
            "A few circuits carry the mean purity, so it may be higher than its error says, and "
            "the bond lower. Draw more instances."
        )
    return tuple(notes)
