import json
import math

import numpy as np
import pytest

import qbrink
from commands import stored_units
from hard_circuits import as_text, circuit_on, random_bits, recounted
from qbrink import InputError

COST = """
kind = "contraction-cost"
seconds = 0.2
rounds = 2
[[processor]]
layout = ["sycamore-4x3", "sycamore-5x4"]
gate = "haar"
depths = [8, 12]
[[circuit]]
file = "c.qasm"
samples = 50
fidelity = 0.1
memory = "1 MiB"
published = 1e9
"""
CONTRACTION = 'kind = "contraction"\ncircuit = "c.qasm"\nseconds = 0.2\nmemory = "1 MiB"\n'
GRID = '[[processor]]\nlayout = "grid-3x4"\n'


@pytest.fixture
def circuit(tmp_path):
    (tmp_path / "c.qasm").write_text(circuit_on("grid-4x4", 14, "cz").to_qasm())
    return qbrink.read_circuit(tmp_path / "c.qasm")


def test_restarts_give_trees_that_cotengra_recounts(circuit, run_text, tmp_path):
    summary = run_text(COST)
    found = [point for entry in summary["processors"] for point in entry["points"]]
    assert [point["restarts"] for point in found] == [4] * 5
    for point in found:
        cost = recounted(tmp_path / "out" / point["file"])
        assert math.log10(cost) == pytest.approx(point["log10_multiply_adds"])
        seconds = 8 * cost / 0.2 / 1.685e18
        assert 10 ** point["log10_machine_seconds"] == pytest.approx(seconds, rel=1e-6, abs=0)
    assert found[-1]["log2_peak_bytes"] <= 20
    assert "(published: 1e9)" in summary["findings"][-1]
    assert (tmp_path / "out/figures/cost-map-1.png").exists()


def test_measured_samples_get_their_amplitudes_and_xeb(circuit, run_text, tmp_path):
    strings = as_text(random_bits(300, 16))
    (tmp_path / "shots.txt").write_text("\n".join(strings))
    summary = run_text(CONTRACTION + 'bitstrings = "shots.txt"\nprecision = "complex128"')
    listed = qbrink.read_samples(tmp_path / "out/computed/amplitudes.txt", circuit)
    assert [*listed.bitstrings()] == strings
    assert listed.amplitudes == pytest.approx(qbrink.amplitudes(circuit, strings), abs=1e-13)
    expected = qbrink.measure_xeb(circuit, strings).linear_xeb.value
    assert summary["processors"][0]["linear_xeb"] == pytest.approx(expected)

    before = stored_units(tmp_path / "out")
    (tmp_path / "shots.txt").write_text("\n".join(strings[::-1]))
    with pytest.raises(InputError, match="leaves out or changes"):
        qbrink.run_task(tmp_path / "task.toml", tmp_path / "out")
    assert stored_units(tmp_path / "out") == before != {}


def test_samples_are_drawn_at_the_fidelity(circuit, run_text, tmp_path):
    run_text(CONTRACTION.replace("1 MiB", "8 MiB") + "shots = 4000\nfidelity = 0.4")
    found = qbrink.measure_xeb(circuit, tmp_path / "out/computed/samples.txt").normalised_xeb
    assert found.value == pytest.approx(0.4, abs=0.05 + 3 * found.stderr)


def test_a_contraction_over_its_budget_fails_with_its_cost_and_resumes(circuit, run_text, tmp_path):
    task = CONTRACTION + "random_bitstrings = 3\nmax_core_hours = "
    (tmp_path / "task.toml").write_text(task + "1e-9")
    status = qbrink.run_task(tmp_path / "task.toml", tmp_path / "out")
    assert not status.complete
    assert "multiply-adds" in status.failures[0][1]
    assert not (tmp_path / "out/computed").exists()
    before = stored_units(tmp_path / "out")
    assert before
    assert "3 amplitudes" in run_text(task + "1")["answer"]
    assert before.items() < stored_units(tmp_path / "out").items()


def test_clifford_purity_agrees_with_exact_states_and_bounds_the_truncations(run_text, tmp_path):
    layout = GRID + 'cut{} = "rows"\n'
    [exact] = run_text(
        f'kind = "schmidt-values"\n{layout.format("")}depths = [7, 20]\nbonds = 4\ninstances = 40'
    )["processors"]
    [sampled] = run_text(f'kind = "entanglement"\n{layout.format("s")}depth = 20', "a")[
        "processors"
    ]
    [truncated] = run_text(
        f'kind = "mps-truncation"\n{layout.format("")}depths = [7, 20]\nbonds = 4\ninstances = 40\n'
        'form = "two-block"\ncycles_per_truncation = 100',
        "b",
    )["processors"]
    for point, once in zip(exact["points"], truncated["points"], strict=True):
        other = sampled["points"][point["depth"]]
        error = math.hypot(point["purity_stderr"], other["purity_stderr"])
        assert point["purity"] == pytest.approx(other["purity"], abs=3 * error)
        assert once["fidelity"] == pytest.approx(point["fidelity"])
        assert point["fidelity"] < min(point["analytic_bound"], point["numerical_bound"])
    assert point["fidelity"] == pytest.approx(point["random_state_fidelity"], rel=0.03)


def test_the_bond_for_deep_circuits_is_that_of_random_states(run_text, tmp_path):
    task = 'kind = "bond-dimension"\nfidelity = 1e-4\n[[processor]]\ninstances = 200\n'
    summary = run_text(task + 'layout = ["all-to-all-30", "all-to-all-40"]\ndepths = [8, 44]')
    deep = summary["processors"][1]["points"][1]
    expected = np.log10(1e-2 / 4 * 2**19)
    assert deep["log10_numerical"] == pytest.approx(
        expected, abs=3 * deep["log10_numerical_stderr"]
    )
    assert json.loads((tmp_path / "out/summary.json").read_text()) == summary


@pytest.mark.parametrize(
    ("task", "message"),
    [
        ('kind = "contraction-cost"', "nothing to cost"),
        (f'kind = "contraction-cost"\n{GRID}depths = 8\nmemory = "100"', "no slicing fits"),
        ('kind = "contraction-cost"\n[[circuit]]\nfile = "none.qasm"', "circuit 1: .*cannot read"),
        (CONTRACTION, "exactly one of"),
        (CONTRACTION + "random_bitstrings = 2\nfidelity = 0.5", "only to shots"),
        (CONTRACTION + f"shots = 2\n{GRID}depth = 3", "give either a circuit's file"),
        (f'kind = "entanglement"\n{GRID}depth = 4\ncuts = "diagnal"', "Did you mean 'diagonal'"),
        (f'kind = "entanglement"\n{GRID}depth = 4\ngate = "sqrt-iswap"', "far from every Clifford"),
        (
            'kind = "schmidt-values"\n[[processor]]\nlayout = "grid-6x6"\ndepths = 2\nbonds = 2',
            "over 24",
        ),
        (f'kind = "mps-truncation"\n{GRID}depths = 2\nbonds = 0', "each bond"),
    ],
)
def test_bad_tasks_are_refused_before_they_start(circuit, tmp_path, task, message):
    (tmp_path / "task.toml").write_text(task)
    with pytest.raises(InputError, match=message):
        qbrink.plan_task(tmp_path / "task.toml")
