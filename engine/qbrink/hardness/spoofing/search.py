"""A quick search for attacks that omit gates, scored by exact lower bounds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qbrink.averages.chains import gate_matrix
from qbrink.circuits.connectivity import joined_sets
from qbrink.circuits.gates import Gate
from qbrink.circuits.processor import Processor, gates_by_layer, with_layer_gates
from qbrink.hardness.spoofing.exact import exact_xeb
from qbrink.hardness.spoofing.omission import (
    Factors,
    Parts,
    pieces_after_omission,
    require_spoofable,
    separating_only_loses,
)
from qbrink.hardness.spoofing.partitions import promising_partitions
from qbrink.support.arrays import Floats
from qbrink.support.estimate import Estimate, exactly

MOST_PART_QUBITS = 40
"""The largest part that an attacker is taken to simulate, unless the user says otherwise."""

# The weights of so many qubits take about 0.03 s for 40 cycles.
_QUICK_QUBITS = 20
_TRIES_PER_EFFORT = 3


@dataclass(frozen=True)
class Attack:
    """A sampler that simulates some parts of a circuit and omits the gates between them.

    Attributes:
        parts: The qubits of each part. There is one part if a connected circuit fits whole.
        xeb: Its mean linear XEB.
        is_lower_bound: Whether an attacker may get more than `xeb`.
    """

    parts: Parts
    xeb: Estimate
    is_lower_bound: bool


def quick_attacks(
    processor: Processor,
    depths: Sequence[int],
    most_part_qubits: int = MOST_PART_QUBITS,
    seed: int = 0,
    effort: int = 2,
) -> list[Attack]:
    """Return for each of `depths`, in their order, the best attack that a short search finds.

    Nothing is sampled or truncated, so each XEB has no error, and is a rigorous lower bound on the
    mean XEB that an attacker gets. To stay quick the parts have at most 20 qubits, even where
    `most_part_qubits` allows more. Larger parts usually gain less than a factor of two.

    If the circuit fits in one part, nothing is omitted, and the attacker scores the ideal XEB.
    That is about 1 in a deep circuit and more in a shallow one, and no device scores more.

    ECR and CX count as CZ: they are a CZ between one-qubit gates, which an attacker would keep.

    Args:
        processor: The layout and gates. It needs fixed couplers and Haar one-qubit gates.
        depths: Numbers of cycles. One call for all is much quicker than one for each.
        most_part_qubits: The largest part that the attacker can simulate.
        seed: For the search.
        effort: How many partitions to score, for the shallowest depth and for the deepest. The
            time is in proportion to it, to the qubits and to the deepest depth.

    >>> from qbrink import load_layout
    >>> [attack] = quick_attacks(Processor(load_layout("chain-16-link-8")), [32], 8)
    >>> [len(part) for part in attack.parts], round(attack.xeb.value, 4)
    ([8, 8], 0.0204)
    """
    require_spoofable(processor)
    processor, ascending = _with_bare_cz(processor), sorted(set(depths))
    layout, rng = processor.layout, np.random.default_rng(seed)
    whole = tuple(map(tuple, joined_sets(layout.qubits, layout.couplers)))
    largest, size = max(map(len, whole)), min(most_part_qubits, _QUICK_QUBITS)
    candidates = [whole] if largest <= size else []
    for depth in () if candidates else sorted({ascending[0], ascending[-1]}):
        found = promising_partitions(processor, depth, size, _TRIES_PER_EFFORT * effort, rng)
        candidates += [parts for parts in found if parts not in candidates][:effort]
    xebs = np.array([_lower_bounds(processor, parts, ascending) for parts in candidates])
    attacks = {}
    for depth, column in zip(ascending, xebs.T, strict=True):
        parts, xeb = candidates[column.argmax()], float(column.max())
        if size < largest <= most_part_qubits:
            # No circuits are more spread out than Haar-random states of each connected set.
            scrambled = math.prod(2 / (1 + 2.0 ** -len(part)) for part in whole) - 1
            parts, xeb = whole, max(xeb, scrambled)
        attacks[depth] = Attack(parts, exactly(xeb), is_lower_bound=largest > size)
    return [attacks[depth] for depth in depths]


def _with_bare_cz(processor: Processor) -> Processor:
    cz, layers = Gate("cz"), gates_by_layer(processor)
    bare = {
        gate: cz if np.allclose(gate_matrix(gate, "haar"), gate_matrix(cz, "haar")) else gate
        for gate in {gate for layer in layers for gate in layer}
    }
    return with_layer_gates(processor, [[bare[gate] for gate in layer] for layer in layers])


def _lower_bounds(processor: Processor, parts: Parts, depths: Sequence[int]) -> Floats:
    """Return for each depth an XEB that an attacker reaches with these parts."""
    pieces = pieces_after_omission(processor, parts)
    multiplies = max(len(piece.qubits) for piece in pieces) <= _QUICK_QUBITS
    if not multiplies:
        pieces = pieces_after_omission(processor, parts, Factors.separated)
        multiplies = separating_only_loses(processor, parts, depths[-1])
    xebs = np.array([exact_xeb(piece, depths, threads=1) for piece in pieces])
    # Whatever the gate, an attacker can sample the best piece and guess all other bits.
    best_alone = xebs.max(axis=0, initial=0)
    together = np.expm1(np.log1p(xebs).sum(axis=0)) if multiplies else 0
    return np.asarray(np.maximum(best_alone, together))
