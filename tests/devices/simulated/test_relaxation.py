"""A run says so where relaxation gives a gate more than its reported error."""

import re

import pytest
from qiskit.providers import QubitProperties
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import average_gate_fidelity
from qiskit.transpiler import InstructionProperties

import qbrink
from commands import run

PHRASE = "relaxation by T1 and T2 alone"


def backend_with(t1, t2):
    """Return three qubits whose CX takes 500 ns, with a reported error of 0.001."""
    backend = GenericBackendV2(3, coupling_map=[[0, 1], [1, 0], [1, 2], [2, 1]], seed=0)
    target = backend.target
    target.qubit_properties = [QubitProperties(t1, t2, 5e9)] * 3
    for name, seconds in (("cx", 500e-9), ("sx", 1e-9), ("x", 1e-9)):
        for qubits in target[name]:
            target.update_instruction_properties(name, qubits, InstructionProperties(seconds, 1e-3))
    return backend


@pytest.mark.parametrize("scale", [1, 0.25])
def test_the_warning_gives_the_error_of_aers_own_channel(scale):
    device = qbrink.load_device(backend_with(100e-6, 20e-6), 2, noise_scale=scale)
    channel = device.noise_model._local_quantum_errors["cx"][0, 1].to_quantumchannel()
    [warning] = device.warnings
    simulated, reported = re.search(r"error of (\S+), not the reported ([\d.]+)", warning).groups()
    assert float(simulated) == pytest.approx(1 - average_gate_fidelity(channel), rel=3e-3)
    assert float(simulated) == pytest.approx(0.0216 * scale, rel=0.02)
    assert float(reported) == 0.001 * scale


def test_there_is_none_where_the_reported_errors_are_simulated():
    short = backend_with(100e-6, 20e-6)
    devices = [
        qbrink.load_device(backend_with(1e-3, 1e-3), 3),
        qbrink.load_device(short, 3, simulator="exact"),
        qbrink.load_device(short, 3, noise_scale=0),
        qbrink.load_device("depolarizing", 3, two_qubit_error=0.01),
    ]
    assert [device.warnings for device in devices] == [()] * 4


@pytest.mark.slow
def test_every_benchmark_passes_it_on():
    device = qbrink.load_device(backend_with(100e-6, 20e-6), 3)
    racbem, chain = qbrink.random_racbem(device), qbrink.ising_hamiltonian(2)
    results = [
        qbrink.measure_ques(device, 2, 2, instances=2),
        qbrink.measure_linpack(device, 1, 2, instances=2),
        *qbrink.time_series(device, racbem, [1]),
        *qbrink.spectral_measure(device, racbem, [0.5], degree=2),
        qbrink.thermal_energy(device, racbem, 1, steps=20),
        qbrink.prepare_ground_state(device, chain, degree=2, shots=1000),
        qbrink.bisect_energy(device, chain, 6),
    ]
    assert [found.warnings[0] for found in results] == [*device.warnings] * len(results)


@pytest.mark.slow
def test_the_command_for_ques_prints_it(tmp_path):
    options = "--backend fake_manila --qubits 2 --degree 2 --instances 2 --json"
    done = run("ques", *options.split(), folder=tmp_path)
    assert PHRASE in done.stdout
    assert PHRASE in done.stderr


@pytest.mark.parametrize(
    "task",
    [
        'kind = "ques"\ninstances = 2\n[[device]]\n'
        'backend = "fake_manila"\nqubits = 2\ndegrees = 2',
        'kind = "noisy-circuits"\nsimulator = "device"\nshots = 100\n[[processor]]\n'
        'layout = "fake_manila-3"\ndepths = 2\ninstances = 2\nnoise_scale = 1',
    ],
    ids=["ques", "noisy-circuits"],
)
def test_a_tasks_summary_page_and_status_have_it(run_text, tmp_path, task):
    assert run_text(task)["warnings"] == [*qbrink.load_device("fake_manila", 3).warnings] != []
    assert PHRASE in (tmp_path / "out/report.html").read_text("utf-8")
    assert PHRASE in run("status", "out", folder=tmp_path).stderr


def test_a_campaign_has_it_for_simulated_shots_and_for_predictions(lab, ray):
    study = '[[study]]\nkind = "ques"\nqubits = 2\ndegrees = 2\ninstances = 2'
    lab.write(study, backends='"fake_manila", "ibm_manila"')
    simulated, real = lab.driver().tick().summary["warnings"]
    assert simulated == qbrink.load_device("fake_manila", 3).warnings[0]
    assert real.startswith("For the predictions, Aer simulates")
    assert PHRASE in (lab.out / "report.html").read_text("utf-8")
    assert PHRASE in run("status", lab.out, folder=lab.folder).stdout
