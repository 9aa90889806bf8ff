import math

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from scipy.stats import binom, chisquare

import qbrink
from qbrink.benchmarks.qetu import phase_estimation
from qbrink.benchmarks.qetu.bisection import METHODS, FuzzyBisection
from qbrink.benchmarks.qetu.energy_search import EnergySearch
from qbrink.circuits.hamiltonians import terms_of
from qbrink.devices.simulated.simulators import ideal_probabilities, plain_circuit

SKEWED = SparsePauliOp(["ZZ", "XI", "IY", "II"], [0.7, -0.4, 0.9, 5])


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("overlap", [1, 0.2])
def test_random_spectra_are_bisected_with_the_stated_probability(method, overlap):
    rng, search, misses = np.random.default_rng(0), FuzzyBisection(0.02, overlap, 0.2, method), 0
    for _ in range(200):
        angles = np.sort(rng.uniform(0.1, math.pi - 0.1, 2))
        ask = search.oracle(angles, np.array([overlap**2, 1 - overlap**2]), rng)
        misses += abs(search.run(ask)[0] - angles[0]) > 0.02
    assert misses <= 0.2 * 200


@pytest.mark.parametrize("method", METHODS)
def test_a_step_keeps_its_risk_at_the_worst_spectra_and_takes_few_shots_more(method):
    search, worst = FuzzyBisection(0.05, 0.3, 0.1, method), 0
    series, (shots, needed) = search.filter_around(1.5, 0.1), search.vote
    for distance in np.linspace(0.05, 0.4, 200):
        below = search.chance(series, np.array([1.5 - distance]), np.array([0.09]))
        above = search.chance(series, np.array([1.5 + distance]), np.ones(1))
        worst = max(worst, binom.cdf(needed - 1, shots, below), binom.sf(needed - 1, shots, above))
    assert 0.01 < worst / (0.1 / search.steps) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("control_free", [True, False])
@pytest.mark.parametrize("method", METHODS)
def test_circuits_have_the_oracles_chances(method, control_free):
    plan = EnergySearch(terms_of(SKEWED), "01", 0.5, 0.05, None, method, control_free, True)
    device = qbrink.load_device("ideal", 2 + plan.ancillas)
    for middle in (0.3, 1.2):
        series = plan.search.filter_around(middle, 0.4)
        native = device.compiled(plan.circuit(series), keep_native=True)
        expected = plan.search.chance(series, plan.angles, plan.levels.weights)
        assert ideal_probabilities(plain_circuit(native))[0] == pytest.approx(expected, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("simulator", "method", "precision"),
    [("exact", METHODS[0], 0.1), ("aer", METHODS[0], 0.1), ("exact", METHODS[1], 0.5)],
)
def test_circuits_find_the_energy(simulator, method, precision):
    device = qbrink.load_device("ideal", 3 + METHODS.index(method), simulator=simulator)
    found = qbrink.bisect_energy(device, SKEWED, precision, method=method)
    assert found.energy == pytest.approx(np.linalg.eigvalsh(SKEWED.to_matrix())[0], abs=precision)
    assert not found.warnings


def test_noise_is_warned_of_and_a_degenerate_level_is_found():
    assert qbrink.bisect_energy("fake_manila", SKEWED, 1).warnings
    found = qbrink.bisect_energy("oracle", qbrink.heisenberg_hamiltonian(3), 0.01)
    assert found.energy == pytest.approx(-4, abs=0.01)


@pytest.mark.parametrize(
    ("backend", "options", "message"),
    [
        ("oracle", {"precision": 1e-9}, "precision cannot be reached"),
        ("ideal", {"precision": 1e-3}, 'cannot be reached.*"oracle"'),
        ("ideal", {"precision": 1, "overlap": 1e-3}, "shots for each step"),
        ("oracle", {"precision": 0}, "precision must be"),
        ("oracle", {"precision": 0.1, "overlap": 0.99}, "must be a lower bound"),
        ("oracle", {"precision": 0.1, "overlap": 0}, "overlap must be"),
    ],
)
def test_bad_input_is_named(backend, options, message):
    with pytest.raises(qbrink.InputError, match=message):
        qbrink.bisect_energy(backend, SKEWED, **options)


def test_phase_estimates_follow_the_fourier_transform():
    found = phase_estimation.estimates(np.full(50_000, 1.0), 4, np.random.default_rng(0))
    counts = np.bincount(np.round(found * 16 / (2 * math.pi)).astype(int) % 16)
    chances = np.abs(np.fft.fft(np.exp(1j * np.arange(16))) / 16) ** 2
    assert chisquare(counts, 50_000 * chances).pvalue > 0.001


def test_an_exact_ground_state_takes_one_run():
    assert phase_estimation.cheapest_plan(0.1, 1, 0.05)[1] == 1


def test_phase_estimation_keeps_its_promise_where_it_is_hardest():
    rng, (bits, runs) = np.random.default_rng(0), phase_estimation.cheapest_plan(0.01, 0.3, 0.2)
    misses = 0
    for ground in rng.uniform(1, 2, 1000):
        angles = ground + np.where(rng.random(runs) < 0.09, 0, 0.0101)
        misses += abs(phase_estimation.estimates(angles, bits, rng).min() - ground) > 0.01
    assert 10 < misses < 200
