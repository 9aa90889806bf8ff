"""The steps that the sampler's walkers take through a circuit, with a resampling after each."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qbrink.averages.bottlenecks import Region, bottlenecks_of
from qbrink.averages.chains import CHAINS, Floats
from qbrink.averages.guide import Integers, Round, Worth, on_pairs, string_worths, worths
from qbrink.averages.ordering import site_order
from qbrink.averages.segments import noisy_layers, readout_weights
from qbrink.circuits.layout import Layout
from qbrink.circuits.noise import PlacedNoise
from qbrink.circuits.processor import Processor

# A region stays empty through two pairs once in 16 draws, which a resampling can make up for.
_PAIRS_PER_OPENING_STEP = 2
_CONE_SITES = 14
_MOST_CONE_LAYERS = 8


@dataclass(frozen=True)
class Step:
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


@dataclass(frozen=True)
class Route:
    """Steps after which the walkers' total weight estimates a sum over all states.

    Attributes:
        sites: How many a walker has.
        states: How many a site has.
        steps: The steps, in order.
        opening_steps: How many of them fill in the first state, starting from the vacuum.
        lone_stratum: The mean stratum of a walker with one occupied site.
        regions: Those that may stay empty, and so get strata of their own.
    """

    sites: int
    states: int
    steps: Sequence[Step]
    opening_steps: int
    lone_stratum: float
    regions: Sequence[Region]


def route_of(processor: Processor, noise: PlacedNoise, depth: int, measured: bool) -> Route:
    """Return the route to XEB if `measured`, or else to the total weight, at a depth from 2."""
    layout = processor.layout
    start, probe = _ends(processor, noise, measured)
    period = list(_rounds(processor, noise, len(start)))
    rounds = [period[cycle % len(period)] for cycle in range(depth)]
    worth, string_worth = worths(rounds, start, probe), string_worths(rounds, probe)
    cone_sizes = _cone_sizes(layout)

    def step(layer: Round, before: Floats, cycle: int) -> Step:
        ahead = [layout.layer(min(cycle + k, depth - 1)) for k in range(len(cone_sizes))]
        cone = np.array([pair for pairs in ahead for pair in pairs], dtype=np.int64).reshape(-1, 2)
        guided = _guided(layer, before, rounds[cycle].pairs, worth[cycle])
        return Step(*guided, cone, np.cumsum([*map(len, ahead)]), string_worth[cycle])

    # The first and last layers are summed exactly: the weights after the first are a product over
    # its pairs, as the worth before the last is.
    from_vacuum = np.zeros_like(rounds[0].matrices)
    from_vacuum[:, :, 0] = _after(rounds[0], start)
    whole = step(Round(rounds[0].pairs, from_vacuum), np.ones_like(worth[0].of_pairs), 1)
    cuts = range(_PAIRS_PER_OPENING_STEP, len(whole.gates), _PAIRS_PER_OPENING_STEP)
    opening = [
        replace(whole, gates=gates, shares=shares)
        for gates, shares in zip(
            np.split(whole.gates, cuts), np.split(whole.shares, cuts), strict=True
        )
    ]
    later = [step(rounds[t - 1], worth[t - 1].of_pairs, t) for t in range(2, depth)]
    # One more site, always empty, is read where a gate is conditioned on nothing.
    sites, states = len(start) + 1, start.shape[1]
    regions = bottlenecks_of(processor, noise, depth).regions
    return Route(sites, states, opening + later, len(opening), float(np.mean(cone_sizes)), regions)


def ln_product_sum(processor: Processor, noise: PlacedNoise, depth: int, measured: bool) -> float:
    """Return ln of a route's sum at depth 0 or 1, where it is a product less the vacuum."""
    start, probe = _ends(processor, noise, measured)
    terms = start * probe
    if depth:
        first = next(_rounds(processor, noise, len(start)))
        terms = _after(first, start) * on_pairs(probe, first.pairs)
    with_vacuum = float(np.log1p(terms[:, 1:].sum(axis=1)).sum())
    return with_vacuum + math.log(-math.expm1(-with_vacuum))


def _ends(processor: Processor, noise: PlacedNoise, measured: bool) -> tuple[Floats, Floats]:
    """Return each site's weights at the start and the end. An empty site makes the count even."""
    chain, qubits = CHAINS[processor.one_qubit_gates], processor.layout.qubits
    start, probe = np.zeros((2, qubits + qubits % 2, chain.states))
    start[:, 0] = probe[:, 0] = 1
    start[:qubits], probe[:qubits] = chain.start, 1
    if measured:
        probe[:qubits] = readout_weights(chain, noise) @ chain.mixing
    return start, probe


def _after(layer: Round, start: Floats) -> Floats:
    return np.asarray(np.einsum("goi,gi->go", layer.matrices, on_pairs(start, layer.pairs)))


def _rounds(processor: Processor, noise: PlacedNoise, sites: int) -> Iterator[Round]:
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
        yield Round(pairs[by_place], matrices[by_place])


def _guided(
    layer: Round, before: Floats, next_pairs: Integers, after: Worth
) -> tuple[Integers, Floats]:
    """Return a layer's gates and shares, which trade the worth `before` it for the worth `after`.

    Of each next pair, the site drawn first takes its own share of the pair's factor. The other is
    drawn knowing it, and takes the rest.
    """
    sites, states = after.of_sites.shape
    partner, turn = np.empty(sites, dtype=np.int64), np.empty(sites, dtype=np.int64)
    partner[next_pairs], turn[layer.pairs] = next_pairs[:, ::-1], np.c_[: len(layer.pairs)]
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
    moves = (layer.matrices / before[:, None, :]).transpose(0, 2, 1)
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
