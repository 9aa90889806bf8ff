from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import CPhaseGate, iSwapGate

from qbrink import (
    InputError,
    Noise,
    Processor,
    average_xeb,
    critical_noise,
    load_layout,
    predict_xeb,
    random_circuit,
    read_circuit,
    simulate_noisy,
)
from qbrink.averages.weak_link import link_strength
from qbrink.circuits.circuit import padded
from qbrink.circuits.ensembles import haar_unitaries
from qbrink.xeb import predict

NOISE = Noise(qubit_errors=0.002, idle_errors=0.003, coupler_errors=0.01, readout_errors=0.02)
CHAIN = Processor(load_layout("chain-12-link-4"), "cz", coupler_gates={(5, 6): "sycamore"})


def test_a_circuit_gives_the_average_and_transition_of_its_processor():
    found = predict_xeb(random_circuit(CHAIN, 14), NOISE)
    assert found.xeb == pytest.approx(average_xeb(CHAIN, NOISE, 14).xeb[0], rel=1e-5)
    expected = critical_noise(CHAIN, NOISE).error_per_cycle
    assert found.transition.error_per_cycle == pytest.approx(expected, abs=1e-3)
    assert (found.phase, found.notes) == ("weak", ())


def test_a_gate_spelled_with_several_on_a_wider_device_counts_once():
    circuit, wide = random_circuit(CHAIN, 8), QuantumCircuit(20, 12)
    spelled = transpile(circuit.to_qiskit(), basis_gates=["u", "cx"], optimization_level=0)
    wide.compose(spelled, range(19, 7, -1), inplace=True)
    found = predict_xeb(wide, replace(NOISE, error_per_cycle=0.1), phase=False)
    expected = average_xeb(CHAIN, replace(NOISE, error_per_cycle=0.1), 8)
    assert (found.qubits, found.depth, found.phase) == (12, 8, "unknown")
    assert found.xeb == pytest.approx(expected.xeb[0], rel=1e-4)
    assert "count as one" in found.notes[0]


def changing_gates():
    circuit = QuantumCircuit(4)
    for cycle in range(6):
        circuit.u(1, 2, 3, range(4))
        for a in (1,) if cycle % 2 else (0, 2):
            circuit.append(iSwapGate() if cycle < 2 else CPhaseGate(0.5), [a + 1, a])
    circuit.u(1, 2, 3, range(4))
    return read_circuit(circuit)


@pytest.mark.slow
def test_gates_that_change_with_time_give_the_mean_over_one_qubit_gates():
    circuit, rng, values = changing_gates(), np.random.default_rng(0), []
    found = predict_xeb(circuit, NOISE, phase=False)
    for _ in range(1600):
        circuit.matrices[circuit.targets[:, 1] < 0] = padded(haar_unitaries(28, 2, rng))
        values.append(simulate_noisy(circuit, NOISE).linear_xeb.value)
    assert abs(np.mean(values) - found.xeb) < 4 * np.std(values) / 40 < 0.06 * found.xeb


@pytest.mark.parametrize("method", ["mps", "sampled"])
@pytest.mark.parametrize("patch", [[], [0, 1]])
def test_every_method_takes_such_gates(method, patch):
    circuit = changing_gates().patched([patch])
    found, exact = (predict_xeb(circuit, NOISE, phase=False, method=m) for m in (method, "exact"))
    assert abs(found.xeb - exact.xeb) < 4 * found.xeb_stderr + 1e-5


def test_a_patched_circuit_has_no_phase_and_one_with_no_pair_no_average():
    circuit = random_circuit(CHAIN, 8)
    found = predict_xeb(circuit.patched([range(6)]), NOISE)
    assert found.phase == "unknown"
    assert "separate pieces" in found.notes[0]
    with pytest.raises(InputError, match="no two-qubit gate"):
        predict_xeb(random_circuit(CHAIN, 0), NOISE)


def test_the_sampler_is_told_the_circuits_own_gates(monkeypatch):
    seen, average = [], predict.average_xeb

    def watching(processor, *arguments, **options):
        seen.append(link_strength(processor, (0, 1)))
        return average(processor, *arguments, **options)

    monkeypatch.setattr(predict, "average_xeb", watching)
    processor = Processor(load_layout("chain-4"), "cz")
    predict.predict_xeb(random_circuit(processor, 6), Noise(), phase=False)
    assert seen == pytest.approx([link_strength(processor, (0, 1))])
