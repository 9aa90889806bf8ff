"""Split a processor into the pieces that no gate joins, which can be solved one by one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from qbrink.averages.chains import CHAINS
from qbrink.averages.points import Point, exact_point, joined
from qbrink.circuits.connectivity import joined_sets
from qbrink.circuits.couplers import Pair
from qbrink.circuits.layout import Layout, Value
from qbrink.circuits.noise import FULLY_RANDOM, Noise, PlacedNoise
from qbrink.circuits.processor import Processor, own_layer_gates, with_layer_gates

Qubits = tuple[int, ...]


@lru_cache(maxsize=256)
def pieces_of(layout: Layout) -> list[Qubits]:
    """Return the sets of qubits that gates join. A qubit with no gate is in none."""
    if layout.random_pairing:
        return [tuple(range(layout.qubits))]
    return [(*each,) for each in joined_sets(layout.qubits, layout.couplers) if len(each) > 1]


def processor_of(processor: Processor, piece: Qubits) -> Processor:
    """Return a piece of a processor, renumbered from 0."""
    if len(piece) == processor.layout.qubits:
        return processor
    layers = [[*_within(piece, dict.fromkeys(layer))] for layer in processor.layout.layers]
    own_gates = [
        [gate for pair, gate in zip(layer, gates, strict=True) if pair[0] in piece]
        for layer, gates in zip(processor.layout.layers, own_layer_gates(processor), strict=False)
    ]
    alone = Processor(
        Layout(len(piece), layers),
        processor.gate,
        coupler_gates=_within(piece, processor.coupler_gates),
        one_qubit_gates=processor.one_qubit_gates,
    )
    return with_layer_gates(alone, own_gates)


def noise_of(noise: Noise, qubits: int, piece: Qubits) -> Noise:
    """Return the noise on a piece of a processor with so many `qubits`."""
    if len(piece) == qubits:
        return noise
    errors = {kind: getattr(noise, kind) for kind in FULLY_RANDOM}
    for kind, values in errors.items():
        if isinstance(values, Mapping):
            errors[kind] = _within(piece, values)
        elif isinstance(values, Sequence):
            errors[kind] = [values[qubit] for qubit in piece]
    return replace(noise, error_per_cycle=noise.error_per_cycle * len(piece) / qubits, **errors)


def _within(piece: Qubits, by_pair: Mapping[Pair, Value]) -> dict[Pair, Value]:
    number = {qubit: index for index, qubit in enumerate(piece)}
    return {(number[a], number[b]): value for (a, b), value in by_pair.items() if a in number}


def with_lone_qubits(
    processor: Processor, noise: Noise, depths: Sequence[int], pieces: Sequence[Sequence[Point]]
) -> list[Point]:
    """Join the points of all `pieces_of` a layout, and of its qubits that have no gate."""
    layout, chain = processor.layout, CHAINS[processor.one_qubit_gates]
    lone = sorted(set(range(layout.qubits)).difference(*pieces_of(layout)))
    by_depth = [list(points) for points in zip(*pieces, strict=True)]
    if lone:
        placed = PlacedNoise(noise, layout)
        # Such a qubit idles in every layer, so the first tells its errors.
        ln_decay = np.log1p(-placed.on_qubits[0][:, lone] / FULLY_RANDOM["qubit_errors"]).sum(0)
        ln_readout = np.log1p(-placed.readout[lone] / FULLY_RANDOM["readout_errors"])
        for depth, points in zip(depths, by_depth, strict=True):
            mixed = np.linalg.matrix_power(chain.mixing, depth + 1) @ chain.start
            with np.errstate(divide="ignore"):
                ln_xebs = np.log(mixed[1:] @ chain.visible[1:]) + ln_readout + depth * ln_decay
            points += map(
                exact_point, ln_xebs.tolist(), ((1 + np.exp(depth * ln_decay)) / 2).tolist()
            )
    return [joined(points) for points in by_depth]
