import json
import math

import pytest
from typer.testing import CliRunner

import qbrink
from qbrink.campaigns.file import read_campaign
from qbrink.cli.main import app
from qbrink.experiments.manifest import read_manifest


def contents(folder):
    files = (path for path in folder.rglob("*.*") if path.name != ".lock")
    return {path.relative_to(folder): path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    out = tmp_path_factory.mktemp("design")
    return qbrink.design_experiment(
        "fake_guadalupe", out=out, qubits=8, circuits=2, qpu_seconds=120
    )


def test_it_has_every_kind_of_circuit_within_the_budget(design):
    assert {p["kind"] for p in design.points} == {"full", "patched", "elided", "mirror", "clifford"}
    assert len([*design.folder.glob("circuits/*.qasm")]) == design.circuits
    assert (design.folder / "circuits" / f"full_d{design.points[0]['depth']:03}_00.qasm").exists()
    plan = qbrink.plan_task(design.campaign)
    assert (plan.shots_per_round, plan.notes) == (design.shots, ())
    assert 50 < plan.qpu_seconds_per_round < 120
    assert read_campaign(design.campaign).budget.qpu_seconds == 120


def test_its_predictions_are_those_of_the_public_functions(design):
    manifest = read_manifest(design.folder / "manifest.json")
    processor, noise = manifest.recipe.processor, manifest.errors
    for point in design.points:
        average = qbrink.average_xeb(processor, noise, point["depth"])
        readout = math.prod(1 - error for error in noise.readout_errors)
        assert point["fidelity"] == pytest.approx(average.fidelity[0] * readout, rel=1e-4)
        if point["kind"] == "mirror":
            survival = qbrink.mirror_survival(processor, noise, point["depth"]).survival[0]
            assert point["raw"] == pytest.approx(survival, rel=1e-4)


def test_the_manifest_alone_gives_every_file_again(design, tmp_path):
    words = ["experiment", "design", "--manifest", str(design.folder / "manifest.json"), "--json"]
    done = CliRunner().invoke(app, [*words, "--out", str(tmp_path)])
    assert json.loads(done.stdout)["shots"] == design.shots
    assert contents(tmp_path) == contents(design.folder)


def test_a_design_replaces_no_other_and_keeps_an_edited_campaign(tmp_path):
    options = {"out": tmp_path, "depths": [2, 4], "circuits": 2}
    campaign = qbrink.design_experiment("fake_manila", **options).campaign
    campaign.write_text(campaign.read_text().replace("rounds = 1", "rounds = 7"))
    before = contents(tmp_path)
    with pytest.raises(qbrink.InputError, match="holds another design"):
        qbrink.design_experiment("fake_manila", seed=1, **options)
    qbrink.design_experiment("fake_manila", **options)
    assert contents(tmp_path) == before


def test_a_layout_with_errors_gets_circuits_but_no_campaign(tmp_path):
    found = qbrink.design_experiment(
        "sycamore-53", out=tmp_path, gate="sycamore", qubits=9, depths=[4, 8], circuits=2
    )
    assert found.campaign is None
    assert {point["kind"] for point in found.points} == {"full", "patched", "elided", "mirror"}
    assert any("no Clifford circuits" in line for line in found.findings)
    assert qbrink.read_circuit(tmp_path / "circuits" / "mirror_d008_00.qasm").depth == 8


def test_the_chosen_qubits_are_better_connected_than_the_patch_with_least_error(tmp_path):
    qbrink.design_experiment("fake_miami", out=tmp_path, qubits=16, depths=[2, 4], circuits=2)
    layout = read_manifest(tmp_path / "manifest.json").recipe.processor.layout
    # A square of 16 has 24 couplers.
    assert len(layout.couplers) >= 23 > len(qbrink.load_layout("fake_miami-16").couplers)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shots": 10**5, "qpu_seconds": 100}, "either in shots or in QPU seconds"),
        ({"qpu_seconds": 10}, "loading the jobs"),
        ({"backend": "sycamore-53", "qpu_seconds": 100}, "give shots instead"),
        ({"backend": "sycamore-53", "gate": "haar", "qubits": 4}, "fixed two-qubit gate"),
        ({"backend": "grid-4x4"}, "a layout with no errors"),
        ({"backend": "fake_manila-4", "qubits": 4}, "has a size already"),
        ({"qubits": 6}, "has 5 qubits"),
        ({"shots": 1000, "qubits": 5}, "larger budget"),
        ({"depths": []}, "depths is empty"),
        ({"manifest": "manifest.json"}, "holds the whole design"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(options, message, tmp_path):
    with pytest.raises(qbrink.InputError, match=message):
        qbrink.design_experiment(**{"backend": "fake_manila", "out": tmp_path / "out"} | options)
    assert not (tmp_path / "out").exists()
