"""QUES, and the fidelities that follow from it and from sXES: Eqs. 1 to 5 of the QUES paper."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qbrink.circuits.samples import Samples, gathered
from qbrink.support.arrays import Floats
from qbrink.support.checks import number_between
from qbrink.support.estimate import Estimate, around, half_width, mean_over, pooled

_ROUGH_ERROR = 0.01


@dataclass(frozen=True)
class Tally:
    """What one circuit gave.

    Attributes:
        shots: How many there were.
        successes: Those with the ancilla in 0.
        two_qubit_gates: In the circuit.
        model_fidelity: From the gates' errors.
        ideal: The chance of success with no noise, if it was computed.
        sxes: The numerator and the denominator of Eq. 4, and the numerator's variance, if the
            ideal output was computed.
    """

    shots: int
    successes: int
    two_qubit_gates: int
    model_fidelity: float
    ideal: float | None = None
    sxes: Sequence[float] | None = None


@dataclass(frozen=True)
class Ques:
    """A device's quantum unitary evolution score (QUES), and the fidelities that go with it.

    Error bars include both the spread between circuits and the shot noise.

    Attributes:
        ques: The mean probability that the ancilla ends in 0. It is 1 with no noise, and 1/2 if
            noise leaves no signal.
        fidelity: 2 QUES - 1, which is the circuit's fidelity if the noise is globally depolarizing.
        fidelity_bounds: The ends of the fidelity's 95% interval, widened for the polynomial's error
            by Eq. 15 of the paper's Supplement.
        sxes_fidelity: The fidelity from the system linear cross-entropy score (sXES). It is None if
            the ideal output was not computed, or if the ideal score cannot be told from zero.
        model_fidelity: The product of 1 - p over a circuit's gates, averaged over the circuits,
            where p is a gate's depolarizing parameter.
        ideal_ques: The score with no noise, if the ideal output was computed.
        approximation_error: The polynomial's largest distance from exp(-i t x^2).
        two_qubit_gates: The mean number of two-qubit gates in a circuit.
        instances: The number of random circuits.
        shots: The total number of shots, over all circuits.
        warnings: What to know before quoting these values.
    """

    ques: Estimate
    fidelity: Estimate
    fidelity_bounds: tuple[float, float]
    sxes_fidelity: Estimate | None
    model_fidelity: float
    ideal_ques: float | None
    approximation_error: float
    two_qubit_gates: float
    instances: int
    shots: int
    warnings: tuple[str, ...]


def tally_of(samples: Samples, gates: int, model_fidelity: float, ideal: Floats | None) -> Tally:
    """Return what one circuit's samples give. Bit 0, the highest in `ideal`, is the ancilla."""
    successes = int(samples.counts @ (samples.packed[:, 0] < 128))
    if ideal is None:
        return Tally(samples.shots, successes, gates, model_fidelity)
    scores = np.zeros(len(ideal))
    scores[1 : len(ideal) // 2] = ideal[1 : len(ideal) // 2]
    seen = scores[gathered(samples, range(samples.bits))]
    measured = seen @ samples.counts / samples.shots
    sxes = [float(each - scores.mean()) for each in (measured, scores @ scores)]
    # With one ideal shot more, so that shots which all miss the heavy bitstrings have a spread.
    squares = (seen - measured) ** 2 @ samples.counts + (scores - measured) ** 2 @ ideal
    sxes.append(float(squares / samples.shots**2))
    return Tally(
        samples.shots,
        successes,
        gates,
        model_fidelity,
        ideal=float(ideal[: len(ideal) // 2].sum()),
        sxes=sxes,
    )


def ques_of(tallies: Sequence[Tally], error: float) -> Ques:
    """Return the score of two or more instances, whose polynomial has this `error`."""
    shots, successes = (sum(getattr(t, key) for t in tallies) for key in ("shots", "successes"))
    # As Agresti and Coull do, so that a run with no failure still has an error.
    chance = (successes + 2) / (shots + 4)
    each = [
        around(t.successes / t.shots, math.sqrt(chance * (1 - chance) / t.shots)) for t in tallies
    ]
    mean = pooled(each, np.ones(len(each)))
    ques = Estimate(mean.value, mean.stderr, max(0, mean.low), min(1, mean.high))
    fidelity = Estimate(2 * ques.value - 1, 2 * ques.stderr, 2 * ques.low - 1, 2 * ques.high - 1)
    low = (2 * (1 - 2 * error) * ques.low - 1) / (1 + 2 * error)
    high = (2 * ques.high - 1 + 2 * error) / (1 - 8 * error) if 8 * error < 1 else 1
    ideals = [each.ideal for each in tallies if each.ideal is not None]
    return Ques(
        ques=ques,
        fidelity=fidelity,
        fidelity_bounds=(min(1, max(0, low)), min(1, max(0, high))),
        sxes_fidelity=_from_sxes(tallies),
        model_fidelity=mean_over([each.model_fidelity for each in tallies]).value,
        ideal_ques=mean_over(ideals).value if ideals else None,
        approximation_error=error,
        two_qubit_gates=mean_over([each.two_qubit_gates for each in tallies]).value,
        instances=len(tallies),
        shots=shots,
        warnings=_warnings(ques, error),
    )


def _from_sxes(tallies: Sequence[Tally]) -> Estimate | None:
    """Return the ratio of Eq. 4's means, unless its denominator cannot be told from zero."""
    if not (pairs := [each.sxes for each in tallies if each.sxes]):
        return None
    above, below, variances = np.transpose(pairs)
    if abs(below.mean()) <= 3 * mean_over(below).stderr + 1e-12:
        return None
    ratio = above.mean() / below.mean()
    spread = mean_over(above - ratio * below).stderr / abs(below.mean())
    own = math.sqrt(variances.sum()) / abs(below.sum())
    half = max(half_width(own), half_width(spread, len(pairs) - 1))
    return around(ratio, max(own, spread), half)


def _warnings(ques: Estimate, error: float) -> tuple[str, ...]:
    warnings = []
    if error > _ROUGH_ERROR:
        warnings.append(
            f"the polynomial is only within {error:.2g} of the evolution, so QUES is below 1 even "
            "with no noise. Raise the degree, or shorten the time."
        )
    if ques.low <= 0.5:
        warnings.append("QUES is not clearly above 1/2, which a device with no signal scores.")
    return tuple(warnings)


def ques_shots(precision: float) -> int:
    """Return the shots that measure one circuit's quantum unitary evolution score to a precision.

    This is Note 12C of Dong, Whaley and Lin, "A quantum Hamiltonian simulation benchmark". The
    spread between circuits comes on top.

    Args:
        precision: The largest absolute error allowed in the score, which is a probability.

    Returns:
        2 / precision^2, rounded up. So many shots reach the precision with over 99% confidence.

    >>> ques_shots(0.01)
    20000
    """
    return math.ceil(round(2 / number_between(precision, "precision", 1e-9, 1) ** 2, 6))
