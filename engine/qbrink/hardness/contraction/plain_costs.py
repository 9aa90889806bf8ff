"""Two simple contractions of one amplitude. A short search can do worse on a large network."""

import math

import numpy as np

from qbrink.circuits.circuit import Circuit, two_qubit_gates

TRIALS = 256
# cotengrust wants one character for each index. These come after the surrogates.
_FIRST_INDEX = 0x10000


def log10_by_state_vector(circuit: Circuit) -> float:
    """Return the multiply-adds when each two-qubit gate takes four for each entry."""
    return math.log10(4 * max(1, two_qubit_gates(circuit)) << circuit.qubits)


def log10_by_qubits(circuit: Circuit, seed: int, trials: int = TRIALS) -> float:
    """Return the multiply-adds when all of each qubit's gates are joined into one tensor first.

    A two-qubit gate is split into its two sides, with a bond of its Schmidt rank between them.
    """
    import cotengrust

    is_double = circuit.targets[:, 1] >= 0
    sides = circuit.matrices[is_double].reshape(-1, 2, 2, 2, 2).transpose(0, 1, 3, 2, 4)
    ranks = np.linalg.matrix_rank(sides.reshape(-1, 4, 4), tol=1e-9).tolist()
    sizes = {chr(_FIRST_INDEX + gate): float(rank) for gate, rank in enumerate(ranks)}
    inputs: list[list[str]] = [[] for _ in range(circuit.qubits)]
    for index, (a, b) in zip(sizes, circuit.targets[is_double].tolist(), strict=True):
        inputs[a].append(index)
        inputs[b].append(index)
    _, joining = cotengrust.optimize_random_greedy_track_flops(
        inputs, [], sizes, trials, seed=seed, simplify=False
    )
    # A qubit's tensor at least doubles with each gate, so all the steps cost twice the last.
    building = [math.log(8) + sum(math.log(sizes[index]) for index in own) for own in inputs]
    return float(np.logaddexp.reduce([joining * math.log(10), *building])) / math.log(10)
