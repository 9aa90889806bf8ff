import numpy as np
import pytest

from qbrink.kernels.monte_carlo.strata import count_occupied, favour, masses_of, resample
from qbrink.kernels.monte_carlo.walkers import DRAWS, advance, lookup_tables, site_masks


def pack(sites, states):
    bits = (sites[:, None] >> np.arange(states - 1)[:, None] & 1).reshape(-1, sites.shape[1])
    return np.packbits(bits, axis=0, bitorder="little")


def random_tables(rng, gates, states):
    shares = rng.random((gates, states**4, states**2)) ** 8
    shares[rng.random(shares.shape) < 0.2] = 0
    return shares, lookup_tables(shares, rng.uniform(0.1, 1, (2, states**2)))


@pytest.mark.parametrize("states", [2, 3])
def test_the_tables_give_every_outcome_its_share_on_average(states):
    shares, (drawn, factors) = random_tables(np.random.default_rng(0), 3, states)
    codes = [4 * first + second for first in range(states) for second in range(states)]
    chances = (drawn[..., None] == codes).sum(axis=2) / DRAWS
    np.testing.assert_allclose(chances * factors[..., codes], np.tile(shares, (1, 2, 1)))


@pytest.mark.parametrize(("sites", "states"), [(7, 2), (600, 2), (21, 3)])
def test_advance_matches_numpy(sites, states):
    rng = np.random.default_rng(sites)
    old = rng.integers(states, size=(sites, 300))
    parents = np.sort(rng.integers(300, size=1500)).astype(np.int32)
    manners, weights = rng.integers(2, size=300, dtype=np.uint8), rng.random(1500)
    gates = np.array([rng.choice(sites, 4, replace=False) for _ in range(9)])
    _, (drawn, factors) = random_tables(rng, 9, states)
    noise = rng.integers(DRAWS, size=(9, 1500), dtype=np.uint8)
    layers = [rng.permutation(sites)[: sites // 2 * 2].reshape(-1, 2) for _ in range(3)]

    new, expected = old[:, parents], weights.copy()
    for gate, four in enumerate(gates):
        rows = np.ravel_multi_index([manners[parents], *new[four]], [2] + [states] * 4)
        outcomes = drawn[gate, rows, noise[gate]]
        expected *= factors[gate, rows, outcomes]
        new[four[:2]] = divmod(outcomes, 4)
    cone, expected_reach = new > 0, 0
    for pairs in layers:
        cone[pairs] = cone[pairs].any(axis=1, keepdims=True)
        expected_reach += cone.sum(axis=0)

    moves = manners, states, gates, (drawn, factors), noise
    ahead = np.concatenate(layers), np.cumsum([len(pairs) for pairs in layers])
    moved, reach = advance(pack(old, states), parents, weights, *moves, *ahead)
    np.testing.assert_array_equal(moved, pack(new, states))
    np.testing.assert_array_equal(reach, expected_reach)
    np.testing.assert_array_equal(weights, expected)


@pytest.mark.parametrize("states", [2, 3])
def test_sites_are_counted_and_strings_favoured_as_in_numpy(states):
    rng = np.random.default_rng(2)
    sites = rng.integers(states, size=(13, 500)) * (rng.random((13, 500)) < 0.3)
    packed, chosen = pack(sites, states), [1, 7, 8, 12]
    counted = count_occupied(packed, site_masks(frozenset(chosen), 13, states))
    np.testing.assert_array_equal(counted, (sites[chosen] > 0).sum(axis=0))

    weights, strata = rng.random(500), rng.integers(2, size=500, dtype=np.uint16)
    factors = rng.random((14, 5))
    promise = np.where(sites[..., None] > 0, factors[:13, None], 1).prod(axis=0) @ factors[13]
    mean = np.average(promise, weights=weights * (strata == 0))
    expected = np.where(strata == 0, 0.25 + 0.75 * promise / mean, 1)
    np.testing.assert_allclose(favour(packed, states, weights, strata, 0, factors, 0.25), expected)


def test_resampling_keeps_each_walkers_weight_on_average():
    rng = np.random.default_rng(3)
    weights, rates = rng.random(40) ** 3, rng.uniform(0.5, 9, 40)
    weights[[0, 17, 39]] = 0
    strata, kept = rng.integers(3, size=40, dtype=np.uint16), np.zeros(40)
    for offset in (np.arange(2000) + 0.5) / 2000:
        parents, new = resample(weights, rates, strata, np.full(3, offset))
        kept += masses_of(new, parents.astype(np.uint16), 40) / 2000
    np.testing.assert_allclose(kept, weights, atol=1e-3)
    assert not kept[[0, 17, 39]].any()
