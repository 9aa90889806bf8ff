import itertools
import math

import numpy as np
import pytest
from scipy.special import gammaln
from scipy.stats import binom, multinomial, norm

import qbrink
from qbrink.randomness.entropy import bounds_for, least_fidelity
from qbrink.simulate.spectrum import porter_thomas_spectrum, spectrum_of

TABLE_I = {10: 1.00557, 7: 1.06288, 5: 1.32601, 4: 1.84472, 3: 4.11632, 2.5: 10.144, 2: 105.982}


def test_table_i_and_equation_g57():
    assert {t: float(f"{qbrink.truncated_xeb_variance(t):.6g}") for t in TABLE_I} == TABLE_I
    exact = sum(math.comb(70, count) for count in range(16)) / 2**70
    assert qbrink.close_chance(70, 15) == pytest.approx(exact)
    assert f"{exact:.3g}" == "8.26e-07"


def test_a_readout_bias_enters_the_distance_by_its_square():
    ones = np.random.default_rng(0).random((2, 200_000, 20)) < (1 - 0.2) / 2
    seen = ((ones[0] != ones[1]).sum(axis=1) <= 6).mean()
    assert seen == pytest.approx(qbrink.close_chance(20, 6, 0.2), abs=0.002)
    assert binom.cdf(6, 20, 0.4) > 3 * seen  # The paper's rule.


@pytest.mark.parametrize(("sigmas", "epsilon"), [(5, 2.9e-7), (7, 1.3e-12)])
def test_the_bounds_are_the_papers_in_bits(sigmas, epsilon):
    shots, fidelity = 10**7, 0.002
    found = qbrink.entropy_bounds(70, shots, fidelity, oversampling=50, epsilon=2 * epsilon)
    assert found.unsmoothed == pytest.approx(-shots * math.log2(1 - fidelity))
    q, c = found.ideal_shots, norm.isf(epsilon)
    assert q == pytest.approx(20_000 - sigmas * math.sqrt(20_000 * (1 - fidelity)), abs=10)
    nats = q * (70 * math.log(2) - 1 + np.euler_gamma) - c * math.sqrt(q * math.pi**2 / 6)
    assert found.honest == pytest.approx(nats / math.log(2))
    choices = np.log2(50 * q - np.arange(q)).sum()
    assert found.reordered == pytest.approx(found.honest - choices, rel=1e-4)


def test_the_honest_bound_fails_no_more_often_than_it_says():
    rng = np.random.default_rng(0)
    # A peaked circuit has less entropy than Eq. G9 gives.
    for shape in (1, 0.05):
        chances = rng.dirichlet(np.full(1024, shape))
        bound = bounds_for(spectrum_of(chances), 400, 0.5, 1, 0.02).honest
        drawn = rng.multinomial(rng.binomial(400, 0.5, 2000), chances)
        surprisals = drawn @ -np.log2(chances.clip(1e-300))
        assert (surprisals < bound).mean() < 0.02
        assert bound > 0.8 * surprisals.mean()


def test_the_bound_for_counts_is_below_the_likeliest_counts_surprisal():
    chances = np.array([0.1, 0.15, 0.3, 0.45])
    counts = [(*c, 40 - sum(c)) for c in itertools.product(range(41), repeat=3) if sum(c) <= 40]
    exact = -multinomial.logpmf(counts, 40, chances).max() / math.log(2)
    assert 0.95 * exact < bounds_for(spectrum_of(chances), 40, 1, 1, 1e-6).reordered <= exact


def test_oversampling_costs_entropy_until_none_is_left():
    found = [qbrink.entropy_bounds(30, 10**5, 0.3, oversampling=s) for s in (1, 1.5, 10, 1e3, 1e9)]
    assert found[0].reordered == pytest.approx(
        found[0].honest - gammaln(found[0].ideal_shots + 1) / math.log(2)
    )
    left = [each.reordered for each in found]
    assert (left == sorted(left, reverse=True), left[-1]) == (True, 0)


@pytest.mark.parametrize("fidelity", [0, 0.3])
def test_the_fidelitys_bound_holds(fidelity):
    rng, spectrum = np.random.default_rng(1), porter_thomas_spectrum(40)
    means = rng.gamma(500 + rng.binomial(500, fidelity, 100_000)) / 500
    assert least_fidelity(spectrum, np.quantile(means, 0.99), 500, 0.01) <= fidelity
    assert least_fidelity(spectrum, np.quantile(means, 0.9999), 500, 0.01) > fidelity


def test_repeats_follow_the_papers_equations():
    found, b, c = qbrink.repeat_statistics(20, 3 << 19), 1.5, np.arange(11)
    assert found.strings == pytest.approx(2**20 * b**c / (1 + b) ** (c + 1), rel=1e-5)
    assert found.scaled_probabilities == pytest.approx((c + 1) / (1 + b), rel=1e-5)
    assert found.distinct == pytest.approx(2**20 * b / (1 + b))
    assert found.distinct_xeb == pytest.approx(1 / (1 + b), rel=1e-5)
    rare = qbrink.repeat_statistics(70, 10**6)
    assert rare.repeats * 2.0**70 == pytest.approx(10**12, rel=1e-5)
    assert rare.doubles_share * 2.0**70 == pytest.approx(3 * 10**6, rel=1e-5)


@pytest.mark.parametrize("fidelity", [1, 0.4])
def test_repeats_agree_with_sampling(fidelity):
    rng, size, shots = np.random.default_rng(2), 1 << 20, 700_000
    chances = rng.dirichlet(np.ones(size))
    counts = rng.multinomial(shots, fidelity * chances + (1 - fidelity) / size)
    found, scaled = qbrink.repeat_statistics(20, shots, fidelity), size * chances
    assert np.bincount(counts)[:5] == pytest.approx(found.strings[:5], rel=0.03)
    means = [scaled[counts == count].mean() for count in range(5)]
    assert means == pytest.approx(found.scaled_probabilities[:5], rel=0.02)
    assert shots - np.count_nonzero(counts) == pytest.approx(found.repeats, rel=0.01)
    assert scaled[counts > 0].mean() - 1 == pytest.approx(found.distinct_xeb, abs=0.01)
    assert scaled[counts == 2].sum() / shots == pytest.approx(found.doubles_share, rel=0.02)
