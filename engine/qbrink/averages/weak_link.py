"""The cut between a layout's halves, and the critical noise that it would set if it were weak."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

from qbrink.averages.chains import gate_matrix
from qbrink.circuits.connectivity import joined_sets
from qbrink.circuits.couplers import Pair, coupler
from qbrink.circuits.layout import Layout
from qbrink.circuits.processor import Processor, gate_on

SEPARATE_PIECES = "the layout is in separate pieces, so XEB exceeds the fidelity at any noise"

_BISECTION_RESTARTS = 32


@dataclass(frozen=True)
class Cut:
    """How many gates join the halves in a mean cycle, and the weak-link formula's result."""

    links_per_cycle: float
    weak_link_estimate: float


# A step is this much link strength for each qubit, which is 4 of Sycamore's cycles.
_SCRAMBLING_PER_STEP, _LONGEST_STEP = 2.25, 25


def cut_of(processor: Processor) -> Cut:
    """Return the cut, with Eq. D15 of Morvan et al. extended to any gates and any number of links.

    With one half scrambled and the other empty, a link leaves it so with probability lambda (1/4
    for iSWAP). That state suffers half the noise, so it outlives the fully scrambled one once
    K / 2 exceeds the sum of ln(1 / lambda) over the links of a cycle: 4 ln 2 / T for one iSWAP
    every T cycles.
    """
    layout = processor.layout
    if layout.random_pairing:
        qubits, side = layout.qubits, len(layout.half or range(layout.qubits // 2))
        mean_links = qubits // 2 * side * (qubits - side) / math.comb(qubits, 2)
        return Cut(mean_links, 2 * mean_links * link_strength(processor, layout.couplers[0]))
    half = set(layout.half or _weakest_half(layout))
    links = [(a, b) for layer in layout.layers for a, b in layer if (a in half) != (b in half)]
    strength, cycles = sum(link_strength(processor, link) for link in links), len(layout.layers)
    return Cut(len(links) / cycles, 2 * strength / cycles)


def link_strength(processor: Processor, link: Pair) -> float:
    """Return -ln of the chance that a gate between scrambled and empty qubits leaves them so."""
    return math.log(1 / (1 / 4 + 3 / 4 * gate_matrix(gate_on(processor, link), "haar")[1, 1]))


@lru_cache(maxsize=256)
def is_connected(layout: Layout) -> bool:
    """Tell whether gates join all of a layout's qubits."""
    return layout.random_pairing or len(joined_sets(layout.qubits, layout.couplers)) == 1


@lru_cache(maxsize=256)
def _weakest_half(layout: Layout) -> frozenset[int]:
    """Return one side of the even split with the fewest gates across that a search finds."""
    import networkx as nx  # Slow to load, and workers never come here.

    graph = nx.empty_graph(layout.qubits)
    uses = Counter(coupler(pair) for layer in layout.layers for pair in layer)
    graph.add_weighted_edges_from((a, b, count) for (a, b), count in sorted(uses.items()))
    halves: list[set[int]] = [
        nx.community.kernighan_lin_bisection(graph, seed=seed)[0]
        for seed in range(_BISECTION_RESTARTS)
    ]
    return frozenset(min(halves, key=lambda half: nx.cut_size(graph, half, weight="weight")))


def scrambling_step(processor: Processor) -> int:
    """Return a spacing for depths, with more cycles for gates and layouts that scramble slowly."""
    layout = processor.layout
    strength = sum(link_strength(processor, pair) for layer in layout.layers for pair in layer)
    rate = strength / len(layout.layers) / layout.qubits
    return max(2, round(_SCRAMBLING_PER_STEP / max(rate, _SCRAMBLING_PER_STEP / _LONGEST_STEP)))
