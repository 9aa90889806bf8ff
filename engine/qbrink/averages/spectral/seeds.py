"""Regions where a slow mode may live. Truncation could hide a mode that nothing seeds."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qbrink.averages.bottlenecks import strengths_and_errors, weak_cuts
from qbrink.circuits.noise import Noise, PlacedNoise
from qbrink.circuits.processor import Processor
from qbrink.support.arrays import Floats

LARGE_REGION = 10

_MOST_REGIONS, _MOST_STARTS = 48, 200
# A wall that can move costs as little as a third of one that stays, as in a chain of CZ gates.
_MOST_OVERESTIMATE = 3.0
_MOST_CUT_QUBITS = 1000


@dataclass(frozen=True)
class Seeds:
    """Regions of several qubits, and the critical error per cycle that still walls would give.

    Attributes:
        regions: Those that may set the transition.
        rough_critical: The least of any region or single qubit.
        rough_critical_if_large: The least of any region with over `LARGE_REGION` qubits.
    """

    regions: list[frozenset[int]]
    rough_critical: float
    rough_critical_if_large: float


def seeds_of(processor: Processor, noise: Noise) -> Seeds:
    """Return the regions that would set the transition if their walls stood still.

    A scrambled region in an empty chip decays by its own errors and by the strength of the gates
    across its edge. It outlives the scrambled chip once the errors outside it exceed that strength.
    """
    qubits = processor.layout.qubits
    strengths, errors = strengths_and_errors(processor, PlacedNoise(noise, processor.layout))
    shares = errors / errors.sum()
    neighbours: list[dict[int, float]] = [{} for _ in range(qubits)]
    for (a, b), strength in strengths.items():
        neighbours[a][b] = neighbours[b][a] = strength

    def critical(region: frozenset[int]) -> float:
        edge = sum(s for q in region for other, s in neighbours[q].items() if other not in region)
        return edge / max(1 - float(shares[[*region]].sum()), 1e-9)

    starts = range(0, qubits, math.ceil(qubits / _MOST_STARTS))
    regions = {region for start in starts for region in _grown(start, neighbours, shares)}
    for side in weak_cuts(qubits, tuple(strengths.items())) if qubits <= _MOST_CUT_QUBITS else ():
        regions |= {frozenset(np.flatnonzero(each).tolist()) for each in (side, ~side)}
    ranked = sorted((critical(region), sorted(region)) for region in regions)
    least = min(critical(frozenset([qubit])) for qubit in range(qubits))
    least = min([least, *(value for value, _ in ranked[:1])])
    kept = [region for value, region in ranked if value <= _MOST_OVERESTIMATE * least]
    large = min((value for value, region in ranked if len(region) > LARGE_REGION), default=math.inf)
    return Seeds([*map(frozenset, kept[:_MOST_REGIONS])], least, large)


def _grown(
    start: int, neighbours: list[dict[int, float]], shares: Floats
) -> Iterator[frozenset[int]]:
    """Add the qubit that lengthens the edge least, and yield the region where its edge is short."""
    gains = {start: sum(neighbours[start].values())}
    queue, order, inside = [(0.0, 0, start)], list[int](), set[int]()
    values, edge, outside = [], 0.0, 1.0
    while queue and len(order) < len(neighbours) - 2:
        if (qubit := heapq.heappop(queue)[2]) in inside:
            continue
        order.append(qubit)
        inside.add(qubit)
        edge, outside = edge + gains[qubit], outside - shares[qubit]
        values.append(edge / max(outside, 1e-9))
        for other, strength in neighbours[qubit].items():
            if other not in inside:
                gains[other] = gains.get(other, sum(neighbours[other].values())) - 2 * strength
                heapq.heappush(queue, (round(gains[other], 9), len(order), other))
    for size in range(2, len(order) + 1):
        if values[size - 1] <= min(values[max(0, size - 3) : size + 2]):
            yield frozenset(order[:size])
