"""The same noisy circuits on Qiskit Aer, with its own error channels."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.quantum_info import Operator, SuperOp
from qiskit_aer import AerSimulator
from qiskit_aer.noise import QuantumError, depolarizing_error, pauli_error

from qbrink.circuits.circuit import measured_qubits
from qbrink.circuits.exporting import qiskit_gate
from qbrink.circuits.gates import Matrix
from qbrink.circuits.noisy_circuit import NoisyCircuit
from qbrink.simulate.options import Options
from qbrink.support.arrays import Floats
from qbrink.support.errors import RunError


def _steps(noisy: NoisyCircuit) -> Iterator[tuple[Any, list[int]]]:
    """Yield Qiskit's gates and Aer's errors, each with its qubits."""
    circuit = noisy.circuit
    for qubit in np.flatnonzero(noisy.preparation):
        chance = noisy.preparation[qubit]
        yield pauli_error([("X", chance), ("I", 1 - chance)]), [int(qubit)]
    depolarizing = cache(lambda error, size: depolarizing_error(error / (1 - 4.0**-size), size))
    for matrix, targets, error in zip(circuit.matrices, circuit.targets, noisy.errors, strict=True):
        gate, qubits = qiskit_gate(matrix, targets)
        yield gate, qubits
        if error:
            yield depolarizing(error, len(qubits)), qubits


def _fused(steps: Iterable[tuple[Any, list[int]]]) -> Iterator[tuple[Any, list[int]]]:
    """Join them into one channel for each two-qubit gate. Aer does not, and is far slower."""
    waiting: dict[int, Any] = defaultdict(lambda: SuperOp(np.eye(4)))
    channels: dict[str, Any] = {}
    joined: list[tuple[Any, list[int]]] = []
    for step, qubits in steps:
        if is_error := isinstance(step, QuantumError):
            if step.id not in channels:
                channels[step.id] = step.to_quantumchannel()
            channel = channels[step.id]
        else:
            channel = SuperOp(Operator(step))
        if len(qubits) == 1:
            waiting[qubits[0]] = waiting[qubits[0]].compose(channel)
        elif is_error:
            joined[-1] = joined[-1][0].compose(channel), qubits
        else:
            joined.append((waiting[qubits[0]].expand(waiting[qubits[1]]).compose(channel), qubits))
            del waiting[qubits[0]], waiting[qubits[1]]
    for channel, qubits in (*joined, *((each, [qubit]) for qubit, each in waiting.items())):
        yield Instruction("superop", len(qubits), 0, [channel.data]), qubits


def _circuit(noisy: NoisyCircuit, steps: Iterable[tuple[Any, list[int]]]) -> QuantumCircuit:
    """Return the steps, with the distribution before readout errors saved at the end."""
    result = QuantumCircuit(noisy.circuit.qubits)
    for step, qubits in steps:
        result.append(step, qubits)
    result.save_probabilities(measured_qubits(noisy.circuit)[::-1])
    return result


def aer_exact(noisy: NoisyCircuit, ideal: Matrix | None, options: Options) -> tuple[Floats, float]:
    """Return the distribution, and the overlap with an `ideal` state in Qiskit's order, or NaN."""
    circuit = _circuit(noisy, _fused(_steps(noisy)))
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
    circuit = _circuit(noisy, _steps(noisy))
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
