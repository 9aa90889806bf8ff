"""The random circuits U whose corner is a block-encoded matrix. Qubit 0 is the ancilla."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import quantum_volume

from qbrink.circuits.couplers import Pair
from qbrink.support.checks import whole_number
from qbrink.support.errors import unknown

UNITARIES = ("quantum-volume", "layers")
MOST_LAYERS = 100_000

# Table 4 of the QUES paper takes about so many layers for each qubit of a line.
_LAYERS_PER_QUBIT = 17.5


def checked_layers(unitary: str, qubits: int, layers: int | None) -> int:
    """Return the number of layers, by default as many as make U look random on a line."""
    if unitary not in UNITARIES:
        raise unknown("unitary", str(unitary), UNITARIES)
    if layers is None:
        return qubits if unitary == "quantum-volume" else round(_LAYERS_PER_QUBIT * min(qubits, 10))
    return whole_number(layers, "layers", 1, MOST_LAYERS)


def random_unitary(
    unitary: str, qubits: int, couplers: Sequence[Pair], layers: int, rng: np.random.Generator
) -> Any:
    """Return the quantum-volume circuit, which needs routing, or Algorithm 1's on the couplers."""
    if unitary == "quantum-volume":
        return quantum_volume(qubits, layers, seed=int(rng.integers(1 << 62)))
    circuit, before = QuantumCircuit(qubits), set[Pair]()
    singles, doubles = math.ceil(layers * qubits / 2), math.ceil(layers * qubits / 4)
    while singles or doubles:
        pairs = _pairs(couplers, before, min(doubles, math.ceil(qubits / 4)), rng)
        for pair in pairs:
            circuit.cx(*rng.permutation(pair).tolist())
        # If the one-qubit gates ran out first, the last CX gates would undo each other.
        due = singles - 2 * (doubles - len(pairs)) if pairs else max(1, singles - 2 * doubles)
        resting = rng.permutation(np.setdiff1d(range(qubits), pairs))[: max(0, min(singles, due))]
        for qubit in resting.tolist():
            circuit.u(*random_angles(rng, u3=True), qubit)
        singles, doubles, before = singles - len(resting), doubles - len(pairs), set(pairs)
    return circuit


def random_angles(rng: np.random.Generator, u3: bool) -> tuple[float, float, float]:
    """Return those of a U gate that is U1, U2 or, if allowed, U3, each as likely."""
    theta, phi, lam = rng.uniform(0, 2 * math.pi, 3)
    gates = [(0, 0, lam), (math.pi / 2, phi, lam), (theta, phi, lam)]
    return gates[rng.integers(3 if u3 else 2)]


def _pairs(
    couplers: Sequence[Pair], before: set[Pair], most: int, rng: np.random.Generator
) -> list[Pair]:
    """Draw up to `most` separate couplers that the previous layer did not use."""
    pairs: list[Pair] = []
    busy: set[int] = set()
    for number in rng.permutation(len(couplers)):
        if len(pairs) == most:
            break
        if (pair := couplers[number]) not in before and busy.isdisjoint(pair):
            pairs.append(pair)
            busy.update(pair)
    return pairs
