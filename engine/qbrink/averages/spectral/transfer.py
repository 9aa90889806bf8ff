"""One period of the two-copy transfer operator, as a matrix for each gate and each idle qubit.

On each qubit the basis is the identity I and the swap S of the two copies, scaled to equal norm.
Discrete one-qubit gates add a third state D, the excess of Z over X and Y, which is orthogonal to
both. Every gate fixes II and SS, so a scrambled region of any size is one basis state. See Ware et
al., "A sharp phase transition in linear cross-entropy benchmarking".
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qbrink.averages.chains import CHAINS, gate_matrix
from qbrink.circuits.noise import FULLY_RANDOM, Noise, PlacedNoise
from qbrink.circuits.processor import Processor, gates_by_layer
from qbrink.support.arrays import Floats, Integers

# The columns are I, S and D, as weights on the classes of Pauli operators in `CHAINS`.
_SWAP_BASES = {
    "haar": np.array([[1, 1 / 2], [0, 3 / 2]]),
    "discrete": np.array([[1, 1 / 2, 0], [0, 1 / 2, (2 / 3) ** 0.5], [0, 1, -((2 / 3) ** 0.5)]]),
}
# Amplitudes of Pauli strings are divided by this for each qubit, since a long one seldom shrinks.
_PAULI_GAUGE = 4.0


@dataclass(frozen=True, eq=False)
class TransferLayer:
    """One cycle.

    Attributes:
        sites: The two qubits of each gate. An idle qubit is paired with a spare, numbered last.
        matrices: Each one's matrix as [out, in], with its noise and the next one-qubit gates.
    """

    sites: Integers
    matrices: Floats


@dataclass(frozen=True, eq=False)
class Transfer:
    """A processor's transfer operator, in the basis of I and S or else in that of Pauli strings."""

    processor: Processor
    in_pauli_basis: bool = False

    @property
    def qubits(self) -> int:
        """How many the layout has."""
        return self.processor.layout.qubits

    @property
    def states(self) -> int:
        """How many basis states one qubit has."""
        return CHAINS[self.processor.one_qubit_gates].states

    @cached_property
    def site_basis(self) -> Floats:
        """A column for each of those states, as weights on the classes of Pauli operators."""
        if self.in_pauli_basis:
            return np.diag([1, *[_PAULI_GAUGE] * (self.states - 1)])
        return _SWAP_BASES[self.processor.one_qubit_gates]

    @cached_property
    def sites(self) -> list[Integers]:
        """The `sites` of each layer."""
        layers = self.processor.layout.layers[: len(self._ideal)]
        return [
            np.array([*pairs, *((qubit, self.qubits) for qubit in idle)], dtype=np.int64)
            for pairs in layers
            for idle in [sorted(set(range(self.qubits)).difference(*pairs))]
        ]

    @cached_property
    def _ideal(self) -> list[Floats]:
        size, ensemble = self.states**2, self.processor.one_qubit_gates
        return [
            np.array(
                [gate_matrix(gate, ensemble) for gate in gates]
                + [np.eye(size)] * (self.qubits - 2 * len(gates))
            )
            for gates in gates_by_layer(self.processor)
        ]

    def layers(self, noise: Noise) -> list[TransferLayer]:
        """Return the cycles of one period."""
        placed = PlacedNoise(noise, self.processor.layout)
        mixing = CHAINS[self.processor.one_qubit_gates].mixing
        basis = np.kron(self.site_basis, self.site_basis)
        after = np.linalg.solve(basis, np.kron(mixing, mixing))
        layers = []
        for cycle, (sites, ideal) in enumerate(zip(self.sites, self._ideal, strict=True)):
            on_qubits, on_gates = placed.errors_in(cycle)
            site_decay = np.ones((self.qubits + 1, self.states))
            site_decay[:-1, 1:] = (1 - on_qubits / FULLY_RANDOM["qubit_errors"]).prod(0)[:, None]
            first, second = site_decay[sites.T]
            decay = (first[:, :, None] * second[:, None, :]).reshape(len(sites), -1)
            decay[: len(on_gates), 1:] *= 1 - on_gates[:, None] / FULLY_RANDOM["coupler_errors"]
            layers.append(TransferLayer(sites, after @ (decay[:, :, None] * ideal) @ basis))
        return layers
