import math

import numpy as np
import pytest
from scipy.linalg import expm

import qbrink
from blocks import block_of, distance, function_of
from qbrink.benchmarks.linear_algebra.linpack import Trial, best_degrees, linpack_of
from qbrink.benchmarks.linear_algebra.measure import flagged_circuit
from qbrink.benchmarks.linear_algebra.targets import Boltzmann, Inverse, Peak, Wave
from qbrink.support.estimate import chance_of, mean_of_chain

COUPLINGS = ["linear", "full", [(0, 1), (0, 2), (0, 3), (3, 4)], [(0, 4), (4, 2), (2, 3), (0, 1)]]


def ideal(qubits, **options):
    return qbrink.load_device("ideal", qubits + 2, simulator="exact", **options)


def block(racbem, circuit):
    return block_of(circuit, [racbem.signal, racbem.ancilla], racbem.system)


def square_of(racbem):
    matrix = block(racbem, racbem.unitary)
    return matrix.conj().T @ matrix


@pytest.fixture(params=range(4))
def racbem(request):
    return qbrink.random_racbem(ideal(3, coupling=COUPLINGS[request.param]), request.param)


@pytest.mark.parametrize("coupling", COUPLINGS)
def test_algorithm_1_fills_each_layer_with_gates_on_couplers(coupling):
    device = ideal(3, coupling=coupling)
    rare, common = (qbrink.random_racbem(device, layers=200, cx_probability=p) for p in (0.1, 0.5))
    places = [[rare.unitary.find_bit(q).index for q in gate.qubits] for gate in rare.unitary]
    visits = np.bincount(np.concatenate(places), minlength=5)
    assert visits.tolist() == [200 * (qubit != rare.signal) for qubit in range(5)]
    assert 0 < 2 * rare.unitary.count_ops()["cx"] < common.unitary.count_ops()["cx"]
    assert {gate.params[0] for gate in rare.unitary if gate.params} == {0, math.pi / 2}
    device.require_native(common.hermitian(3))


def test_the_matrix_and_its_hermitian_forms(racbem):
    assert np.allclose(racbem.matrix, block(racbem, racbem.unitary))
    assert np.allclose(block(racbem, racbem.hermitian()), square_of(racbem))
    conditioned = block(racbem, racbem.hermitian(5))
    assert np.allclose(conditioned, 0.8 * square_of(racbem) + 0.2 * np.eye(8))
    assert 1.2 < np.linalg.cond(conditioned) < 5 + 1e-9
    assert racbem.hermitian().num_nonlocal_gates() == 2 + 2 * racbem.unitary.num_nonlocal_gates()


@pytest.mark.slow
@pytest.mark.parametrize("degree", range(8))
def test_any_phases_give_their_real_polynomial(racbem, degree):
    phases = qbrink.Phases(np.random.default_rng(degree).uniform(-3, 3, degree + 1))
    left, values, right = np.linalg.svd(block(racbem, racbem.unitary))
    expected = (left if degree % 2 else right.conj().T) * phases.evaluate(values).real @ right
    assert np.allclose(block(racbem, racbem.circuit(phases)), expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "function"),
    [
        (Inverse(5), lambda h: 1 / (6 * (0.8 * h + 0.2))),
        (Wave(7, "real"), lambda h: np.sqrt((np.cos(7 * h) + 1.5) / 2.5) / 1.2),
        (Wave(7, "imaginary", 2), lambda h: np.sqrt((np.sin(7 * h) + 2) / 3) / 1.2),
        (Peak(0.3), lambda h: 0.1 / np.hypot(h - 0.3, 0.1) / 1.2),
        (Boltzmann(6, 0), lambda h: np.exp(-3 * h) / 1.2),
    ],
)
def test_each_block_is_its_function_within_the_stated_error(racbem, target, function):
    phases = target.phases(degree := target.degree_for(None, 0.003))
    missed = distance(
        block(racbem, racbem.circuit(phases)), function_of(square_of(racbem), function)
    )
    assert missed <= 1.001 * phases.max_error <= 0.003 < target.phases(degree - 2).max_error


