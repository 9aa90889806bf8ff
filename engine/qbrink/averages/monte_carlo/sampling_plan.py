"""The steps that the sampler's walkers take through a circuit, with a resampling after each."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from qbrink.averages.bottlenecks import Region, bottlenecks_of
from qbrink.averages.chains import CHAINS
from qbrink.averages.monte_carlo.guiding import (
    GateRound,
    GuidingFunction,
    on_pairs,
    string_worths,
    worths,
)
from qbrink.averages.ordering import site_order
from qbrink.averages.segments import noisy_layers, readout_weights
from qbrink.circuits.layout import Layout
from qbrink.circuits.noise import PlacedNoise
from qbrink.circuits.processor import Processor
from qbrink.support.arrays import Floats, Integers

# A region stays empty through two pairs once in 16 draws, which a resampling can make up for.
_PAIRS_PER_OPENING_STEP = 2
# Near the end the guide is rough, and a layer is cut into steps with no more variance than this.
_MOST_VARIANCE = 0.8
_SWEPT_LAYERS = 3
_CONE_SITES = 14
_MOST_CONE_LAYERS = 8


@dataclass(frozen=True)
class SamplingStep:
    """Some gates, and how the walkers are judged afterwards.

    Attributes:
        gates: For each gate its two sites, then the sites that its outcome is conditioned on.
        shares: The guided weight of each outcome, as [gate, state of those four sites, outcome].
        cone: The pairs of the next few layers, in order.
        cone_ends: Where each of those layers ends in `cone`.
        string_worth: What short strings are worth after the step.
    """

    gates: Integers
    shares: Floats
    cone: Integers
    cone_ends: Integers
    string_worth: Floats

    @cached_property
    def sites(self) -> Region:
        """Those that its gates set."""
        return frozenset(self.gates[:, :2].ravel().tolist())


@dataclass(frozen=True)
class SamplingPlan:
    """Steps after which the walkers' total weight estimates a sum over all states.

    Attributes:
        sites: How many a walker has.
        states: How many a site has.
        steps: The steps, in order.
        opening_steps: How many of them fill in the first state, starting from the vacuum.
        lone_stratum: The mean stratum of a walker with one occupied site.
        regions: Those that may stay empty, and so get strata of their own.
        measured: Whether the sum is XEB, in which empty sites count for more.
    """

    sites: int
    states: int
    steps: Sequence[SamplingStep]
    opening_steps: int
    lone_stratum: float
    regions: Sequence[Region]
    measured: bool


def route_of(processor: Processor, noise: PlacedNoise, depth: int, measured: bool) -> SamplingPlan:
    """Return the route to XEB if `measured`, or else to the total weight, at a depth from 2."""
    layout = processor.layout
    start, probe = _ends(processor, noise, measured)
    period = list(_rounds(processor, noise, len(start)))
    rounds = [period[cycle % len(period)] for cycle in range(depth)]
    worth, string_worth = worths(rounds, start, probe), string_worths(rounds, probe)
    cone_sizes = _cone_sizes(layout)

    swept = max(1, depth - 1 - _SWEPT_LAYERS)
    turns = _turns(rounds, swept)

    def step(gates: Integers, shares: Floats, cycle: int) -> SamplingStep:
        ahead = [layout.layer(min(cycle + k, depth - 1)) for k in range(len(cone_sizes))]
        cone = np.array([pair for pairs in ahead for pair in pairs], dtype=np.int64).reshape(-1, 2)
        return SamplingStep(gates, shares, cone, np.cumsum([*map(len, ahead)]), string_worth[cycle])

    # The first and last layers are summed exactly: the weights after the first are a product over
    # its pairs, as the worth before the last is.
    from_vacuum = np.zeros_like(rounds[0].matrices)
    from_vacuum[:, :, 0] = _after(rounds[0], start)
    drawn = [GateRound(rounds[0].pairs, from_vacuum), *rounds[1:-1]]
    before = [np.ones_like(worth[0].of_pairs), *(each.of_pairs for each in worth[1:])]
    guided = [
        _guided(layer, turns[t], before[t], rounds[t + 1].pairs, worth[t + 1])
        for t, layer in enumerate(drawn)
    ]
    opening = _split(step(*guided[0], 1), range(0, len(from_vacuum), _PAIRS_PER_OPENING_STEP))
    later = [step(*guided[t], t + 1) for t in range(1, swept)]
    if last := range(swept, depth - 1):
        order = np.argsort(np.concatenate(turns[swept : depth - 1]))
        gates, shares = (np.concatenate(each)[order] for each in zip(*guided[swept:], strict=True))
        variances = np.concatenate([_variances(*guided[t], *worth[t : t + 2]) for t in last])[order]
        pieces = np.floor((np.cumsum(variances) - variances) / _MOST_VARIANCE)
        starts = np.unique(pieces, return_index=True)[1].tolist()
        later += _split(step(gates, shares, depth - 1), starts)
    # One more site, always empty, is read where a gate is conditioned on nothing.
    sites, states = len(start) + 1, start.shape[1]
    regions = bottlenecks_of(processor, noise, depth).regions
    return SamplingPlan(
        sites, states, opening + later, len(opening), float(np.mean(cone_sizes)), regions, measured
    )


def _turns(rounds: Sequence[GateRound], swept: int) -> list[Integers]:
    """Return the order in which each round's gates are drawn.

    From round `swept` on, the gates go across the layout and not layer by layer: each just before
    the last round needs it. Resampling can then undo a poor draw before the whole layout is drawn
    around it, so the variance adds up over the layout where it would otherwise multiply.
    """
    turns = [np.arange(len(layer.pairs)) for layer in rounds]
    gate_of = [np.argsort(layer.pairs.ravel()) // 2 for layer in rounds[swept:]]
    taken: set[tuple[int, int]] = set()

    def take(cycle: int, gate: int) -> None:
        if (cycle, gate) not in taken:
            for site in rounds[cycle].pairs[gate] if cycle > swept else ():
                take(cycle - 1, gate_of[cycle - 1 - swept][site])
            turns[cycle][gate] = len(taken)
            taken.add((cycle, gate))

    for gate in range(len(rounds[-1].pairs)):
        take(len(rounds) - 1, gate)
    return turns


def _split(step: SamplingStep, starts: Sequence[int]) -> list[SamplingStep]:
    spans = (slice(*ends) for ends in pairwise([*starts, None]))
    return [replace(step, gates=step.gates[span], shares=step.shares[span]) for span in spans]


def _variances(
    gates: Integers, shares: Floats, before: GuidingFunction, after: GuidingFunction
) -> Floats:
    """Return about how much each gate adds to the variance of ln of a usual walker's weight."""
    states = after.usual.shape[1]
    inputs = on_pairs(before.usual, gates[:, :2]) * before.of_pairs
    drawn = np.vstack([after.usual * after.of_sites, np.eye(states)[0]])
    rows = inputs[:, :, None] * on_pairs(drawn, gates[:, 2:])[:, None, :]
    chances, factors = rows.reshape(len(rows), -1), shares.sum(axis=2)
    total, mean, square = ((chances * factors**power).sum(axis=1) for power in range(3))
    return np.asarray(np.log(total * square / mean**2)).clip(0)


