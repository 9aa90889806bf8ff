import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval

import qbrink

X = np.linspace(-1, 1, 20_001)


@pytest.mark.parametrize("time", [0, -0.3, 40, 700])
def test_jacobi_anger_is_within_its_error_and_is_the_chebyshev_series(time):
    for series, function in zip(qbrink.jacobi_anger(time, 1e-9), (np.cos, np.sin), strict=True):
        assert np.abs(chebval(X, series) - function(time * X)).max() < 1e-9
        other = qbrink.chebyshev_series(lambda x, f=function: f(time * x), len(series) - 1)
        assert other == pytest.approx(series, abs=1e-12)
        assert not other[len(series) % 2 :: 2].any()


def test_remez_gives_bernsteins_constant_and_chebyshevs_theorem():
    assert 50 * qbrink.remez(abs, 50).max_error == pytest.approx(0.28017, rel=1e-3)
    found = qbrink.remez(lambda x: x**6, 5, (-1, 1), has_parity=False)
    assert found.max_error == pytest.approx(2**-5, rel=1e-3)


@pytest.mark.parametrize(
    ("degree", "error"), [(301, 2.466e-2), pytest.param(701, 4.513e-4, marks=pytest.mark.slow)]
)
def test_remez_inverts_far_from_zero(degree, error):
    found = qbrink.remez(lambda x: 1 / (200 * x), degree, (0.01, 1))
    assert found.max_error == pytest.approx(error, rel=1e-3)


@pytest.mark.parametrize(
    ("function", "degree", "interval"),
    [
        (np.sign, 201, (0.05, 1)),
        (np.sign, 41, (0.05, 0.9)),
        (np.log, 151, (0.03, 1)),
        (np.sqrt, 200, (0.01, 1)),
        (np.sqrt, 101, (0, 1)),
        (abs, 300, (0, 1)),
    ],
)
def test_remez_meets_the_alternation_theorem(function, degree, interval):
    """No polynomial beats the least of so many errors of alternating sign."""
    found = qbrink.remez(function, degree, interval)
    x = interval[0] + np.ptp(interval) * np.sin(np.linspace(0, np.pi / 2, 50_000)) ** 2
    misses = function(x) - chebval(x, found.coefficients)
    signs = np.sign(misses[abs(misses) > 0.99 * found.max_error])
    assert abs(misses).max() < 1.01 * found.max_error
    assert 1 + np.count_nonzero(np.diff(signs)) >= degree // 2 + 2


def test_the_linear_program_equals_remez_where_the_bound_is_slack():
    free = qbrink.remez(lambda x: 0.05 / x, 41, (0.1, 1))
    bounded = qbrink.bounded_minimax(lambda x: 0.05 / x, 41, [(0.1, 1)])
    assert free.max_value < 0.9
    assert bounded.max_error == pytest.approx(free.max_error, rel=3e-3)


def test_a_bounded_step_keeps_its_bound_and_gets_phases():
    found = qbrink.bounded_minimax(lambda x: 0.999 * (x < 0.5), 60, [(0, 0.45), (0.55, 1)])
    values, is_fitted = chebval(X, found.coefficients), abs(abs(X) - 0.5) >= 0.05
    assert abs(values).max() <= found.max_value <= 0.999
    misses = abs(values - 0.999 * (abs(X) < 0.5))[is_fitted]
    assert misses.max() == pytest.approx(found.max_error, rel=0.01)
    assert found.max_error < 0.02
    assert qbrink.find_phases(found.coefficients).max_error < 1e-12


@pytest.mark.parametrize(
    ("function", "intervals", "message"),
    [
        (np.cos, [(0.5, 0.2)], "low end"),
        (np.cos, [(-1, 1)], "from 0 to 1"),
        (np.cos, [], "at least one"),
        (lambda x: x + np.nan, [(0, 1)], "finite"),
    ],
)
def test_bad_problems_are_refused(function, intervals, message):
    with pytest.raises(qbrink.InputError, match=message):
        qbrink.bounded_minimax(function, 4, intervals)
