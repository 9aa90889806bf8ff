"""A circuit with one gate for each qubit between cycles, and one for each pair in a cycle."""

from dataclasses import dataclass, replace

import numpy as np

from qbrink.circuits.circuit import Circuit, empty_circuit, on_single_qubits, padded
from qbrink.circuits.couplers import Pair
from qbrink.circuits.gates import OTHER_END_FIRST, Matrix


@dataclass(frozen=True, eq=False)
class Layers:
    """The gates of a circuit of some depth d.

    Attributes:
        singles: The d + 1 layers of one-qubit gates, as [layer, qubit, row, column].
        doubles: For each cycle, the gate of each pair. The pair's first qubit is its left factor.
    """

    singles: Matrix
    doubles: list[dict[Pair, Matrix]]

    def circuit(self) -> Circuit:
        """Return the circuit, which measures qubit i into bit i."""
        qubits, depth = self.singles.shape[1], len(self.doubles)
        targets, matrices = [], []
        for layer, doubles in zip(self.singles, [*self.doubles, {}], strict=True):
            targets += [on_single_qubits(range(qubits)), np.array([*doubles], int).reshape(-1, 2)]
            matrices += [padded(layer), np.array([*doubles.values()], complex).reshape(-1, 4, 4)]
        return replace(
            empty_circuit(qubits, depth),
            targets=np.concatenate(targets),
            matrices=np.concatenate(matrices),
            stages=np.repeat(np.arange(len(targets)), [*map(len, targets)]),
        )


def layers_of(circuit: Circuit) -> Layers:
    """Multiply together all that a circuit does to one qubit or pair in one stage."""
    is_between = circuit.stages % 2 == 0
    return Layers(_singles(circuit, is_between), _doubles(circuit, ~is_between))


def _singles(circuit: Circuit, chosen: np.typing.NDArray[np.bool_]) -> Matrix:
    products = np.tile(np.eye(2, dtype=complex), ((circuit.depth + 1) * circuit.qubits, 1, 1))
    places = circuit.stages[chosen] // 2 * circuit.qubits + circuit.targets[chosen, 0]
    order = np.argsort(places, kind="stable")
    places, matrices = places[order], circuit.matrices[chosen, :2, :2][order]
    ranks = np.arange(len(places)) - np.searchsorted(places, places)
    for rank in range(ranks.max(initial=-1) + 1):
        at = places[ranks == rank]
        products[at] = matrices[ranks == rank] @ products[at]
    return products.reshape(-1, circuit.qubits, 2, 2)


def _doubles(circuit: Circuit, chosen: np.typing.NDArray[np.bool_]) -> list[dict[Pair, Matrix]]:
    """Each pair has its lower qubit first."""
    products: list[dict[Pair, Matrix]] = [{} for _ in range(circuit.depth)]
    pair_of: dict[int, Pair] = {}
    for (a, b), matrix, stage in zip(
        circuit.targets[chosen].tolist(),
        circuit.matrices[chosen],
        circuit.stages[chosen].tolist(),
        strict=True,
    ):
        if b >= 0:
            pair_of[a] = pair_of[b] = min(a, b), max(a, b)
        pair, cycle = pair_of[a], products[stage // 2]
        wide = matrix if b >= 0 else np.kron(matrix[:2, :2], np.eye(2))
        wide = wide if a == pair[0] else wide[OTHER_END_FIRST]
        cycle[pair] = wide @ cycle[pair] if pair in cycle else wide
    return [dict(sorted(cycle.items())) for cycle in products]
