"""Balanced partitions of a layout that cut few couplers, by simulated annealing."""

import math
from collections import Counter
from collections.abc import Mapping

import numpy as np

from qbrink.circuits.connectivity import joined_sets
from qbrink.circuits.couplers import Pair
from qbrink.circuits.layout import Layout

Partition = list[list[int]]

_TRIES, _SWEEPS, _HOT, _COLD = 6, 250, 1.0, 0.15
_IMBALANCE_COST = 0.1
# A coupler that earlier partitions cut costs this much more for each, so that others get a turn.
_REPEAT_COST = 0.6


def balanced_partitions(layout: Layout, most_qubits: int, count: int, seed: int) -> list[Partition]:
    """Return up to `count` distinct ones, into the fewest patches that fit but at least two."""
    qubits, rng = layout.qubits, np.random.default_rng(seed)
    patches = max(2, math.ceil(qubits / most_qubits))
    largest = min(most_qubits, math.ceil(qubits / patches) + 1)
    times_cut, found = Counter[Pair](), list[Partition]()
    for _ in range(count):
        costs = {pair: 1 + _REPEAT_COST * times_cut[pair] for pair in layout.couplers}
        tries = sorted(_annealed(qubits, costs, patches, largest, rng) for _ in range(_TRIES))
        for _, patch_of in tries:
            kept = [(a, b) for a, b in layout.couplers if patch_of[a] == patch_of[b]]
            partition = joined_sets(qubits, kept)
            if partition not in found and min(map(len, partition)) > 1:
                found.append(partition)
                times_cut.update(cut_couplers(layout, partition))
                break
    return sorted(found, key=lambda partition: len(cut_couplers(layout, partition)))


def cut_couplers(layout: Layout, partition: Partition) -> list[Pair]:
    """Return the couplers between different patches."""
    patch_of = {qubit: number for number, patch in enumerate(partition) for qubit in patch}
    return [(a, b) for a, b in layout.couplers if patch_of.get(a, -1) != patch_of.get(b, -2)]


def _annealed(
    qubits: int, costs: Mapping[Pair, float], patches: int, largest: int, rng: np.random.Generator
) -> tuple[float, list[int]]:
    """Return the least cost that was met with no patch too large, and each qubit's patch then."""
    neighbours: list[dict[int, float]] = [{} for _ in range(qubits)]
    for (a, b), cost in costs.items():
        neighbours[a][b] = neighbours[b][a] = cost
    patch_of = _grown(neighbours, patches, rng)
    sizes = [patch_of.count(patch) for patch in range(patches)]
    total = sum(cost for (a, b), cost in costs.items() if patch_of[a] != patch_of[b])
    best, couplers = (total, [*patch_of]), [*costs, *(pair[::-1] for pair in costs)]
    for temperature in np.geomspace(_HOT, _COLD, _SWEEPS).tolist():
        slacks = rng.exponential(temperature, len(couplers)).tolist()
        for place, slack in zip(rng.permutation(len(couplers)).tolist(), slacks, strict=True):
            qubit, other = couplers[place]
            if (old := patch_of[qubit]) == (new := patch_of[other]):
                continue
            change = sum(
                cost * ((patch_of[each] == old) - (patch_of[each] == new))
                for each, cost in neighbours[qubit].items()
            )
            imbalance = 2 * (sizes[new] - sizes[old] + 1) * _IMBALANCE_COST / temperature
            if change + imbalance < slack and sizes[old] > 1:
                patch_of[qubit], total = new, total + change
                sizes[old], sizes[new] = sizes[old] - 1, sizes[new] + 1
                if total < best[0] - 1e-9 and max(sizes) <= largest:
                    best = total, [*patch_of]
    return best


def _grown(neighbours: list[dict[int, float]], patches: int, rng: np.random.Generator) -> list[int]:
    """Return equal patches. Each takes the qubit that is most tied to it and least to the rest."""
    qubits = len(neighbours)
    patch_of, pull = [-1] * qubits, rng.random(qubits) - [len(each) for each in neighbours]
    for patch in range(patches):
        own = np.zeros(qubits)
        for _ in range((qubits + patch) // patches):
            patch_of[qubit := int((pull + own).argmax())] = patch
            pull[qubit] = -np.inf
            pull[[*neighbours[qubit]]] += 1
            own[[*neighbours[qubit]]] += 4
    return patch_of
