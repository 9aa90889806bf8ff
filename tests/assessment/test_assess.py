import json
import math
import tomllib
from pathlib import Path

import numpy as np
import pytest

import qbrink
from commands import run, stored_units
from qbrink import Noise, Processor, average_xeb, best_patch, critical_noise, load_layout
from qbrink.assessment import expected_ques, experiment
from qbrink.assessment.costs import Costs
from qbrink.assessment.summary import CRITERIA
from qbrink.circuits.ramp import Ramp
from qbrink.formats.text import toml_lines
from qbrink.hardness.contraction.memories import RAM
from qbrink.hardness.contraction.plain_costs import log10_by_state_vector
from qbrink.studies.averages.cases import Case
from qbrink.studies.hardness.goals import Goals, log10_shots_for
from qbrink.studies.registry import STUDIES
from qbrink.workflow.task_file import task_from

GRID = "grid-3x4-ABCDCDAB"
ERRORS = {"qubit_errors": 0.004, "readout_errors": 0.02}
COUPLERS = {f"{a}-{b}": 0.02 for a, b in load_layout(GRID).couplers} | {"5-6": 0.1, "1-2": 0.06}
NOISE = Noise(
    **ERRORS, coupler_errors={(*map(int, key.split("-")),): e for key, e in COUPLERS.items()}
)
# A state vector of 12 qubits takes Frontier so long between 16 and 24 cycles.
COSTLY = {"costly_seconds": 3.2e-11, "depths": [8, 16, 24, 32], "qubits": [4, 12]}


@pytest.fixture(scope="module")
def on_grid(ray, tmp_path_factory):
    folder = tmp_path_factory.mktemp("grid")
    (file := folder / "<b>errors.json").write_text(
        json.dumps(ERRORS | {"coupler_errors": COUPLERS})
    )

    def assess(out="out", **keys):
        return qbrink.assess(GRID, calibration=file, out=folder / out, **COSTLY | keys)

    return assess


@pytest.mark.slow
def test_its_numbers_are_those_of_the_single_questions(on_grid):
    found, processor = on_grid(), Processor(load_layout(GRID))
    entry = found.status.summary["processors"][-1]
    crossing = critical_noise(processor, NOISE, depths=entry["crossing_depths"])
    assert entry["crossing_error_per_cycle"] == pytest.approx(crossing.error_per_cycle, rel=1e-4)
    transition = critical_noise(processor, NOISE)
    assert found.critical_error_per_cycle == pytest.approx(transition.error_per_cycle, rel=1e-4)
    assert (found.phase, found.margin) == ("weak", pytest.approx(transition.noise_scale, rel=1e-4))
    averages = average_xeb(processor, NOISE, COSTLY["depths"])
    assert [point["xeb"] for point in entry["points"]] == pytest.approx(averages.xeb)
    assert found.error_per_cycle == pytest.approx(-np.diff(averages.ln_digital_fidelity)[0] / 8)
    assert [point["costly"] for point in entry["points"]] == [False, False, True, True]
    assert "The couplers 5-6, 1-2 and 0-1 cost the most" in " ".join(
        found.status.summary["findings"]
    )
    share = -math.log(0.9) / 4 / found.error_per_cycle
    assert found.status.summary["couplers"][0]["share"] == pytest.approx(share)


def test_the_fall_that_it_asks_for_is_needed_and_enough(on_grid):
    found = on_grid(shots=10_000)
    assert (found.fall, found.status.summary["windows"]) == (1.5, [])
    assert "fall by a factor of about 1.5, and then 12 qubits at 24 cycles" in found.verdict
    enough = on_grid("enough", shots=10_000, noise_scale=1 / 1.5)
    assert (enough.fall, enough.status.summary["windows"]) == (1, [{"qubits": 12, "depths": [24]}])
    assert "costly to simulate on 12 qubits at 24 cycles." in enough.verdict
    assert on_grid("short", shots=10_000, noise_scale=1 / 1.25).fall > 1


def test_other_thresholds_need_no_new_work_and_a_small_device_has_no_remedy(on_grid):
    before = stored_units(on_grid().status.folder)
    found = on_grid(costly_seconds=3600)
    assert stored_units(found.status.folder) == before != {}
    assert (found.fall, "circuits are too small" in found.verdict) == (None, True)
    page = (found.status.folder / "report.html").read_text("utf-8")
    assert "The errors are those in &lt;b&gt;errors.json" in page


