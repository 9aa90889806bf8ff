"""Circuit-averaged XEB and fidelity by exact population dynamics."""

import math
from collections.abc import Sequence

import numpy as np

from qbrink.averages.chains import CHAINS
from qbrink.averages.components import noise_of, pieces_of, processor_of, with_lone_qubits
from qbrink.averages.exact.random_pairing import hamming_average
from qbrink.averages.points import Point, exact_point
from qbrink.averages.segments import segments_of
from qbrink.circuits.noise import Noise, PlacedNoise
from qbrink.circuits.processor import Processor
from qbrink.kernels.population.evolution import evolve


def exact_points(
    processor: Processor, noise: Noise, depths: Sequence[int], precision: str, threads: int
) -> list[Point]:
    """Return the averages at ascending, distinct `depths`. Each piece has a vector of its own."""
    layout = processor.layout
    if layout.random_pairing:
        ln_xeb, ln_fidelity = hamming_average(processor, PlacedNoise(noise, layout), depths)
        return list(map(exact_point, ln_xeb.tolist(), np.minimum(np.exp(ln_fidelity), 1).tolist()))
    pieces = []
    for piece in pieces_of(layout):
        alone = processor_of(processor, piece), noise_of(noise, layout.qubits, piece)
        pieces.append(_on_one_vector(*alone, depths, precision, threads))
    return with_lone_qubits(processor, noise, depths, pieces)


def _on_one_vector(
    processor: Processor, noise: Noise, depths: Sequence[int], precision: str, threads: int
) -> list[Point]:
    qubits = processor.layout.qubits
    start = np.tile(CHAINS[processor.one_qubit_gates].start, (qubits, 1))
    segments = segments_of(processor, PlacedNoise(noise, processor.layout), depths)
    ln_xeb, ln_total = evolve(start, segments, precision, threads).reshape(-1, 2).T
    # The vector leaves out the vacuum, whose weight is always 1.
    fidelity = 2.0**-qubits + np.exp(ln_total - qubits * math.log(2))
    return list(map(exact_point, ln_xeb.tolist(), np.minimum(fidelity, 1).tolist()))