def test_the_published_phases_give_their_error_through_the_circuit(reference_data):
    *angles, scale, error = np.loadtxt(reference_data / "data/qsp/phi_inv_5.txt")
    racbem = qbrink.random_racbem(ideal(1))

    def missed(value):
        racbem.unitary.clear()
        racbem.unitary.ry(2 * math.acos(value), racbem.ancilla)
        found = block(racbem, racbem.circuit(qbrink.Phases(np.array(angles), "circuit")))[0, 0]
        return abs(found - 1 / (scale * (0.8 * value**2 + 0.2)))

    near = max(np.linspace(0, 1, 101), key=missed)
    largest = max(map(missed, near + np.linspace(-0.01, 0.01, 41)))
    assert round(largest, 6) == round(error, 6) == 0.019015


@pytest.mark.parametrize(
    ("condition", "degree", "published", "scale"),
    [
        (2, 2, 2.79722e-02, 3.59306),
        (2, 10, 2.44481e-05, 3.59306),
        (2, 4, 6.18245e-03, 2.38234),
        (5, 6, 1.90152e-02, 5.86631),
        (10, 12, 7.45462e-03, 11.89390),
        (20, 18, 6.65999e-03, 23.81003),
    ],
)
def test_the_inverse_is_as_good_as_table_a1(condition, degree, published, scale):
    phases, x = Inverse(condition, scale).phases(degree), np.linspace(0, 1, 5001)
    inverse = 1 / (scale * ((1 - 1 / condition) * x**2 + 1 / condition))
    error = np.abs(phases.evaluate(x).real - inverse).max()
    assert error <= 1.05 * published
    # Chebyshev's own result for the best approximation of 1/x.
    best = (condition - 1) / 2 * ((condition**0.5 - 1) / (condition**0.5 + 1)) ** (degree / 2)
    assert (error, phases.max_error) == pytest.approx([best / scale] * 2, rel=2e-3)


def test_the_spectral_measure_is_as_good_as_tables_a4_and_a5():
    for energy, degree, published in ((0, 10, 3.20242e-2), (0.5, 10, 0.171503), (0.5, 42, 4.38e-3)):
        assert Peak(energy).phases(degree).max_error <= 1.05 * published


@pytest.mark.parametrize("backend", ["fake_fez", "fake_sherbrooke", "fake_melbourne"])
def test_compiling_keeps_the_gates_and_the_block(backend):
    device = qbrink.load_device(backend, 4)
    racbem = qbrink.random_racbem(device, 3)
    native = device.compiled(flagged_circuit(racbem, Inverse(2), 4), keep_native=True)
    once = device.compiled(racbem.unitary, keep_native=True).num_nonlocal_gates()
    assert native.num_nonlocal_gates() == 4 * once + 6
    native.remove_final_measurements()
    expected = block(racbem, racbem.circuit(Inverse(2).phases(4)))
    assert np.allclose(np.abs(block(racbem, native)), np.abs(expected))


@pytest.mark.parametrize("simulator", ["exact", "aer"])
def test_curves_agree_with_dense_algebra(simulator):
    device = qbrink.load_device("ideal", 5, coupling="linear", simulator=simulator)
    racbem, options = qbrink.random_racbem(device, 1), {"accuracy": 1e-3, "shots": 40_000}
    square = square_of(racbem)
    wave = expm(4j * square)[0, 0]
    peak = np.linalg.inv(square - (0.6 + 0.1j) * np.eye(8))[0, 0].imag / math.pi
    found = [
        *qbrink.time_series(device, racbem, [4], **options),
        *qbrink.time_series(device, racbem, [4], "imaginary", **options),
        *qbrink.spectral_measure(device, racbem, [0.6], **options),
    ]
    for each, exact in zip(found, (wave.real, wave.imag, peak), strict=True):
        assert each.exact == pytest.approx(exact)
        assert each.noiseless == pytest.approx(exact, abs=0.008)
        assert each.measured.value == pytest.approx(each.noiseless, abs=4 * each.measured.stderr)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bases", "slowness"), [("alternating", (0.9, 2)), ("computational", (5, 99))]
)
def test_metts_intervals_cover_the_thermal_energy(bases, slowness):
    device = ideal(2)
    racbem = qbrink.random_racbem(device, 3)
    square = square_of(racbem)
    exact = np.trace(square @ expm(-square)).real / np.trace(expm(-square)).real
    options = {"accuracy": 1e-3, "steps": 1500, "bases": bases}
    runs = [qbrink.thermal_energy(device, racbem, 1, seed=seed, **options) for seed in range(16)]
    assert (runs[0].exact, runs[0].noiseless) == (pytest.approx(exact), pytest.approx(exact, 0.01))
    assert sum(run.measured.low < run.noiseless < run.measured.high for run in runs) >= 13
    assert slowness[0] < np.median([run.autocorrelation_steps for run in runs]) < slowness[1]


