"""Circuit-averaged XEB and fidelity under all-to-all random pairing, by an exact small chain.

Random pairing treats all sites alike, so a weight depends only on its tally: how many sites are in
each occupied state. For Haar one-qubit gates that is the Hamming weight.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from qbrink.averages.chains import CHAINS, gate_matrix
from qbrink.circuits.gates import Gate
from qbrink.circuits.noise import FULLY_RANDOM, PlacedNoise
from qbrink.circuits.processor import Processor
from qbrink.support.arrays import Floats
from qbrink.support.errors import InputError

# Building the matrix of a cycle takes n^3 steps with two states, and n^5 with three.
_MOST_QUBITS = {"haar": 2000, "discrete": 60}
# Weights within this much in ln share a scale.
_BAND = 100.0
# Rough one-thread costs, for plans and progress bars only.
_BUILDING_SECONDS_PER_ENTRY_AND_QUBIT = {"haar": 2e-9, "discrete": 1e-8}
_SECONDS_PER_ENTRY_AND_CYCLE = 1e-9
_SECONDS_PER_CYCLE = 2e-4


def hamming_seconds(processor: Processor, depths: Sequence[int]) -> float:
    """Return a rough time for `hamming_average`, or refuse a processor that it cannot take.

    Further calls are quicker, as long as the coupler and idle errors stay the same.
    """
    layout, ensemble = processor.layout, processor.one_qubit_gates
    if not layout.random_pairing:
        raise InputError(
            "the chain over Hamming weights is exact only for random pairing. Use a layout such "
            f"as all-to-all-{layout.qubits}, or another method."
        )
    gate_matrix(processor.gate, ensemble)
    if layout.qubits > (most := _MOST_QUBITS[ensemble]):
        other_remedy = "" if ensemble == "haar" else ', or one_qubit_gates = "haar"'
        raise InputError(
            f"random pairing of {layout.qubits} qubits is too large with {ensemble} one-qubit "
            f"gates. Use at most {most} qubits{other_remedy}."
        )
    entries = math.comb(layout.qubits + CHAINS[ensemble].states - 1, layout.qubits) ** 2
    building = entries * layout.qubits * _BUILDING_SECONDS_PER_ENTRY_AND_QUBIT[ensemble]
    return building + max(depths) * (entries * _SECONDS_PER_ENTRY_AND_CYCLE + _SECONDS_PER_CYCLE)


def hamming_average(
    processor: Processor, noise: PlacedNoise, depths: Sequence[int]
) -> tuple[Floats, Floats]:
    """Return ln XEB and ln fidelity at each of the ascending, distinct `depths`.

    >>> from qbrink import Noise, load_layout
    >>> layout = load_layout("all-to-all-3")
    >>> ln_xeb, _ = hamming_average(Processor(layout), PlacedNoise(Noise(), layout), [100])
    >>> round(math.exp(ln_xeb[0]), 6), round((2**3 - 1) / (2**3 + 1), 6)
    (0.777778, 0.777778)
    """
    from scipy.special import gammaln, logsumexp, xlogy  # Slow to load for a mere plan.

    hamming_seconds(processor, depths)
    chain, qubits = CHAINS[processor.one_qubit_gates], processor.layout.qubits
    site_decay, idle_decay, pair_decay = _decays(processor, noise)
    matrix = _cycle_matrix(
        processor.gate, processor.one_qubit_gates, qubits, pair_decay, idle_decay
    )
    every_tally, is_kept = _tallies(qubits, chain.states)
    tallies = every_tally[:, is_kept].T
    occupied = qubits - tallies[:, 0]
    readout = 1 - noise.readout[0] / FULLY_RANDOM["readout_errors"]
    ln_visible = xlogy(tallies, chain.visible @ chain.mixing).sum(axis=1) + xlogy(occupied, readout)
    ln_weights = gammaln(qubits + 1) + (xlogy(tallies, chain.start) - gammaln(tallies + 1)).sum(1)
    ln_xeb, ln_total = np.empty((2, len(depths)))
    for index, cycles in enumerate(np.diff(depths, prepend=0)):
        for _ in range(cycles):
            ln_weights = _ln_product(matrix, ln_weights) + occupied * math.log(site_decay)
        ln_xeb[index], ln_total[index] = logsumexp(ln_weights + ln_visible), logsumexp(ln_weights)
    # The tallies leave out the vacuum, whose weight is always 1.
    return ln_xeb, np.minimum(np.logaddexp(0, ln_total) - qubits * math.log(2), 0)


def tally_cycle(processor: Processor, noise: PlacedNoise) -> tuple[Floats, NDArray[np.int64]]:
    """Return one noisy cycle as [out, in], and for each row how many sites are in each state."""
    qubits, ensemble = processor.layout.qubits, processor.one_qubit_gates
    site_decay, idle_decay, pair_decay = _decays(processor, noise)
    matrix = _cycle_matrix(processor.gate, ensemble, qubits, pair_decay, idle_decay)
    every_tally, is_kept = _tallies(qubits, CHAINS[ensemble].states)
    tallies = every_tally[:, is_kept].T
    return matrix * site_decay ** (qubits - tallies[:, :1]), tallies


def _decays(processor: Processor, noise: PlacedNoise) -> tuple[float, float, float]:
    """Return the factors on any occupied site, on an idle one besides, and on an occupied pair."""
    layout = processor.layout
    by_channel = 1 - noise.on_qubits[0] / FULLY_RANDOM["qubit_errors"]
    paired = [qubit for pair in layout.layers[0] for qubit in pair]
    on_paired = by_channel[:, paired[0]]
    # Channel by channel, so that those which both share cancel exactly and the cache is hit.
    on_idle = np.delete(by_channel, paired, axis=1) / on_paired[:, None]
    pair_decay = 1 - noise.on_gates[0][0] / FULLY_RANDOM["coupler_errors"]
    return float(on_paired.prod()), float(on_idle.prod()), float(pair_decay)


def _tallies(sites: int, states: int) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Return the sites in each state, on a grid with an axis per occupied state, and a mask.

    The mask leaves out the vacuum, and the points that would need more sites than there are.
    """
    in_occupied = np.indices((sites + 1,) * (states - 1))
    occupied = in_occupied.sum(axis=0)
    return np.array([sites - occupied, *in_occupied]), (occupied > 0) & (occupied <= sites)


