"""Large regions that few gates join to the rest, and that can therefore stay empty.

Such states are far too rare for walkers to find, yet they can carry most of XEB.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from qbrink.averages.weak_link import link_strength
from qbrink.circuits.couplers import Pair, coupler
from qbrink.circuits.noise import PlacedNoise
from qbrink.circuits.processor import Processor
from qbrink.support.arrays import Floats

Region = frozenset[int]
Mask = NDArray[np.bool_]

MOST_REGIONS = 14
"""How many regions the sampler can watch: all unions of four parts."""

# Walkers find an empty region, or an occupied one, by chance if it is smaller than this.
_LEAST_EMPTY, _LEAST_OCCUPIED = 8, 12
# The weights here are rough, so these margins are wide.
_LN_NEGLIGIBLE, _LN_SMALL = math.log(1e-6), math.log(1e-4)
# A cut is a bottleneck if moving it two couplers either way costs this much weight.
_LN_CONTRAST = math.log(100)
_MOST_COMBINED = 6
_MOST_SEEDS = 48
_CAPACITY = 1 << 12


@dataclass(frozen=True)
class Bottlenecks:
    """The regions to watch, smallest first, and whether others that may matter are left over."""

    regions: list[Region]
    too_many: bool


def bottlenecks_of(processor: Processor, noise: PlacedNoise, depth: int) -> Bottlenecks:
    """Return the regions of a connected layout whose staying empty may add most to XEB.

    Each gate across the edge of the region costs its strength, and only the rest suffers noise.
    """
    qubits = processor.layout.qubits
    strengths, errors = strengths_and_errors(processor, noise)
    ends, costs = np.array([*strengths]).T, np.array([*strengths.values()])

    def edge_cost(side: Mask) -> float:
        return depth * float(costs @ (side[ends[0]] != side[ends[1]]))

    def widened(side: Mask) -> Mask:
        wider = side.copy()
        wider[ends[:, side[ends].any(axis=0)]] = True
        return wider

    cuts: list[Mask] = []
    for side in sorted(weak_cuts(qubits, tuple(strengths.items())), key=edge_cost):
        moved = min(edge_cost(widened(widened(each))) for each in (side, ~side))
        apart = all(_LEAST_EMPTY <= (side != cut).sum() <= qubits - _LEAST_EMPTY for cut in cuts)
        if apart and moved - edge_cost(side) > _LN_CONTRAST:
            cuts.append(side)
    # With walls at several cuts at once, the parts between them are empty and occupied in turn.
    combined: list[Mask] = []
    for cut in cuts[:_MOST_COMBINED]:
        combined += [cut, *(cut ^ other for other in combined)]

    lone_sites = errors + np.bincount(ends.ravel(), np.tile(costs, 2), qubits)
    ln_usual = -depth * min(errors.sum(), lone_sites.min())
    ln_shares = {
        frozenset(np.flatnonzero(empty).tolist()): round(ln_share, 9)
        for side in combined + cuts[_MOST_COMBINED:]
        for empty in (side, ~side)
        if _LEAST_EMPTY <= empty.sum() <= qubits - _LEAST_OCCUPIED
        and (ln_share := -edge_cost(empty) - depth * errors @ ~empty - ln_usual) > _LN_NEGLIGIBLE
    }
    ranked = sorted(ln_shares, key=lambda region: -ln_shares[region])
    ln_least = _LN_SMALL + max([0, *ln_shares.values()])
    too_many = any(ln_shares[region] > ln_least for region in ranked[MOST_REGIONS:])
    return Bottlenecks(sorted(ranked[:MOST_REGIONS], key=len), too_many)


def strengths_and_errors(
    processor: Processor, noise: PlacedNoise
) -> tuple[dict[Pair, float], Floats]:
    """Return the mean strength of each coupler, and the mean error of each qubit."""
    cycles = len(noise.on_qubits)
    strengths: dict[Pair, float] = defaultdict(float)
    errors = np.zeros(processor.layout.qubits)
    for pairs, on_qubits, on_gates in zip(
        processor.layout.layers, noise.on_qubits, noise.on_gates, strict=False
    ):
        errors += on_qubits.sum(axis=0) / cycles
        for pair, error in zip(pairs, on_gates, strict=True):
            strengths[coupler(pair)] += link_strength(processor, pair) / cycles
            errors[list(pair)] += error / 2 / cycles
    return strengths, errors


@lru_cache(maxsize=64)
def weak_cuts(qubits: int, strengths: tuple[tuple[Pair, float], ...]) -> list[Mask]:
    """Return one side of the weakest cut between each of many pairs of distant patches."""
    from scipy.sparse import csgraph, csr_array  # Slow to load, and exact averages never need it.

    ends = np.array([pair for pair, _ in strengths])
    costs = np.array([strength for _, strength in strengths])
    capacity = np.zeros((qubits + 2, qubits + 2), dtype=np.int32)
    capacity[*ends.T] = capacity[*ends.T[::-1]] = 1 + _CAPACITY * costs / (costs.max() or 1)
    distances = csgraph.shortest_path(csr_array(capacity[:qubits, :qubits]), unweighted=True)
    source, sink, sides = qubits, qubits + 1, {}
    for seed in range(0, qubits, math.ceil(qubits / _MOST_SEEDS)):
        near = np.argsort(distances[seed], kind="stable")
        far = np.argsort(distances[near[-1]], kind="stable")
        for size in sorted({_LEAST_EMPTY, max(_LEAST_EMPTY, qubits // 4)}):
            if size * 2 > qubits or set(near[:size]) & set(far[:size]):
                continue
            capacity[source] = capacity[:, sink] = 0
            capacity[source, near[:size]] = capacity[far[:size], sink] = _CAPACITY << 8
            graph = csr_array(capacity)
            spare = (graph - csgraph.maximum_flow(graph, source, sink).flow) > 0
            reached = csgraph.breadth_first_order(spare, source, return_predecessors=False)
            side = np.isin(np.arange(qubits), reached)
            sides[(side ^ side[0]).tobytes()] = side
    return [*sides.values()]
