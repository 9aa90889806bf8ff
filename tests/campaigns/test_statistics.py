import math
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDelay
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qbrink
from campaign_lab import DAY
from qbrink.campaigns.benchmarks.registry import benchmark_from
from qbrink.campaigns.drift import LEVEL, Night, changes
from qbrink.devices.calibration.backends import fake_backend
from qbrink.devices.forecast import Forecast
from qbrink.devices.timing import timing_of
from qbrink.support.estimate import around


def nights(rng, count, same_circuits, step=0.0):
    """Ten circuits that differ by 0.05, each with a shot error of 0.01."""
    own = rng.normal(0, 0.05, (1 if same_circuits else count, 10))
    values = own + rng.normal(0, 0.01, (count, 10)) + step * (np.arange(count) >= 5)[:, None]
    errors, shot = values.std(axis=1, ddof=1) / math.sqrt(10), 0.01 / math.sqrt(10)
    names = ["same" if same_circuits else str(n) for n in range(count)]
    rows = zip(values.mean(axis=1), errors, names, strict=True)
    return [Night(around(value, error), shot, 10, name) for value, error, name in rows]


@pytest.mark.parametrize("same_circuits", [True, False])
def test_a_steady_score_is_flagged_no_more_often_than_stated(same_circuits):
    rng = np.random.default_rng(1)
    found = [c for _ in range(1000) for c in changes(nights(rng, 21, same_circuits), 0) if c]
    # A false flag begins a baseline at an outlier, and so makes a second more likely.
    assert np.mean([each.drift for each in found]) < 2 * LEVEL
    if same_circuits:
        assert np.mean([each.p_value < 0.05 for each in found]) == pytest.approx(0.05, abs=0.006)


def test_a_step_within_the_spread_of_the_circuits_is_flagged_once():
    series = nights(np.random.default_rng(2), 10, True, step=0.02)
    assert [n for n, each in enumerate(changes(series, 0)) if each and each.drift] == [5]
    assert not any(each and each.drift for each in changes(series, 0.04))


def test_one_round_with_other_circuits_does_not_blunt_the_test():
    series = nights(np.random.default_rng(2), 10, True, step=0.02)
    series[1] = replace(series[1], circuits="other")
    assert [n for n, each in enumerate(changes(series, 0)) if each and each.drift] == [5]


def test_simulated_scores_match_their_predictions_and_their_shot_errors(lab, ray):
    studies = "".join(
        f'[[study]]\nkind = "{kind}"\nqubits = 2\n{key} = 4\ninstances = 3\nshots = 500\n'
        for kind, key in (("ques", "degrees"), ("xeb", "depths"))
    )
    schedule = 'every = "1d"\nrounds = 20\nmissed = "all"'
    lab.write(studies, '"fake_manila"', schedule, budget="")
    lab.tick()
    lab.tick(after=19 * DAY)
    scores = lab.driver().tick().summary["scores"]
    assert len(scores) == 2
    for entry in scores:
        scaled = [(p["value"] - p["predicted"]) / p["shot_stderr"] for p in entry["points"]]
        assert len(scaled) == 20
        assert abs(np.mean(scaled)) < 3.5 / math.sqrt(20)
        assert 0.55 < np.std(scaled, ddof=1) < 1.5


def test_waiting_qubits_relax_as_in_aers_own_model_of_a_scheduled_circuit():
    backend, device = FakeManilaV2(), qbrink.load_device("fake_manila", 3)
    [placed] = qbrink.ques_circuits(device, 2, 6, instances=1)
    target = backend.target
    padded = PassManager([ALAPScheduleAnalysis(target=target), PadDelay(target=target)]).run(placed)
    own = qbrink.devices.device.unplaced(placed, device.physical_qubits)
    assert timing_of(own, device).seconds == pytest.approx(padded.estimate_duration(target))

    bare = QuantumCircuit(5)
    for step in padded:
        qubits = [padded.find_bit(qubit).index for qubit in step.qubits]
        if step.name != "measure":
            bare.append(step.operation, qubits)
    bare.save_probabilities(device.physical_qubits[::-1])
    simulator = AerSimulator.from_backend(backend, method="density_matrix")
    expected = simulator.run(bare, shots=1).result().data()["probabilities"]
    readout = np.kron(
        np.kron(device.confusion_matrix(0), device.confusion_matrix(1)), device.confusion_matrix(2)
    )
    with_waits, without = (Forecast(device, backend, i).probabilities(own) for i in (True, False))
    assert with_waits == pytest.approx(readout @ expected, abs=1e-5)
    assert np.abs(with_waits - without).max() > 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "beyond"),
    [
        ({"kind": "xeb", "qubits": 6, "depths": 16}, (0, 0.04)),
        ({"kind": "ques", "qubits": 4, "degrees": 4}, (-0.12, 0)),
    ],
    ids=["xeb", "ques"],
)
def test_the_predictions_for_many_qubits_against_the_exact_one(monkeypatch, keys, beyond):
    study = benchmark_from(keys | {"instances": 4})
    backend = fake_backend("fake_fez")
    forecast = Forecast(qbrink.load_device(backend, study.width), backend, True)
    circuits = [circuit for _, circuit in study.circuits(forecast.device, 0)]
    pairs = [*zip(circuits, forecast.device.run(circuits, 10), strict=True)]

    def predicted():
        return np.mean([study.reading(*pair, forecast).predicted for pair in pairs])

    exact = predicted()
    monkeypatch.setattr("qbrink.devices.forecast.MOST_EXACT_QUBITS", 0)
    assert 0 < abs(predicted() - exact) < 0.02
    # The models for the largest sizes are rougher, by as much as the manual says.
    monkeypatch.setattr("qbrink.devices.forecast.MOST_QUBITS", 0)
    assert beyond[0] < predicted() - exact < beyond[1]
    assert exact < 0.85
