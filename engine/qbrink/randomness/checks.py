"""Tests that samples are what an honest, noisy device gives. Passing them proves nothing more."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import kolmogorov, ndtr
from scipy.stats import binom, poisson

from qbrink.circuits.samples import BYTE_BITS
from qbrink.randomness.evidence import Evidence, ranks_of
from qbrink.randomness.hamming import close_chance, kept_rows
from qbrink.randomness.repeats import expected_repeats
from qbrink.support.arrays import Floats, Integers
from qbrink.support.checks import number_between
from qbrink.xeb.estimators import TRUNCATION, truncated_means

LEVEL = 1e-6
"""A test fails below this p-value."""

# A bit may be one value this much more often than the other, as from a poor readout.
_MOST_BIAS = 0.5
# Bit flips make the neighbours of a likely string likely too, so honest samples have more of them.
_NEIGHBOUR_MARGIN = 1.3
_NEIGHBOURS_EACH, _THINNING, _FEWEST_STRINGS = 0.1, 8, 32
_CUTS = -np.log1p(-(np.arange(64) + 0.5) / 64)
_BINNING_ERROR = 5e-4


@dataclass(frozen=True)
class SampleCheck:
    """The outcome of one statistical test of a circuit's samples.

    Attributes:
        name: The test: "truncated_xeb", "distribution", "bias", "repeats", "hamming" or "order".
        p_value: The chance that honest samples give a result at least as extreme, or an upper bound
            on that chance.
        finding: What was seen and what was expected, in words.
    """

    name: str
    p_value: float
    finding: str

    @property
    def passed(self) -> bool:
        """Whether the p-value is at least one in a million."""
        return self.p_value >= LEVEL


def truncated_xeb_variance(truncation: float) -> float:
    """Compute the variance per shot of the truncated cross-entropy benchmark (XEB).

    This is Eq. G66 of Morvan et al., "Phase transition in Random Circuit Sampling". It assumes the
    Porter-Thomas distribution and a low fidelity, where linear XEB has a variance of 1.

    Args:
        truncation: The threshold on 2^n p, from 2 to 100, where p is the ideal probability of a
            bitstring of n bits. Shots above the threshold score zero.

    Returns:
        The variance of the fidelity estimate from one shot. For k shots, divide it by k.

    >>> round(truncated_xeb_variance(4), 5)
    1.84472
    """
    t = number_between(truncation, "truncation", 2, 100)
    uniform, ideal = truncated_means(t)
    # The mean square over uniform samples is the mean over ideal ones.
    return (ideal - uniform**2) / (ideal - uniform) ** 2


def checks_of(evidence: Evidence, keeps_order: bool, threads: int) -> tuple[SampleCheck, ...]:
    """Return every test's outcome."""
    biases = _biases(evidence)
    bias = math.sqrt(np.mean(biases.clip(-_MOST_BIAS, _MOST_BIAS) ** 2))
    found = [
        _truncated(evidence),
        _distribution(evidence),
        _stuck(evidence, biases),
        _repeats(evidence, bias),
        _hamming(evidence, bias, threads),
    ]
    if keeps_order:
        found.append(_order(evidence))
    return tuple(found)


def _model(evidence: Evidence) -> Floats:
    """Return the share of shots at each of the spectrum's values, under white noise."""
    fidelity, spectrum = np.clip(evidence.fidelity.value, 0, 1), evidence.spectrum
    return np.asarray(spectrum.shares * spectrum.with_white_noise(fidelity))


def _truncated(evidence: Evidence) -> SampleCheck:
    spectrum, counts = evidence.spectrum, evidence.samples.counts
    x, kept = spectrum.values, spectrum.values * (spectrum.values <= TRUNCATION)
    uniform, contrast = spectrum.shares @ kept, spectrum.shares @ (kept * (x - 1))
    mean = np.average(evidence.scaled * (evidence.scaled <= TRUNCATION), weights=counts)
    truncated, linear = (mean - uniform) / contrast, evidence.fidelity.value
    variance = _model(evidence) @ ((x - 1) / spectrum.ideal_xeb - (kept - uniform) / contrast) ** 2
    noise = math.hypot(math.sqrt(variance / evidence.effective_shots), _BINNING_ERROR)
    finding = f"truncated XEB is {truncated:.3g}, and should be the linear estimate, {linear:.3g}"
    return SampleCheck("truncated_xeb", float(2 * ndtr(-abs(truncated - linear) / noise)), finding)


def _distribution(evidence: Evidence) -> SampleCheck:
    def share_below(scaled: Floats, weights: Floats) -> Floats:
        return np.cumsum(np.bincount(np.searchsorted(_CUTS, scaled), weights, len(_CUTS) + 1))

    seen = share_below(evidence.scaled, evidence.samples.counts / evidence.samples.shots)
    distance = np.abs(seen - share_below(evidence.spectrum.values, _model(evidence))).max()
    noise = math.hypot(evidence.effective_shots**-0.5, _BINNING_ERROR)
    finding = f"the ideal probabilities are {distance:.2g} from white noise's distribution"
    return SampleCheck("distribution", float(kolmogorov(distance / noise)), finding)


def _biases(evidence: Evidence) -> Floats:
    """Return each bit's share of zeros less its share of ones."""
    samples, ones = evidence.samples, []
    for column in samples.packed.T:
        ones += [*np.bincount(column, samples.counts, 256) @ BYTE_BITS]
    return 1 - 2 * np.array(ones[: samples.bits]) / samples.shots


