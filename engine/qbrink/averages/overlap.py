"""The mean total weight of population dynamics, which is a fidelity or a mirror's survival.

Unlike XEB, the total weight is carried by typical Pauli strings. So independent walkers estimate it
with little variance on any graph and at any depth, until it nears its floor of 2^-n.
"""

import math
from collections.abc import Sequence

import numpy as np

from qbrink.averages.chains import CHAINS
from qbrink.averages.segments import noisy_layers, segments_of
from qbrink.circuits.noise import PlacedNoise
from qbrink.circuits.processor import Processor
from qbrink.kernels.monte_carlo.plain_walk import walk
from qbrink.kernels.population.evolution import evolve
from qbrink.support.arrays import Floats
from qbrink.support.estimate import Estimate, exactly, mean_over

WALKERS = 8192

_LEAST_EFFECTIVE_WALKERS = 100
# Below 2^-n to this power, strings that no walker meets begin to carry the mean.
_FLOOR_POWER = 0.6


def exact_overlaps(
    processor: Processor, noise: PlacedNoise, depths: Sequence[int], first_decay: Floats
) -> list[Estimate]:
    """Return it at ascending depths. `first_decay` multiplies each site that starts occupied."""
    qubits = processor.layout.qubits
    start = np.tile(CHAINS[processor.one_qubit_gates].start, (qubits, 1))
    start[:, 1:] *= first_decay[:, None]
    ln_totals = evolve(start, segments_of(processor, noise, depths), "float32", 1)[1::2]
    # The vector leaves out the vacuum, whose weight is always 1.
    totals = 2.0**-qubits + np.exp(ln_totals - qubits * math.log(2))
    return [exactly(min(total, 1.0)) for total in totals.tolist()]


def sampled_overlaps(
    processor: Processor,
    noise: PlacedNoise,
    depths: Sequence[int],
    first_decay: Floats,
    seed: int,
    walkers: int = WALKERS,
) -> list[Estimate | None]:
    """Return the same from walkers, or None where they cannot be trusted."""
    chain, period = CHAINS[processor.one_qubit_gates], [*noisy_layers(processor, noise)]
    layers = [period[cycle % len(period)] for cycle in range(depths[-1])]
    matrices = np.concatenate([layer.matrices for layer in layers])
    column_sums = matrices.sum(axis=1, keepdims=True)
    weights = walk(
        np.cumsum(chain.start) / chain.start.sum(),
        np.cumsum(chain.mixing.T, axis=1),
        np.cumsum([len(layer.pairs) for layer in layers]),
        np.concatenate([layer.pairs for layer in layers]),
        np.ascontiguousarray(np.cumsum(matrices / column_sums, axis=1).transpose(0, 2, 1)),
        column_sums[:, 0, 1].copy(),
        np.array([first_decay, *(layer.site_decay for layer in layers)]),
        processor.layout.random_pairing,
        walkers,
        np.random.default_rng(seed),
    )
    return [_trusted(weights[depth - 1], processor.layout.qubits) for depth in depths]


def _trusted(weights: Floats, qubits: int) -> Estimate | None:
    if (mean := weights.mean()) <= 2 ** (-_FLOOR_POWER * qubits):
        return None
    effective = len(weights) / np.mean((weights / mean) ** 2)
    return mean_over(weights) if effective >= _LEAST_EFFECTIVE_WALKERS else None
