"""One unbiased estimate of XEB and the fidelity, by sequential Monte Carlo in strata.

Every stratum keeps walkers however light it is, since the lightest carry XEB in strong noise.
"""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from qbrink.averages.monte_carlo.sampling_plan import SamplingPlan, ln_product_sum, route_of
from qbrink.averages.monte_carlo.stratification import StratifiedWalkers, Stratifier
from qbrink.circuits.noise import PlacedNoise, noise_from_data
from qbrink.circuits.processor import processor_from_data
from qbrink.kernels.monte_carlo.strata import (
    LEAST_MASS,
    Strata,
    allot,
    favour,
    masses_of,
    rates_of,
    resample,
)
from qbrink.kernels.monte_carlo.walkers import advance, groups_for, lookup_tables
from qbrink.support.arrays import Floats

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
_TOP_EXPONENT = 400


@dataclass(frozen=True)
class _Record:
    """A step of the pilot: each walker's weight, its stratum and its parent's stratum."""

    weights: Floats
    strata: Strata
    came_from: Strata


def run_replica(parameters: Mapping[str, Any], seed: int) -> dict[str, Any]:
    """Return the logarithms of unbiased estimates of XEB and of the fidelity."""
    rng, walkers = np.random.Generator(np.random.SFC64(seed)), parameters["walkers"]
    circuit = json.dumps([parameters[key] for key in ("processor", "noise", "depth")])
    counts = walkers, max(_LEAST_WALKERS, int(walkers * _FIDELITY_SHARE))
    ln_xeb, ln_total = (
        ln_estimate(route, count, rng) if isinstance(route, SamplingPlan) else route
        for route, count in zip(_routes(circuit), counts, strict=True)
    )
    ln_dimension = parameters["processor"]["layout"]["qubits"] * math.log(2)
    return {"ln_xeb": ln_xeb, "ln_fidelity": float(np.logaddexp(0, ln_total)) - ln_dimension}


@lru_cache(maxsize=2)
def _routes(circuit: str) -> list[SamplingPlan | float]:
    """Return the routes to XEB and to the total weight, or the sums if they need no walkers."""
    described, errors, depth = json.loads(circuit)
    processor = processor_from_data(described)
    noise = PlacedNoise(noise_from_data(errors), processor.layout)
    prepare = route_of if depth > 1 else ln_product_sum
    return [prepare(processor, noise, depth, measured) for measured in (True, False)]


def ln_estimate(route: SamplingPlan, walkers: int, rng: np.random.Generator) -> float:
    """Return ln of one estimate. A pilot of its own first learns which strata pay most."""
    if not route.measured:
        # With no factor at the end, a unit of weight is worth much the same in every stratum.
        return _walk(route, walkers, rng, None, None)
    records: list[_Record] = []
    pilot = _walk(route, min(int(walkers * _PILOT_SHARE), _MOST_PILOT_WALKERS), rng, None, records)
    ln_values = _ln_values(records, Stratifier(route).strata) if pilot > -math.inf else None
    return _walk(route, walkers, rng, ln_values, None)


def _walk(
    route: SamplingPlan,
    walkers: int,
    rng: np.random.Generator,
    ln_values: Sequence[Floats] | None,
    records: list[_Record] | None,
) -> float:
    states, sorter = route.states, Stratifier(route)
    in_opening, in_layers = _leanings(states, route.measured)
    packed = np.zeros((groups_for(route.sites, states), 1), dtype=np.uint8)
    parents, weights = np.zeros(walkers, dtype=np.int32), np.full(walkers, 1 / walkers)
    vacuum = np.zeros(1, dtype=np.uint16)
    now, exponent = StratifiedWalkers(vacuum, vacuum, np.zeros(1, dtype=bool)), 0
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
        masses = masses_of(weights, now.strata, sorter.strata)
        if masses.max() <= LEAST_MASS:
            return -math.inf
        if last:
            break
        values = ln_values[number] if ln_values else np.zeros(len(masses))
        kept = _RESERVE if ln_values or not route.measured else 1.0
        shares = allot(masses, values, sorter.reserve(masses), kept, _TRUST_IN_PILOT)
        due = masses, np.ceil(walkers * shares), sorter.highest_string
        rates = rates_of(weights, favours, now.by_cone, now.strata, *due)
        parents, weights = resample(weights, rates, now.strata, rng.random(len(masses)))
        shift = _TOP_EXPONENT - math.frexp(masses.max())[1]
        weights *= 2.0**shift
        exponent += shift
    return math.log(masses.sum()) - exponent * math.log(2)


@cache
def _leanings(states: int, measured: bool) -> tuple[Floats, Floats]:
    """Return the plain and the sparse manner of drawing, for the opening and for later steps."""
    occupied = np.minimum(np.arange(states), 1)
    sites, plain = np.add.outer(occupied, occupied).ravel(), np.ones(states**2)
    if not measured:
        return np.array([plain, plain]), np.array([plain, plain])
    return (
        np.array([plain, np.where(sites, 1, _LEAN_TO_EMPTY)]),
        np.array([plain, _LEAN_FROM_SITE**sites]),
    )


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
