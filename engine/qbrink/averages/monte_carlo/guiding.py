"""Estimates of what a state is worth at the end, which steer the sampler's walkers.

Their errors add variance, but no bias.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qbrink.support.arrays import Floats, Integers

# More sweeps help deep circuits a little, but lead shallow ones towards the vacuum.
_SWEEPS = 2
# Dismissing a state too firmly gives heavy tails, whereas too mild a guide only wastes work.
_LEAST_WORTH = 0.1
_LEAST_AFFINITY = 1e-3
# Halving or doubling any of these hardly changed the variance on Sycamore-70 and IBM Fez.
_HORIZON = 5
_SHRINKS_BACK = 0.25
_COMPANION = 2


@dataclass(frozen=True)
class GateRound:
    """A layer in which every site has a partner, with its weights as [pair, out, in]."""

    pairs: Integers
    matrices: Floats


@dataclass(frozen=True)
class GuidingFunction:
    """What states are worth before a round.

    Attributes:
        of_pairs: The factor of each of the round's pairs.
        of_sites: Each site's share of its pair's factor, given its usual partner.
        usual: The weights with which each site usually arrives.
    """

    of_pairs: Floats
    of_sites: Floats
    usual: Floats


def worths(rounds: Sequence[GateRound], start: Floats, probe: Floats) -> list[GuidingFunction]:
    """Return the worth before each round, as a product over its pairs.

    The factors come from belief propagation around the scrambled state, and are exact before the
    last round. `start` and `probe` have one row for each site.
    """
    found = [GuidingFunction(np.empty(0), np.ones_like(probe), start)] * len(rounds)
    for _ in range(_SWEEPS):
        usual, arriving = [], start / start.sum(axis=1, keepdims=True)
        for layer, ahead in zip(rounds, [*(w.of_sites for w in found[1:]), probe], strict=True):
            usual.append(arriving)
            leaving = np.einsum("goi,gi->go", layer.matrices, on_pairs(arriving, layer.pairs))
            arriving = _shares(leaving, layer.pairs, ahead)
            arriving /= arriving.sum(axis=1, keepdims=True)
        found, ahead = [], probe
        for layer, arriving in zip(rounds[::-1], usual[::-1], strict=True):
            of_pairs = np.einsum("goi,go->gi", layer.matrices, on_pairs(ahead, layer.pairs))
            ahead = _shares(of_pairs, layer.pairs, arriving)
            ahead = np.maximum(ahead / ahead[:, :1], _LEAST_WORTH)
            found.append(GuidingFunction(of_pairs, ahead, arriving))
        found.reverse()
    return found


def string_worths(rounds: Sequence[GateRound], probe: Floats) -> list[Floats]:
    """Return the worth of a short string before each round, in the form that `favour` takes.

    A string lasts longest where it meets the fewest gates, and only if it shrinks to one site. So
    there is a term for each site that it may have shrunk to a few layers on: that site's worth,
    times how readily each occupied site gets there.
    """
    states = probe.shape[1]
    occupied = np.arange(states) > 0
    left, right = np.repeat(occupied, states), np.tile(occupied, states)
    ends = np.array([left, right]) * np.where(left & right, _SHRINKS_BACK / 2, 1)
    starts = np.array([left & ~right, right & ~left]).T / (states - 1)
    hops = [(ends @ layer.matrices @ starts).transpose(0, 2, 1) for layer in rounds]
    for hop in hops:
        # An omitted gate may end a string, but every site needs some worth.
        gate, site = np.nonzero(~hop.any(axis=2))
        hop[gate, site, site] = _LEAST_AFFINITY

    def back(values: Floats, cycle: int) -> Floats:
        pairs, earlier = rounds[cycle].pairs, np.empty_like(values)
        earlier[pairs] = hops[cycle] @ values[pairs]
        return np.asarray(earlier / earlier.max())

    alone = [probe[:, 1:].mean(axis=1, keepdims=True)]
    for cycle in reversed(range(len(rounds))):
        alone.insert(0, back(alone[0], cycle))
    found = []
    for cycle in range(len(rounds)):
        horizon, reaching = min(cycle + _HORIZON, len(rounds)), np.eye(len(probe))
        for later in reversed(range(cycle, horizon)):
            reaching = back(reaching, later)
        best = reaching.max(axis=0)
        # The root is a hedge, since occupied sites help each other along.
        affinity = _COMPANION * np.maximum(np.sqrt(reaching / best), _LEAST_AFFINITY)
        found.append(np.vstack([affinity, best * alone[horizon].T]))
    return found


def on_pairs(of_sites: Floats, pairs: Integers) -> Floats:
    """Return the product of two sites' weights, for each pair."""
    first, second = of_sites[pairs.T]
    return np.asarray(first[:, :, None] * second[:, None, :]).reshape(len(pairs), -1)


def _shares(of_pairs: Floats, pairs: Integers, partners: Floats) -> Floats:
    """Sum each pair's weights over one site under `partners`, to give the other site's."""
    square = of_pairs.reshape(len(pairs), partners.shape[1], -1)
    of_sites = np.empty_like(partners)
    of_sites[pairs[:, 0]] = np.einsum("gab,gb->ga", square, partners[pairs[:, 1]])
    of_sites[pairs[:, 1]] = np.einsum("gab,ga->gb", square, partners[pairs[:, 0]])
    return of_sites
