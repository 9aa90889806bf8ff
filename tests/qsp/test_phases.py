import json
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.polynomial.chebyshev import chebval

import qbrink
from commands import answer, run
from qbrink import InputError, Phases, RunError, find_phases
from qbrink.formats.coefficient_text import read_coefficients
from qbrink.qsp.chebyshev import largest_value

X = np.cos(np.linspace(0, np.pi, 41))


def corner(angles, signals):
    """Return the corner of the product, with the signals' matrices in turn between the phases."""
    factors = [np.diag(np.exp([1j * angles[0], -1j * angles[0]]))]
    for step, angle in enumerate(angles[1:]):
        factors += [signals[step % len(signals)], np.diag(np.exp([1j * angle, -1j * angle]))]
    return reduce(np.matmul, factors)[0, 0]


def random_target(degree, largest, seed=0):
    series = np.random.default_rng(seed).normal(size=degree + 1)
    series[1 - degree % 2 :: 2] = 0
    return series * largest / largest_value(series)


@given(st.lists(st.floats(-4, 4), min_size=1, max_size=9), st.floats(-1, 1))
def test_each_convention_is_the_product_that_it_says(angles, x):
    phases, s = Phases(angles), (1 - x * x) ** 0.5
    w, turn = np.array([[x, 1j * s], [1j * s, x]]), np.array([[x, s], [-s, x]])
    p = corner(angles, [w])
    assert phases.evaluate(x) == pytest.approx(p, abs=1e-7)
    assert chebval(x, phases.chebyshev()) == pytest.approx(p, abs=1e-7)
    assert corner(phases.to("wx-imaginary").angles, [w]) == pytest.approx(1j * p)
    assert corner(phases.to("reflection").angles, [np.array([[x, s], [s, -x]])]) == pytest.approx(p)
    assert corner(phases.to("circuit").angles, [turn.T, turn]) == pytest.approx(
        1j**phases.degree * p
    )
    assert phases.to("circuit").to("reflection").to("wx-real").angles == pytest.approx(angles)


@pytest.mark.parametrize("degree", [0, 1, 2, 7, 60, 301])
def test_all_solvers_find_the_same_phases(degree):
    series = random_target(degree, 0.5)
    found = [find_phases(series, method=m) for m in ("nlft", "newton", "fixed-point", "lbfgs")]
    for phases in found:
        assert np.abs(phases.evaluate(X).real - chebval(X, series)).max() < 1e-11
        assert phases.angles == pytest.approx(found[0].angles, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(("degree", "error"), [(10_000, 1e-11), (10_001, 1e-11), (100_000, 1e-10)])
def test_high_degrees_reach_their_error_also_by_plain_products(degree, error):
    series = random_target(degree, 0.9)
    phases, thetas = find_phases(series), np.arccos(X[3:-3:3])
    assert phases.max_error < error
    exact = np.cos(np.outer(thetas, np.arange(degree + 1))) @ series
    assert np.abs(phases.evaluate(X[3:-3:3]).real - exact).max() < error


@pytest.mark.parametrize("scale", [0.999, 1 - 1e-9])
def test_targets_that_almost_reach_one_converge(scale):
    phases = find_phases(scale * qbrink.jacobi_anger(500)[0])
    assert np.abs(phases.evaluate(X).real - scale * np.cos(500 * X)).max() < 1e-11


def test_the_error_is_a_tight_bound_on_the_true_one():
    series, grid = random_target(40, 0.9), np.cos(np.linspace(0, np.pi, 20_001))
    series[1::2] = 1e-7 * np.random.default_rng(1).normal(size=20)
    phases = find_phases(series, tolerance=1e-4)
    true = np.abs(phases.evaluate(grid).real - chebval(grid, series)).max()
    assert true <= phases.max_error < 1.02 * true


def test_the_largest_value_is_found_between_grid_points():
    assert largest_value(qbrink.jacobi_anger(3000.3)[1]) == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ([0.1, 0.2], "mixed parity: c_0 = 0.1 and c_1 = 0.2"),
        ([0, 0.6, 0, 0.6], r"max \|f\| over \[-1, 1\] is 1.2"),
        ((1 + 1e-9) * qbrink.jacobi_anger(77)[1], r"is 1.000000001|is 1.00000000099"),
        ([0, 1e300], "above 1"),
        ([0, np.nan], "coefficient 1, counted from 0, is nan"),
        ([], "at least one"),
        ([0.1j], "real numbers"),
    ],
)
def test_impossible_targets_are_refused(series, message):
    with pytest.raises(InputError, match=message):
        find_phases(series)


def test_a_solver_that_does_not_converge_raises():
    with pytest.raises(RunError, match=r"fixed-point reached .* method auto"):
        find_phases((1 - 1e-9) * qbrink.jacobi_anger(100)[0], method="fixed-point")


def test_the_published_inverse_of_the_racbem_paper_has_its_error(reference_data):
    *angles, scale, _ = np.loadtxt(reference_data / "data/qsp/phi_inv_5.txt")
    x = np.linspace(0, 1, 2001)
    found = Phases(angles, "circuit").evaluate(x).real
    missed = np.abs(found - 1 / (scale * (0.8 * x**2 + 0.2))).max()
    assert missed == pytest.approx(0.019015, abs=2e-6)


@pytest.mark.parametrize(
    "text",
    [
        "0\n0.5\n0\n-0.25",
        "c\r\n0\r\n\r\n0,5\r\n0\r\n-0,25\r\n",
        "[0, 0.5, 0, -2.5D-1]",
        "k;c\n0;0\n1;0,5\n2;0\n3;-0,25",
    ],
)
def test_a_file_may_be_saved_in_several_ways(tmp_path, text):
    (tmp_path / "c.txt").write_bytes(text.encode("utf-16"))
    assert read_coefficients(tmp_path / "c.txt") == [0, 0.5, 0, -0.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no coefficients"),
        ("0\nnan", "line 2"),
        ("0.1 0.2\n0.3", "line 1 has 2"),
        ("0,5", "one number or two"),
        ("0.1j\n0", "line 1"),
        ("c0=0.5\n0\n0.2", "line 1"),
        ("n/a\n0\n0.2", "line 1"),
        ("0, 0.5,, 0.2", "empty field"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, text, message):
    (tmp_path / "c.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_coefficients(tmp_path / "c.txt")


@pytest.mark.slow
def test_the_command_prints_phases_for_the_real_part(tmp_path):
    (tmp_path / "c.txt").write_text("0\n0.5\n0\n0.3\n")
    found = answer("phases", "--chebyshev", "c.txt", folder=tmp_path)
    w = np.array([[0.6, 0.8j], [0.8j, 0.6]])
    assert corner(found["phases"], [w]).real == pytest.approx(chebval(0.6, [0, 0.5, 0, 0.3]))
    assert (found["convention"], found["max_error"] < 1e-14) == ("wx-real", True)
    plain = run("phases", "--chebyshev", "c.txt", folder=tmp_path).stdout
    assert [*map(json.loads, plain.split())] == found["phases"]
