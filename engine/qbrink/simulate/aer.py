"""The same noisy circuits on Qiskit Aer, with its own error channels."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.noise import depolarizing_error, pauli_error

from qbrink.circuits.circuit import measured_qubits
from qbrink.circuits.exporting import qiskit_gate
from qbrink.circuits.gates import Matrix
from qbrink.circuits.noise import Floats
from qbrink.circuits.noisy_circuit import NoisyCircuit
from qbrink.errors import RunError
from qbrink.simulate.options import Options


def aer_circuit(noisy: NoisyCircuit) -> QuantumCircuit:
    """Return the gates and errors, with the distribution before readout errors saved at the end."""
    circuit, result = noisy.circuit, QuantumCircuit(noisy.circuit.qubits)
    for qubit in np.flatnonzero(noisy.preparation):
        chance = noisy.preparation[qubit]
        result.append(pauli_error([("X", chance), ("I", 1 - chance)]), [int(qubit)])
    for matrix, targets, error in zip(circuit.matrices, circuit.targets, noisy.errors, strict=True):
        gate, qubits = qiskit_gate(matrix, targets)
        result.append(gate, qubits)
        if error:
            result.append(
                depolarizing_error(error / (1 - 4.0 ** -len(qubits)), len(qubits)), qubits
            )
    result.save_probabilities(measured_qubits(circuit)[::-1])
    return result


def aer_exact(noisy: NoisyCircuit, ideal: Matrix | None, options: Options) -> tuple[Floats, float]:
    """Return the distribution, and the overlap with an `ideal` state in Qiskit's order, or NaN."""
    circuit = aer_circuit(noisy)
    if ideal is not None:
        circuit.save_density_matrix()
    data = _run(circuit, "density_matrix", options, 0)
    overlap = np.nan if ideal is None else ideal.conj() @ np.asarray(data["density_matrix"]) @ ideal
    return np.asarray(data["probabilities"]).clip(0), float(np.real(overlap))


def aer_trajectories(
    noisy: NoisyCircuit,
    ideal: Matrix | None,
    options: Options,
    count: int,
    rng: np.random.Generator,
) -> Iterator[tuple[Floats, float]]:
    """Yield the same for each of so many state vectors."""
    circuit = aer_circuit(noisy)
    if ideal is not None:
        circuit.save_statevector()
    # Aer repeats its draws for seeds that are close together.
    for seed in rng.integers(1 << 62, size=count).tolist():
        data = _run(circuit, "statevector", options, seed)
        overlap = np.nan if ideal is None else np.vdot(ideal, np.asarray(data["statevector"]))
        yield np.asarray(data["probabilities"]), float(abs(overlap) ** 2)


def _run(circuit: QuantumCircuit, method: str, options: Options, seed: int) -> Any:
    precision = "single" if options.dtype == np.float32 else "double"
    return run_on_aer(circuit, 1, seed, options.threads, method=method, precision=precision)


def run_on_aer(
    circuit: QuantumCircuit, shots: int, seed: int, threads: int, **settings: Any
) -> Any:
    """Return the data of one run. `settings` are Aer's own."""
    simulator = AerSimulator(max_parallel_threads=threads, **settings)
    if not (result := simulator.run(circuit, shots=shots, seed_simulator=seed).result()).success:
        raise RunError(f"Aer failed: {result.status}")
    return result.data()
