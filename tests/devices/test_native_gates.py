import math
from collections import Counter
from dataclasses import replace

import pytest
from qiskit.quantum_info import Operator

import qbrink
from qbrink.benchmarks.rcs.error_model import with_last_layer
from qbrink.campaigns.benchmarks.registry import benchmark_from
from qbrink.circuits.noise import PlacedNoise
from qbrink.devices.calibration.backends import fake_backend
from qbrink.devices.calibration.model import calibration_of
from qbrink.devices.calibration.patches import patch_on
from qbrink.devices.device import instructions

QUBITS, DEPTH = 6, 7


@pytest.mark.parametrize(
    ("backend", "gate"), [("fake_fez", "cz"), ("fake_sherbrooke", "ecr"), ("fake_manila", "cx")]
)
def test_a_compiled_xeb_circuit_has_exactly_the_pulses_that_its_prediction_counts(backend, gate):
    qubits = min(QUBITS, fake_backend(backend).num_qubits)
    device = qbrink.load_device(backend, qubits)
    study = benchmark_from({"kind": "xeb", "qubits": qubits, "depths": DEPTH, "instances": 2})
    patch = patch_on(calibration_of(fake_backend(backend)), device.physical_qubits)
    layout = patch.processor.layout
    pairs = sum(len(layout.layer(cycle)) for cycle in range(DEPTH))
    gate_noise = PlacedNoise(replace(patch.noise, idle_errors=0, readout_errors=0), layout)
    # The last layer is counted as readout errors, which are two thirds of its Pauli errors.
    flips = with_last_layer(replace(patch.noise, readout_errors=0)).readout_errors
    predicted = gate_noise.ln_digital_fidelity(DEPTH) + sum(math.log1p(-1.5 * f) for f in flips)
    for _, circuit in study.circuits(device, 0):
        pulses = [each for each in instructions(circuit) if each[0] not in ("rz", "measure")]
        assert Counter(name for name, _ in pulses) == {"sx": 2 * qubits * (DEPTH + 1), gate: pairs}
        ln_fidelity = sum(math.log1p(-device.pauli_error(*pulse)) for pulse in pulses)
        assert ln_fidelity == pytest.approx(predicted, rel=1e-3)


@pytest.mark.parametrize("backend", ["fake_sherbrooke", "fake_cairo"])
def test_a_gate_against_its_couplers_direction_keeps_its_unitary(backend):
    patch, device = qbrink.best_patch(backend, 5), qbrink.load_device(backend, 5)
    processor = patch_on(calibration_of(fake_backend(backend)), device.physical_qubits).processor
    assert {*patch.physical_qubits} == {*device.physical_qubits}
    circuit = qbrink.random_circuit(processor, 4).to_qiskit()
    circuit.remove_final_measurements()
    assert any(
        not device.target.instruction_supported(*each)
        for each in instructions(circuit)
        if len(each[1]) == 2
    )
    compiled = device.compiled(circuit, keep_native=True)
    assert Operator(compiled).equiv(Operator(circuit))
    assert (compiled.count_ops()["sx"], "x" in compiled.count_ops()) == (2 * 5 * 5, False)


@pytest.mark.parametrize("gate", ["cz", "cx", "ecr"])
def test_a_native_gate_is_exported_by_its_name(gate):
    circuit = qbrink.random_circuit(qbrink.Processor(qbrink.load_layout("chain-3"), gate), 2)
    exported = circuit.to_qiskit()
    assert exported.count_ops()[gate] == 2
    assert qbrink.read_circuit(exported).matrices[circuit.targets[:, 1] >= 0] == pytest.approx(
        circuit.matrices[circuit.targets[:, 1] >= 0]
    )
