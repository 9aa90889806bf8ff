"""Random Clifford circuits with the same mean purity as a processor's: App. F5 of Morvan et al."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
import stim
from numpy.typing import NDArray

from qbrink.circuits.couplers import Pair
from qbrink.circuits.gates import Gate, pauli_transfer
from qbrink.circuits.processor import Processor, gate_on
from qbrink.hardness.mps.cuts import Cut
from qbrink.kernels.bits.binary_rank import binary_rank
from qbrink.support.errors import InputError

# Signs do not change a purity, so one gate of each class up to Paulis serves.
_ONE_QUBIT_GATES = {
    "haar": (None, "h", "s", "sqrt_x", "c_xyz", "c_zyx"),
    "discrete": ("sqrt_x", "sqrt_y"),
}
_LEAST_LIKENESS = 0.75

_Gate = tuple[Pair, stim.Tableau | None]


@cache
def _two_qubit_cliffords() -> tuple[list[stim.Tableau], NDArray[np.int64]]:
    """Return all 720 up to Paulis, and the number of the Pauli that each maps each Pauli to."""
    tableaus = [*stim.Tableau.iter_all(2, unsigned=True)]
    paulis = [stim.PauliString(divmod(number, 4)) for number in range(16)]
    images = [[4 * image[0] + image[1] for image in map(each, paulis)] for each in tableaus]
    return tableaus, np.array(images)


@cache
def nearest_clifford(gate: Gate) -> tuple[stim.Tableau | None, float]:
    """Return the Clifford that moves Paulis most like a gate, and the share that it gets right.

    For "haar" that is None, which stands for a random one.
    """
    if gate.unitary is None:
        return None, 1.0
    tableaus, images = _two_qubit_cliffords()
    likeness = (pauli_transfer(gate.unitary)[images, np.arange(16)] ** 2).mean(axis=1)
    if likeness.max() < _LEAST_LIKENESS:
        raise InputError(
            f"the gate {gate.name} is far from every Clifford gate, so Clifford circuits do not "
            "entangle as it does. Use iswap, cz, haar or a gate near one of them."
        )
    return tableaus[int(likeness.round(9).argmax())], float(likeness.max())


def _circuit_of(gates: Sequence[_Gate]) -> stim.Circuit:
    lines = []
    for pair, tableau in gates:
        assert tableau is not None
        for step in tableau.to_circuit():
            qubits = (str(pair[target.value]) for target in step.targets_copy())
            lines.append(" ".join([step.name, *qubits]))
    return stim.Circuit("\n".join(lines))


class CliffordCircuits:
    """Draws circuits over some cycles of a processor, each a layer's number."""

    def __init__(self, processor: Processor, cycles: Sequence[int], inverse: bool = False) -> None:
        self._layout = layout = processor.layout
        self._singles = _ONE_QUBIT_GATES[processor.one_qubit_gates]
        # Each layer is a circuit, which is fast, or else gates that are drawn anew each time.
        self._layers: list[tuple[stim.Circuit, list[_Gate]]] = []
        for cycle in cycles:
            pairs = layout.layer(cycle)
            fixed = [nearest_clifford(gate_on(processor, pair))[0] for pair in pairs]
            fixed = [each and each.inverse() for each in fixed] if inverse else fixed
            gates = [*zip(pairs, fixed, strict=True)]
            is_random = layout.random_pairing or any(each is None for each in fixed)
            self._layers.append((stim.Circuit(), gates) if is_random else (_circuit_of(gates), []))

    def states(self, rng: np.random.Generator) -> Iterator[stim.TableauSimulator]:
        """Yield one circuit's state after each cycle."""
        qubits, (tableaus, _) = self._layout.qubits, _two_qubit_cliffords()
        state = stim.TableauSimulator(seed=0)
        state.set_num_qubits(qubits)
        for circuit, gates in self._layers:
            chosen: list[list[int]] = [[] for _ in self._singles]
            for qubit, number in enumerate(rng.integers(len(chosen), size=qubits).tolist()):
                chosen[number].append(qubit)
            for name, targets in zip(self._singles, chosen, strict=True):
                if name and targets:
                    getattr(state, name)(*targets)
            at: Any = (
                rng.permutation(qubits).tolist() if self._layout.random_pairing else range(qubits)
            )
            state.do_circuit(circuit)
            for (first, second), tableau in gates:
                gate = tableaus[rng.integers(len(tableaus))] if tableau is None else tableau
                state.do_tableau(gate, [at[first], at[second]])
            yield state


def entropies(state: stim.TableauSimulator, cuts: Sequence[Cut]) -> list[int]:
    """Return a stabiliser state's entanglement across each cut, in bits: -log2 of its purity."""
    # Which stabilisers anticommute with each X and Z. Those of one side span its size + entropy.
    x_to_x, _, z_to_x, *_ = state.current_inverse_tableau().to_numpy(bit_packed=True)
    qubits, length = x_to_x.shape
    rows = np.zeros((qubits, 2, -(-length // 8) * 8), dtype=np.uint8)
    rows[:, 0, :length], rows[:, 1, :length] = x_to_x, z_to_x
    words = rows.view(np.uint64)
    return [binary_rank(words[[*cut]].reshape(2 * len(cut), -1)) - len(cut) for cut in cuts]