def ln_product_sum(processor: Processor, noise: PlacedNoise, depth: int, measured: bool) -> float:
    """Return ln of a route's sum at depth 0 or 1, where it is a product less the vacuum."""
    start, probe = _ends(processor, noise, measured)
    terms = start * probe
    if depth:
        first = next(_rounds(processor, noise, len(start)))
        terms = _after(first, start) * on_pairs(probe, first.pairs)
    with_vacuum = float(np.log1p(terms[:, 1:].sum(axis=1)).sum())
    return with_vacuum + math.log(-math.expm1(-with_vacuum)) if with_vacuum else -math.inf


def _ends(processor: Processor, noise: PlacedNoise, measured: bool) -> tuple[Floats, Floats]:
    """Return each site's weights at the start and the end. An empty site makes the count even."""
    chain, qubits = CHAINS[processor.one_qubit_gates], processor.layout.qubits
    start, probe = np.zeros((2, qubits + qubits % 2, chain.states))
    start[:, 0] = probe[:, 0] = 1
    start[:qubits], probe[:qubits] = chain.start, 1
    if measured:
        probe[:qubits] = readout_weights(chain, noise) @ chain.mixing
    return start, probe


def _after(layer: GateRound, start: Floats) -> Floats:
    return np.asarray(np.einsum("goi,gi->go", layer.matrices, on_pairs(start, layer.pairs)))


