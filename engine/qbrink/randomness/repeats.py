"""How often bitstrings come more than once."""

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
    """Means over deep random circuits. The equations are for a fidelity of 1.

    Attributes:
        strings: How many come exactly c times, for c from 0 (Eq. G44).
        scaled_probabilities: The mean of 2^n p over those (Eq. G50), or NaN if there are none.
        distinct: How many come at all (Eq. G51).
        repeats: The shots beyond each one's first.
        distinct_xeb: The linear XEB if each counts once (Eq. G54).
        doubles_share: The sum of 2^n p over those that come twice, for each shot (Eq. G55).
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
    """Return how often bitstrings repeat under white noise, for up to `most` times each.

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
