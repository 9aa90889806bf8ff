"""The estimates and checks for one circuit and its samples."""

import math
from dataclasses import dataclass, replace

import numpy as np

from qbrink.circuits.circuit import Circuit, measured_qubits
from qbrink.circuits.samples import Samples, gathered
from qbrink.simulate.amplitudes import bits_of, contracted, measured_pieces
from qbrink.simulate.methods import Simulator
from qbrink.simulate.spectrum import Spectrum
from qbrink.simulate.state import final_state
from qbrink.support.arrays import Floats, Integers
from qbrink.support.errors import InputError
from qbrink.support.estimate import Estimate, mean_of, product_of
from qbrink.xeb.estimators import LEAST_CONTRAST, Fidelities, combined, fidelities
from qbrink.xeb.sample_checks import distribution_p_value, linear_minus_log

# 2^n p and its square must fit a float.
MOST_BITS = 500
_LEAST_CHECKED_BITS = 6


@dataclass(frozen=True)
class Scored:
    """What one circuit's samples give.

    Attributes:
        depth: The circuit's.
        shots: How many there were.
        whole: The estimates from all the bits.
        over_patches: The products of those from each separate piece, if there are several.
        ideal_xeb: The linear XEB of samples with no error, if state vectors gave it.
        reversed_linear: Linear XEB with each bitstring read backwards, likewise.
        p_values: From the test against Eq. 21, for each piece that is large enough.
        differences: Linear less log XEB, for each such piece.
        amplitude_mismatch: The relative distance of listed probabilities from the simulated ones,
            or None if they were used unchecked.
        patch_sizes: The qubits of each piece that the estimates rest on.
        contrast: The least `ideal_xeb` of those pieces, or 1 if it is not known.
        chance_score: The standard deviation of the linear XEB that these samples would get for
            another circuit, beside their own error, or 0 if it is not known.
    """

    depth: int
    shots: int
    whole: Fidelities
    over_patches: Fidelities | None
    ideal_xeb: float | None
    reversed_linear: Estimate | None
    p_values: list[float]
    differences: list[Estimate]
    amplitude_mismatch: float | None
    patch_sizes: tuple[int, ...]
    contrast: float = 1.0
    chance_score: float = 0.0

    @property
    def is_uniform(self) -> bool:
        """Whether the ideal output is uniform, so that the samples tell nothing of the fidelity."""
        return self.contrast <= LEAST_CONTRAST


class Piece:
    """The x = 2^n p of each row of the samples for one piece, read forwards and backwards.

    A contraction gives only the first, and no spectrum.
    """

    def __init__(self, piece: Circuit, samples: Samples, simulator: Simulator) -> None:
        bits, qubits = bits_of(piece), sorted(measured_qubits(piece))
        self.bits, size = len(bits), 1 << len(bits)
        self.spectrum: Spectrum | None = None
        if contractor := simulator.contractor(piece):
            self.forwards = float(size) * np.abs(contracted(piece, samples, contractor)) ** 2
            self.tally = self.forwards, samples.counts
            return
        state = final_state(piece, simulator.options(piece))
        self.spectrum = state.spectrum(qubits)
        indices = gathered(samples, bits)
        backwards = gathered(samples, [samples.bits - 1 - bit for bit in bits])
        if len(qubits) < piece.qubits or size <= len(indices):
            table = size * state.probabilities(qubits)
            self.forwards, self.backwards = table[indices], table[backwards]
            self.tally = table, np.bincount(indices, samples.counts, size).astype(np.int64)
        else:
            self.forwards, self.backwards = (
                size * np.abs(state.amplitudes(each)) ** 2 for each in (indices, backwards)
            )
            self.tally = self.forwards, samples.counts


class _Checks:
    def __init__(self) -> None:
        self.p_values: list[float] = []
        self.differences: list[Estimate] = []

    def estimates(
        self, scaled: Floats, counts: Integers, bits: int, spectrum: Spectrum | None, cut: float
    ) -> Fidelities:
        found = fidelities(scaled, counts, spectrum.ideal_xeb if spectrum else None, spectrum, cut)
        if bits >= _LEAST_CHECKED_BITS:
            self.p_values.append(distribution_p_value(scaled, counts, found.linear_xeb.value, bits))
            self.differences += filter(None, [linear_minus_log(scaled, counts, bits)])
        return found


