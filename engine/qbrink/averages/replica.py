"""One unbiased estimate of XEB and the fidelity, by sequential Monte Carlo in strata.

Every stratum keeps walkers however light it is, since the lightest carry XEB in strong noise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qbrink.averages.chains import Floats
from qbrink.averages.guide import Integers
from qbrink.averages.route import Route, ln_product_sum, route_of
from qbrink.averages.sorting import Sorted, Sorter
from qbrink.circuits.noise import PlacedNoise
from qbrink.circuits.processor import Processor
from qbrink.kernels.strata import Strata, favour, masses_of, resample
from qbrink.kernels.walkers import advance, groups_for, lookup_tables

_PILOT_SHARE = 1 / 4
_MOST_PILOT_WALKERS = 1 << 14
# The total weight has no steep factor at the end, and so needs fewer walkers than XEB.
_FIDELITY_SHARE = 1 / 8
_LEAST_WALKERS = 1 << 10

# Walkers and weight that are kept out of the guides' hands, in case they are wrong.
_RESERVE = 0.3
_TRUST_IN_PILOT = 0.85
# A sparse draw leans away from each occupied site, or in the opening towards an empty pair.
_LEAN_FROM_SITE, _LEAN_TO_EMPTY = 0.4, 10
# The heaviest stratum is scaled to 2^400, which leaves room for one that is 4^n times lighter.
_TOP_EXPONENT, _LEAST_MASS = 400, 1e-280


@dataclass(frozen=True)
class _Record:
    """A step of the pilot: each walker's weight, its stratum and its parent's stratum."""

    weights: Floats
    strata: Strata
    came_from: Strata


def run_replica(
    processor: Processor, noise: PlacedNoise, depth: int, walkers: int, seed: int
) -> tuple[float, float]:
    """Return the logarithms of unbiased estimates of XEB and of the fidelity."""
    rng = np.random.Generator(np.random.SFC64(seed))

    def ln_sum(measured: bool, count: int) -> float:
        if depth < 2:
            return ln_product_sum(processor, noise, depth, measured)
        return ln_estimate(route_of(processor, noise, depth, measured), count, rng)

    ln_xeb = ln_sum(True, walkers)
    ln_total = ln_sum(False, max(_LEAST_WALKERS, int(walkers * _FIDELITY_SHARE)))
    return ln_xeb, float(np.logaddexp(0, ln_total)) - processor.layout.qubits * math.log(2)


def ln_estimate(route: Route, walkers: int, rng: np.random.Generator) -> float:
    """Return ln of one estimate. A pilot of its own first learns which strata pay most."""
    records: list[_Record] = []
    _walk(route, min(int(walkers * _PILOT_SHARE), _MOST_PILOT_WALKERS), rng, None, records)
    return _walk(route, walkers, rng, _ln_values(records, Sorter(route).strata), None)


def _walk(
    route: Route,
    walkers: int,
    rng: np.random.Generator,
    ln_values: Sequence[Floats] | None,
    records: list[_Record] | None,
) -> float:
    states, sorter = route.states, Sorter(route)
    in_opening, in_layers = _leanings(states)
    packed = np.zeros((groups_for(route.sites, states), 1), dtype=np.uint8)
    parents, weights = np.zeros(walkers, dtype=np.int32), np.full(walkers, 1 / walkers)
    vacuum = np.zeros(1, dtype=np.uint16)
    now, exponent = Sorted(vacuum, vacuum, np.zeros(1, dtype=bool)), 0
    for number, step in enumerate(route.steps):
        opening = number < route.opening_steps
        tables = lookup_tables(step.shares, in_opening if opening else in_layers)
        words = rng.bit_generator.random_raw((len(step.gates), -(-len(parents) // 8)))
        moves = (
            now.sparse.view(np.uint8),
            states,
            step.gates,
            tables,
            np.asarray(words).view(np.uint8),
        )
        packed, reach = advance(packed, parents, weights, *moves, step.cone, step.cone_ends)
        if number == route.opening_steps - 1:
            weights[reach == 0] = 0
        earlier, now = now, sorter.sort(number, packed, parents, reach)
        last, favours = number == len(route.steps) - 1, np.ones(1)
        if not last:
            strings = sorter.highest_string, step.string_worth
            favours = favour(packed, states, weights, now.by_cone, *strings, _RESERVE)
        if records is not None:
            favoured = np.where(now.strata == now.by_cone, weights * favours, weights)
            records.append(_Record(favoured, now.strata, earlier.strata[parents]))
        if last:
            break
        masses = masses_of(weights, now.strata, sorter.strata)
        counts = _allot(masses, sorter, walkers, ln_values[number] if ln_values else None)
        rates = _rates(weights, favours, now, counts, masses, sorter.highest_string)
        parents, weights = resample(weights, rates, now.strata, rng.random(len(masses)))
        shift = _TOP_EXPONENT - math.frexp(masses.max())[1]
        weights *= 2.0**shift
        exponent += shift
    return math.log(weights.sum()) - exponent * math.log(2)


def _leanings(states: int) -> tuple[Floats, Floats]:
    """Return the plain and the sparse manner of drawing, for the opening and for later steps."""
    occupied = np.minimum(np.arange(states), 1)
    sites, plain = np.add.outer(occupied, occupied).ravel(), np.ones(states**2)
    return (
        np.array([plain, np.where(sites, 1, _LEAN_TO_EMPTY)]),
        np.array([plain, _LEAN_FROM_SITE**sites]),
    )


def _allot(masses: Floats, sorter: Sorter, walkers: int, ln_values: Floats | None) -> Integers:
    """Share the walkers out by each stratum's part in the answer, but for a reserve."""
    alive = masses > _LEAST_MASS
    shares = sorter.reserve(alive)
    if ln_values is not None:
        ln_parts = np.log(masses[alive]) + ln_values[alive]
        parts = np.exp(_TRUST_IN_PILOT * (ln_parts - ln_parts.max()))
        shares = _RESERVE * shares + (1 - _RESERVE) * parts / parts.sum()
    counts = np.zeros(len(masses), dtype=np.int64)
    counts[alive] = np.ceil(walkers * shares)
    return counts


def _rates(
    weights: Floats, favours: Floats, now: Sorted, counts: Integers, masses: Floats, highest: int
) -> Floats:
    """Return how many copies each walker is due for a unit of its weight.

    A short string that is set apart in a region still gets its due as a string.
    """
    rates, as_string = counts / np.maximum(masses, _LEAST_MASS), np.zeros(len(counts))
    if now.strata is not now.by_cone:
        masses = masses_of(weights, now.by_cone, len(counts))
    as_string[: highest + 1] = (counts / np.maximum(masses, _LEAST_MASS))[: highest + 1]
    rates[: highest + 1] = 0
    return np.asarray(as_string.take(now.by_cone) * favours + rates.take(now.strata))


def _ln_values(records: Sequence[_Record], strata: int) -> list[Floats]:
    """Return what a unit of weight in each stratum adds to the answer, up to a factor per step.

    The pilot's flows between strata are run backwards, as if a stratum were all of a state.
    """
    ln_values = [np.zeros(strata)]
    for earlier, later in zip(records[-2::-1], records[:0:-1], strict=True):
        values = np.exp(ln_values[-1] - ln_values[-1].max())
        outflow = masses_of(later.weights * values[later.strata], later.came_from, strata)
        masses = masses_of(earlier.weights, earlier.strata, strata)
        seen = np.flatnonzero(outflow)
        known = np.log(outflow[seen]) - np.log(masses[seen])
        ln_values.append(np.interp(np.arange(strata), seen, known))
    return ln_values[::-1]