def test_the_solved_window_is_that_of_trying_every_depth(on_grid):
    found = on_grid("solved", depths=None, qubits=12, noise_scale=0.5, shots=20_000).status
    entry, goals = found.summary["processors"][-1], Goals(**found.summary["goals"])
    depths = [*range(1, entry["deepest_tried"] + 1)]
    processor = Processor(load_layout(GRID))
    curve = average_xeb(processor, NOISE.scaled(0.5), depths)
    passing = [
        depth
        for depth, xeb, fidelity in zip(
            depths, curve.ln_xeb, curve.ln_digital_fidelity, strict=True
        )
        if goals.is_faithful(xeb - fidelity, 0)
        and goals.is_resolvable(fidelity)
        and goals.is_costly(log10_by_state_vector(qbrink.random_circuit(processor, depth, seed=0)))
    ]
    assert found.summary["windows"] == [{"qubits": 12, "depths": passing}]
    assert depths[0] < passing[0] < passing[-1] < depths[-1]


@pytest.mark.usefixtures("ray")
def test_the_improved_layout_is_a_file_with_the_margin_that_is_promised(tmp_path):
    errors = {"qubit_errors": 0.002, "coupler_errors": 0.01}
    (file := tmp_path / "errors.json").write_text(json.dumps(errors))
    keys = {"calibration": file, "qubits": 12, "depths": 16, "out": tmp_path / "out"}
    found = qbrink.assess("grid-3x4-ACBD", **keys).status
    improved = Processor(load_layout(found.folder / "computed/improved-layout.json"))
    margin = critical_noise(improved, Noise(**errors)).noise_scale
    assert found.summary["advice"][-1]["margin"] == pytest.approx(margin, rel=0.01)
    assert margin > 1.05 * found.summary["margin"]
    page = (found.folder / "report.html").read_text("utf-8")
    assert page.index("of the slowest mode</title>") < page.index("Figure 1")


@pytest.mark.usefixtures("ray")
def test_nighthawk_has_a_window_at_the_depth_of_its_experiment(reference_data, tmp_path):
    errors = {"qubit_errors": 0.0005, "coupler_errors": 0.0042, "readout_errors": 0.018}
    (file := tmp_path / "errors.json").write_text(json.dumps(errors))
    layout = reference_data / "data/layouts/nighthawk-61.json"
    # With the default of an hour, 36 cycles are not costly, as the next test shows.
    keys = {"calibration": file, "gate": "cz", "qubits": 61, "costly_seconds": 300}
    found = qbrink.assess(str(layout), **keys, out=tmp_path / "out")
    [window] = found.status.summary["windows"]
    assert (window["qubits"], 36 in window["depths"]) == (61, True)
    assert "a longer search with `qbrink cost` may close this window" in found.verdict


@pytest.mark.slow
@pytest.mark.usefixtures("_untimed_searches")
def test_frontiers_ram_matches_nighthawks_xeb_in_under_an_hour():
    circuit, xeb = qbrink.random_circuit(Processor(load_layout("nighthawk-61"), "cz"), 36), 0.00228
    samples = math.ceil(10 ** log10_shots_for(math.log(xeb)))
    job = {"samples": samples, "xeb": xeb, "candidates": 100, "memory": RAM.bytes}
    cost = qbrink.contraction_cost(circuit, **job, seconds=30, threads=2)
    assert not Goals().is_costly(math.log10(cost.multiply_adds))


def test_a_refused_point_is_not_taken_for_a_failed_one(run_text):
    keys = {"kind": "assess", "backend": "sycamore-53", "qubits": 3, "depths": 12}
    keys |= {"method": "mps", "budget_seconds": 0.001, "costly_seconds": 1e-20}
    found = run_text(toml_lines(keys))
    assert (found["fall"], found["experiment"]) == (None, None)
    assert "some points were left out" in found["answer"]


def test_a_narrow_device_has_the_exact_answer_from_its_sketches(on_grid, run_text):
    exact = on_grid(shots=10_000).status
    keys = {"kind": "assess", "backend": GRID, "method": "mps", "shots": 10_000}
    keys |= COSTLY | {"qubits": 12, "calibration": str(exact.folder.with_name("<b>errors.json"))}
    found = run_text(toml_lines(keys))
    entry, truth = found["processors"][-1], exact.summary["processors"][-1]
    assert (entry["method"], entry["crossing_error_per_cycle"]) == ("mps", None)
    assert entry["critical_low"] < truth["critical_error_per_cycle"] < entry["critical_high"]
    assert entry["critical_high"] - entry["critical_low"] < 0.02
    assert found["fall"] == exact.summary["fall"]