def scored(
    circuit: Circuit,
    samples: Samples,
    simulator: Simulator,
    truncation: float,
    most_checked_qubits: float = math.inf,
) -> Scored:
    """Simulate a circuit and score its samples.

    Listed amplitudes are used instead if a piece has no room for a state vector, or has more than
    `most_checked_qubits`.
    """
    bits, counts, checks = len(measured_qubits(circuit)), samples.counts, _Checks()
    if bits > MOST_BITS or not samples.shots:
        raise InputError(f"XEB needs at least one shot, of at most {MOST_BITS} measured qubits")
    listed = None if samples.amplitudes is None else 2.0**bits * np.abs(samples.amplitudes) ** 2
    pieces = list(measured_pieces(circuit))
    is_large = pieces[0].qubits > most_checked_qubits or not simulator.fits(pieces[0])
    if listed is not None and simulator.method != "contraction" and is_large:
        whole = checks.estimates(listed, counts, bits, None, truncation)
        return Scored(
            depth=circuit.depth,
            shots=samples.shots,
            whole=whole,
            over_patches=None,
            ideal_xeb=None,
            reversed_linear=None,
            p_values=checks.p_values,
            differences=checks.differences,
            amplitude_mismatch=None,
            patch_sizes=(sum(piece.qubits for piece in pieces),),
        )
    forwards, backwards = np.ones(len(counts)), np.ones(len(counts))
    patches, contrasts = [], []
    ideal_xeb: float | None = 0.0
    for part in pieces:
        piece = Piece(part, samples, simulator)
        forwards *= piece.forwards
        if piece.spectrum and ideal_xeb is not None:
            backwards *= piece.backwards
            ideal_xeb = (1 + ideal_xeb) * (1 + piece.spectrum.ideal_xeb) - 1
        else:
            ideal_xeb = None
        patches.append(checks.estimates(*piece.tally, piece.bits, piece.spectrum, truncation))
        contrasts.append(piece.spectrum.ideal_xeb if piece.spectrum else 1.0)
    whole, over_patches = patches[0], None
    entangled = [number for number, part in enumerate(pieces) if part.qubits > 1]
    if len(patches) > 1:
        joined = [patches[number] for number in entangled]
        whole = fidelities(forwards, counts, ideal_xeb, None, truncation)
        whole = replace(whole, truncated_xeb=None, heavy_output_xeb=None)
        over_patches = combined(joined, lambda _, each: product_of(each)) if joined else None
    mismatch = (
        0.0 if listed is None else np.abs(listed - forwards).sum() / (forwards.sum() or math.inf)
    )
    reversed_linear = None if ideal_xeb is None else mean_of(backwards - 1, counts)
    return Scored(
        depth=circuit.depth,
        shots=samples.shots,
        whole=whole,
        over_patches=over_patches,
        ideal_xeb=ideal_xeb,
        reversed_linear=reversed_linear,
        p_values=checks.p_values,
        differences=checks.differences,
        amplitude_mismatch=float(mismatch),
        patch_sizes=tuple(pieces[number].qubits for number in entangled) or (1,) * len(pieces),
        contrast=min((contrasts[number] for number in entangled), default=ideal_xeb or 0.0),
        chance_score=0.0 if pieces[1:] else _chance_score(piece, contrasts[0]),
    )


def _chance_score(piece: Piece, contrast: float) -> float:
    """Unrelated outputs overlap by chance, the more so the less uniform the samples are."""
    counts = piece.tally[1].astype(float)
    if piece.bits < _LEAST_CHECKED_BITS or (shots := counts.sum()) < 2:
        return 0.0
    collisions = counts @ (counts - 1) / (shots * (shots - 1))
    return math.sqrt(max(0.0, contrast * (collisions - 2.0**-piece.bits)))
