"""`qbrink experiment analyse` on folders of files, on real Ray."""

import html
import json
import shutil
from collections import Counter

import numpy as np
import pytest
from typer.testing import CliRunner

import qbrink
import trapped_ions
from planted_experiments import true_fidelity
from qbrink.cli.main import app
from qbrink.experiments.manifest import read_manifest
from qbrink.studies.registry import STUDIES
from qbrink.sweep.resources import checked_resources
from qbrink.workflow.running import run_in_folder
from qbrink.workflow.task_file import task_from

pytestmark = pytest.mark.usefixtures("ray")


def write_counts(path, samples, reverse=False):
    strings = [each[::-1] if reverse else each for each in samples.bitstrings()]
    path.write_text(json.dumps(dict(zip(strings, samples.counts.tolist(), strict=True))))


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """A design with shots from density matrices, whose gates are 1.5 times as bad as it expects."""
    folder = tmp_path_factory.mktemp("measured")
    qbrink.design_experiment("fake_guadalupe", out=folder, qubits=8, depths=[6, 12], circuits=4)
    manifest = read_manifest(folder / "manifest.json")
    noise = qbrink.Noise(
        **vars(manifest.errors.scaled(1.5)) | {"readout_errors": manifest.errors.readout_errors}
    )
    (folder / "counts").mkdir()
    for seed, file in enumerate(sorted(folder.glob("circuits/*.qasm"))):
        samples = qbrink.simulate_noisy(file, noise).sample(20_000, seed)
        write_counts(folder / "counts" / f"{file.stem}_counts.json", samples)
    return folder, manifest.recipe.processor, noise


def analysed(*words):
    done = CliRunner().invoke(app, ["experiment", "analyse", *map(str, words), "--json"])
    assert done.exit_code == 0, (done.exception, done.stderr)
    return json.loads(done.stdout), done.stderr


def assert_true(points, processor, noise):
    for point in points:
        [truth] = true_fidelity(processor, noise, [point["depth"]])
        assert point["fidelity"] == pytest.approx(truth, abs=3.5 * point["fidelity_stderr"]), point
        assert point["fidelity_stderr"] < 0.15 * truth


def test_a_design_with_its_shots_gives_the_true_fidelity_by_every_method(measured, tmp_path):
    folder, processor, noise = measured
    found, _ = analysed(folder, "--out", tmp_path)
    methods = Counter(point["method"] for point in found["points"])
    assert methods == {"full": 2, "patched": 3, "mirror": 2, "clifford": 2}
    assert_true([found, *found["points"]], processor, noise)
    assert all(p["survival"] > p["fidelity"] for p in found["points"] if p["method"] == "mirror")
    assert (found["methods_agree"], found["left_out"], found["depth"]) == (True, [], 12)
    assert found["error_per_cycle"] == pytest.approx(1.5 * found["predicted_error_per_cycle"], 0.05)
    critical = qbrink.asymptotic_critical_noise(processor, noise).error_per_cycle.value
    assert found["critical_error_per_cycle"] == pytest.approx(critical, rel=0.02)
    assert found["phase"] == ("weak" if found["error_per_cycle"] < critical else "strong")
    assert {"fidelity.svg", "partition-1-1.svg"} <= {p.name for p in tmp_path.glob("figures/*")}


def test_without_the_manifest_the_circuits_alone_give_it(measured, tmp_path):
    folder, processor, noise = measured
    found, _ = analysed(folder / "circuits", folder / "counts", "--out", tmp_path)
    assert {p["kind"] for p in found["points"]} == {
        "full",
        "patched",
        "elided",
        "mirror",
        "clifford",
    }
    assert found["predicted"] is None
    assert_true([found, *found["points"]], processor, noise)


