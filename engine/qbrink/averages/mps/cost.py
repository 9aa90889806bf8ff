"""What MPS population dynamics will cost, known before any of it is loaded or run."""

import math
from collections.abc import Sequence
from functools import lru_cache

from qbrink.averages.chains import CHAINS
from qbrink.averages.ordering import cut_width, cuts_crossed, site_order
from qbrink.circuits.layout import Layout
from qbrink.circuits.processor import Processor

WIDEST_OPERATOR = 16
"""The largest bond of an operator. A wider one means fewer sweeps, but each takes longer."""

MOST_GUIDE_BYTES = 256 << 20
MOST_SWEEP_BYTES = 1536 << 20

_RANKS = (4, 8, 14, 22, 34, 52, 78, 116, 174, 260)
# Three product vectors on the left of a cut, and the vacuum on its right.
_FIXED_VECTORS = 4
# Rough one-thread costs of a site in one sweep each way.
_SECONDS_PER_SITE = 2.5e-4
_SECONDS_PER_ENTRY = 1.3e-8
_SECONDS_PER_PRODUCT_TERM = 6e-11
_SECONDS_PER_FACTORING_TERM = 2.5e-10
# Each further coupler across the widest cut takes about one rank more, once it has had a few gates.
_GATES_TO_SATURATE = 3
_RANK_GROWTH = 1.5
_MOST_RANKS = 60
_MOST_RUNS_PER_DEEPEST = 6


def ranks_for(states: int) -> tuple[int, ...]:
    """Return the ranks to try in turn. The least is too coarse to say anything of three states."""
    return _RANKS[states - 2 :]


def guide_bond(rank: int) -> int:
    """Return the bond of the probe as it evolves backwards."""
    return rank + _FIXED_VECTORS


def state_bond(rank: int) -> int:
    """Return the bond of the state as it evolves forwards, which has room for its guide's."""
    return rank + _FIXED_VECTORS + guide_bond(rank)


def sweep_seconds(operator_bonds: Sequence[int], states: int, rank: int) -> float:
    """Return the time to take the state forwards through an operator, and its guide back."""
    seconds = 0.0
    for width, bond in zip(operator_bonds, _bonds(len(operator_bonds), states, rank), strict=True):
        cubic = width * _SECONDS_PER_PRODUCT_TERM + _SECONDS_PER_FACTORING_TERM
        seconds += _SECONDS_PER_SITE + states * bond**2 * (
            width * _SECONDS_PER_ENTRY + bond * cubic
        )
    return seconds


def sweep_bytes(operator_bonds: Sequence[int], states: int, rank: int) -> int:
    """Return the memory that a forward sweep holds: its test vectors, two states and a guide."""
    bonds = _bonds(len(operator_bonds), states, rank)
    return sum(8 * (w + 3 * states) * b**2 for w, b in zip(operator_bonds, bonds, strict=True))


def _bonds(sites: int, states: int, rank: int) -> list[int]:
    to_end = (min(site + 1, sites - site, 64) for site in range(sites))
    return [min(state_bond(rank), states**count) for count in to_end]


@lru_cache(maxsize=256)
def _links_per_cycle(layout: Layout) -> tuple[float, float]:
    """Return the gates across the busiest cut in a mean cycle, and the mean of each one's most."""
    layers, order = layout.layers, site_order(layout)
    per_layer = [max(cuts_crossed(layer, order)) for layer in layers]
    every_gate = [pair for layer in layers for pair in layer]
    return max(cuts_crossed(every_gate, order)) / len(layers), sum(per_layer) / len(layers)


def run_seconds(processor: Processor, depth: int, rank: int) -> float:
    """Return a rough one-thread time for XEB at one rank."""
    states = CHAINS[processor.one_qubit_gates].states
    sweeps = depth * sum(_links_per_cycle(processor.layout)) / (4 if states == 2 else 2)
    return sweeps * sweep_seconds(
        [WIDEST_OPERATOR * 3 // 4] * processor.layout.qubits, states, rank
    )


def mps_seconds(processor: Processor, depths: Sequence[int]) -> float:
    """Return a rough one-thread time for XEB and fidelity to converge to the default tolerance."""
    states, deepest = CHAINS[processor.one_qubit_gates].states, max(depths)
    links = math.ceil(deepest * _links_per_cycle(processor.layout)[0] / _GATES_TO_SATURATE)
    width, ranks = min(cut_width(processor.layout), links), list(ranks_for(states))
    while len(ranks) < _MOST_RANKS:
        ranks.append(round(ranks[-1] * _RANK_GROWTH))
    xeb = [run_seconds(processor, deepest, r) for r in ranks[: max(3, (states - 1) * width + 2)]]
    runs = min(sum(set(depths)) / max(deepest, 1), _MOST_RUNS_PER_DEEPEST)
    return runs * (sum(xeb) + sum(xeb[: max(3, len(xeb) - 1)]))
