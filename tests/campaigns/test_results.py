"""What comes back through the real client, against direct runs and planted answers."""

import json
import math

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.quantum_info import Statevector

import qbrink
from campaign_lab import DAY, HOUR, SMALL_STUDY
from commands import answer
from ibm_stand_in import Refusal
from qbrink.devices.device import unplaced
from qbrink.devices.jobs.blobs import circuit_bytes

QUES = '[[study]]\nkind = "ques"\nqubits = 2\ndegrees = 4\ninstances = 6\nshots = 3000\n'
XEB = '[[study]]\nkind = "xeb"\nqubits = 4\ndepths = 8\ninstances = 6\nshots = 3000\n'


def points_of(status):
    assert not status.problems
    return [entry["points"] for entry in status.summary["scores"]]


def test_ques_and_xeb_agree_with_direct_runs_on_aer(lab, ray):
    lab.write(QUES + XEB, ibm='mode = "batch"')
    [ques], [xeb] = points_of(lab.driver().tick())
    direct = qbrink.measure_ques("fake_manila", 2, 4, instances=6, shots=3000).ques
    assert ques["value"] == pytest.approx(direct.value, abs=4 * math.sqrt(2) * ques["shot_stderr"])
    assert ques["value"] < 0.9

    job = [*qbrink.stored_jobs(lab.out)][1]
    device = qbrink.load_device("fake_manila", 4)
    assert job.physical_qubits == device.physical_qubits
    circuits = [unplaced(circuit, job.physical_qubits) for circuit in job.circuits]
    direct = qbrink.measure_xeb(circuits, device.run(circuits, 3000)).normalised_xeb
    assert xeb["value"] == pytest.approx(direct.value, abs=4 * math.sqrt(2) * xeb["shot_stderr"])
    assert 0.4 < xeb["value"] < 0.9
    assert {circuit.num_nonlocal_gates() for circuit in circuits} == {12}
    again = qbrink.measure_xeb([*job.circuits], [*job.samples]).normalised_xeb
    assert (xeb["value"], xeb["high"]) == pytest.approx((again.value, again.high))

    assert {job.request["session_id"] for job in lab.server.jobs} == {"batch0"}
    assert lab.server.batches["batch0"]["mode"] == "batch"
    assert lab.server.batches["batch0"]["accepting_jobs"] is False
    assert "simulated" not in (lab.out / "report.html").read_text("utf-8").lower()


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"twirling": "both", "dynamical_decoupling": "XY4"}], ids=["plain", "twirled"]
)
def test_bit_order_and_layout_with_an_asymmetric_circuit(lab, options):
    lab.server.is_noisy = False
    device = qbrink.ibm_device("ibm_manila", [4, 2, 3], qpu_seconds=9, folder=lab.out, **options)
    low, high = ClassicalRegister(1, "z"), ClassicalRegister(3, "a")
    circuit = QuantumCircuit(QuantumRegister(3), low, high)
    circuit.x(0)
    circuit.cx(0, 2)
    circuit.barrier()
    circuit.cx(2, 0)
    circuit.measure([2, 0, 1], [low[0], high[0], high[2]])
    [samples] = device.run([circuit], 128)
    assert (set(samples.bitstrings()), samples.shots) == ({"1000"}, 128)
    sent = lab.server.jobs[0].program.items[0].circuit
    pairs = [[sent.find_bit(q).index for q in step.qubits] for step in sent if step.name == "cx"]
    assert pairs == [[4, 3], [3, 4]]
    assert ("delay" in sent.count_ops(), sent.num_parameters > 0) == (bool(options),) * 2


def test_twirling_and_decoupling_leave_a_noiseless_score_alone(lab, ray):
    lab.server.is_noisy = False
    study = QUES.replace("= 6", "= 2").replace("3000", "250")
    lab.write(study + "twirling = true\ndynamical_decoupling = true")
    [[point]] = points_of(lab.driver().tick())
    [job] = qbrink.stored_jobs(lab.out)
    bare = (unplaced(c, job.physical_qubits).remove_final_measurements(False) for c in job.circuits)
    ideal = np.mean([Statevector(circuit).probabilities([0])[0] for circuit in bare])
    assert point["value"] == pytest.approx(ideal, abs=4 * point["shot_stderr"])
    assert point["shots"] == 2 * 256
    assert "twirling of both, XX decoupling" in job.scores[0]


@pytest.mark.parametrize(("shots", "jobs"), [(400, 2), (2500, 9)])
def test_work_is_split_to_the_limits_and_joined_again(lab, ray, shots, jobs):
    study = SMALL_STUDY.replace("100", str(shots)).replace("instances = 2", "instances = 3")
    lab.write(study, ibm="job_executions = 1000")
    [[point]] = points_of(lab.driver().tick())
    sizes = [job.program.shots * len(job.program.items) for job in lab.server.jobs]
    assert (len(sizes), sum(sizes), max(sizes) <= 1000) == (jobs, 3 * shots, True)
    assert (point["shots"], point["instances"], len(point["job_ids"])) == (3 * shots, 3, jobs)
    assert qbrink.plan_task(lab.file).jobs_per_round == jobs


def worse_readout(properties):
    for entry in (entry for qubit in properties["qubits"] for entry in qubit):
        if entry["name"].startswith(("prob_meas", "readout_error")):
            entry["value"] += 0.1