@pytest.mark.slow
def test_a_cold_matrix_with_no_low_level_gets_finer_polynomials_or_a_warning():
    racbem = qbrink.random_racbem(device := ideal(2), 4)
    found = qbrink.thermal_energy(device, racbem, 10, steps=40)
    assert found.noiseless == pytest.approx(found.exact, abs=0.015)
    rough = qbrink.thermal_energy(device, racbem, 20, accuracy=0.01, steps=20, shots=400_000)
    assert "too rough" in rough.warnings[-1]


def test_a_chains_interval_allows_for_its_memory():
    rng, covered, times = np.random.default_rng(0), 0, []
    noise = rng.normal(size=(2000, 400))
    for step in range(1, 2000):
        noise[step] += 0.9 * noise[step - 1]
    for series in noise.T:
        mean, time = mean_of_chain(series)
        covered, times = covered + (mean.low < 0 < mean.high), [*times, time]
    assert 0.92 < covered / 400 < 0.98
    assert np.mean(times) == pytest.approx(19, rel=0.15)


def test_a_chance_has_wilsons_interval():
    assert (chance_of(8, 10).low, chance_of(8, 10).high) == pytest.approx(
        (0.4902, 0.9433), abs=1e-4
    )
    assert chance_of(0, 10).stderr > 0


def test_the_split_recovers_planted_errors():
    rng = np.random.default_rng(1)
    trials = [Trial(2000, rng.binomial(2000, 0.4 * 0.99), 0.4 * 1.02, 0.4) for _ in range(2000)]
    found = linpack_of(trials, 2, 0)
    assert found.polynomial_error == pytest.approx(0.02)
    assert found.shot_error == pytest.approx(math.sqrt(0.6 / 0.4 / 2000), rel=0.02)
    assert found.device_error.low < 0.03 < found.device_error.high < 0.032
    assert found.blind_error == pytest.approx(0.375)
    worse = [Trial(2000, each.successes - 100, 0.4, 0.4) for each in trials]
    assert best_degrees({2: worse, 4: trials, 6: trials}) == [4, 6]


def test_noise_raises_the_error_alike_on_both_simulators():
    def score(error, simulator):
        device = qbrink.load_device("depolarizing", 4, two_qubit_error=error, simulator=simulator)
        return qbrink.measure_linpack(device, 2, 3, degree=10, instances=8, shots=50_000)

    clean, exact, aer, lost = (
        score(0, "exact"),
        score(0.01, "exact"),
        score(0.01, "aer"),
        score(1, "exact"),
    )
    assert clean.device_error.low == 0
    assert exact.device_error.low > 2 * clean.rms_error
    assert aer.relative_error.value == pytest.approx(exact.relative_error.value, abs=0.01)
    assert lost.relative_error.value == pytest.approx(lost.blind_error, abs=0.02)
    assert (clean.warnings, len(lost.warnings)) == ((), 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"condition_number": 0.5}, "condition number is 0.5.* at least 1"),
        ({"condition_number": math.nan}, "condition number must be"),
        ({"accuracy": 1e-15}, "cannot be reached"),
        ({"condition_number": 1e6}, "cannot be reached by degree 1,000.*condition number"),
        ({"degree": 5}, "must be even"),
        ({"degree": 4, "accuracy": 0.1}, "not both"),
        ({"scale": 1.5}, "scale must be above"),
        ({"cx_probability": 1}, "below 1"),
        ({"qubits": 13}, "from 1 to 12"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(qbrink.InputError, match=message):
        qbrink.measure_linpack("ideal", **{"qubits": 2, "condition_number": 2} | options)


def test_a_condition_number_of_one_and_a_lavish_degree_work():
    for condition, degree in ((1, 2), (2, 60)):
        found = qbrink.measure_linpack(ideal(1), 1, condition, degree=degree, instances=2)
        assert found.polynomial_error < 1e-9
