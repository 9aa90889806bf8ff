"""Partitions of a layout that keep whole the regions where Pauli strings last longest.

A spoofer's XEB comes from the strings that never cross a cut. A rough model lists where such
strings live, and scores a partition by how much of each region, and of its surroundings, lies in
one part. The model only proposes partitions, and no reported number comes from it.
"""

import heapq
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qbrink.averages.chains import gate_matrix
from qbrink.circuits.connectivity import joined_sets
from qbrink.circuits.couplers import Pair, coupler
from qbrink.circuits.processor import Processor, gates_by_layer
from qbrink.hardness.spoofing.omission import Parts
from qbrink.support.arrays import Floats, Integers

_Region = frozenset[int]
_Walls = list[dict[int, float]]
"""For each qubit and neighbour, -ln of the chance that no string crosses between them."""

_MOST_REGIONS, _MOST_STARTS = 600, 200
# What ln of a region's weight loses with each of its own qubits that is in another part, and what
# it gains with each qubit at a distance of 1, 2 or 3 couplers that is in the same part.
_LN_LOSS, _LN_GAINS = 4.0, (0.1, 0.05, 0.02)
_MOST_JITTER = 2.0
_SWAPS_TRIED = 4


@dataclass(frozen=True)
class _Model:
    """The regions, the heaviest first, and what each qubit adds to ln of each one's weight."""

    regions: list[_Region]
    ln_weights: Floats
    ln_gains: Floats
    ln_when_absent: Floats


def promising_partitions(
    processor: Processor, depth: int, most_qubits: int, tries: int, rng: np.random.Generator
) -> list[Parts]:
    """Return distinct partitions into parts of at most `most_qubits`, the most promising first."""
    qubits, walls = processor.layout.qubits, _walls(processor, depth)
    pairs = [(a, b) for a in range(qubits) for b in walls[a] if a < b]
    ln_weights = dict(_still_regions(walls, most_qubits, rng))
    for region, ln_weight in _world_lines(processor, depth):
        ln_weights[region] = max(ln_weight, ln_weights.get(region, -math.inf))
    model = _model_of(ln_weights, qubits, pairs)
    scores: dict[Parts, float] = {}
    for attempt, jitter in enumerate(np.linspace(0, _MOST_JITTER, tries)):
        order = np.argsort(-model.ln_weights - jitter * rng.gumbel(size=len(model.regions)))
        regions = [model.regions[each] for each in order]
        regions += [frozenset(pairs[each]) for each in rng.permutation(len(pairs))]
        # Every other try grows smaller parts first, or one would take in many distant regions.
        first_size = math.ceil(most_qubits * rng.uniform(1 / 3, 2 / 3)) if attempt % 2 else 0
        part_of = np.arange(qubits)
        for size in filter(None, (first_size, most_qubits)):
            part_of = _packed(part_of.tolist(), regions, size)
            score = _climb(model, part_of, size)
        scores[tidied(part_of.tolist(), pairs, most_qubits)] = score
    return sorted(scores, key=lambda parts: -scores[parts])


def tidied(part_of: Sequence[int], pairs: Sequence[Pair], most_qubits: int) -> Parts:
    """Return the connected parts, with neighbours merged while they fit, the largest first."""
    kept = [(a, b) for a, b in pairs if part_of[a] == part_of[b]]
    merged = _packed(range(len(part_of)), [*map(frozenset, [*kept, *pairs])], most_qubits)
    parts = joined_sets(len(part_of), [(a, b) for a, b in pairs if merged[a] == merged[b]])
    return tuple(sorted(map(tuple, parts), key=lambda part: (-len(part), part)))


def _walls(processor: Processor, depth: int) -> _Walls:
    gates = gates_by_layer(processor)
    walls: _Walls = [{} for _ in range(processor.layout.qubits)]
    uses = Counter(cycle % len(gates) for cycle in range(depth))
    for layer, layer_gates in enumerate(gates):
        for pair, gate in zip(processor.layout.layers[layer], layer_gates, strict=True):
            stays = 1 / 4 + 3 / 4 * gate_matrix(gate, "haar")[1, 1]
            a, b = coupler(pair)
            walls[a][b] = walls[b][a] = walls[a].get(b, 0) - uses[layer] * math.log(stays)
    return walls


def _still_regions(
    walls: _Walls, most_qubits: int, rng: np.random.Generator
) -> Iterator[tuple[_Region, float]]:
    """Grow regions by the qubit that adds least to their wall. Yield those and their outsides."""
    qubits, totals = len(walls), [sum(each.values()) for each in walls]
    largest = qubits - 1 if qubits <= 2 * most_qubits else most_qubits
    for start in rng.permutation(qubits)[:_MOST_STARTS].tolist():
        ranks, added = rng.random(qubits).tolist(), list(totals)
        queue, inside, wall = [(0.0, 0.0, start)], set[int](), 0.0
        while queue and len(inside) < largest:
            if (qubit := heapq.heappop(queue)[2]) in inside:
                continue
            inside.add(qubit)
            wall += added[qubit]
            for other, strength in walls[qubit].items():
                added[other] -= 2 * strength
                heapq.heappush(queue, (round(added[other], 6), ranks[other], other))
            if len(inside) <= most_qubits:
                yield frozenset(inside), -wall
            if qubits - len(inside) <= most_qubits:
                yield frozenset(range(qubits)) - inside, -wall


