"""The attack that keeps the likeliest bitstrings of a low-fidelity contraction, carried out."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qbrink.circuits.circuit import piece_of, pieces_of_circuit
from qbrink.circuits.samples import Samples
from qbrink.formats.circuits.reading import read_circuit
from qbrink.hardness.contraction.frugal import (
    LEAST_SHARE_OF_STATES,
    as_measured,
    candidate_weights,
    checked_sampling,
)
from qbrink.hardness.contraction.matching import usable_candidates
from qbrink.hardness.contraction.postselection import postselection_gain
from qbrink.hardness.contraction.request import CANDIDATES_PER_SHOT
from qbrink.networks.planning import MAX_SECONDS
from qbrink.simulate.options import contractor_of, options_of
from qbrink.support.checks import checked_seed
from qbrink.support.errors import InputError
from qbrink.support.estimate import Estimate, around, exactly, mean_over


@dataclass(frozen=True, eq=False)
class PostselectedSamples:
    """The likeliest of many random bitstrings, by a partial sum of a circuit's Feynman paths.

    Attributes:
        samples: The bitstrings, whose bits are in the order of the circuit's measurements.
        fidelity: The fidelity of the state that ranked them, estimated from the weight of the paths
            that were summed. Whole slices can make it larger than was asked for.
        xeb: The linear XEB that the model gives them. Its error includes that of so few samples.
    """

    samples: Samples
    fidelity: Estimate
    xeb: Estimate


def postselected_samples(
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
) -> PostselectedSamples:
    """Score a high XEB with a low-fidelity simulation, by keeping only its likeliest bitstrings.

    With k candidates for each shot, the linear XEB is about the fidelity times ln k.

    Args:
        circuit: As for `frugal_samples`. Gates must join all its qubits.
        shots: The number of bitstrings to keep.
        fidelity: The least fidelity, which is the fraction of the slices to sum.
        candidates_per_shot: The number k of random bitstrings for each that is kept.
        seed: The seed of the candidates.
        precision: As for `frugal_samples`.
        threads: As for `frugal_samples`.
        max_seconds: As for `frugal_samples`.
        announce: As for `frugal_samples`.

    Returns:
        The samples, the fidelity of the simulation, and the XEB to expect of them.

    >>> from qbrink import boixo_circuit
    >>> round(postselected_samples(boixo_circuit(3, 4, depth=30), shots=50).xeb.value, 1)
    2.3
    """
    circuit, rng = read_circuit(circuit), np.random.default_rng(checked_seed(seed))
    shots, fidelity, per_shot = checked_sampling(shots, fidelity, candidates_per_shot)
    pieces = pieces_of_circuit(circuit)
    if pieces[1:] or not usable_candidates(circuit, shots, [per_shot]):
        raise InputError(
            "post-selection needs a circuit in one piece, with at least eight times as many "
            f"bitstrings as the {shots * per_shot:,} candidates. Ask for fewer shots or candidates."
        )
    piece = piece_of(circuit, pieces[0])
    contractor = contractor_of(options_of(precision, threads, piece.qubits), max_seconds, announce)
    candidates = rng.integers(2, size=(shots * per_shot, piece.qubits), dtype=np.uint8)
    fraction = max(fidelity, LEAST_SHARE_OF_STATES * 2.0**-piece.qubits)
    weights, is_whole = candidate_weights(piece, candidates, min(1, fraction), contractor)
    # The last column stays empty, for bits that are never written.
    bits = np.zeros((shots, circuit.qubits + 1), dtype=np.uint8)
    bits[:, pieces[0]] = candidates[rng.permutation(np.argsort(weights)[-shots:])]
    reached = exactly(1.0) if is_whole else mean_over(weights)
    xeb = _modelled_xeb(reached, shots, per_shot)
    return PostselectedSamples(as_measured(circuit, bits), reached, xeb)


def _modelled_xeb(fidelity: Estimate, shots: int, per_shot: int) -> Estimate:
    """Given x', x has the variance (1 - F)^2 + 2 F (1 - F) x'. The kept x' add 2 F^2 to it."""
    share, gain = min(1, fidelity.value), postselection_gain(shots, per_shot)
    per_sample = (1 - share) ** 2 + 2 * share * (1 - share) * (1 + gain) + 2 * share**2
    return around(share * gain, math.hypot(math.sqrt(per_sample / shots), gain * fidelity.stderr))