@lru_cache(maxsize=4)
def _cycle_matrix(
    gate: Gate, ensemble: str, qubits: int, pair_decay: float, idle_decay: float
) -> Floats:
    """Return what a cycle does to tallies, as [out, in], without the noise common to all sites."""
    chain = CHAINS[ensemble]
    on_pair = gate_matrix(gate, ensemble) @ np.kron(chain.mixing, chain.mixing)
    on_pair[1:] *= pair_decay
    on_idle = chain.mixing.copy()
    on_idle[1:] *= idle_decay
    table = np.ones((1, 1) * (chain.states - 1))
    for _ in range(qubits // 2):
        table = _with_more_sites(table, on_pair, 2)
    if qubits % 2:
        table = _with_more_sites(table, on_idle, 1)
    is_kept = _tallies(qubits, chain.states)[1].ravel()
    return table.reshape(len(is_kept), -1)[np.ix_(is_kept, is_kept)]


def _with_more_sites(table: Floats, matrix: Floats, added: int) -> Floats:
    """Extend a table of [out tally, in tally] by `added` sites on which `matrix` acts.

    Given a tally, the states of the added sites are draws from it without replacement. All terms
    are positive, so that small entries keep their digits.
    """
    sites, states = len(table) - 1, table.ndim // 2 + 1
    groups = [tuple(sorted(group)) for group in product(range(states), repeat=added)]
    moves: dict[tuple[int, ...], dict[tuple[int, ...], float]] = defaultdict(dict)
    for row, column in np.argwhere(matrix):
        targets = moves[groups[column]]
        targets[groups[row]] = targets.get(groups[row], 0) + matrix[row, column]

    def shifted(group: tuple[int, ...]) -> list[slice]:
        return [slice(group.count(s), group.count(s) + sites + 1) for s in range(1, states)]

    grown = np.zeros((sites + added + 1,) * table.ndim)
    term = np.empty_like(table)
    for source, targets in moves.items():
        tally, chance = _tallies(sites, states)[0], 1.0
        for drawn, state in enumerate(source, 1):
            tally[state] += 1
            chance = chance * tally[state] / (sites + drawn)
        for target, share in targets.items():
            grown[*shifted(target), *shifted(source)] += np.multiply(table, share * chance, term)
    return grown


def _ln_product(matrix: Floats, ln_vector: Floats) -> Floats:
    """Return ln(matrix @ vector). The vector spans more than a float can, so it goes in bands."""
    present = np.flatnonzero(np.isfinite(ln_vector))
    scales, band = np.unique(_BAND * np.floor(ln_vector[present] / _BAND), return_inverse=True)
    bands = np.zeros((len(ln_vector), len(scales)))
    bands[present, band] = np.exp(ln_vector[present] - scales[band])
    with np.errstate(divide="ignore"):
        return np.asarray(np.logaddexp.reduce(np.log(matrix @ bands) + scales, axis=1))
