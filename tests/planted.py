"""Circuits and samples whose right answers are known without qbrink's simulators."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, random_unitary


def mixed_circuit(qubits, gates, seed):
    """Return a Qiskit circuit with dense, controlled and diagonal gates in no pattern."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(qubits, global_phase=0.3)
    for _ in range(gates):
        a, b = rng.choice(qubits, 2, replace=qubits < 2).tolist()
        match rng.integers(8 if qubits > 1 else 3):
            case 0:
                circuit.h(a)
            case 1:
                circuit.t(a)
            case 2:
                circuit.unitary(random_unitary(2, rng), [a])
            case 3:
                circuit.unitary(random_unitary(4, rng), [a, b])
            case 4:
                circuit.cx(a, b)
            case 5:
                circuit.cry(rng.normal(), a, b)
            case 6:
                circuit.cz(a, b)
            case 7:
                circuit.rzz(rng.normal(), a, b)
    return circuit


def qiskit_state(circuit):
    """Return Qiskit's amplitudes, with qubit 0 as the highest bit of an index."""
    if not isinstance(circuit, QuantumCircuit):
        circuit = circuit.to_qiskit()
    return Statevector(circuit.remove_final_measurements(inplace=False)).reverse_qargs().data


def all_bitstrings(qubits):
    return [f"{index:0{qubits}b}" for index in range(2**qubits)]


def white_noise_counts(ideal, fidelity, shots, rng):
    """Return counts of which the share `fidelity` is ideal, and the rest uniform."""
    counts = rng.multinomial(shots, fidelity * ideal / ideal.sum() + (1 - fidelity) / len(ideal))
    bits = len(ideal).bit_length() - 1
    return {f"{index:0{bits}b}": int(counts[index]) for index in np.flatnonzero(counts)}
