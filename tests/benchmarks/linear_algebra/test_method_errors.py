"""The errors that a perfect device has too: kept within the error bar, or else told."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import binom

import qbrink
from qbrink.benchmarks.linear_algebra.linpack import shot_bias
from qbrink.benchmarks.linear_algebra.targets import Peak
from qbrink.campaigns.benchmarks.registry import benchmark_from

DEVICE = qbrink.load_device("ideal", 4, simulator="exact")
# At the accuracy 0.01, this matrix's thermal energy is off by five standard errors.
SEED, BETA = 4, 1
TABLE = '[[device]]\nbackend = "ideal"\nsimulator = "exact"\nqubits = 2\n'


def says(warnings, words="too rough"):
    return any(words in warning for warning in warnings)


def square_of(racbem):
    return racbem.matrix.conj().T @ racbem.matrix


@pytest.mark.parametrize("shots", [100, 8192, 10**6])
@pytest.mark.parametrize("seed", range(3))
def test_a_curves_default_is_within_its_error_bar(seed, shots):
    square = square_of(racbem := qbrink.random_racbem(DEVICE, seed))
    [wave] = qbrink.time_series(DEVICE, racbem, [3], shots=shots)
    [peak] = qbrink.spectral_measure(DEVICE, racbem, [0.6], broadening=0.3, shots=shots)
    green = np.linalg.inv(square - (0.6 + 0.3j) * np.eye(4))[0, 0]
    for found, exact in ((wave, expm(3j * square)[0, 0].real), (peak, green.imag / np.pi)):
        assert abs(found.noiseless - exact) < found.measured.stderr
        assert not says(found.warnings)


def test_a_rough_curve_warns_only_if_the_shots_can_tell():
    racbem = qbrink.random_racbem(DEVICE, 1)
    [few], [many] = (
        qbrink.time_series(DEVICE, racbem, [3], degree=4, shots=n) for n in (20, 10**6)
    )
    assert abs(many.measured.value - expm(3j * square_of(racbem))[0, 0].real) > 0.005
    assert (says(few.warnings), says(many.warnings)) == (False, True)


@pytest.mark.slow
def test_an_accuracy_out_of_reach_gives_way_to_the_usual_one():
    peak = Peak(0.5, 0.005)
    assert peak.degree_for(None, "auto", 10**9) == peak.degree_for(None, 0.01)


def test_metts_is_unbiased_by_default_and_warns_of_a_small_bias():
    square = square_of(racbem := qbrink.random_racbem(DEVICE, SEED))
    exact = (np.trace(square @ expm(-BETA * square)) / np.trace(expm(-BETA * square))).real
    rough = qbrink.thermal_energy(DEVICE, racbem, BETA, accuracy=0.01)
    assert 2 * rough.measured.stderr < abs(rough.noiseless - exact) < 0.03
    assert says(rough.warnings)
    found = qbrink.thermal_energy(DEVICE, racbem, BETA)
    assert found.measured.value == pytest.approx(exact, abs=3 * found.measured.stderr)
    assert found.warnings == ()


def test_linpacks_default_leaves_a_perfect_device_its_shot_noise_alone():
    found, rough = (
        qbrink.measure_linpack(DEVICE, 2, 4, instances=20, accuracy=each) for each in (None, 0.01)
    )
    assert found.polynomial_error < found.relative_error.stderr < rough.polynomial_error
    assert (found.warnings, says(rough.warnings)) == ((), True)


@pytest.mark.slow
def test_linpack_tells_what_a_perfect_device_scores_with_too_few_shots():
    found = qbrink.measure_linpack("ideal", 3, 100)
    [warning] = found.warnings
    told = float(warning.split("would score ")[1].split()[0])
    # The errors are skewed, so a sample that is low has a low spread too. The shots' is steadier.
    spread = found.shot_error * ((1 - 2 / np.pi) / found.instances) ** 0.5
    assert told == pytest.approx(found.relative_error.value, abs=3 * spread)
    device = qbrink.load_device("ideal", 5, simulator="exact")
    ample = qbrink.measure_linpack(device, 3, 100, shots=10**6, instances=10)
    assert (ample.relative_error.value < 0.05, ample.warnings) == (True, ())


@pytest.mark.parametrize(("chance", "shots"), [(1e-4, 1000), (0.003, 1000), (0.5, 10), (1, 10)])
def test_the_shots_bias_is_the_sum_over_all_counts(chance, shots):
    counts = np.arange(shots + 1)
    expected = binom.pmf(counts, shots, chance) @ abs(counts / shots / chance - 1)
    assert shot_bias(chance, shots) == pytest.approx(expected)


def test_qetu_warns_of_its_filter():
    hamiltonian = qbrink.ising_hamiltonian(2)
    rough, fine = (
        qbrink.prepare_ground_state("ideal", hamiltonian, degree=d, shots=5000) for d in (2, 10)
    )
    assert rough.energy.low > -(65**0.5) > fine.energy.low
    assert (says(rough.warnings, "filter"), fine.warnings) == (True, ())


@pytest.mark.parametrize(
    ("keys", "own"),
    [
        ('kind = "linpack"\ninstances = 8', "condition_numbers = 4"),
        ('kind = "time-series"\ntimes = 3\nshots = 1000000', ""),
        ('kind = "spectral-measure"\nenergies = 0.6\nbroadening = 0.3\nshots = 1000000', ""),
        (f'kind = "thermal-energy"\nbetas = {BETA}', ""),
    ],
    ids=["linpack", "time-series", "spectral-measure", "thermal-energy"],
)
def test_a_task_warns_unless_its_accuracy_is_auto(run_text, tmp_path, keys, own):
    task = f"seed = {SEED}\n{keys}\n{TABLE}{own}\n"
    assert "too rough" in run_text(task)["answer"]
    assert "too rough" in (tmp_path / "out/report.html").read_text("utf-8")
    assert "too rough" not in run_text(task + 'accuracy = "Auto"', "fine")["answer"]


def test_a_campaign_warns_of_each_rough_score(lab, ray):
    rough = [
        'kind = "linpack"\ncondition_numbers = 4\ninstances = 3\ndegrees = 2',
        'kind = "spectral-measure"\nenergies = 0.6\nbroadening = 0.3\ndegree = 2',
        'kind = "thermal-energy"\nbetas = 6\ndegree = 2',
    ]
    fine = [each.rsplit("\n", 1)[0] + '\naccuracy = "auto"' for each in rough]
    studies = [*rough, 'kind = "qetu"\nhamiltonian = "ising"\ndegrees = 2', *fine]
    text = "".join(f"[[study]]\nqubits = 2\nshots = 20000\n{each}\n" for each in studies)
    lab.write(text, backends='"fake_manila"', budget="qpu_seconds = 1000")
    summary = lab.driver().tick().summary
    assert summary["lost"] == summary["pending"] == []
    expected = [True] * 4 + [False] * 3
    assert [bool(entry["points"][0]["warnings"]) for entry in summary["scores"]] == expected
    assert ["Note that" in finding for finding in summary["findings"]] == expected


def test_an_accuracy_is_a_number_or_auto():
    with pytest.raises(
        qbrink.InputError, match="accuracy: must be a number or \"auto\", not 'best'"
    ):
        benchmark_from({"kind": "time-series", "qubits": 1, "times": 1, "accuracy": "best"})
