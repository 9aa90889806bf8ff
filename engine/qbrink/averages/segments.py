"""Turn a noisy random circuit into the gate matrices and weights that the kernel runs.

Noise multiplies every occupied site by a number, and one-qubit gates act on one site, so neither
needs a pass of its own. Each site's share is held back and folded into its next two-qubit gate,
or into the weights of a measurement.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qbrink.averages.chains import CHAINS, SiteChain, gate_matrix
from qbrink.circuits.noise import FULLY_RANDOM, PlacedNoise
from qbrink.circuits.processor import Processor, gates_by_layer
from qbrink.kernels.population.evolution import MOST_DECAY, Segment
from qbrink.support.arrays import Floats


@dataclass(frozen=True)
class Layer:
    """A layer's gates with their own errors, and the factor on each occupied site after them."""

    pairs: NDArray[np.int64]
    matrices: Floats
    site_decay: Floats
    worst_decay: float


def noisy_layers(processor: Processor, noise: PlacedNoise) -> Iterator[Layer]:
    """Yield each layer of the period."""
    size = CHAINS[processor.one_qubit_gates].states ** 2
    for number, gates in enumerate(gates_by_layer(processor)):
        pairs = processor.layout.layer(number)
        site_decay, pair_decay, worst_decay = noise.decays_in(number)
        ideal = [gate_matrix(gate, processor.one_qubit_gates) for gate in gates]
        matrices = np.reshape(ideal, (-1, size, size))
        matrices[:, 1:] *= pair_decay[:, :, None]
        yield Layer(np.array(pairs, dtype=int).reshape(-1, 2), matrices, site_decay, worst_decay)


def readout_weights(chain: SiteChain, noise: PlacedNoise) -> Floats:
    """Return what a noisy measurement sees of each state, as [qubit, state]."""
    readout = 1 - noise.readout / FULLY_RANDOM["readout_errors"]
    return np.asarray(np.where(np.arange(chain.states) > 0, readout[:, None], 1) * chain.visible)


def segments_of(processor: Processor, noise: PlacedNoise, depths: Sequence[int]) -> list[Segment]:
    """Return the evolution up to the last of the ascending `depths`.

    Each depth gets two probes: XEB, then the total weight.
    """
    chain, qubits = CHAINS[processor.one_qubit_gates], processor.layout.qubits
    layers = list(noisy_layers(processor, noise))
    visible = readout_weights(chain, noise)
    held_mixing = np.tile(chain.mixing, (qubits, 1, 1))
    held_decay = np.ones((qubits, chain.states))
    wanted = set(depths)
    segments = []
    builder = _SegmentBuilder(qubits, chain.states)
    for cycle in range(depths[-1] + 1):
        if cycle in wanted:
            builder.add_probe(np.einsum("qo,qoi->qi", visible, held_mixing) * held_decay)
            builder.add_probe(held_decay.copy())
        if cycle == depths[-1]:
            break
        layer = layers[cycle % len(layers)]
        if builder.decay < 1 and builder.decay * layer.worst_decay < MOST_DECAY:
            segments.append(builder.close(held_decay))
            builder, held_decay = _SegmentBuilder(qubits, chain.states), np.ones_like(held_decay)
        held = (held_mixing * held_decay[:, None, :])[layer.pairs]
        on_pairs = np.einsum("gac,gbd->gabcd", held[:, 0], held[:, 1]).reshape(layer.matrices.shape)
        builder.add_layer(layer, layer.matrices @ on_pairs)
        held_mixing[layer.pairs], held_decay[layer.pairs] = np.eye(chain.states), 1
        held_mixing = chain.mixing @ held_mixing
        held_decay[:, 1:] *= layer.site_decay[:, None]
    return [*segments, builder.close(held_decay)]


class _SegmentBuilder:
    def __init__(self, qubits: int, states: int) -> None:
        self.decay = 1.0
        self._gates = 0
        self._pairs = [np.empty((0, 2), dtype=np.int64)]
        self._matrices = [np.empty((0, states**2, states**2))]
        self._probe_after: list[int] = []
        self._probes = [np.empty((0, qubits, states))]

    def add_layer(self, layer: Layer, matrices: Floats) -> None:
        self.decay *= layer.worst_decay
        self._gates += len(matrices)
        self._pairs.append(layer.pairs)
        self._matrices.append(matrices)

    def add_probe(self, weights: Floats) -> None:
        self._probe_after.append(self._gates)
        self._probes.append(weights[None])

    def close(self, closing: Floats) -> Segment:
        return Segment(
            np.concatenate(self._pairs),
            np.concatenate(self._matrices),
            np.array(self._probe_after, dtype=np.int64),
            np.concatenate(self._probes),
            closing,
        )