def test_each_bad_file_is_named_and_a_mended_one_is_all_that_is_computed_again(measured, tmp_path):
    folder, out = shutil.copytree(measured[0], tmp_path / "copy"), tmp_path / "out"
    circuits, counts = folder / "circuits", folder / "counts"
    (circuits / "full_d006_00.qasm").unlink()
    (counts / "patched_d012_01_counts.json").unlink()
    shutil.copy(circuits / "mirror_d012_00.qasm", circuits / "mirror_d012_01.qasm")
    (counts / "full_d012_02_counts.json").write_text('{"0101": ')
    backwards = counts / "mirror_d006_03_counts.json"
    write_counts(backwards, qbrink.read_samples(backwards, 8), reverse=True)
    for file in counts.glob("clifford_d012_*"):
        file.write_text(json.dumps({f"{outcome:08b}": 50 for outcome in range(256)}))
    text = (circuits / "mirror_d006_00.qasm").read_text().replace("barrier q;", "rx(0.4) q[3];", 1)
    (folder / "<b>own.qasm").write_text(text)
    shutil.copy(counts / "mirror_d006_00_counts.json", folder / "<b>own_counts.json")
    found, stderr = analysed(folder, "--out", out)
    report = (out / "report.html").read_text()
    reasons = {
        "full_d006_00.qasm": "the file is missing",
        "full_d006_00_counts.json": "no circuit has its name",
        "patched_d012_01.qasm": "no file of shots",
        "mirror_d012_01.qasm": "not the circuit that its manifest describes",
        "full_d012_02.qasm": "full_d012_02_counts.json: line 1: this is not valid JSON",
        "mirror_d006_03.qasm": "read backwards",
        "<b>own.qasm": "does not undo its first",
    }
    assert len(found["left_out"]) == len(reasons)
    for name, reason in reasons.items():
        for told in (stderr, html.unescape(report)):
            assert any(name in line and reason in line for line in told.splitlines()), name
    assert "<b>own" not in report
    assert "The Clifford circuits of 12 cycles have no signal" in stderr
    assert_true([p for p in found["points"] if p["has_signal"]], *measured[1:])
    shutil.copy(measured[0] / "counts" / backwards.name, backwards)
    again, _ = analysed(folder, "--out", out)
    assert len(again["left_out"]) == len(reasons) - 1
    # Its score and the mirrors' correction, and at most the critical noise.
    assert again["finished_units"] - found["finished_units"] in (2, 3)
    with pytest.raises(qbrink.InputError, match="holds results of"):
        qbrink.run_task("depth-scan", out)


def test_a_score_that_fails_holds_up_no_other(measured, tmp_path):
    folder = shutil.copytree(measured[0], tmp_path / "copy")
    source = 'kind = "experiment-analysis"\nfolders = "copy"'
    task = task_from(source, "", tmp_path, None, STUDIES)
    (folder / "counts" / "full_d006_00_counts.json").unlink()
    resources = checked_resources(None, None, False)
    status = run_in_folder(lambda _: task, tmp_path / "out", resources, STUDIES)
    [(label, error)] = status.failures
    assert ("full_d006_00" in label, "changed or gone" in error) == (True, True)
    assert (status.complete, status.summary["processors"][0]["methods_agree"]) == (False, True)


def test_methods_that_disagree_are_not_averaged_in_silence(measured, tmp_path):
    folder = shutil.copytree(measured[0], tmp_path / "copy")
    for file in folder.glob("circuits/mirror*"):
        samples = qbrink.simulate_noisy(file, measured[2].scaled(0.5)).sample(20_000)
        write_counts(folder / "counts" / f"{file.stem}_counts.json", samples)
    found = qbrink.analyse_experiment(folder, out=tmp_path / "out")
    assert found.methods_agree is False
    assert "The methods disagree" in found.answer
    assert found.fidelity.stderr > 0.05 * found.fidelity.value


def test_patches_of_one_partition_are_corrected_only_with_the_layout(measured, tmp_path):
    folder, processor, noise = measured
    (own := tmp_path / "own").mkdir()
    for file in folder.glob("c*/patched_*_00*"):
        shutil.copy(file, own)
    alone = qbrink.analyse_experiment(own, out=tmp_path / "alone")
    assert any("not corrected for those" in line for line in alone.warnings)
    assert any("lacks the spread between circuits" in line for line in alone.warnings)
    (layout := tmp_path / "layout.json").write_text(
        json.dumps({"qubits": 8, "layers": processor.layout.layers})
    )
    found = qbrink.analyse_experiment(own, out=tmp_path / "out", backend=layout)
    assert all(point["gate_factor"] < 0.99 for point in found.points)
    assert_true(found.points, processor, noise)


