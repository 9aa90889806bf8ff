import csv
import json
import math

import pytest

import qbrink
from commands import answer, run, stored_units
from qbrink import Noise, Processor, average_xeb, critical_noise, load_layout

SAMPLED = """
kind = "phase-diagram"
method = "sampled"
crossing_tolerance = 0.02
[[processor]]
layout = "chain-12-link-4"
gate = "cz"
depths = [8, 16]
error_per_cycle = [0.1, 0.6]
"""


def status_of(text, folder, name="out", **options):
    (folder / "task.toml").write_text(text)
    return qbrink.run_task(folder / "task.toml", folder / name, **options)


@pytest.mark.usefixtures("ray")
def test_replicas_are_units_and_give_one_answer_on_any_number_of_workers(tmp_path):
    two, one = status_of(SAMPLED, tmp_path), status_of(SAMPLED, tmp_path, "one", workers=1)
    assert two.complete
    assert two.summary == one.summary
    assert len(stored_units(two.folder)) >= 32 * 2 * (2 + 3)

    entry, processor = two.summary["processors"][0], Processor(load_layout("chain-12-link-4"), "cz")
    exact = critical_noise(processor, depths=[8, 16]).error_per_cycle
    stderr = (entry["crossing_high"] - entry["crossing_low"]) / 4
    assert abs(entry["crossing_error_per_cycle"] - exact) < 3.5 * stderr <= 3.5 * 0.01
    deep = critical_noise(processor).error_per_cycle
    assert f"{deep:.3f}" in two.summary["answer"]
    assert len(entry["points"]) == 2 * 2
    for point in entry["points"]:
        truth = average_xeb(processor, Noise(error_per_cycle=point["level"]), point["depth"])
        assert abs(point["xeb"] - truth.xeb[0]) < 4 * point["xeb_stderr"] < 0.12 * point["xeb"]
    with qbrink.export_tables(two.folder)[0].open() as table:
        assert float(next(csv.DictReader(table))["critical_high"]) == entry["critical_high"]
    with pytest.raises(qbrink.InputError, match="leaves out or changes"):
        status_of("seed = 1" + SAMPLED, tmp_path)


@pytest.mark.usefixtures("ray")
def test_what_cannot_be_trusted_is_left_out_and_named(tmp_path):
    task = SAMPLED.replace('"sampled"', '"mps"\nbudget_seconds = 0.01')
    status = status_of(task.replace("chain-12-link-4", "grid-7x7"), tmp_path)
    entry = status.summary["processors"][0]
    assert (entry["crossing_error_per_cycle"], entry["points"], len(entry["refused"])) == (
        None,
        [],
        4,
    )
    assert "Raise the budget" in entry["crossing_reason"]
    assert "4 of 4 points are left out" in (status.folder / "report.html").read_text("utf-8")


@pytest.mark.usefixtures("ray")
def test_random_pairing_of_haar_gates_tends_to_the_published_limit(tmp_path):
    sizes = json.dumps([f"all-to-all-{qubits}" for qubits in (40, 80, 160)])
    task = f'kind = "size-scan"\n[[processor]]\nlayout = {sizes}\ngate = "haar"\n'
    summary = status_of(task + "error_per_cycle = [0, 1]", tmp_path).summary
    limit = summary["limits"][0]
    assert (
        abs(limit["critical_error_per_cycle"] - math.log(5 / 2))
        < limit["extrapolation_error"]
        < 0.01
    )
    assert summary["processors"][0]["critical_error_per_cycle"] < 0.9
    assert (tmp_path / "out/figures/critical-noise-by-size.png").exists()


@pytest.mark.slow
def test_the_command_says_what_it_picked_or_why_it_refuses(tmp_path):
    question = "average-xeb", "--layout", "sycamore-53", "--depth", 24, "--relative-error", 0.05
    found = answer(*question, "--seed", 7, folder=tmp_path)
    assert (found["method"], found["fidelity"]) == ("sampled", 1)
    assert abs(found["xeb"] - 1) < 4 * found["xeb_stderr"] <= 4 * 0.05 * found["xeb"]
    refused = run(*question, "--method", "mps", "--budget-seconds", 1, "--json", folder=tmp_path)
    assert (refused.returncode, refused.stdout) == (1, "")
    assert "had not converged" in refused.stderr
