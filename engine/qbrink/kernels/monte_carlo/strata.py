"""Weigh and resample walkers within their strata."""

import math

import numpy as np
from numba import njit, uint8, uint64
from numpy.typing import NDArray

from qbrink.kernels.compiling import inner
from qbrink.kernels.simd import LANES, count_ones, lane_sum, load, multiply
from qbrink.support.arrays import Bytes, Floats, Integers

Strata = NDArray[np.uint16]

LEAST_MASS = 1e-280
"""A lighter stratum is dropped."""

_MEMO_BITS = 12
_TERMS_AT_ONCE = 4 * LANES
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
def count_occupied(packed: Bytes, masks: Bytes) -> Strata:
    """Return how many of the sites in `masks` each walker occupies. No state has two bits set."""
    totals = np.zeros(packed.shape[1], dtype=np.uint16)
    for group in range(len(packed)):
        mask, values = masks[group], packed[group]
        if mask:
            for walker in range(len(totals)):
                totals[walker] += count_ones(uint8(values[walker] & mask))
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
    favours, low, count = np.empty(len(weights)), np.empty(len(weights) + 1, dtype=np.uint64), 0
    for walker in range(len(weights)):
        favours[walker], low[count] = 1, walker
        count += strata[walker] <= highest
    plain, promised = np.zeros(highest + 1), np.zeros(highest + 1)
    # Most walkers with few occupied sites are copies of one another.
    keys, memo = np.zeros(1 << _MEMO_BITS, dtype=np.uint64), np.zeros(1 << _MEMO_BITS)
    padded, sites = _padded(factors), np.empty(8 * len(packed) + 1, dtype=np.int64)
    for walker in low[:count]:
        key = uint64(1)
        for group in range(len(packed)):
            key = (key + uint64(packed[group, walker])) * _HASH_FACTOR
        slot = key >> uint64(64 - _MEMO_BITS)
        if keys[slot] != key:
            keys[slot], memo[slot] = key, _promise(packed, walker, states - 1, padded, sites)
        favours[walker] = memo[slot]
        plain[strata[walker]] += weights[walker]
        promised[strata[walker]] += weights[walker] * memo[slot]
    scale = np.zeros(highest + 1)
    for stratum, mass in enumerate(plain):
        scale[stratum] = (1 - plain_share) * (mass / max(promised[stratum], 1e-200 * mass + 1e-300))
    for walker in low[:count]:
        favours[walker] = plain_share + min(scale[strata[walker]] * favours[walker], _MOST_FAVOUR)
    return favours


@njit(cache=True, nogil=True)
def _padded(factors: Floats) -> Floats:
    rows, terms = factors.shape
    padded = np.zeros((rows, terms + -terms % _TERMS_AT_ONCE))
    for row in range(rows):
        for term in range(terms):
            padded[row, term] = factors[row, term]
    return padded


@inner
def _promise(packed: Bytes, walker: int, bits: int, factors: Floats, sites: Integers) -> float:
    """List the occupied `sites` first, so that the products can stay in registers."""
    count, (rows, terms) = 0, factors.shape
    for first in range(0, len(packed), 8):
        word = uint64(0)
        for group in range(first, min(first + 8, len(packed))):
            word |= uint64(packed[group, walker]) << uint64(8 * (group - first))
        while word:
            lower = word - uint64(1)
            sites[count] = 8 * first + np.int64(count_ones(lower & ~word)) >> bits - 1
            word, count = word & lower, count + 1
    total = 0.0
    for first in range(0, terms, _TERMS_AT_ONCE):
        at = (rows - 1) * terms + first
        a, b = load(factors, at), load(factors, at + LANES)
        c, d = load(factors, at + 2 * LANES), load(factors, at + 3 * LANES)
        for site in sites[:count]:
            at = site * terms + first
            a, b = multiply(a, load(factors, at)), multiply(b, load(factors, at + LANES))
            c = multiply(c, load(factors, at + 2 * LANES))
            d = multiply(d, load(factors, at + 3 * LANES))
        total += lane_sum(a) + lane_sum(b) + lane_sum(c) + lane_sum(d)
    return total


@njit(cache=True, nogil=True)
def reserve_of(masses: Floats, by_cone: int, per_region: int) -> Floats:
    """Return how to share walkers among strata when nothing is known of their worth.

    Most go to the two ends of the first `by_cone` strata, and to the start of each region's.
    """
    lowest, highest, reserve = -1, 0, np.zeros(len(masses))
    for stratum in range(by_cone):
        if masses[stratum] > LEAST_MASS:
            lowest, highest = stratum if lowest < 0 else lowest, stratum
    for stratum in range(len(masses)):
        from_end = min(stratum - lowest, highest - stratum)
        away = from_end if stratum < by_cone else 4 * ((stratum - by_cone) % per_region)
        if masses[stratum] > LEAST_MASS:
            reserve[stratum] = 1 / (3 + away)
    return reserve


@njit(cache=True, nogil=True)
def allot(masses: Floats, ln_values: Floats, reserve: Floats, kept: float, trust: float) -> Floats:
    """Return each stratum's share of the walkers.

    A fraction `kept` goes by `reserve`, and the rest by mass times value, to the power `trust`.
    """
    parts, largest, all_parts, all_reserve = np.zeros(len(masses)), -math.inf, 0.0, 0.0
    for stratum, mass in enumerate(masses):
        parts[stratum] = math.log(mass) + ln_values[stratum] if mass > LEAST_MASS else -math.inf
        largest = max(largest, parts[stratum])
    for stratum in range(len(masses)):
        parts[stratum] = math.exp(trust * (parts[stratum] - largest))
        all_parts, all_reserve = all_parts + parts[stratum], all_reserve + reserve[stratum]
    for stratum, part in enumerate(parts):
        parts[stratum] = kept * reserve[stratum] / all_reserve + (1 - kept) * part / all_parts
    return parts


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
    favoured, plain = np.zeros(len(counts)), np.zeros(len(counts))
    for stratum, count in enumerate(counts):
        if stratum <= highest:
            favoured[stratum] = count / max(cone_masses[stratum], LEAST_MASS)
        else:
            plain[stratum] = count / max(masses[stratum], LEAST_MASS)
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
