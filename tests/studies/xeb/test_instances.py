import csv
import json

import numpy as np
import pytest

import qbrink
from commands import stored_units
from qbrink import InputError, Noise, Processor, average_xeb, load_layout
from qbrink.studies.xeb import noisy_report

NOISY = """
kind = "noisy-circuits"
[[processor]]
layout = "ring-6"
depths = [12, 16, 20]
instances = 40
error_per_cycle = [0, 0.05]
readout_errors = 0.02
"""


def near(point, key, truth):
    return abs(point[key] - truth) <= 4 * point[f"{key}_stderr"] + 1e-5 < 0.3 * truth


@pytest.mark.parametrize("settings", ["", 'simulator = "trajectories"\nshots = 2000'])
def test_means_over_instances_agree_with_population_dynamics(run_text, tmp_path, settings):
    entry = run_text(settings + NOISY)["processors"][0]
    assert len(entry["points"]) == 2 * 3
    for point in entry["points"]:
        noise = Noise(error_per_cycle=point["level"], readout_errors=0.02)
        average = average_xeb(Processor(load_layout("ring-6")), noise, point["depth"])
        assert near(point, "linear_xeb", average.xeb[0])
        assert near(point, "fidelity", average.fidelity[0])
        assert point["digital_fidelity"] == pytest.approx(average.digital_fidelity[0])
    assert near(entry["decays"][-1], "error_per_cycle", 0.05)
    assert "−ln(1 − p / (1 − 4^−n))" in (tmp_path / "out/report.html").read_text()
    with qbrink.export_tables(tmp_path / "out")[-1].open() as table:
        assert float(next(csv.DictReader(table))["log_xeb"]) == entry["points"][0]["log_xeb"]


def test_more_instances_compute_only_what_is_new(run_text, tmp_path):
    run_text(NOISY.replace("= 40", "= 2"))
    before = stored_units(tmp_path / "out")
    run_text(NOISY.replace("= 40", "= 3"))
    after = stored_units(tmp_path / "out")
    assert (len(before), len(after)) == (12, 18)
    assert before.items() <= after.items()


def test_patches_injected_noise_and_gate_errors_follow_the_digital_model(run_text, tmp_path):
    task = """
    kind = "noisy-circuits"
    [[processor]]
    layout = "grid-6x3-ABCD"
    patches = 2
    depths = 24
    instances = 30
    injected_noise = 0.02
    [[processor]]
    ensemble = "boixo"
    layout = "grid-3x3"
    depths = 60
    gate_error = 0.005
    """
    patched, boixo = (entry["points"][0] for entry in run_text(task)["processors"])
    assert patched["digital_fidelity"] == pytest.approx(
        np.exp(-450 * (0.02 * np.pi) ** 2 / 2), 0.01
    )
    assert near(patched, "normalised_xeb", patched["digital_fidelity"])
    assert boixo["normalised_xeb"] == pytest.approx(boixo["digital_fidelity"], rel=0.1)
    assert sum(boixo["sampled_density"]) / 4 == pytest.approx(1, abs=0.01)
    assert (tmp_path / "out/figures/distributions-2.png").exists()


@pytest.mark.parametrize(("depths", "first"), [("8", "distributions-1"), ("[4, 6, 8]", "xeb-1")])
def test_a_report_on_one_depth_leads_with_its_distributions(run_text, depths, first):
    keys = f'layout = "grid-2x3"\ninstances = 2\ngate_error = [0, 0.01]\ndepths = {depths}'
    summary = run_text(f'kind = "noisy-circuits"\n[[processor]]\n{keys}')
    assert noisy_report.page(summary).figures[0].name == first


def test_dense_circuits_reach_porter_thomas_and_shallow_ones_say_that_they_have_not(
    run_text, tmp_path
):
    task = """
    kind = "porter-thomas"
    [[processor]]
    ensemble = "boixo-dense"
    layout = "grid-4x4"
    depth = 30
    instances = 3
    [[processor]]
    layout = "chain-10"
    depth = 3
    """
    summary = run_text(task)
    dense, shallow = summary["processors"]
    assert 5 < dense["converged_depth"] < 30
    assert dense["points"][0]["entropy"] == pytest.approx(16 * np.log(2))
    assert dense["points"][-1]["entropy"] == pytest.approx(
        16 * np.log(2) - 1 + np.euler_gamma, abs=0.01
    )
    assert (shallow["converged_depth"], shallow["unconverged"]) == (None, 10)
    assert "10 of 10 instances have not" in summary["findings"][1]
    assert len(qbrink.export_tables(tmp_path / "out")[-1].read_text().splitlines()) == 1 + 31 + 4


def test_one_error_wipes_out_the_output_unless_it_cannot_act(run_text, tmp_path):
    task = 'kind = "single-errors"\n[[processor]]\nensemble = "boixo"\nlayout = "grid-3x3"\n'
    entry = run_text(task + "depth = 60\ninstances = 1")["processors"][0]

    def correlations(error, cycle):
        return [
            p["correlation"] for p in entry["points"] if (p["error"], p["cycle"]) == (error, cycle)
        ]

    assert correlations("X", 0) == correlations("Z", 60) == pytest.approx([1] * 9, abs=1e-5)
    assert np.abs(correlations("X", 30)).max() < 0.25
    assert np.std(entry["faulty_by_rank"]) < 0.2 * np.std(entry["ideal_by_rank"])
    assert json.loads((tmp_path / "out/summary.json").read_text())["processors"][0] == entry


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("= 40", "= 1", "instances: must be greater than or equal to 2"),
        ("ring-6", "ring-60", "simulating 60 qubits needs .* more patches"),
        ("error_per_cycle", "gate_error", "gate_error sets every error. Remove readout_errors"),
        ("= 40", '= 40\nensemble = "boixo"', "needs a plain grid"),
        ("= 40", "= 40\npatches = [[0, 1], [1]]", "qubit 1 is listed twice"),
        ("kind", 'estimator = "liner"\nkind', "Did you mean 'linear'"),
        ("0.02", "[0.02]", "1 values, but the circuit has 6 qubits"),
    ],
)
def test_a_bad_task_is_refused(tmp_path, old, new, message):
    (tmp_path / "task.toml").write_text(NOISY.replace(old, new))
    with pytest.raises(InputError, match=message):
        qbrink.plan_task(tmp_path / "task.toml")
