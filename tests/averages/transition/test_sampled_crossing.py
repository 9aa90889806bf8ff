import math
from functools import cache

import numpy as np
import pytest

from qbrink import Noise, Processor, critical_noise, load_layout
from qbrink.averages.transition.sampled_crossing import sampled_crossing
from qbrink.circuits.ramp import Ramp
from qbrink.support.estimate import around

UNIFORM = Ramp(load_layout("chain-16"), Noise(), "error_per_cycle")


def with_errors(true_growth, rng, least_error=0.0):
    @cache
    def growth(level, error):
        error = max(error, least_error) * 0.9 * math.sqrt(2) / 8
        return around(rng.normal(true_growth(level), error), error)

    return lambda levels, error: [growth(level, error) for level in levels]


def planted(critical, weight, rng, least_error=0.0):
    """Return noisy growths of XEB = F^d + weight x exp(-critical x d), from 16 to 24 cycles."""

    def growth(level):
        shallow, deep = (math.log1p(weight * math.exp((level - critical) * d)) for d in (16, 24))
        return (shallow - deep) / 8

    return with_errors(growth, rng, least_error)


@pytest.mark.slow
@pytest.mark.parametrize("weight", [0.3, 2, 100])
def test_the_interval_covers_a_planted_crossing(weight):
    rng, covered = np.random.default_rng(0), []
    for critical in rng.uniform(0.15, 1.1, 300):
        found = sampled_crossing(planted(critical, weight, rng), UNIFORM, 16, 24, 0.005).level
        low, high = found.low, found.high
        assert low < found.value < high <= low + 0.01
        covered.append(low <= critical <= high)
    assert 0.92 <= np.mean(covered) <= 0.99


def test_a_short_budget_widens_the_interval_and_then_leaves_no_answer():
    rng = np.random.default_rng(1)
    found = sampled_crossing(planted(0.6, 100, rng, 0.04), UNIFORM, 16, 24, 0.001).level
    low, high = found.low, found.high
    assert low < 0.6 < high
    assert high - low > 0.01
    unclear = sampled_crossing(planted(0.6, 0.3, rng, 0.1), UNIFORM, 16, 24, 0.001)
    assert (unclear.level, unclear.trusted) == (None, False)
    assert "raise the budget" in unclear.reason


def test_curves_that_only_merge_have_no_crossing():
    rng = np.random.default_rng(2)
    for _ in range(50):
        found = sampled_crossing(
            with_errors(lambda level: -0.1 * level**4, rng), UNIFORM, 16, 24, 0.005
        )
        assert found.level is None
        assert "merge" in found.reason


@pytest.mark.slow
@pytest.mark.parametrize(("method", "tolerance"), [("sampled", 0.02), ("mps", 1e-4)])
def test_each_method_finds_the_exact_crossing(method, tolerance):
    processor = Processor(load_layout("chain-12-link-4"), "cz")
    exact = critical_noise(processor, depths=[8, 16]).error_per_cycle
    found = critical_noise(processor, depths=[8, 16], method=method, crossing_tolerance=tolerance)
    low, high = found.interval
    # A 95% interval is four standard errors wide.
    assert abs(found.error_per_cycle - exact) < (high - low) * 3.5 / 4 <= 2 * tolerance
