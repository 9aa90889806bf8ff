"""Lower bounds on the fidelity of some samples, and on the quantum min-entropy in them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaln, gammaln, ndtri
from scipy.stats import binom, poisson

from qbrink.simulate.spectrum import Spectrum, porter_thomas_spectrum
from qbrink.support.checks import number_between, whole_number
from qbrink.xeb.scoring import MOST_BITS

EPSILON = 1e-6
MOST_SHOTS = 10**15

_LARGEST_EXPONENT = 600


@dataclass(frozen=True)
class EntropyBounds:
    """Lower bounds on the min-entropy, in bits, of a random circuit's samples.

    Only shots with no error count, and noise is credited with no entropy. Equation numbers are
    those of Morvan et al., "Phase transition in Random Circuit Sampling".

    Attributes:
        unsmoothed: The min-entropy without smoothing, which is set by the chance that no shot is
            ideal (Eq. G5).
        ideal_shots: A lower confidence bound on the number of shots with no error (Eq. G6).
        honest: The smooth min-entropy of shots that are in the order measured (Eq. G9).
        reordered: The smooth min-entropy if the server may reorder the shots, and may draw more
            than it returns (Eq. G25).
    """

    unsmoothed: float
    ideal_shots: int
    honest: float
    reordered: float


def checked_epsilon(epsilon: float) -> float:
    """Return a chance of failure."""
    return number_between(epsilon, "epsilon", 1e-30, 0.1)


def checked_oversampling(oversampling: float) -> float:
    """Return how many times more ideal shots a server may draw than it returns."""
    return number_between(oversampling, "oversampling", 1, 1e15)


def entropy_bounds(
    qubits: int, shots: int, fidelity: float, *, oversampling: float = 1, epsilon: float = EPSILON
) -> EntropyBounds:
    """Bound the min-entropy in the samples of a deep random circuit, to plan an experiment.

    The ideal output is assumed to follow the Porter-Thomas distribution.

    Args:
        qubits: The number of measured qubits.
        shots: The number of shots that the server returns.
        fidelity: A lower bound on the chance that a shot has no error.
        oversampling: The largest ratio of the shots that the server may draw to those that it
            chooses to return.
        epsilon: The chance that a bound fails.

    Returns:
        The bounds in bits, for an honest server and for one that may reorder and select shots.

    >>> round(entropy_bounds(70, 10**6, 0.002).honest)
    123479
    """
    spectrum = porter_thomas_spectrum(whole_number(qubits, "qubits", 1, MOST_BITS))
    shots = whole_number(shots, "shots", 1, MOST_SHOTS)
    fidelity = number_between(fidelity, "fidelity", 0, 1)
    return bounds_for(
        spectrum, shots, fidelity, checked_oversampling(oversampling), checked_epsilon(epsilon)
    )


def bounds_for(
    spectrum: Spectrum, shots: int, fidelity: float, oversampling: float, epsilon: float
) -> EntropyBounds:
    """Return the bounds for a circuit with these ideal probabilities."""
    likeliest = min(1, spectrum.values[-1] / spectrum.size)
    unsmoothed = -shots * math.log2(1 - fidelity + fidelity * likeliest)
    ideal = int(binom.ppf(epsilon / 2, shots, fidelity))
    honest = _surprisal(spectrum, ideal, epsilon / 2)
    if oversampling == 1:
        reordered = max(honest - gammaln(ideal + 1), _of_counts(spectrum, ideal))
    else:
        # A string that came twice scores twice, so returning those first saves shots (Eq. G55).
        fewer = math.floor(ideal / (1 + oversampling**2 * ideal / spectrum.size))
        choices = gammaln(fewer) - betaln((oversampling - 1) * fewer + 1, fewer) if fewer else 0
        reordered = _surprisal(spectrum, fewer, epsilon / 2) - choices
    in_bits = (max(0.0, float(nats)) / math.log(2) for nats in (honest, reordered))
    return EntropyBounds(max(0.0, unsmoothed), ideal, *in_bits)


def _surprisal(spectrum: Spectrum, shots: int, epsilon: float) -> float:
    """Return a lower bound on -ln of the probability of so many ideal shots in a row.

    It is Eq. G9, or if that is less, Chernoff's bound for the circuit's own probabilities.
    """
    spread = -ndtri(epsilon) * math.sqrt(shots * math.pi**2 / 6)
    published = shots * (np.euler_gamma - 1) - spread
    logs, weights = np.log(spectrum.values.clip(1e-300)), spectrum.shares * spectrum.values
    powers = np.geomspace(1e-8, min(20, _LARGEST_EXPONENT / max(1, logs[-1])), 120)
    moments = np.log1p([weights @ np.expm1(power * logs) for power in powers])
    own = ((math.log(epsilon) - shots * moments) / powers).max()
    return float(shots * math.log(spectrum.size) + min(published, own))


def _of_counts(spectrum: Spectrum, shots: int) -> float:
    """Return a lower bound on -ln of the likeliest counts. Eq. G25 is poor where strings repeat.

    Counts are independent Poisson variables, given their sum.
    """
    means = spectrum.values * (shots / spectrum.size)
    modes = float(spectrum.size) * (spectrum.shares @ poisson.logpmf(np.floor(means), means))
    return float(poisson.logpmf(shots, shots) - modes)


def least_fidelity(spectrum: Spectrum, mean: float, shots: float, epsilon: float) -> float:
    """Return the fidelity below which this mean of 2^n p has a chance of under `epsilon`.

    It is Chernoff's bound, since that mean has a heavier tail than a normal one.
    """
    best, most = 0.0, _LARGEST_EXPONENT / max(mean, spectrum.values[-1])
    for rate in np.geomspace(1e-8, min(5, most), 200):
        grown = spectrum.shares * np.expm1(rate * spectrum.values)
        uniform, ideal = grown.sum(), grown @ spectrum.values
        best = max(
            best,
            (math.expm1(rate * mean + math.log(epsilon) / shots) - uniform) / (ideal - uniform),
        )
    return float(min(1, best))