@pytest.mark.usefixtures("ray")
def test_the_recommended_task_gives_the_predicted_xeb_on_aer(tmp_path):
    found = qbrink.assess("fake_fez-10", depths=27, out=tmp_path / "assessed")
    [entry] = found.status.summary["processors"]
    assert entry["physical_qubits"] == [*best_patch("fake_fez", 10).physical_qubits]
    simulated = qbrink.run_task(found.experiment, tmp_path / "simulated").summary
    [point], [predicted] = simulated["processors"][0]["points"], entry["points"]
    assert (simulated["simulator"], point["depth"]) == ("aer", 27)
    assert point["digital_fidelity"] == pytest.approx(predicted["digital_fidelity"])
    assert point["linear_xeb"] == pytest.approx(predicted["xeb"], rel=0.15)
    plan = qbrink.plan_task(campaign := found.experiment.with_name("campaign.toml"))
    budget = tomllib.loads(campaign.read_text())["budget"]["qpu_seconds"]
    assert (plan.rounds, plan.cap_seconds_per_round <= budget) == (1, True)


@pytest.mark.slow
def test_sycamore_70_has_the_published_fidelity_and_loses_it_at_five_times_the_errors():
    points = {}
    for scale in (1, 5):
        keys = {"kind": "assess", "backend": "sycamore-70", "qubits": 70, "depths": [16, 24]}
        [case] = task_from(
            toml_lines(keys | {"noise_scale": scale}), "", Path(), None, STUDIES
        ).data["cases"]
        case = Case.from_data(case)
        points[scale] = average_xeb(case.processor, case.ramp.base, case.depths, relative_error=0.1)
    assert 1 / 2 < points[1].digital_fidelity[1] / 1.7e-3 < 2
    weak, strong = (np.divide(*points[scale].order_parameter[::-1]) for scale in (1, 5))
    assert (weak > 0.9, strong < 0.3) == (True, True)


def test_a_size_that_cannot_be_scored_is_run_in_patches(tmp_path):
    keys = {"kind": "assess", "backend": "sycamore-70", "qubits": 70, "depths": 24}
    task = task_from(toml_lines(keys), "", Path(), None, STUDIES).data
    point = {"depth": 24, "xeb": 0.003, "digital_fidelity": 0.003} | dict.fromkeys(CRITERIA, True)
    entry = {"qubits": 70, "physical_qubits": [*range(70)], "points": [point]}
    chosen = experiment.recommended([entry], Goals(shots=2000))
    for name, text in experiment.files_of(task, chosen, [*map(Case.from_data, task["cases"])]):
        (tmp_path / name).write_text(text)
    written = tomllib.loads((file := tmp_path / "experiment.toml").read_text())
    [table] = written["processor"]
    assert written["shots"] * table["instances"] == 2000
    assert sorted(qubit for patch in table["patches"] for qubit in patch) == [*range(70)]
    assert qbrink.plan_task(file).memory_bytes < 1 << 30


@pytest.mark.parametrize(("fidelity", "is_worth_it"), [(3e-4, True), (1e-6, False)])
def test_only_an_experiment_with_enough_shots_gets_device_time(fidelity, is_worth_it):
    goals = Goals(shots=10**9)
    point = {"depth": 9, "xeb": fidelity, "digital_fidelity": fidelity, "faithful": True}
    point |= {"resolvable": goals.is_resolvable(math.log(fidelity)), "costly": False}
    entry = {"qubits": 5, "physical_qubits": [*range(5)], "points": [point]}
    chosen = experiment.recommended([entry], goals)
    assert (chosen["shots"] * chosen["instances"] >= 25 / fidelity**2) == is_worth_it
    assert experiment.has_campaign({"ibm_name": "ibm_x", "noise_scale": 1}, chosen) == is_worth_it


def test_the_shots_put_a_fidelity_five_standard_errors_above_zero():
    rng, shots = np.random.default_rng(0), round(10 ** log10_shots_for(math.log(0.3)))
    # Under Porter-Thomas, 2^n p is exponential for a uniform sample, and Gamma(2) for an ideal one.
    xebs = rng.gamma(1 + (rng.random((4000, shots)) < 0.3)).mean(axis=1) - 1
    assert xebs.mean() / xebs.std() == pytest.approx(5, rel=0.04)


