"""The slowest mode under all-to-all random pairing, from the chain over Hamming weights."""

import math

import numpy as np
import scipy

from qbrink.averages.chains import CHAINS
from qbrink.averages.exact.random_pairing import tally_cycle
from qbrink.circuits.noise import Noise, PlacedNoise
from qbrink.circuits.processor import Processor

# Removing the scrambled state multiplies rounding errors by (4/3)^n. On more qubits the long
# strings are left out in its place: one comes back from length w with a chance of about 4^-w.
_MOST_PROJECTED_QUBITS, _LONGEST_STRING = 40, 24


def slowest_rate(processor: Processor, noise: Noise) -> float:
    """Return -ln |lambda| per cycle."""
    qubits = processor.layout.qubits
    matrix, tallies = tally_cycle(processor, PlacedNoise(noise, processor.layout))
    if qubits <= _MOST_PROJECTED_QUBITS:
        shares = CHAINS[processor.one_qubit_gates].members.sum(axis=1) / 4
        ln_orders = math.lgamma(qubits + 1) - scipy.special.gammaln(tallies + 1).sum(axis=1)
        scrambled = np.exp(ln_orders + tallies @ np.log(shares))
        # Of all products of I and S, only that of S alone has a part on the full strings.
        is_full = tallies[:, 0] == 0
        matrix = matrix - np.outer(scrambled, matrix[is_full].sum(axis=0) / 0.75**qubits)
    else:
        is_short = qubits - tallies[:, 0] <= min(_LONGEST_STRING, qubits // 2)
        matrix = matrix[np.ix_(is_short, is_short)]
    return -math.log(max(np.abs(np.linalg.eigvals(matrix)).max(), 1e-13))