def test_large_circuits_are_contracted_or_listed(measured, tmp_path):
    folder, processor, noise = measured
    found = qbrink.analyse_experiment(folder, out=tmp_path, max_qubits=6, max_seconds=0)
    assert {each["kind"] for each in found.status.summary["unscored"]} == {"full", "elided"}
    assert "an inferred fidelity" in found.answer
    found = qbrink.analyse_experiment(folder, out=tmp_path, max_qubits=6)
    assert not found.status.summary["unscored"]
    for point in (point for point in found.points if point["kind"] in ("full", "elided")):
        [truth] = true_fidelity(processor, noise, [point["depth"]])
        assert point["fidelity"] == pytest.approx(truth, abs=3.5 * point["fidelity_stderr"])


def test_a_folder_with_nothing_to_analyse_is_bad_input(tmp_path):
    (tmp_path / "x.qasm").write_text("OPENQASM 2.0;")
    with pytest.raises(qbrink.InputError, match=r"has shots(.|\n)*x\.qasm: no file of shots"):
        qbrink.analyse_experiment(tmp_path, out=tmp_path / "out")
    (tmp_path / "x_counts.json").write_text("{}")
    done = CliRunner().invoke(
        app, ["experiment", "analyse", str(tmp_path), "--out", f"{tmp_path}/o"]
    )
    assert (done.exit_code, "x.qasm" in done.stderr) == (2, True)


def test_a_folder_in_quantinuums_style_needs_no_manifest(tmp_path):
    rng, gate_error, readout_error = np.random.default_rng(0), 3.15e-3, 1.47e-3

    def save(name, text, rows):
        for part, ending, content in (
            ("circuits", ".qasm", text),
            ("results", "_counts.json", json.dumps(Counter(str(tuple(r)) for r in rows.tolist()))),
        ):
            (path := tmp_path / "h2" / part / name[:8] / (name + ending)).parent.mkdir(
                parents=True, exist_ok=True
            )
            path.write_text(content)

    for depth in (8, 16, 24):
        for number in range(8):
            text, outcome, graph = trapped_ions.mirror_qasm(56, depth, rng)
            flips = trapped_ions.mirror_flips(graph, gate_error, readout_error, 2000, rng)
            save(f"N56_d{depth}_r{number}_MB", text, flips ^ np.array(outcome))
    for number in range(2):
        shots = rng.integers(2, size=(20, 56))
        save(f"N56_d20_r{number}_XEB", trapped_ions.full_qasm(56, 20, rng), shots)
    found, stderr = analysed(tmp_path / "h2", "--out", tmp_path / "out")
    kinds = [(p["method"], p["qubits"], p["depth"], p["circuits"]) for p in found["points"]]
    assert kinds == [("mirror", 56, depth, 8) for depth in (8, 16, 24)]
    processor = qbrink.Processor(qbrink.load_layout("all-to-all-56"), "cz")
    noise = qbrink.Noise(coupler_errors=gate_error, readout_errors=readout_error)
    assert_true([found, *found["points"]], processor, noise)
    assert found["error_per_cycle"] == pytest.approx(28 * gate_error, rel=0.03)
    assert (found["depth"], found["phase"], found["left_out"]) == (20, "weak", [])
    assert "2 full circuits of 56 qubits and 20 cycles" in stderr


def test_sycamores_own_shots_give_their_published_xeb(reference_data, tmp_path):
    folder = tmp_path / "data"
    folder.mkdir()
    for file in (reference_data / "data" / "sycamore").iterdir():
        shutil.copyfile(file, folder / file.name.replace("_10000", ""))
    found = qbrink.analyse_experiment(folder, out=tmp_path / "out")
    small, large = sorted(found.points, key=lambda point: point["qubits"])
    [circuit] = folder.glob("circuit_n12*.qsim")
    ideal = qbrink.simulate_noisy(circuit, qbrink.Noise()).linear_xeb.value
    assert small["raw"] * ideal == pytest.approx(0.380665, abs=1e-5)
    assert (large["qubits"], large["raw"]) == (30, pytest.approx(0.076179, abs=1e-5))
    assert all(0.7 * p["raw"] < p["fidelity"] < p["raw"] for p in found.points)
    assert any("bitstrings of its amplitudes" in line for line in found.warnings)
