"""Frugal rejection sampling of a random circuit from few amplitudes, at a chosen fidelity.

Markov, Fatima, Isakov and Boixo, "Quantum Supremacy Is Both Closer and Farther than It Appears",
as App. E of Morvan et al. describes it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qbrink.circuits.circuit import Circuit
from qbrink.circuits.samples import Samples
from qbrink.formats.circuits.reading import read_circuit
from qbrink.hardness.contraction.request import (
    CANDIDATES_PER_SHOT,
    LEAST_FIDELITY,
    shares_of_fidelity,
)
from qbrink.networks.contraction import Bits
from qbrink.networks.planning import MAX_SECONDS, Contractor
from qbrink.simulate.bits import all_bitstrings
from qbrink.simulate.options import contractor_of, options_of
from qbrink.support.arrays import Floats
from qbrink.support.checks import checked_seed, number_between, whole_number
from qbrink.support.errors import InputError
from qbrink.support.estimate import Estimate, around, product_of

MOST_SHOTS = 10**8

_LEAST_CANDIDATES = 4000
_MOST_CLIPPED = 0.05
# The slices are doubled if their weight falls this far short of the fidelity.
_ENOUGH = 0.95
# Any state overlaps the ideal one by about 2^-n, so the slices' weight must be far above that.
LEAST_SHARE_OF_STATES = 1000
_ROUNDING = 1e-3
_MOST_QUBITS = 1000
_MOST_LISTED_QUBITS = 10


@dataclass(frozen=True, eq=False)
class FrugalSamples:
    """Independent bitstrings that were drawn from a partial sum of a circuit's Feynman paths.

    Attributes:
        samples: The bitstrings, whose bits are in the order of the circuit's measurements.
        fidelity: The fidelity of the state that they are drawn from, estimated from the weight of
            the paths that were summed.
        clipped: The fraction of that state's probability that the rejection step cut off.
    """

    samples: Samples
    fidelity: Estimate
    clipped: float


def frugal_samples(
    circuit: Any,
    shots: int,
    *,
    fidelity: float = 1.0,
    candidates_per_shot: int = CANDIDATES_PER_SHOT,
    seed: int = 0,
    precision: str = "auto",
    threads: int | None = None,
    max_seconds: float = MAX_SECONDS,
    announce: Callable[[str], object] | None = None,
) -> FrugalSamples:
    """Sample a deep random circuit by tensor network contraction and frugal rejection sampling.

    Amplitudes are computed for uniformly random candidate bitstrings, and each candidate is
    accepted with a chance proportional to its probability. Only a fraction of the contraction's
    slices is summed, so the work is proportional to `fidelity`.

    Args:
        circuit: The circuit, in any form that `read_circuit` accepts. Its output must be close to
            the Porter-Thomas distribution.
        shots: The number of bitstrings to draw.
        fidelity: The fidelity to aim for, which is the fraction of the slices to sum.
        candidates_per_shot: The number M of candidates for each shot. Probabilities above M times
            the mean are cut off, and a circuit that would lose over 5% of its weight is refused.
        seed: The seed of the candidates and of their acceptance.
        precision: "complex64", "complex128", or "auto" for complex128 up to 20 qubits.
        threads: The number of threads, by default Numba's setting.
        max_seconds: The time limit for a contraction. One that is estimated to take longer is
            refused.
        announce: A function, such as `print`, that is called with a description of the cost of each
            contraction before it starts.

    Returns:
        The samples, the fidelity that they reach, and the probability that was cut off.

    >>> from qbrink import boixo_circuit
    >>> found = frugal_samples(boixo_circuit(2, 2, depth=8), shots=100, fidelity=0.5)
    >>> found.samples.shots, round(found.fidelity.value, 2)
    (100, 0.5)
    """
    circuit = read_circuit(circuit)
    contractor = contractor_of(
        options_of(precision, threads, circuit.qubits), max_seconds, announce
    )
    return drawn(circuit, *checked_sampling(shots, fidelity, candidates_per_shot), seed, contractor)


def checked_sampling(shots: Any, fidelity: Any, per_shot: Any) -> tuple[int, float, int]:
    """Return the shots, the fidelity and the candidates for each shot."""
    shots = whole_number(shots, "shots", 1, MOST_SHOTS)
    per_shot = whole_number(
        per_shot, "candidates_per_shot", 2, CANDIDATES_PER_SHOT * MOST_SHOTS // shots
    )
    return shots, number_between(fidelity, "fidelity", LEAST_FIDELITY, 1), per_shot


def drawn(
    circuit: Circuit, shots: int, fidelity: float, per_shot: int, seed: int, contractor: Contractor
) -> FrugalSamples:
    """Sample each separate piece of a circuit, and put their bits together."""
    rng = np.random.default_rng(checked_seed(seed))
    # The last column stays empty, for bits that are never written.
    bits = np.zeros((shots, circuit.qubits + 1), dtype=np.uint8)
    reached, unclipped = [around(1, 0)], 1.0
    for piece, share in shares_of_fidelity(circuit, fidelity):
        found, own, clipped = _of_piece(piece, shots, share, per_shot, rng, contractor)
        bits[:, piece.origin] = found
        reached.append(own)
        unclipped *= 1 - clipped
    return FrugalSamples(as_measured(circuit, bits), product_of(reached), 1 - unclipped)


def as_measured(circuit: Circuit, bits: Bits) -> Samples:
    """Return rows with a bit for each qubit, and a last one of zero, as a circuit's samples."""
    columns = [-1 if qubit is None else qubit for qubit in circuit.measured]
    packed = np.packbits(np.ascontiguousarray(bits[:, columns]), axis=1)
    return Samples(len(columns), packed, np.ones(len(bits), dtype=np.int64))


