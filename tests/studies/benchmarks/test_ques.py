import pytest

import qbrink

TASK = """
kind = "ques"
instances = 4
seed = 3
[[device]]
backend = ["fake_manila", "ideal"]
qubits = [1, 2]
degrees = [4, 6]
"""


def test_a_task_gives_the_scores_of_single_questions(run_text, tmp_path):
    entry = run_text(TASK)["processors"][1]
    alone = qbrink.measure_ques("fake_manila", 2, 6, instances=4, seed=3)
    assert (entry["points"][1]["ques"], entry["points"][1]["ques_low"]) == (
        alone.ques.value,
        alone.ques.low,
    )
    assert (tmp_path / "out/figures/ques-1-1.png").exists()


def test_xeb_through_a_device_follows_its_calibration(run_text):
    task = 'kind = "noisy-circuits"\nsimulator = "device"\nshots = 4000\n[[processor]]\n'
    task += 'layout = "fake_fez-6"\ndepths = 30\ninstances = 6\nnoise_scale = [0, 2]'
    clean, noisy = run_text(task)["processors"][0]["points"]
    assert clean["normalised_xeb"] == pytest.approx(1, abs=0.05)
    assert noisy["normalised_xeb"] < 0.85
    assert noisy["normalised_xeb"] == pytest.approx(noisy["digital_fidelity"], abs=0.2)


def test_the_theory_and_the_convergence_are_reported(run_text):
    summary = run_text('kind = "ques-hardness"\nqubits = 4\ntimes = [1, 3, 4.81]')
    assert "t = 2.89 (2.25 by the paper's formula)" in summary["answer"]
    task = 'kind = "haar-convergence"\ncoupling = "full"\nqubits = 5\nlayers = [4, 100]'
    shallow, deep = run_text(task, "other")["processors"][0]["points"]
    assert shallow["entropy"] < 1 - 5 * shallow["entropy_stderr"]
    for key in ("entropy", "moment_2", "moment_3"):
        assert deep[key] == pytest.approx(1, abs=3 * deep[f"{key}_stderr"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("[4, 6]", "[3, 6]"), "device 1: the degree must be even"),
        (('"ideal"', '"fake_lma"'), "Did you mean 'fake_lima'"),
        (("[1, 2]", "7"), "at most 5 qubits"),
        (("degrees", 'coupling = "linear"\ndegrees'), "its own coupling map"),
    ],
)
def test_bad_tasks_are_refused(tmp_path, change, message):
    (tmp_path / "task.toml").write_text(TASK.replace(*change))
    with pytest.raises(qbrink.InputError, match=message):
        qbrink.plan_task(tmp_path / "task.toml")