def _rounds(processor: Processor, noise: PlacedNoise, sites: int) -> Iterator[GateRound]:
    """Yield each layer of the period, with idle sites paired up and neighbours kept together."""
    chain, order = CHAINS[processor.one_qubit_gates], site_order(processor.layout)
    order += tuple(range(len(order), sites))
    place = np.argsort(order)
    for layer in noisy_layers(processor, noise):
        busy = set(layer.pairs.ravel().tolist())
        idle = np.array([site for site in order if site not in busy], dtype=np.int64).reshape(-1, 2)
        pairs = np.concatenate([layer.pairs, idle])
        gates = np.concatenate(
            [layer.matrices, np.tile(np.eye(chain.states**2), (len(idle), 1, 1))]
        )
        decay = np.ones((sites, chain.states))
        decay[: len(layer.site_decay), 1:] = layer.site_decay[:, None]
        matrices = on_pairs(decay, pairs)[:, :, None] * gates @ np.kron(chain.mixing, chain.mixing)
        by_place = np.argsort(place[pairs].min(axis=1))
        yield GateRound(pairs[by_place], matrices[by_place])


def _guided(
    layer: GateRound, turns: Integers, before: Floats, next_pairs: Integers, after: GuidingFunction
) -> tuple[Integers, Floats]:
    """Return a layer's gates and shares, which trade the worth `before` it for the worth `after`.

    Of each next pair, the site drawn first takes its own share of the pair's factor. The other is
    drawn knowing it, and takes the rest.
    """
    sites, states = after.of_sites.shape
    partner, turn = np.empty(sites, dtype=np.int64), np.empty(sites, dtype=np.int64)
    partner[next_pairs], turn[layer.pairs] = next_pairs[:, ::-1], turns[:, None]
    joint, square = np.empty((sites, states, states)), after.of_pairs.reshape(-1, states, states)
    joint[next_pairs[:, 0]], joint[next_pairs[:, 1]] = square.transpose(0, 2, 1), square
    second = turn[partner] < turn
    # Indexed by [site, its partner's state, its own state].
    rest = joint / after.of_sites[partner][:, :, None]
    taken = np.where(second[:, None, None], rest, after.of_sites[:, None, :])
    a, b = layer.pairs.T
    outputs = np.einsum("gcx,gdy->gcdxy", taken[a], taken[b])
    again = partner[a] == b
    outputs[again] = joint[b[again]][:, None, None]
    # A state that is worth nothing, as one that an omitted gate ends, has no moves.
    moves = (layer.matrices / np.where(before > 0, before, np.inf)[:, None, :]).transpose(0, 2, 1)
    shares = moves[:, :, None, :] * outputs.reshape(len(a), 1, states**2, states**2)
    gates = np.column_stack([layer.pairs, np.where(second, partner, sites)[layer.pairs]])
    return gates, shares.reshape(len(a), states**4, states**2)


def _cone_sizes(layout: Layout) -> list[float]:
    """Return the mean size of a site's light cone after each layer, until it is a small patch."""
    cones, sizes = [{site} for site in range(layout.qubits)], []
    for cycle in range(_MOST_CONE_LAYERS):
        for a, b in layout.layer(cycle):
            cones[a] = cones[b] = cones[a] | cones[b]
        sizes.append(sum(map(len, cones)) / layout.qubits)
        if sizes[-1] >= min(_CONE_SITES, layout.qubits / 3):
            break
    return sizes
