"""A circuit's samples with their ideal probabilities, ready to be tested and hashed."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qbrink.circuits.circuit import Circuit
from qbrink.circuits.samples import Samples, gathered, has_stray_ones, reading_warnings
from qbrink.formats.circuits.reading import read_circuit
from qbrink.formats.samples.reading import read_samples
from qbrink.randomness.entropy import least_fidelity
from qbrink.randomness.hamming import words_of
from qbrink.simulate.amplitudes import measured_pieces
from qbrink.simulate.methods import Simulator
from qbrink.simulate.spectrum import Spectrum, porter_thomas_spectrum
from qbrink.support.arrays import Bytes, Floats, Integers
from qbrink.support.errors import InputError
from qbrink.support.estimate import Estimate, mean_of
from qbrink.xeb.scoring import MOST_BITS, Piece

_MOST_IDEAL_EXCESS = 0.5


@dataclass(frozen=True, eq=False)
class Evidence:
    """The measured bits of each row that has shots.

    Attributes:
        samples: Those rows, in their order.
        scaled: Each one's ideal probability, times 2^n.
        spectrum: That of the circuit, or Porter-Thomas's if it is not known.
        reversed_xeb: The linear XEB with each bitstring read backwards, if that is known.
        warnings: What was taken on trust.
    """

    samples: Samples
    scaled: Floats
    spectrum: Spectrum
    reversed_xeb: float | None
    warnings: tuple[str, ...]

    @cached_property
    def ranks(self) -> Integers:
        """Each row's place among the distinct ones, sorted."""
        return ranks_of(self.samples.packed)

    @cached_property
    def distinct(self) -> Samples:
        """Each string once, sorted, with all its shots."""
        rows = np.empty(self.ranks.max() + 1, np.int64)
        counts = np.zeros(self.ranks.max() + 1, np.int64)
        rows[self.ranks] = np.arange(len(self.ranks))
        np.add.at(counts, self.ranks, self.samples.counts)
        return Samples(self.samples.bits, self.samples.packed[rows], counts)

    @cached_property
    def fidelity(self) -> Estimate:
        """Linear XEB over that of ideal samples."""
        return mean_of((self.scaled - 1) / self.spectrum.ideal_xeb, self.samples.counts)

    @cached_property
    def _unevenness(self) -> float:
        """The sum of the squares of each string's share beyond white noise, without the shots'."""
        counts, shots = self.distinct.counts.astype(float), self.samples.shots
        explained = (1 + self.fidelity.value**2 * self.spectrum.ideal_xeb) / self.spectrum.size
        return max(0, float(counts @ (counts - 1)) / shots / (shots - 1) - explained)

    @property
    def effective_shots(self) -> float:
        """The shots, less an allowance for noise that is not uniform.

        Such noise overlaps with the ideal output by chance, however many shots there are.
        """
        return 1 / (1 / self.samples.shots + self._unevenness)

    def least_fidelity(self, epsilon: float) -> float:
        """Return a lower confidence bound. Noise that dwells on one string has a heavier tail."""
        white = (1 + self.fidelity.value * (self.scaled - 1)) / float(self.spectrum.size)
        heaviest = (self.distinct.counts[self.ranks] / self.samples.shots - white).max()
        luck = -math.log(epsilon) * float(np.clip(heaviest, 0, math.sqrt(self._unevenness)))
        mean = 1 + self.fidelity.value * self.spectrum.ideal_xeb - luck
        return least_fidelity(self.spectrum, mean, self.effective_shots, epsilon)

    def source(self, keeps_order: bool) -> Bytes:
        """Return the bits to hash: the shots in order, or sorted, or a table of counts.

        Each has a length that follows from the numbers of bits and shots, and loses nothing.
        """
        rows, (table, listed) = self.samples if keeps_order else self.distinct, self._lengths
        if keeps_order or listed <= table:
            return np.unpackbits(
                rows.packed.repeat(rows.counts, 0), axis=1, count=rows.bits
            ).ravel()
        counts = np.zeros(self.spectrum.size, ">u8")
        counts[gathered(rows, range(rows.bits))] = rows.counts
        digits = np.unpackbits(counts.view(np.uint8).reshape(-1, 8), axis=1)
        return digits[:, -rows.shots.bit_length() :].ravel()

    def source_bits(self, keeps_order: bool) -> int:
        """Return how many those are."""
        return self._lengths[1] if keeps_order else min(self._lengths)

    @property
    def _lengths(self) -> tuple[int, int]:
        shots = self.samples.shots
        return self.spectrum.size * shots.bit_length(), shots * self.samples.bits


def ranks_of(packed: Bytes) -> Integers:
    """Return each row's place among the distinct ones, sorted."""
    words = words_of(packed)
    order, ranks = np.lexsort(words.T[::-1]), np.zeros(len(words), np.int64)
    ranks[order[1:]] = np.cumsum((words[order[1:]] != words[order[:-1]]).any(axis=1))
    return ranks


def evidence_of(
    circuit: Any, source: Any, bit_order: str | None, trust_amplitudes: bool, simulator: Simulator
) -> Evidence:
    """Read a circuit and its samples, and find their probabilities."""
    read = read_circuit(circuit)
    samples = read_samples(source, read, bit_order=bit_order)
    piece = _one_piece(read, samples)
    places = [b for b, q in enumerate(read.measured) if q is not None]
    warnings, seen, backwards = [*reading_warnings(samples, bit_order)], samples.counts > 0, None
    if not trust_amplitudes:
        simulated = Piece(piece, samples, simulator)
        scaled, spectrum = simulated.forwards, simulated.spectrum
        backwards = mean_of(simulated.backwards - 1, samples.counts).value if spectrum else None
    elif samples.amplitudes is None:
        raise InputError("the samples list no amplitudes to trust")
    else:
        scaled, spectrum = 2.0 ** len(places) * np.abs(samples.amplitudes) ** 2, None
        warnings.append("the listed amplitudes are unchecked. They must not come from the server.")
    if spectrum is None:
        warnings.append("the ideal output is taken to be Porter-Thomas, which is not checked.")
    elif abs(spectrum.ideal_xeb - 1) > _MOST_IDEAL_EXCESS:
        raise InputError(
            "the circuit's output is far from Porter-Thomas: with no error, linear XEB would be "
            f"{spectrum.ideal_xeb:.3g}, not 1. XEB then certifies nothing. Use a deeper "
            "random circuit."
        )
    packed = samples.packed[seen]
    if len(places) < samples.bits:
        packed = np.packbits(np.unpackbits(packed, axis=1)[:, places], axis=1)
    own = Samples(len(places), packed, samples.counts[seen])
    spectrum = spectrum or porter_thomas_spectrum(len(places))
    return Evidence(own, scaled[seen], spectrum, backwards, (*warnings,))


def _one_piece(circuit: Circuit, samples: Samples) -> Circuit:
    if len(pieces := [*measured_pieces(circuit)]) != 1:
        raise InputError(
            f"the measured qubits are in {len(pieces)} separate pieces, so XEB certifies nothing. "
            "Use a circuit whose gates join them all."
        )
    if samples.shots < 2 or samples.bits > MOST_BITS:
        raise InputError(f"it takes many shots, of at most {MOST_BITS} bits, to certify anything")
    if has_stray_ones(circuit.measured, samples).any():
        raise InputError(
            "there are ones in bits that the circuit never measures. Check the bit order."
        )
    return pieces[0]
