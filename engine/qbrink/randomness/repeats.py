"""Collision statistics: how often bitstrings appear more than once in a set of samples."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import poisson

from qbrink.randomness.entropy import MOST_SHOTS
from qbrink.simulate.spectrum import Spectrum, porter_thomas_spectrum
from qbrink.support.arrays import Floats
from qbrink.support.checks import number_between, whole_number
from qbrink.xeb.scoring import MOST_BITS


@dataclass(frozen=True, eq=False)
class RepeatStatistics:
    """How often bitstrings repeat in a set of samples, on average over deep random circuits.

    Below, p is the ideal probability of a bitstring of n bits. The equations are those of Morvan et
    al., "Phase transition in Random Circuit Sampling", which are for a fidelity of 1.

    Attributes:
        strings: At index c, the number of bitstrings that appear exactly c times (Eq. G44).
        scaled_probabilities: At index c, the mean of 2^n p over those bitstrings (Eq. G50), or NaN
            if there are none.
        distinct: The number of bitstrings that appear at least once (Eq. G51).
        repeats: The number of shots that repeat an earlier bitstring.
        distinct_xeb: The linear cross-entropy benchmark (XEB) if each distinct bitstring is counted
            once (Eq. G54).
        doubles_share: The sum of 2^n p over the bitstrings that appear twice, divided by the number
            of shots (Eq. G55).
    """

    strings: Floats
    scaled_probabilities: Floats
    distinct: float
    repeats: float
    distinct_xeb: float
    doubles_share: float


def repeat_statistics(
    qubits: int, shots: int, fidelity: float = 1, most: int = 10
) -> RepeatStatistics:
    """Predict how often bitstrings repeat in the samples of a deep random circuit.

    The ideal output is assumed to follow the Porter-Thomas distribution, and the noise to be white.

    Args:
        qubits: The number of measured qubits.
        shots: The number of shots.
        fidelity: The chance that a shot is ideal. The other shots are uniformly random.
        most: The largest number of appearances of one bitstring to tabulate, at least 2.

    Returns:
        The expected numbers of bitstrings that appear 0, 1, ..., `most` times, and the statistics
        that follow from them.

    >>> round(repeat_statistics(10, 1024).distinct)
    512
    """
    spectrum = porter_thomas_spectrum(whole_number(qubits, "qubits", 1, MOST_BITS))
    shots, size = whole_number(shots, "shots", 1, MOST_SHOTS), float(spectrum.size)
    means = shots / size * spectrum.with_white_noise(number_between(fidelity, "fidelity", 0, 1))
    times = range(whole_number(most, "most", 2, 10_000) + 1)
    weights = np.array([spectrum.shares, spectrum.shares * spectrum.values]) * size
    strings, sums = np.transpose([weights @ poisson.pmf(count, means) for count in times])
    distinct, distinct_sum = weights @ -np.expm1(-means)
    with np.errstate(invalid="ignore"):
        scaled = sums / strings
    repeats, xeb = expected_repeats(spectrum, shots, fidelity, size), distinct_sum / distinct - 1
    return RepeatStatistics(
        strings, scaled, float(distinct), repeats, float(xeb), float(sums[2] / shots)
    )


def expected_repeats(spectrum: Spectrum, shots: int, fidelity: float, size: float) -> float:
    """Return the shots less the distinct strings, if there are `size` strings in all."""
    means = shots / size * spectrum.with_white_noise(fidelity)
    return float(
        size * spectrum.shares @ np.where(means < 1e-5, means**2 / 2, means + np.expm1(-means))
    )
