"""Weigh and resample walkers within their strata."""

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray

from qbrink.kernels.walkers import Bytes, Floats

Strata = NDArray[np.uint16]

LEAST_MASS = 1e-280
"""A lighter stratum is dropped."""

_MEMO_BITS = 12
_MOST_FAVOUR = 1e12
_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)


@njit(cache=True, nogil=True)
def masses_of(weights: Floats, strata: Strata, count: int) -> Floats:
    """Return the total weight in each of `count` strata."""
    masses = np.zeros(count)
    for walker in range(len(weights)):
        masses[strata[walker]] += weights[walker]
    return masses


@njit(cache=True, nogil=True)
def count_occupied(packed: Bytes, counts: Bytes) -> Strata:
    """Return the sum of `counts[group, byte]` over each walker's bytes."""
    totals = np.zeros(packed.shape[1], dtype=np.uint16)
    for group in range(len(packed)):
        if counts[group, -1]:
            table, values = counts[group], packed[group]
            for walker in range(len(totals)):
                totals[walker] += table[values[walker]]
    return totals


@njit(cache=True, nogil=True)
def favour(
    packed: Bytes,
    states: int,
    weights: Floats,
    strata: Strata,
    highest: int,
    factors: Floats,
    plain_share: float,
) -> Floats:
    """Return factors that shift weight to the most promising walkers of each low stratum.

    Strata above `highest` are left alone. A walker's promise is a sum over j of the product of
    `factors[-1, j]` and of `factors[site, j]` for its occupied sites. `plain_share` of each weight
    stays put, which bounds the harm that a wrong guess can do.
    """
    favours = np.ones(len(weights))
    plain, promised = np.zeros(highest + 1), np.zeros(highest + 1)
    # Most walkers with few occupied sites are copies of one another.
    keys, memo = np.zeros(1 << _MEMO_BITS, dtype=np.uint64), np.zeros(1 << _MEMO_BITS)
    terms, low = np.empty(factors.shape[1]), np.flatnonzero(strata <= highest).view(np.uint64)
    for walker in low:
        key = uint64(1)
        for group in range(len(packed)):
            key = (key + uint64(packed[group, walker])) * _HASH_FACTOR
        slot = key >> uint64(64 - _MEMO_BITS)
        if keys[slot] != key:
            keys[slot], memo[slot] = key, _promise(packed[:, walker], states - 1, factors, terms)
        favours[walker] = memo[slot]
        plain[strata[walker]] += weights[walker]
        promised[strata[walker]] += weights[walker] * memo[slot]
    scale = (1 - plain_share) * (plain / np.maximum(promised, 1e-200 * plain + 1e-300))
    for walker in low:
        favours[walker] = plain_share + min(scale[strata[walker]] * favours[walker], _MOST_FAVOUR)
    return favours


@njit(cache=True, nogil=True, fastmath={"reassoc"})
def _promise(walker: Bytes, bits: int, factors: Floats, terms: Floats) -> float:
    for term in range(len(terms)):
        terms[term] = factors[-1, term]
    for group in range(len(walker)):
        byte, site = np.int64(walker[group]), group * 8 // bits
        while byte:
            if byte & ((1 << bits) - 1):
                for term in range(len(terms)):
                    terms[term] *= factors[uint64(site), term]
            byte, site = byte >> bits, site + 1
    total = 0.0
    for term in range(len(terms)):
        total += terms[term]
    return total


@njit(cache=True, nogil=True)
def allot(masses: Floats, ln_values: Floats, reserve: Floats, kept: float, trust: float) -> Floats:
    """Return each stratum's share of the walkers.

    A fraction `kept` goes by `reserve`, and the rest by mass times value, to the power `trust`.
    """
    alive = masses > LEAST_MASS
    ln_parts = np.where(alive, np.log(np.maximum(masses, LEAST_MASS)) + ln_values, -np.inf)
    parts, spare = np.exp(trust * (ln_parts - ln_parts.max())), reserve * alive
    shares: Floats = kept * spare / spare.sum() + (1 - kept) * parts / parts.sum()
    return shares


@njit(cache=True, nogil=True)
def rates_of(
    weights: Floats,
    favours: Floats,
    by_cone: Strata,
    strata: Strata,
    masses: Floats,
    counts: Floats,
    highest: int,
) -> Floats:
    """Return the copies due per unit of each walker's weight, to give `counts[s]` in stratum s.

    Favours apply in the strata up to `highest`. A walker that is in one of those `by_cone`, but has
    been set apart in another, gets its due from both.
    """
    cone_masses = masses if by_cone is strata else masses_of(weights, by_cone, len(counts))
    favoured = counts / np.maximum(cone_masses, LEAST_MASS)
    plain = counts / np.maximum(masses, LEAST_MASS)
    favoured[highest + 1 :] = 0
    plain[: highest + 1] = 0
    rates = np.empty(len(weights))
    for walker in range(len(weights)):
        rates[walker] = favoured[by_cone[walker]] * favours[walker] + plain[strata[walker]]
    return rates


@njit(cache=True, nogil=True)
def resample(
    weights: Floats, rates: Floats, strata: Strata, offsets: Floats
) -> tuple[NDArray[np.int32], Floats]:
    """Return the parents and weights of new walkers: on average, weight times rate from each.

    This is systematic resampling with one running sum per stratum, so nothing is sorted. With
    `offsets` uniform in [0, 1), a walker's copies carry its weight on average.
    """
    # Each walker marks where its copies begin; a loop over its copies would be mispredicted.
    parents = np.zeros(int(_dot(weights, rates)) + len(offsets) + 2, dtype=np.int32)
    owed, filled = offsets.copy(), 0
    for walker in range(len(weights)):
        stratum = strata[walker]
        due = owed[stratum] + weights[walker] * rates[walker]
        copies = int(due)
        owed[stratum] = due - copies
        parents[filled] = walker
        filled += copies
    new_weights, parent = np.empty(filled), np.int32(0)
    for walker in range(filled):
        parent = max(parent, parents[walker])
        parents[walker] = parent
        new_weights[walker] = 1 / rates[uint64(parent)]
    return parents[:filled], new_weights


@njit(cache=True, nogil=True, fastmath={"reassoc"})
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total
