"""The transfer operator on every basis state, which is exact."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from qbrink.averages.spectral.modes import Cycle, Operator
from qbrink.averages.spectral.transfer import Transfer, TransferLayer
from qbrink.circuits.ramp import Ramp
from qbrink.kernels.spectral.dense import apply_layer
from qbrink.support.arrays import Floats


class DenseOperator(Operator):
    """Qubit q is the digit of a state's index that is worth states^q."""

    def __init__(self, transfer: Transfer, ramp: Ramp) -> None:
        self._transfer, self._ramp = transfer, ramp
        self.size = transfer.states**transfer.qubits
        self._strides = np.append(transfer.states ** np.arange(transfer.qubits), 0)

    def cycles(self, level: float) -> Sequence[Cycle]:
        """Return the cycles of one period at a level of noise."""
        return [
            partial(self._apply, layer) for layer in self._transfer.layers(self._ramp.at(level))
        ]

    def _apply(self, layer: TransferLayer, vector: Floats) -> Floats:
        apply_layer(vector, self._strides[layer.sites], layer.matrices, self._transfer.states)
        vector[0] = vector[self._strides.sum()] = 0
        return vector

    def weight_on_qubits(self, weights: Floats) -> Floats:
        """Return for each qubit the total weight of the states in which it is not empty."""
        states, strides = self._transfer.states, self._strides[:-1]
        return np.array([weights.reshape(-1, states, each)[:, 1:].sum() for each in strides])
