"""Time the state vector against qsim, and exact noisy simulation against Aer, on two threads each.

Run it on a quiet machine with: scripts/benchmark simulators [CIRCUIT_FILE ...]
With no file it draws Sycamore-style circuits of 24 and 30 qubits. It exits with 1 if a target is
missed. The peers get their circuits ready-made, and their best settings.
"""

import subprocess
import sys
from functools import partial

import cirq
import numpy as np
import qsimcirq
from benchmark_kernel import QSIM_FUSED_SIZES, fastest
from qiskit import QuantumCircuit
from qiskit.circuit.library import U3Gate, iSwapGate
from qiskit.synthesis import OneQubitEulerDecomposer
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qbrink
from qbrink.kernels.statevector.dense_plan import plan_dense

CYCLES, NOISY_CYCLES, THREADS = 14, 14, 2
NOISE = qbrink.GateNoise(one_qubit=0.001, two_qubit=0.006)
# Not getrusage, whose peak a process inherits from the one that started it.
PEAK = """
import re, sys, qbrink
c = qbrink.read_circuit(sys.argv[1])
qbrink.amplitudes(c, ["0" * c.qubits], threads=2, precision="complex64")
print(int(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1]) << 10)
"""


def unplanned(function, *arguments, **options):
    """Call qbrink as if it had never seen the circuit."""
    plan_dense.cache_clear()
    return function(*arguments, threads=THREADS, **options)


def drawn(grid, gate, cycles):
    """Return a Sycamore-style circuit."""
    layout = qbrink.load_layout(f"grid-{grid}")
    return qbrink.random_circuit(qbrink.Processor(layout, gate, one_qubit_gates="discrete"), cycles)


def qsim_run(circuit, fused_size):
    """Return a call that has qsim's engine find the amplitude of 0...0, with no time in Cirq."""
    qubits = cirq.LineQubit.range(circuit.qubits)
    gates = [
        cirq.MatrixGate(matrix[:2, :2])(qubits[a])
        if b < 0
        else cirq.MatrixGate(matrix)(qubits[a], qubits[b])
        for (a, b), matrix in zip(circuit.targets, circuit.matrices, strict=True)
    ]
    translated, _ = qsimcirq.QSimCircuit(cirq.Circuit(gates)).translate_cirq_to_qsim()
    options = qsimcirq.QSimOptions(cpu_threads=THREADS, max_fused_gate_size=fused_size).as_dict()
    arguments = options | {"c": translated, "i": "0" * circuit.qubits, "s": 0}
    return partial(qsimcirq.qsim.qsim_simulate, arguments)


def report(title, seconds, peer, target, difference):
    """Print the times, and tell whether qbrink is right and fast enough."""
    print(f"\n{title}")
    for name, taken in seconds.items():
        print(f"  {name:34}{taken:10.4f} s")
    ratio = seconds[peer] / seconds["qbrink"]
    met = ratio >= target and difference < 1e-3
    print(f"  {ratio:.3g} times the best peer, differing by {difference:.1g} of a typical value")
    print(f"  at least {target}: {'met' if met else 'MISSED'}", flush=True)
    return met


def against_qsim(circuit):
    """Compare one state vector."""
    ours = partial(unplanned, qbrink.amplitudes, circuit, ["0" * circuit.qubits])
    found = {}
    fusions = {f"qsim, fusing {size}": qsim_run(circuit, size) for size in QSIM_FUSED_SIZES}
    runs = {"qbrink": ours} | fusions
    kept = {name: partial(lambda n: found.update({n: runs[n]()[0]}), name) for name in runs}
    seconds = fastest(kept, 15)
    best = min(fusions, key=seconds.get)
    difference = abs(abs(found["qbrink"]) - abs(found[best])) * 2 ** (circuit.qubits / 2)
    return report(f"{circuit.qubits} qubits, {circuit.depth} cycles", seconds, best, 1, difference)


def peak_bytes(circuit):
    """Return the most memory of a process that reads a circuit and simulates it."""
    command = [sys.executable, "-c", PEAK, "/dev/stdin"]
    return int(subprocess.check_output(command, input=circuit.to_qasm(), text=True))


def lean(circuit):
    """Compare the memory that a state vector adds to a process with its own size."""
    peak, idle = peak_bytes(circuit), peak_bytes(drawn("3x4", "sycamore", 8))
    added, whole = (peak - idle) / (8 << circuit.qubits), peak / (8 << circuit.qubits)
    print(f"  memory: {added:.3f} states beyond {idle >> 20} MiB of libraries, {whole:.3f} in all")
    print(f"  at most 1.1: {'met' if (met := 0.9 <= added <= 1.1) else 'MISSED'}", flush=True)
    return met


def aer_run(circuit, fusion):
    """Return a call that has Aer's density matrix run standard gates under a noise model."""
    native, model = QuantumCircuit(circuit.qubits), NoiseModel()
    for (a, b), matrix in zip(circuit.targets.tolist(), circuit.matrices, strict=True):
        if b < 0:
            native.append(U3Gate(*OneQubitEulerDecomposer().angles(matrix[:2, :2])), [a])
        else:
            native.unitary(iSwapGate(), [a, b])
    native.save_probabilities(range(circuit.qubits)[::-1])
    model.add_all_qubit_quantum_error(depolarizing_error(NOISE.one_qubit * 4 / 3, 1), "u3")
    model.add_all_qubit_quantum_error(depolarizing_error(NOISE.two_qubit * 16 / 15, 2), "unitary")
    fusing = {"fusion_enable": bool(fusion), "fusion_max_qubit": fusion or 1, "fusion_threshold": 1}
    simulator = AerSimulator(
        method="density_matrix",
        noise_model=model,
        precision="single",
        max_parallel_threads=THREADS,
        **fusing,
    )
    return lambda: simulator.run(native, shots=1).result().data()["probabilities"]


def against_aer(grid):
    """Compare one exact noisy simulation, in single precision."""
    circuit = drawn(grid, "iswap", NOISY_CYCLES)
    ours = partial(unplanned, qbrink.simulate_noisy, circuit, NOISE, precision="complex64")
    peers = {f"Aer, fusing {size}": aer_run(circuit, size) for size in (0, 2)}
    found = ours().probabilities
    seconds = fastest({"qbrink": ours} | peers, 10)
    best = min(peers, key=seconds.get)
    difference = np.abs(found - peers[best]()).max() * len(found)
    return report(
        f"{circuit.qubits} noisy qubits, {circuit.depth} cycles", seconds, best, 10, difference
    )


if __name__ == "__main__":
    circuits = [*map(qbrink.read_circuit, sys.argv[1:])]
    circuits = circuits or [drawn(f"{grid}-EFGH", "sycamore", CYCLES) for grid in ("4x6", "5x6")]
    unplanned(qbrink.amplitudes, drawn("3x7", "cz", 2), ["0" * 21])
    outcomes = [against_aer(grid) for grid in ("2x4-ABCD", "3x4-ABCD")]
    outcomes += [check(each) for each in circuits for check in (against_qsim, lean)]
    sys.exit(not all(outcomes))
