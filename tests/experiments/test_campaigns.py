"""From a backend's name to the analysis, through a campaign."""

import pytest
from qiskit import qasm3

import qbrink
from campaign_lab import DAY, MINUTE
from ibm_stand_in import LARGE_BACKENDS
from qbrink.devices.device import note_of

pytestmark = pytest.mark.usefixtures("ray")


def assert_as_predicted(found):
    for point in (point for point in found.points if point["has_signal"]):
        assert point["fidelity"] == pytest.approx(
            point["predicted"], abs=3.5 * point["fidelity_stderr"]
        ), point


def test_60_qubits_of_miami_through_ibms_client(lab):
    lab.server.backends |= LARGE_BACKENDS
    lab.server.usage["usage_limit_seconds"] = 100_000
    design = qbrink.design_experiment(
        "ibm_miami", out=lab.folder, qubits=60, depths=[8, 16], circuits=5, patch_qubits=10
    )
    assert not lab.server.jobs
    lab.file, lab.out = design.campaign, lab.folder / "results" / "campaign"
    assert [lab.tick(after=MINUTE) for _ in range(3)] == 3 * [""]
    jobs = [*qbrink.stored_jobs(lab.out)]
    assert sum(samples.shots for job in jobs for samples in job.samples) == design.shots
    assert {job.physical_qubits for job in jobs} == {design.device_qubits}
    found = qbrink.analyse_experiment(lab.folder, out=lab.folder / "analysis", max_seconds=0)
    [entry] = found.status.summary["processors"]
    assert [fit["kind"] for fit in entry["fits"]] == ["patched", "clifford"]
    assert (entry["qubits"], found.methods_agree, found.status.summary["left_out"]) == (
        60,
        True,
        [],
    )
    assert_as_predicted(found)
    [planned] = [point["fidelity"] for point in design.points if point["kind"] == "full"]
    assert found.fidelity.low < planned < found.fidelity.high < 1.4 * planned
    assert found.error_per_cycle.low < design.error_per_cycle < found.error_per_cycle.high
    # The stand-in cannot simulate these, and gives random bits.
    assert "The mirror circuits of 8 and 16 cycles have no signal." in found.warnings
    assert {each["kind"] for each in found.status.summary["unscored"]} == {"full", "elided"}


def test_a_small_device_runs_every_kind_on_aer_with_twirling(lab):
    design = qbrink.design_experiment(
        "ibm_manila", out=lab.folder, depths=[4, 12], circuits=5, shots=200_000
    )
    text = design.campaign.read_text()
    design.campaign.write_text(
        text.replace("[study.recipe]", 'twirling = "measure"\n[study.recipe]')
    )
    lab.file, lab.out = design.campaign, lab.folder / "results" / "campaign"
    assert [lab.tick(after=MINUTE) for _ in range(3)] == 3 * [""]
    found = qbrink.analyse_experiment(lab.out, out=lab.folder / "analysis")
    assert {point["method"] for point in found.points} == {"full", "patched", "mirror", "clifford"}
    assert found.methods_agree
    assert all(point["has_signal"] for point in found.points)


def test_a_rehearsal_runs_what_it_can_each_night_and_says_what_it_left_out(lab):
    design = qbrink.design_experiment(
        "fake_fez", out=lab.folder, qubits=30, depths=[9, 18], circuits=4, patch_qubits=8
    )
    text = design.campaign.read_text().replace("rounds = 1", "rounds = 2")
    design.campaign.write_text(text.replace("qpu_seconds = ", "qpu_seconds = 1"))
    lab.file, lab.out = design.campaign, lab.folder / "results" / "campaign"
    assert "Mirror circuits, 30 qubits, 10 cycles" in qbrink.plan_task(lab.file).notes[0]
    assert lab.tick() == lab.tick(after=DAY) == ""
    summary = qbrink.analyse_campaign(lab.file).summary
    assert "Full circuits, 30 qubits, 18 cycles" in summary["warnings"][0]
    assert [len(series["points"]) for series in summary["scores"]] == 4 * [2]
    for point in (point for series in summary["scores"] for point in series["points"]):
        assert point["value"] == pytest.approx(point["predicted"], abs=5 * point["stderr"])
    both = qbrink.analyse_experiment(lab.folder, out=lab.folder / "both")
    assert_as_predicted(both)
    assert (both.methods_agree, both.depth) == (True, 18)
    assert "the mirror circuits (10 and 18 cycles)" in both.warnings[0]
    one = qbrink.analyse_experiment(lab.out, out=lab.folder / "both", only_round=2)
    assert [2 * point["shots"] for point in one.points] == [point["shots"] for point in both.points]


def test_a_coupler_that_has_broken_since_the_design_stops_it_before_anything_is_sent(lab):
    design = qbrink.design_experiment("ibm_lima", out=lab.folder, depths=[2, 4], circuits=2)
    lab.file, lab.out = design.campaign, lab.folder / "results" / "campaign"

    def broken(properties):
        for gate in (gate for gate in properties["gates"] if sorted(gate["qubits"]) == [0, 1]):
            gate["parameters"][0]["value"] = 1

    lab.server.recalibrations.append((0, broken))
    assert "working couplers" in lab.tick()
    assert not lab.server.jobs
    with pytest.raises(qbrink.InputError, match="working couplers"):
        qbrink.analyse_experiment(lab.out, out=lab.folder / "analysis")


def test_a_cut_that_empties_a_layer_changes_no_depth(lab):
    design = qbrink.design_experiment(
        "fake_manila", out=lab.folder, qubits=4, depths=[8, 16], circuits=4, shots=200_000
    )
    lab.file, lab.out = design.campaign, lab.folder / "results" / "campaign"
    assert qbrink.read_circuit(lab.folder / "circuits" / "patched_d008_00.qasm").depth == 4
    assert lab.tick() == ""
    (plain := lab.folder / ".plain").mkdir()
    for job in qbrink.stored_jobs(lab.out):
        for circuit, samples in zip(job.circuits, job.samples, strict=True):
            name = note_of(circuit)["name"]
            (plain / f"{name}.qasm").write_text(qasm3.dumps(circuit))
            (plain / f"{name}.txt").write_text("\n".join(samples.bitstrings()))
    for folder in (lab.out, plain):
        found = qbrink.analyse_experiment(folder, out=lab.folder / "analysis")
        assert len(found.status.summary["processors"]) == 1
        for point, planned in zip(found.points, design.points, strict=True):
            assert (point["kind"], point["depth"]) == (planned["kind"], planned["depth"])
            error = 3.5 * point["fidelity_stderr"]
            assert point["fidelity"] == pytest.approx(planned["fidelity"], abs=error), point


def test_a_campaigns_xeb_study_is_analysed_too_and_its_other_studies_are_named(lab):
    xeb = '[[study]]\nkind = "xeb"\nqubits = 4\ndepths = [6, 12]\ninstances = 8\nshots = 3000\n'
    ques = '[[study]]\nkind = "ques"\nqubits = 1\ndegrees = 2\ninstances = 2\n'
    lab.write(xeb + ques, backends='"fake_manila"')
    assert lab.tick() == ""
    found = qbrink.analyse_experiment(lab.out, out=lab.folder / "analysis")
    assert [(point["kind"], point["depth"]) for point in found.points] == [
        ("full", 6),
        ("full", 12),
    ]
    assert_as_predicted(found)
    assert "QUES: it is no study of random circuits" in found.warnings[0]
