"""The tasks for LINPACK, linear algebra and QETU."""

import pytest

import qbrink

LINPACK = """
kind = "linpack"
instances = 12
seed = 2
[[device]]
backend = "depolarizing"
simulator = "exact"
two_qubit_error = [0, 0.03]
qubits = 2
condition_numbers = 3
degrees = [2, 4, 12]
"""
QETU = """
kind = "qetu"
shots = 20000
[[device]]
backend = "ideal"
hamiltonian = "ising"
qubits = 2
"""
BISECTION = QETU.replace('"qetu"', '"bisection"').replace("shots = 20000", "trials = 3")
BISECTION += "precisions = 0.5\n"


def test_linpack_gives_the_single_questions_scores_and_the_best_degree(run_text):
    summary = run_text(LINPACK)
    clean, noisy = summary["processors"]
    device = qbrink.load_device("depolarizing", 4, two_qubit_error=0.03, simulator="exact")
    alone = qbrink.measure_linpack(device, 2, 3, degree=4, instances=12, seed=2)
    assert noisy["points"][1]["relative_error"] == alone.relative_error.value
    assert clean["best_degree"] > noisy["best_degree"]
    assert f"degree {noisy['best_degree']} is best" in summary["answer"]


def test_u_alone_has_no_polynomial_error(run_text):
    task = 'kind = "linpack"\ninstances = 5\n[[device]]\nbackend = "fake_lima"\nqubits = 2\n'
    [point] = run_text(task + 'circuit = "racbem"')["processors"][0]["points"]
    assert point["polynomial_error"] == 0
    assert point["shot_error"] < point["device_error"] < 0.3


@pytest.mark.parametrize(
    ("kind", "keys", "question"),
    [
        ("time-series", "times = 3", lambda *on: qbrink.time_series(*on, [3])[0]),
        ("spectral-measure", "energies = 0.4", lambda *on: qbrink.spectral_measure(*on, [0.4])[0]),
        ("thermal-energy", "betas = 2\nsteps = 200", lambda *on: qbrink.thermal_energy(*on, 2)),
    ],
)
def test_curves_agree_with_single_questions(run_text, kind, keys, question):
    task = f'kind = "{kind}"\nseed = 3\n{keys}\n[[device]]\nbackend = "fake_manila"\nqubits = 2'
    task += '\naccuracy = "auto"'
    point, device = (
        run_text(task)["processors"][0]["points"][0],
        qbrink.load_device("fake_manila", 4),
    )
    alone = question(device, qbrink.random_racbem(device, 3))
    assert (point["exact"], point["noiseless"]) == pytest.approx((alone.exact, alone.noiseless))
    assert point["measured"] == pytest.approx(
        alone.measured.value, abs=5 * point["measured_stderr"]
    )


def test_a_hamiltonian_may_be_a_model_a_file_or_text(run_text, tmp_path):
    (tmp_path / "<b>.txt").write_text("-1 ZZ\n-4 XI\n-4 IX\n")
    model = run_text(QETU)["processors"][0]["points"]
    assert model[0]["energy"] == pytest.approx(-(65**0.5), abs=0.06)
    for own in ('hamiltonian = "<b>.txt"', 'terms = """\n-1 Z0 Z1\n-4 X0\n-4 X1"""'):
        task = QETU.replace('hamiltonian = "ising"\nqubits = 2', own)
        assert run_text(task)["processors"][0]["points"] == model
        assert "<b>.txt" not in (tmp_path / "out/report.html").read_text("utf-8")


def test_bisection_counts_its_failures(run_text):
    task = BISECTION.replace('"ideal"', '"depolarizing"\ntwo_qubit_error = [0, 0.05]')
    clean, noisy = (entry["points"][0] for entry in run_text(task)["processors"])
    assert (clean["failures"], clean["warnings"]) == (0, [])
    assert (noisy["failures"], len(noisy["warnings"])) == (3, 1)


def test_queries_grow_with_the_thesiss_powers_of_the_overlap(run_text):
    summary = run_text(
        'kind = "query-counts"\noverlaps = [0.02, 0.2]\nprecisions = 0.02\ntrials = 2'
    )
    growths = [e["points"][0]["queries"] / e["points"][1]["queries"] for e in summary["processors"]]
    for growth, power in zip(growths, (4, 2, 1), strict=True):
        assert 0.5 < growth / 10**power < 3
    assert all(e["points"][0]["largest_error"] < 0.02 for e in summary["processors"][1:])


@pytest.mark.parametrize(
    ("task", "message"),
    [
        (LINPACK.replace("numbers = 3", "numbers = 0.9"), "device 1: the condition number is 0.9"),
        (LINPACK.replace("degrees = [2, 4, 12]", "accuracy = 1e-13"), "cannot be reached"),
        (LINPACK.replace("condition_numbers = 3", ""), "give condition_numbers"),
        (LINPACK + 'circuit = "racbem"', "Remove condition_numbers"),
        (LINPACK.replace("12\n", "100000\n").replace("= 2\nc", "= [1, 2]\nc"), "over 1,000,000"),
        (QETU + "field = 0", "ising, 2 qubit.*no gap"),
        (QETU + 'initial = "+-"', "zero overlap"),
        (QETU + "exchange = [1, 1, 1]", 'only with hamiltonian = "heisenberg"'),
        (QETU.replace("ising", "isign"), "Did you mean 'ising'"),
        (QETU.replace('hamiltonian = "ising"', 'terms = "2j XX"'), "terms: .*not Hermitian"),
        (QETU.replace('hamiltonian = "ising"', 'terms = "2 XXX"'), "has 3 qubits"),
        (BISECTION.replace("0.5", "1e-8"), "precision cannot be reached"),
        (BISECTION.replace('"ideal"', '"oracle"\nnoise_scale = 2'), "oracle has no noise"),
    ],
    ids=lambda text: text[-25:],
)
def test_bad_tasks_are_refused(tmp_path, task, message):
    (tmp_path / "task.toml").write_text(task)
    with pytest.raises(qbrink.InputError, match=message):
        qbrink.plan_task(tmp_path / "task.toml")
