"""The stand-in's shots for circuits of a device's size, from each native gate's reported error.

It shares no code with qbrink. A Clifford circuit runs on stim, and a circuit in small pieces on
Aer's trajectories. Any other gives random bits, as a device with no signal would.
"""

import math

import networkx as nx
import numpy as np
import stim
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

_MOST_PIECE_QUBITS, _TRAJECTORIES = 12, 100
_QUARTER_TURNS = ("I", "S", "Z", "S_DAG")


def shots_at_device_size(circuit, calibration, shots, rng):
    """Return a row for each shot before any readout error, with a column for each classical bit."""
    index = circuit.find_bit
    measured = [index(step.qubits[0]).index for step in circuit.data if step.name == "measure"]
    steps = [*_with_errors(circuit, measured, calibration)]
    turns = np.array([params[0] for name, _, params, _ in steps if name == "rz"]) / (math.pi / 2)
    if np.allclose(turns, turns.round()):
        return _on_stim(steps, measured, shots, rng)
    bits = rng.random((shots, len(measured))) < 0.5
    pieces = [*nx.connected_components(nx.Graph([on for _, on, _, _ in steps if on[1:]]))]
    if max(map(len, pieces)) <= _MOST_PIECE_QUBITS:
        for piece in map(sorted, pieces):
            chances = _on_aer([step for step in steps if step[1][0] in piece], piece, rng)
            outcomes = rng.choice(len(chances), shots, p=chances / chances.sum())
            for digit, qubit in enumerate(piece):
                bits[:, measured.index(qubit)] = outcomes >> digit & 1
    return bits


def _with_errors(circuit, measured, calibration):
    """Yield each gate's name, qubits, angles and Pauli error. A qubit waits out the longest CZ."""
    listed = {
        (gate["gate"], *gate["qubits"]): {
            each["name"]: each["value"] for each in gate["parameters"]
        }
        for gate in calibration["gates"]
    }
    busy, nanoseconds = set(), 0
    for step in circuit.data:
        on = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        if step.name == "barrier":
            for qubit in (qubit for qubit in measured if qubit not in busy):
                yield "id", (qubit,), (), _waiting(calibration["qubits"][qubit], nanoseconds)
            busy, nanoseconds = set(), 0
        elif step.name != "measure":
            gate = listed[step.name, *on]
            if on[1:]:
                busy, nanoseconds = busy | {*on}, max(nanoseconds, gate["gate_length"])
            yield step.name, on, step.params, gate["gate_error"] * (1 + 0.5 ** len(on))


def _waiting(properties, nanoseconds):
    microseconds = {each["name"]: each["value"] for each in properties}
    t1, t2 = 1000 * microseconds["T1"], 1000 * min(microseconds["T2"], 2 * microseconds["T1"])
    return 1 - (1 + math.exp(-nanoseconds / t1) + 2 * math.exp(-nanoseconds / t2)) / 4


def _on_stim(steps, measured, shots, rng):
    lines, names = [], {"sx": "SQRT_X", "cz": "CZ", "id": "I"}
    for name, on, params, error in steps:
        word = names.get(name) or _QUARTER_TURNS[round(params[0] / (math.pi / 2)) % 4]
        qubits = " ".join(map(str, on))
        lines += [f"{word} {qubits}", f"DEPOLARIZE{len(on)}({error}) {qubits}"]
    program = stim.Circuit("\n".join([*lines, f"M {' '.join(map(str, measured))}"]))
    return program.compile_sampler(seed=int(rng.integers(1 << 62))).sample(shots)


def _on_aer(steps, piece, rng):
    circuit, errors = QuantumCircuit(len(piece)), {}
    for name, on, params, error in steps:
        own = [*map(piece.index, on)]
        getattr(circuit, name)(*params, *own)
        errors.setdefault((name, *own), []).append(error)
    noise = NoiseModel()
    for (name, *own), each in errors.items():
        if parameter := np.mean(each) / (1 - 0.25 ** len(own)):
            noise.add_quantum_error(depolarizing_error(parameter, len(own)), name, own)
    circuit.save_probabilities()
    simulator = AerSimulator(method="statevector", noise_model=noise, max_parallel_threads=1)
    job = simulator.run(circuit, shots=_TRAJECTORIES, seed_simulator=int(rng.integers(1 << 62)))
    return np.asarray(job.result().data()["probabilities"])
