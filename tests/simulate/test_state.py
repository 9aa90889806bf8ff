import numpy as np
import pytest
from hypothesis import given, strategies as st
from qiskit import QuantumCircuit

from planted import all_bitstrings, mixed_circuit, qiskit_state
from qbrink import InputError, Processor, amplitudes, load_layout, random_circuit, read_circuit
from qbrink.simulate.options import options_of
from qbrink.simulate.spectrum import spectrum_of
from qbrink.simulate.state import StateVector
from qbrink.xeb.porter_thomas import compared


def simulated(source, precision="complex128", threads=1, local=None):
    circuit = read_circuit(source)
    state = StateVector(circuit.qubits, options_of(precision, threads, 0), local)
    return state.apply(circuit)


@given(st.integers(1, 12), st.integers(0, 120), st.integers(0, 99), st.sampled_from([8, 9, None]))
def test_any_circuit_in_any_blocks_gives_qiskits_amplitudes(qubits, gates, seed, local):
    circuit = mixed_circuit(qubits, gates, seed)
    found = simulated(circuit, local=local).amplitudes(np.arange(2**qubits))
    assert np.abs(found - qiskit_state(circuit)).max() < 1e-12


def test_single_precision_over_many_blocks_does_not_depend_on_the_threads():
    circuit, indices = mixed_circuit(18, 300, 0), np.arange(2**18)
    one, three = (simulated(circuit, "complex64", n).amplitudes(indices) for n in (1, 3))
    assert np.array_equal(one, three)
    assert np.linalg.norm(one - qiskit_state(circuit)) < 1e-5


def test_a_circuit_longer_than_the_planners_horizon():
    circuit = mixed_circuit(10, 2500, 1)
    for local in (8, None):
        found = simulated(circuit, local=local).amplitudes(np.arange(2**10))
        assert np.abs(found - qiskit_state(circuit)).max() < 1e-11


def test_some_qubits_probabilities_sum_over_the_others():
    circuit = mixed_circuit(13, 200, 2)
    table = np.abs(qiskit_state(circuit).reshape((2,) * 13)) ** 2
    expected = np.einsum(table, range(13), [12, 0, 5]).ravel()
    assert simulated(circuit).probabilities([12, 0, 5]) == pytest.approx(expected)


def test_a_binned_spectrum_has_the_statistics_of_the_whole():
    circuit = random_circuit(Processor(load_layout("grid-4x4")), 20)
    binned = simulated(circuit, "complex64").spectrum(range(16))
    rough, whole = compared(binned, 0), compared(spectrum_of(abs(qiskit_state(circuit)) ** 2), 0)
    assert binned.is_binned
    assert rough.entropy == pytest.approx(whole.entropy, abs=1e-6)
    assert rough.moments == pytest.approx(whole.moments, rel=1e-4)
    assert rough.ks_distance == pytest.approx(whole.ks_distance, rel=0.1)


def test_amplitudes_follow_the_measurements_past_idle_qubits_and_separate_pieces():
    small, wide = mixed_circuit(3, 30, 3), QuantumCircuit(156, 5)
    wide.compose(small, [100, 7, 31], inplace=True)
    wide.h(155)
    wide.measure([100, 7, 31, 155], [0, 1, 2, 4])
    expected = np.kron(qiskit_state(small), np.array([1, 1, 0, 0]) / np.sqrt(2))
    assert amplitudes(wide, all_bitstrings(5)) == pytest.approx(expected)


def test_what_has_no_amplitude_or_does_not_fit_is_refused():
    hidden = QuantumCircuit(2, 1)
    hidden.cx(0, 1)
    hidden.measure(0, 0)
    with pytest.raises(InputError, match="qubit 1 has gates but is not measured"):
        amplitudes(hidden, ["0"])
    chip = random_circuit(Processor(load_layout("sycamore-53")), 8)
    with pytest.raises(InputError, match="53 connected qubits needs 64 PiB"):
        amplitudes(chip, ["0" * 53], method="state-vector")
