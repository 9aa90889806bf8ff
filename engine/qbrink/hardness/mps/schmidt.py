"""A small circuit's exact Schmidt values, compared with the bounds and with a random state's."""

from dataclasses import dataclass

import numpy as np
import scipy

from qbrink.circuits.circuit import Circuit
from qbrink.hardness.mps import random_states
from qbrink.hardness.mps.cuts import Cut
from qbrink.hardness.mps.simulation import exact_amplitudes
from qbrink.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Schmidt:
    """The squared Schmidt values, largest first, with so many qubits on each of the `sides`."""

    weights: Floats
    sides: tuple[int, int]

    @property
    def purity(self) -> float:
        """The trace of rho_L^2."""
        return float(self.weights @ self.weights)

    @property
    def purity_distance(self) -> float:
        """Eq. F52 of Morvan et al."""
        excess = self.purity - random_states.mean_purity(*self.sides)
        return excess / random_states.purity_spread(*self.sides)

    @property
    def p_value(self) -> float:
        """From a Kolmogorov-Smirnov test against the Marchenko-Pastur law."""
        from scipy.stats import ks_1samp

        ratio, values = random_states.ratio_of(*self.sides), len(self.weights) * self.weights
        return float(ks_1samp(values, random_states.share_below, (ratio,)).pvalue)


def schmidt(circuit: Circuit, left: Cut) -> Schmidt:
    """Return the Schmidt values of a circuit's final state."""
    right = [qubit for qubit in range(circuit.qubits) if qubit not in left]
    small, large = sorted(([*left], right), key=len)
    state = exact_amplitudes(circuit).reshape([2] * circuit.qubits)
    matrix = state.transpose(small + large).reshape(1 << len(small), -1)
    weights = np.maximum(scipy.linalg.eigvalsh(matrix @ matrix.conj().T), 0)[::-1]
    return Schmidt(weights / weights.sum(), (len(left), len(right)))