@pytest.mark.slow
def test_the_expected_ques_is_near_that_of_aer_with_the_calibration():
    task = task_from('kind = "assess"\nbackend = "fake_manila"', "", Path(), None, STUDIES).data
    expected = expected_ques.simulating(task["ques"][1], 0).compute()
    measured = qbrink.measure_ques("fake_manila", 2, expected_ques.DEGREE, instances=12)
    assert expected["qubits"] == 3
    assert expected["ques"] == pytest.approx(measured.ques.value, abs=0.05)


def test_the_error_model_is_generous_beside_the_simulation():
    task = task_from('kind = "assess"\nbackend = "fake_fez-6"', "", Path(), None, STUDIES).data
    simulated = expected_ques.simulating(task["ques"][-1], 0).compute()
    modelled = expected_ques.modelled(best_patch("fake_fez", 6).noise, 6)
    assert 0.5 < simulated["ques"] < modelled["ques"] < 0.75


def test_an_assessment_with_no_results_has_a_page():
    task = task_from('kind = "assess"\nbackend = "fake_manila"', "", Path(), None, STUDIES).data
    study = STUDIES["assess"](task)
    summary = {"title": "t"} | study.reduce(lambda _: None)
    assert "unfinished" in study.page(summary).answer
    assert (summary["critical_error_per_cycle"], [*study.files(lambda _: None)]) == (None, [])


@pytest.mark.parametrize(
    ("backend", "keys", "message"),
    [
        ("", {}, "give a backend"),
        ("fake_fex", {}, "Did you mean 'fake_fez'"),
        ("grid-4x4", {}, "a layout with no errors"),
        ("fake_manila", {"qubits": 6}, "at most 5 qubits"),
        ("fake_manila-4", {"qubits": 3}, "names a size already"),
        ("fake_manila", {"noise_scale": 100}, "fully random"),
        ("fake_manila", {"shots": math.nan}, "shots must be a finite number"),
        ("fake_manila", {"gate": "swop"}, "unknown gate"),
        ("fake_manila", {"calibration": "absent.csv"}, "absent.csv: cannot read the file"),
    ],
)
def test_bad_input_is_refused_before_any_folder_is_made(tmp_path, backend, keys, message):
    with pytest.raises(qbrink.InputError, match=message):
        qbrink.assess(backend, out=tmp_path / "out", **keys)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_device_with_no_working_coupler_gets_a_message(tmp_path):
    done = run("assess", "--backend", "fake_kyoto", "--json", folder=tmp_path)
    assert (done.returncode, done.stdout, [*tmp_path.iterdir()]) == (2, "", [])
    assert "fake_kyoto has no working coupler: all 144 are broken" in done.stderr


def test_the_least_resolved_fidelity_takes_all_the_shots():
    for shots in (100, 10**7):
        least = Goals(shots=shots).least_resolved
        assert 10 ** log10_shots_for(math.log(least)) == pytest.approx(shots)


def costs_of(layout, error, depths, costly_seconds):
    """Return the costs of a CZ device at some depths, with their units run in this process."""
    processor = Processor(load_layout(layout), "cz")
    ramp = Ramp(processor.layout, Noise(error_per_cycle=error), "noise_scale")
    case = Case(0, "", layout, processor, ramp, [1.0], depths, "float32", [], None)
    costs = Costs(case, depths, Goals(costly_seconds=costly_seconds), None, 0, matches_xeb=True)
    done = {unit.id: unit.method.compute(unit.parameters, 0) for unit in costs.units()}
    return costs, lambda unit: done.get(unit.id)


@pytest.mark.slow
def test_a_size_that_can_be_spoofed_is_not_costly_however_dear_its_contraction():
    # At this depth a sampler that omits gates scores about 1e-2, between the two devices' XEB.
    for error, is_costly in ((0.1, True), (0.4, False)):
        costs, results = costs_of("nighthawk-61", error, [18], costly_seconds=3e-7)
        (cost,) = costs.bounds(results).values()
        assert cost["log10_multiply_adds"] > Goals(costly_seconds=3e-7).log10_costly
        assert (costs.costly_depths(results) == [18]) == is_costly
        assert (cost["spoof_xeb"] < math.exp(-18 * error)) == is_costly
        assert (cost["cheapest_way"] == "omitting gates") != is_costly
