import math

import numpy as np
import pytest

from qbrink import Estimate, InputError, fit_decay
from qbrink.simulate.spectrum import spectrum_of
from qbrink.support.estimate import around, mean_of, pooled, product_of
from qbrink.xeb.estimators import ESTIMATORS, fidelities
from qbrink.xeb.sample_checks import distribution_p_value, linear_minus_log

TRIALS = 1000


def endless_porter_thomas(fidelity, shots, rng):
    """Return 2^n p of some shots: exponential if uniform, and the sum of two such if ideal."""
    return rng.gamma(1 + (rng.random(shots) < fidelity)), np.ones(shots, dtype=np.int64)


def coverage(estimates, truth):
    return np.mean([estimate.low < truth < estimate.high for estimate in estimates])


def check_recovery(estimates, truth, most=0.97):
    values, errors = np.transpose([(estimate.value, estimate.stderr) for estimate in estimates])
    assert abs(values.mean() - truth) < 4 * values.std() / math.sqrt(len(values))
    assert 0.93 <= coverage(estimates, truth) <= most
    return math.sqrt(np.mean(errors**2)) / values.std()


@pytest.mark.parametrize("fidelity", [0, 0.02, 0.5, 1])
def test_every_estimator_recovers_a_planted_fidelity(fidelity):
    rng = np.random.default_rng(0)
    found = [
        fidelities(*endless_porter_thomas(fidelity, 2000, rng), 1, None) for _ in range(TRIALS)
    ]
    for name in ESTIMATORS:
        ratio = check_recovery([getattr(each, name) for each in found], fidelity)
        assert ratio == pytest.approx(1, abs=0.08), name


def test_the_truncated_estimator_is_the_papers_formula():
    scaled, counts = endless_porter_thomas(0.4, 100, np.random.default_rng(0))
    mean, tail = np.mean(scaled * (scaled <= 3)), math.exp(-3)
    expected = (mean - 1 + tail * 4) / (1 - tail * 13)
    assert fidelities(scaled, counts, 1, None, 3).truncated_xeb.value == pytest.approx(expected)


def test_three_estimators_hold_far_from_porter_thomas():
    rng = np.random.default_rng(1)
    ideal = rng.dirichlet(np.full(64, 0.4))
    spectrum = spectrum_of(ideal)
    draws = rng.multinomial(2000, 0.3 * ideal + 0.7 / 64, size=TRIALS)
    found = [fidelities(64 * ideal, counts, spectrum.ideal_xeb, spectrum) for counts in draws]
    for name in ("normalised_xeb", "truncated_xeb", "heavy_output_xeb"):
        check_recovery([getattr(each, name) for each in found], 0.3)
    assert coverage([each.linear_xeb for each in found], 0.3) == 0


def test_what_a_distribution_cannot_tell_is_none():
    ones = np.ones(4, dtype=np.int64)
    uniform = fidelities(np.ones(4), ones, 0, spectrum_of(np.full(4, 0.25)))
    assert (uniform.normalised_xeb, uniform.truncated_xeb, uniform.heavy_output_xeb) == (
        None,
        None,
        None,
    )
    assert fidelities(np.array([2.0, 0, 0, 2]), ones, 1, None).log_xeb is None


@pytest.mark.parametrize(
    ("circuits", "spread", "most"), [(10, 0.1, 0.97), (3, 0.1, 0.99), (10, 0, 0.99)]
)
def test_pooling_covers_the_mean_of_circuits_that_differ(circuits, spread, most):
    rng, shots, found = np.random.default_rng(2), np.linspace(1000, 3000, circuits), []
    for _ in range(2 * TRIALS):
        errors = 1 / np.sqrt(shots)
        values = rng.normal(0.4, np.hypot(spread, errors))
        found.append(pooled([*map(around, values, errors)], shots))
    assert check_recovery(found, 0.4, most) > 0.85


def test_pooling_single_shots_takes_its_error_from_their_spread():
    scores, one = np.random.default_rng(0).normal(size=50), np.ones(1, dtype=np.int64)
    found = pooled([mean_of(scores[i : i + 1], one) for i in range(50)], np.ones(50))
    assert vars(found) == pytest.approx(vars(mean_of(scores, np.ones(50, dtype=np.int64))))


@pytest.mark.parametrize(("truths", "most"), [((0.5, 0.2, 0.3), 0.97), ((0.01, 0.02), 1)])
def test_a_product_over_patches_covers(truths, most):
    rng = np.random.default_rng(3)
    found = [product_of([around(rng.normal(t, 0.01), 0.01) for t in truths]) for _ in range(TRIALS)]
    check_recovery(found, math.prod(truths), most)


def test_a_decay_fit_recovers_the_error_per_cycle_through_points_near_zero():
    rng, depths = np.random.default_rng(4), np.arange(8, 50, 4)
    fits = [
        fit_decay(
            depths, [around(rng.normal(0.8 * math.exp(-0.15 * d), 0.003), 0.003) for d in depths]
        )
        for _ in range(400)
    ]
    check_recovery([fit.error_per_cycle for fit in fits], 0.15, most=0.99)
    assert 0.93 <= coverage([fit.amplitude for fit in fits], 0.8) <= 0.99
    assert np.mean([fit.p_value < 0.1 for fit in fits]) == pytest.approx(0.1, abs=0.05)


def test_a_decay_that_is_no_exponential_shows_and_one_lost_in_noise_is_refused():
    bent = fit_decay([4, 8, 12, 16], [around(value, 0.001) for value in (0.8, 0.3, 0.2, 0.18)])
    assert bent.p_value < 1e-9
    assert bent.error_per_cycle.stderr > 0.01
    with pytest.raises(InputError, match="clearly above zero"):
        fit_decay([4, 8], [Estimate(0.5, 0.1, 0.3, 0.7), around(0.01, 0.1)])


def test_the_checks_pass_white_noise_and_catch_picked_bitstrings():
    rng = np.random.default_rng(5)
    p_values, sigmas = [], []
    for _ in range(300):
        ideal = rng.dirichlet(np.ones(1024))
        counts = rng.multinomial(100_000, 0.9 * ideal + 0.1 / 1024)
        p_values.append(
            distribution_p_value(1024 * ideal, counts, 1024 * ideal @ counts / 1e5 - 1, 10)
        )
        difference = linear_minus_log(1024 * ideal, counts, 10)
        sigmas.append(difference.value / difference.stderr)
    assert np.mean(np.array(p_values) < 0.05) <= 0.05
    assert 0.7 < np.std(sigmas) < 1.1

    scaled, counts = endless_porter_thomas(0, 20_000, rng)
    scaled[:1000] = 10
    assert distribution_p_value(scaled, counts, scaled.mean() - 1, 53) < 1e-9
    difference = linear_minus_log(scaled, counts, 53)
    assert difference.value > 10 * difference.stderr
