"""Simulated shots of an experiment's circuits at the size of a device, under Pauli noise."""

import numpy as np

from qbrink.benchmarks.rcs.recipe import CLIFFORD, PATCHED, Group, Recipe
from qbrink.circuits.circuit import Circuit, pieces_of_circuit
from qbrink.circuits.layered import layers_of
from qbrink.circuits.noise import Noise
from qbrink.circuits.noisy_circuit import with_noise
from qbrink.circuits.samples import Samples
from qbrink.simulate.options import options_of
from qbrink.simulate.stabilisers import clifford_steps, noisy_clifford_shots
from qbrink.xeb.noisy import noisy_result

MOST_QUBITS = 22
"""The largest connected piece that is simulated, unless the circuit is a Clifford circuit."""

_MOST_EXACT_QUBITS = 10
# A piece gets about so many amplitudes in all, within these numbers of trajectories.
_AMPLITUDES, _TRAJECTORIES = 1 << 22, (8, 128)


def largest_piece(recipe: Recipe, group: Group) -> int:
    """Return the qubits of the largest state vector that a group's circuits need."""
    if group.kind == PATCHED:
        return max(len(patch) for partition in recipe.partitions for patch in partition)
    return 0 if group.kind == CLIFFORD else recipe.qubits


def can_run(recipe: Recipe, group: Group) -> bool:
    """Tell whether a group's circuits are simulated in a rehearsal."""
    return largest_piece(recipe, group) <= MOST_QUBITS


def rehearsed(circuit: Circuit, noise: Noise, shots: int, seed: int) -> Samples:
    """Return shots of a circuit that measures qubit i into bit i.

    A piece too large for a density matrix is sampled from the mean of some trajectories. That has
    no bias, but it adds to the spread between circuits.
    """
    noisy, rng = with_noise(layers_of(circuit).circuit(), noise), np.random.default_rng(seed)
    if steps := clifford_steps(noisy.circuit):
        bits = noisy_clifford_shots(noisy, steps, shots, int(rng.integers(1 << 62)))
    else:
        bits = np.zeros((shots, circuit.qubits), dtype=bool)
        for qubits in pieces_of_circuit(noisy.circuit):
            method = "exact" if len(qubits) <= _MOST_EXACT_QUBITS else "trajectories"
            count = int(np.clip(_AMPLITUDES >> len(qubits), *_TRAJECTORIES))
            options = options_of("complex64", None, len(qubits))
            found = noisy_result(noisy.piece(qubits), method, False, count, rng, options)
            cumulative = np.cumsum(np.maximum(found.probabilities, 0))
            outcomes = np.searchsorted(cumulative, cumulative[-1] * rng.random(shots))
            for digit, qubit in enumerate(reversed(qubits)):
                bits[:, qubit] = outcomes >> digit & 1
    return Samples(circuit.qubits, np.packbits(bits, axis=1), np.ones(shots, dtype=np.int64))