def test_drift_is_flagged_and_predicted_from_the_calibration_when_the_job_ran(lab, ray):
    lab.write(XEB)
    lab.server.holds_jobs, driver = True, lab.driver()
    for night in range(4):
        lab.tick()
        lab.clock.sleep(HOUR)
        if night == 2:
            lab.server.recalibrations.append((lab.clock.now() - 60, worse_readout))
        lab.server.finish_all()
        lab.tick()
        lab.clock.sleep(DAY - HOUR)
    lab.clock.sleep(-HOUR)
    [points] = points_of(status := driver.tick())
    assert [point["drift"] for point in points] == [False, False, True, False]
    assert points[1]["predicted"] - points[2]["predicted"] == pytest.approx(
        points[1]["value"] - points[2]["value"], abs=0.06
    )
    assert points[2]["change"] < -0.2
    assert "fell by" in status.summary["answer"]

    # Offline, and from the journal alone.
    lab.server.calls.clear()
    before = (lab.out / "summary.json").read_text()
    for name in ("store.sqlite", "summary.json"):
        (lab.out / name).unlink()
    assert qbrink.analyse_campaign(lab.file).summary == json.loads(before)
    assert lab.server.calls == []


@pytest.mark.slow
def test_qubits_are_kept_until_they_break(lab):
    def spoil(error):
        def edit(properties):
            for gate in properties["gates"]:
                if sorted(gate["qubits"]) == sorted(first):
                    gate["parameters"][0]["value"] = error

        return lab.clock.now(), edit

    lab.write(SMALL_STUDY + SMALL_STUDY + 'name = "best"\npatch = "best"')
    lab.tick()
    first = next(qbrink.stored_jobs(lab.out)).physical_qubits
    for error in (0.2, 1):
        lab.server.recalibrations.append(spoil(error))
        assert not lab.tick(after=DAY)
    is_same = [job.physical_qubits == first for job in qbrink.stored_jobs(lab.out)]
    assert is_same == [True, True, True, False, False, False]
    assert "its qubits change" in lab.events


@pytest.mark.slow
def test_a_new_calibration_does_not_change_the_circuits(lab):
    def shuffle_errors(properties):
        rng = np.random.default_rng(0)
        for entry in (entry for gate in properties["gates"] for entry in gate["parameters"]):
            entry["value"] *= rng.uniform(0.5, 2) if entry["name"] == "gate_error" else 1

    lab.write(QUES.replace("qubits = 2", "qubits = 3").replace("3000", "2"))
    lab.tick()
    lab.server.recalibrations.append((0, shuffle_errors))
    lab.tick(after=DAY)
    first, second = ([*map(circuit_bytes, job.circuits)] for job in qbrink.stored_jobs(lab.out))
    assert first == second


def test_named_qubits_that_do_not_work_cost_nothing(lab):
    lab.write(SMALL_STUDY + "physical_qubits = { ibm_manila = [0, 4] }")
    assert "[0, 4] are not different qubits that working couplers" in lab.tick()
    assert lab.statuses == []


@pytest.mark.slow
def test_ques_by_command_is_one_job_and_is_not_paid_for_again(lab):
    command = ("ques", "--backend", "ibm_manila", "--qubits", 2, "--degree", 4, "--instances", 4)
    found = answer(*command, "--qpu-seconds", 7, "--out", lab.out, folder=lab.folder)
    device = qbrink.ibm_device("ibm_manila", 3, qpu_seconds=7, folder=lab.out)
    assert qbrink.measure_ques(device, 2, 4, instances=4).ques.value == found["ques"]
    direct = qbrink.measure_ques("fake_manila", 2, 4, instances=4).ques.value
    assert found["ques"] == pytest.approx(direct, abs=0.04)
    with pytest.raises(qbrink.InputError, match="nothing is sent, as the budget's qpu_seconds"):
        qbrink.measure_ques(device, 2, 4, instances=4, seed=1)
    assert lab.statuses == ["Completed"]


@pytest.mark.slow
def test_a_device_stops_waiting_on_errors_that_last_and_later_goes_on(lab, monkeypatch):
    monkeypatch.setattr("qbrink.devices.ibm.live._MOST_BAD_TICKS", 1)
    device = qbrink.ibm_device("ibm_manila", 2, qpu_seconds=9, folder=lab.out)
    circuit = QuantumCircuit(2)
    circuit.measure_all()
    lab.server.faults["results"].append(Refusal(429))
    with pytest.raises(qbrink.RunError, match="No job is lost"):
        device.run([circuit], 10)
    assert (device.run([circuit], 10)[0].shots, lab.statuses) == (10, ["Completed"])


@pytest.mark.slow
def test_a_circuit_that_is_not_native_is_refused_before_it_costs(lab):
    device = qbrink.ibm_device("ibm_manila", [0, 1, 2], qpu_seconds=9, folder=lab.out)
    circuit = QuantumCircuit(3)
    circuit.cx(0, 2)
    circuit.measure_all()
    with pytest.raises(qbrink.InputError, match=r"cx on qubits \(0, 2\) is not native"):
        device.run([circuit], 10)
    assert lab.statuses == []


@pytest.mark.slow
def test_a_coupler_that_goes_while_a_job_waits_stops_its_submit(lab):
    def close_couplers(properties):
        for gate in (gate for gate in properties["gates"] if gate["gate"] == "cx"):
            gate["parameters"].append(gate["parameters"][0] | {"name": "operational", "value": 0})

    whole, lab.server.usage = lab.server.usage, {"usage_limit_reached": True}
    lab.tick()
    lab.server.usage = whole
    lab.server.recalibrations.append((0, close_couplers))
    assert "is not supported by the target" in lab.tick(after=HOUR)
    assert lab.statuses == []