def _of_piece(
    piece: Circuit,
    shots: int,
    fidelity: float,
    per_shot: int,
    rng: np.random.Generator,
    contractor: Contractor,
) -> tuple[Bits, Estimate, float]:
    if piece.qubits > _MOST_QUBITS:
        raise InputError(f"sampling takes at most {_MOST_QUBITS} connected qubits")
    if piece.qubits <= _MOST_LISTED_QUBITS:
        # A few qubits are far from Porter-Thomas, and have fewer bitstrings than the candidates.
        every = all_bitstrings(piece.qubits)
        weights = candidate_weights(piece, every, 1, contractor)[0]
        accepted = every[rng.choice(len(every), shots, p=weights / weights.sum())]
        norm, error, clipped = 1.0, 0.0, 0.0
    else:
        spare = (1 + _MOST_CLIPPED) * shots + 6 * math.sqrt(shots) + 10
        size = max(_LEAST_CANDIDATES, math.ceil(per_shot * spare)), piece.qubits
        candidates = rng.integers(2, size=size, dtype=np.uint8)
        fraction = max(fidelity, LEAST_SHARE_OF_STATES * 2.0**-piece.qubits)
        weights, is_whole = candidate_weights(piece, candidates, fraction, contractor)
        norm, error = float(weights.mean()), float(weights.std() / math.sqrt(len(weights)))
        accepted = candidates[rng.random(len(weights)) * per_shot * norm < weights]
        clipped = float(np.maximum(weights - per_shot * norm, 0).mean() / norm) if norm else 1.0
        # Weight that the candidates miss altogether shows only when all of it is summed.
        is_missed = is_whole and 1 - norm > 6 * error + _ROUNDING
        if clipped > _MOST_CLIPPED or len(accepted) < shots or is_missed:
            raise InputError(
                f"the output is too far from Porter-Thomas for {per_shot} candidates a shot, which "
                "would cut off its peaks. Raise candidates_per_shot, or use a deeper circuit."
            )
        norm, error = (1.0, 0.0) if is_whole else (norm, error)
    # Whole slices overshoot the fidelity, so uniform bitstrings bring it down to what was asked.
    share = min(1, fidelity / norm)
    is_uniform = rng.random(shots) >= share
    uniform = rng.integers(2, size=(shots, piece.qubits), dtype=np.uint8)
    bits = np.where(is_uniform[:, None], uniform, accepted[:shots])
    return bits, around(share * norm, share * error), clipped


def candidate_weights(
    piece: Circuit, candidates: Bits, fidelity: float, contractor: Contractor
) -> tuple[Floats, bool]:
    """Return 2^n |amplitude|^2 from enough slices, and whether those are all of them."""
    sums = contractor(piece, candidates, fidelity)
    stop, amplitudes = sums.planned, sums.summed(0, sums.planned)
    while True:
        weights = np.abs(amplitudes * 2 ** (piece.qubits / 2)) ** 2
        if stop == sums.slices or weights.mean() >= _ENOUGH * fidelity:
            return weights, stop == sums.slices
        first, stop = stop, min(2 * stop, sums.slices)
        amplitudes = amplitudes + sums.summed(first, stop)