def _world_lines(processor: Processor, depth: int) -> Iterator[tuple[_Region, float]]:
    """Yield the qubits that each string of one site visits, as swap-like gates hand it on."""
    moves: list[dict[int, tuple[int, float]]] = []
    for pairs, gates in zip(processor.layout.layers, gates_by_layer(processor), strict=False):
        moves.append({})
        for (a, b), gate in zip(pairs, gates, strict=True):
            stays, hops = gate_matrix(gate, "haar")[1:3, 1]
            ln_chance = math.log(max(stays, hops))
            moves[-1][a] = b if hops > stays else a, ln_chance
            moves[-1][b] = a if hops > stays else b, ln_chance
    for qubit in range(processor.layout.qubits):
        visited, ln_weight = {qubit}, 0.0
        for cycle in range(depth):
            qubit, ln_chance = moves[cycle % len(moves)].get(qubit, (qubit, 0.0))
            visited.add(qubit)
            ln_weight += ln_chance
        yield frozenset(visited), ln_weight


def _model_of(weighed: dict[_Region, float], qubits: int, pairs: Sequence[Pair]) -> _Model:
    regions = heapq.nlargest(_MOST_REGIONS, weighed, key=weighed.__getitem__)
    reached, adjacent = np.zeros((len(regions), qubits)), np.eye(qubits)
    for row, region in zip(reached, regions, strict=True):
        row[[*region]] = 1
    for a, b in pairs:
        adjacent[a, b] = adjacent[b, a] = 1
    ln_weights = np.array([weighed[region] for region in regions]) - weighed[regions[0]]
    ln_gains = _LN_LOSS * reached
    ln_when_absent = ln_weights - ln_gains.sum(axis=1)
    for ln_gain in _LN_GAINS:
        wider = np.minimum(reached @ adjacent, 1)
        ln_gains += ln_gain * (wider - reached)
        reached = wider
    return _Model(regions, ln_weights, ln_gains, ln_when_absent)


def _packed(before: Sequence[int], regions: Sequence[_Region], most_qubits: int) -> Integers:
    """Return each qubit's part, after each region in turn merges those it touches, if they fit."""
    part_of, members = list(before), [list[int]() for _ in before]
    for qubit, part in enumerate(part_of):
        members[part].append(qubit)
    for region in regions:
        first, *others = touched = sorted({part_of[qubit] for qubit in region})
        if others and sum(len(members[part]) for part in touched) <= most_qubits:
            for part in others:
                members[first] += members[part]
                for qubit in members[part]:
                    part_of[qubit] = first
    return np.unique(part_of, return_inverse=True)[1]


def _climb(model: _Model, part_of: Integers, most_qubits: int) -> float:
    """Move qubits between parts, in place, while the model's score rises. Return its logarithm."""
    everyone, parts = np.arange(len(part_of)), np.eye(part_of.max() + 1)
    joining, leaving = np.expm1(model.ln_gains).T, np.expm1(-model.ln_gains).T

    def weights_of(trial: Integers) -> tuple[Floats, float]:
        ln_weights = model.ln_when_absent[:, None] + model.ln_gains @ parts[trial]
        weights = np.exp(ln_weights - ln_weights.max())
        return weights, float(ln_weights.max() + np.log(weights.sum()))

    weights, score = weights_of(part_of)
    while True:
        gains = joining @ weights + (leaving @ weights)[everyone, part_of, None]
        gains[everyone, part_of] = -np.inf
        for trial in _trials(gains, part_of, most_qubits):
            if (found := weights_of(trial))[1] > score + 1e-4:
                (weights, score), part_of[:] = found, trial
                break
        else:
            return score


def _trials(gains: Floats, part_of: Integers, most_qubits: int) -> Iterator[Integers]:
    """Yield the best move to a part with room, then a few that push a qubit out of a full one."""
    sizes = np.bincount(part_of, minlength=gains.shape[1])

    def moved(before: Integers, allowed: Floats) -> Integers:
        after, (qubit, part) = before.copy(), np.unravel_index(allowed.argmax(), allowed.shape)
        if allowed[qubit, part] > -np.inf:
            after[qubit] = part
        return after

    yield moved(part_of, np.where(sizes < most_qubits, gains, -np.inf))
    to_full = np.where(sizes == most_qubits, gains, -np.inf)
    for place in np.argsort(-to_full, axis=None, kind="stable")[:_SWAPS_TRIED]:
        qubit, full = np.unravel_index(place, gains.shape)
        if to_full[qubit, full] > 0:
            overfull, has_room = part_of.copy(), sizes < most_qubits
            overfull[qubit], has_room[part_of[qubit]] = full, True
            yield moved(overfull, np.where((part_of == full)[:, None] & has_room, gains, -np.inf))
