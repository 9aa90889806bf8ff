"""LINPACK, linear algebra and QETU through the real client, against direct runs on Aer."""

import numpy as np
import pytest
from scipy.linalg import expm

import qbrink
from campaign_lab import DAY
from qbrink.campaigns.benchmarks.benchmark import Reading
from qbrink.campaigns.benchmarks.registry import benchmark_from

STUDIES = '''
[[study]]
kind = "linpack"
qubits = 2
condition_numbers = 2
degrees = 4
instances = 4
shots = 4000
[[study]]
kind = "time-series"
qubits = 2
times = 2
shots = 4000
[[study]]
kind = "spectral-measure"
qubits = 2
energies = 0.5
degree = 6
shots = 4000
[[study]]
kind = "thermal-energy"
qubits = 2
betas = 2
shots = 2000
[[study]]
kind = "qetu"
terms = """
-0.5 Z0 Z1
-2 X0
-1 Y1
3 I
"""
degrees = 4
trotter_steps = 1
shots = 4000
'''


def test_each_kind_agrees_with_its_prediction(lab, ray):
    lab.write(STUDIES, backends='"fake_manila"')
    scores = lab.driver().tick().summary["scores"]
    assert len(scores) == 6
    for [point] in (entry["points"] for entry in scores):
        assert point["value"] == pytest.approx(point["predicted"], abs=4 * point["shot_stderr"])


def test_each_kind_agrees_with_a_direct_run(lab, ray):
    lab.write(STUDIES)
    status = lab.driver().tick()
    assert not status.problems
    found = [entry["points"][0] for entry in status.summary["scores"]]
    linpack, real, imaginary, peak, thermal, energy = found

    device = qbrink.load_device("fake_manila", 4)
    direct = qbrink.measure_linpack(device, 2, 2, degree=4, instances=4, shots=4000).relative_error
    assert linpack["value"] == pytest.approx(direct.value, abs=6 * linpack["shot_stderr"])
    racbem = qbrink.random_racbem(device)
    square = racbem.matrix.conj().T @ racbem.matrix
    assert real["exact"] + 1j * imaginary["exact"] == pytest.approx(expm(2j * square)[0, 0])
    [direct] = qbrink.spectral_measure(device, racbem, [0.5], degree=6, shots=4000)
    assert peak["value"] == pytest.approx(direct.measured.value, abs=6 * peak["stderr"])
    weights = expm(-2 * square)
    assert thermal["exact"] == pytest.approx(np.trace(square @ weights) / np.trace(weights))

    (lab.folder / "h.txt").write_text(STUDIES.split('"""')[1])
    direct = qbrink.prepare_ground_state(
        "fake_manila", lab.folder / "h.txt", degree=4, trotter_steps=1
    )
    assert energy["exact"] == pytest.approx(direct.exact_energy)
    assert energy["value"] == pytest.approx(direct.energy.value, abs=4 * energy["stderr"])
    assert energy["value"] > direct.noiseless_energy + 4 * energy["stderr"]
    assert "terms" not in repr([job.request for job in lab.server.jobs])

    lab.clock.sleep(DAY)
    again = [entry["points"][1] for entry in lab.driver().tick().summary["scores"]]
    assert [(each["exact"], each["drift"]) for each in again] == [
        (p["exact"], False) for p in found
    ]


@pytest.mark.slow
def test_adaptive_algorithms_run_on_hardware_and_are_paid_for_once(lab):
    lab.server.is_noisy = False
    device = qbrink.ibm_device("ibm_manila", 3, qpu_seconds=90, folder=lab.out)
    found = qbrink.bisect_energy(device, qbrink.ising_hamiltonian(2), 3)
    assert found.energy == pytest.approx(found.exact_energy, abs=3)
    assert qbrink.bisect_energy(device, qbrink.ising_hamiltonian(2), 3) == found
    assert len(lab.server.jobs) == found.steps
    chain = qbrink.thermal_energy(device, qbrink.random_racbem(device, 1), 2, steps=20)
    assert chain.measured.value == pytest.approx(chain.noiseless, abs=4 * chain.measured.stderr)


def test_a_ratio_has_the_error_of_its_shots_and_needs_every_circuit():
    study = benchmark_from({"kind": "thermal-energy", "qubits": 1, "betas": 1})
    rng, means = np.random.default_rng(0), []
    for _ in range(500):
        readings = [Reading(x, 0.01, 99, 1, None) for x in rng.normal([0.2, 0.5, 0.4, 0.3], 0.01)]
        means.append(study.mean(readings))
    assert np.std([each.value for each in means]) == pytest.approx(means[0].stderr, rel=0.12)
    assert (study.is_scored(readings), study.is_scored(readings[1:])) == (True, False)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('kind = "qetu"\nhamiltonian = "mine.txt"', "paste a file's text into terms"),
        ('kind = "qetu"\nhamiltonian = "ising"\nqubits = 8', "succeeds with a chance of only"),
        ('kind = "linpack"\nqubits = 2\ncondition_numbers = 0.2', "at least 1"),
    ],
)
def test_bad_studies_are_refused_before_anything_is_sent(lab, keys, message):
    lab.write(f"[[study]]\n{keys}")
    with pytest.raises(qbrink.InputError, match=f"study 1: .*{message}"):
        lab.tick()
    assert lab.server.calls == []