def _stuck(evidence: Evidence, biases: Floats) -> SampleCheck:
    bit, shots = int(np.abs(biases).argmax()), evidence.samples.shots
    commoner = round(shots * (1 + abs(biases[bit])) / 2)
    p_value = min(1, len(biases) * binom.sf(commoner - 1, shots, (1 + _MOST_BIAS) / 2))
    value, share = int(biases[bit] < 0), commoner / shots
    finding = f"bit {bit}, the most lopsided, is {value} in {share:.1%} of the shots"
    return SampleCheck("bias", float(p_value), finding)


def _repeats(evidence: Evidence, bias: float) -> SampleCheck:
    counts, spectrum, shots = evidence.distinct.counts, evidence.spectrum, evidence.samples.shots
    if (times := int(np.gcd.reduce(counts))) > 1:
        finding = f"every string's count is a multiple of {times}"
        if (p_value := 2.0 ** -len(counts)) < LEVEL:
            return SampleCheck("repeats", p_value, finding)
    seen = shots - len(counts)
    size = float(spectrum.size)
    fidelity = min(1, max(0, evidence.fidelity.value))
    least, usual = (expected_repeats(spectrum, shots, each, size) for each in (0, fidelity))
    # Real noise is not uniform, so it may collide as much as if the fidelity were its square root.
    narrowed = size / (1 + bias**2) ** evidence.samples.bits
    most, ideal = (expected_repeats(spectrum, shots, f, narrowed) for f in (fidelity**0.5, 1))
    too_few, too_many = poisson.cdf(seen, least), poisson.sf(seen - 1, most)
    # With many shots for each string, it is the strings that never came that tell.
    unseen = poisson.sf(size - len(counts) - 1, size - shots + ideal + 1) if shots > size / 2 else 1
    p_value = min(1, 3 * min(too_few, too_many, unseen))
    return SampleCheck(
        "repeats", float(p_value), f"{seen:,} shots are repeats, for about {usual:,.1f} expected"
    )


def _hamming(evidence: Evidence, bias: float, threads: int) -> SampleCheck:
    """Filter ever fewer strings at ever larger distances, so that wide clusters show too."""
    packed = np.random.default_rng(0).permutation(evidence.distinct.packed)
    bits = evidence.samples.bits
    found = []
    for count, distance, chance in _scales(len(packed), bits, bias):
        dropped = count - len(kept_rows(packed[:count], bits, distance, threads))
        usual, most = (
            count - math.log1p(count * p) / p for p in (chance, _NEIGHBOUR_MARGIN * chance)
        )
        finding = f"the filter at distance {distance} drops {dropped:,} of {count:,} strings"
        found.append((poisson.sf(dropped - 1, most), f"{finding}, for about {usual:,.1f} expected"))
    p_value, finding = min(
        found, key=lambda each: each[0], default=(1, "there are too few strings to filter")
    )
    return SampleCheck("hamming", float(min(1, max(1, len(found)) * p_value)), finding)


def _scales(strings: int, bits: int, bias: float) -> Iterator[tuple[int, int, float]]:
    """Yield a number of strings, the largest distance at which few are close, and that chance."""
    chances = np.array([close_chance(bits, distance, bias) for distance in range(bits + 1)])
    chances -= chances[0]
    count = min(strings, int(10 * _NEIGHBOURS_EACH / chances[1]))
    while count >= _FEWEST_STRINGS:
        distance = max(1, int(np.searchsorted(chances, _NEIGHBOURS_EACH / count)) - 1)
        yield count, distance, float(chances[distance])
        count //= _THINNING


def _order(evidence: Evidence) -> SampleCheck:
    """Look for shots that were sorted, grouped or copied in runs."""
    samples, ranks, counts = evidence.samples, evidence.ranks, evidence.distinct.counts
    backwards = np.packbits(
        np.unpackbits(samples.packed, axis=1, count=samples.bits)[:, ::-1], axis=1
    )
    rises = max(
        abs(np.sign(np.diff(key)).sum()) for key in (ranks, ranks_of(backwards), evidence.scaled)
    )
    ties, mean = int((np.diff(ranks) == 0).sum()), counts @ (counts - 1.0) / len(ranks)
    # No run of 128 bits should come twice, so nor should a hash of one.
    runs = _run_hashes(ranks, math.ceil(math.log2(max(1, 128 / samples.bits))))
    copies = len(runs) - len(np.unique(runs))
    p_value, finding = min(
        (6 * ndtr(-rises / math.sqrt((len(ranks) + 1) / 3)), "are sorted"),
        (poisson.sf(ties - 1, mean), "are grouped"),
        (poisson.sf(copies - 1, len(runs) ** 2 / 2.0**64), "have runs that are copies"),
    )
    is_odd = 3 * p_value < LEVEL
    return SampleCheck(
        "order", float(min(1, 3 * p_value)), f"the shots {finding if is_odd else 'show no order'}"
    )


def _run_hashes(ranks: Integers, doublings: int) -> Any:
    """Return a hash of each run of 2^doublings shots."""
    runs: Any = ranks.astype(np.uint64)
    for doubling in range(doublings):
        mixed = runs[: -(1 << doubling)]
        for _ in range(2):
            mixed = mixed * np.uint64(0x9E3779B97F4A7C15)
            mixed ^= mixed >> 32
        runs = mixed + runs[1 << doubling :]
    return runs
