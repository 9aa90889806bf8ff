"""Functions f of a RACBEM's singular values, whose |f(A) b|^2 gives something of interest.

That norm is the chance that the circuit's flags are 0. Equations are those of the RACBEM paper.
"""

import math
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from qbrink.benchmarks.linear_algebra.racbem import Racbem, checked_condition
from qbrink.qsp import fitting
from qbrink.qsp.phases import Phases
from qbrink.support.arrays import Floats
from qbrink.support.checks import number_between, whole_number
from qbrink.support.errors import InputError, unknown
from qbrink.support.estimate import Estimate, chance_of

ACCURACY, BROADENING, ETA = 0.01, 0.1, 1.5
AUTO = "auto"
PARTS = ("real", "imaginary")

# As in the paper, functions are scaled down by so much that their polynomials stay below 1.
_MARGIN = 1.2
# An error e in the polynomial moves the chance p by at most about 2 e sqrt(p), and N shots give it
# a standard error of sqrt(p (1 - p) / N). As p is below 1 / 1.2^2, e = 0.25 / sqrt(N) does less.
_ACCURACY_FOR_ONE_SHOT = 0.25

Accuracy = float | str | None
"""The largest error of a polynomial. None is `ACCURACY`, and `AUTO` follows from the shots."""


@dataclass(frozen=True)
class Comparison:
    """A quantity measured on a device, beside the values that it should have.

    Attributes:
        measured: The estimate from the device's shots.
        noiseless: What the same circuits give with no noise and infinitely many shots.
        exact: The value from dense linear algebra, with no polynomial approximation.
        degree: The degree of the polynomial, or the higher degree if there are two.
        approximation_error: The largest distance of a polynomial from its scaled function.
        warnings: Reasons to doubt the value or its error bar.
        autocorrelation_steps: How many steps of a Markov chain make one independent value, or None
            if no chain was run.
    """

    measured: Estimate
    noiseless: float
    exact: float
    degree: int
    approximation_error: float
    warnings: tuple[str, ...] = ()
    autocorrelation_steps: float | None = None


class Target(ABC):
    """A function of size below 1. The quantity is `factor` times the chance, less `offset`."""

    @abstractmethod
    def __call__(self, x: Floats) -> Floats:
        """Return the function at some singular values."""

    @property
    def parity(self) -> int:
        """1 if it is odd."""
        return 0

    @property
    def factor(self) -> float:
        """What the probability of success is multiplied by, to give the quantity."""
        return 1

    @property
    def offset(self) -> float:
        """What is subtracted from that product."""
        return 0

    def degree_for(self, degree: int | None, accuracy: Accuracy, shots: float = 1) -> int:
        """Return a checked degree, or the least whose error is within `accuracy`.

        With `AUTO` its error is below that of so many shots, if any degree's is.
        """
        if degree is None and accuracy == AUTO:
            fine = max(fitting.FINEST_ACCURACY, _ACCURACY_FOR_ONE_SHOT / math.sqrt(shots))
            with suppress(InputError):
                return _least_degree(self, min(ACCURACY, fine))
            accuracy = None
        if degree is None:
            return _least_degree(self, ACCURACY if accuracy is None else accuracy)
        if accuracy is not None:
            raise InputError("give a degree or an accuracy, not both")
        if whole_number(degree, "the degree", 2, fitting.MOST_FITTED_DEGREE) % 2:
            raise InputError(
                f"the degree must be even, not {degree:g}, as U and its inverse pair up"
            )
        return int(degree) + self.parity

    def phases(self, degree: int) -> Phases:
        """Return those of its best polynomial."""
        return _phases(self, degree)

    def chances(self, racbem: Racbem, degree: int) -> tuple[Floats, Floats]:
        """Return the chance from each singular vector, by the polynomial and by the function."""
        values = racbem.singular_values
        return self.phases(degree).evaluate(values).real ** 2, self(values) ** 2

    def values(self, racbem: Racbem, degree: int) -> list[float]:
        """Return the quantity for |0...0> in the same two ways."""
        both = self.chances(racbem, degree)
        return [float(self.factor * each @ racbem.weights - self.offset) for each in both]

    def compared(self, racbem: Racbem, degree: int, successes: int, shots: int) -> Comparison:
        """Return the quantity for a circuit that began in |0...0>."""
        chance, factor, offset = chance_of(successes, shots), self.factor, self.offset
        value, low, high = (factor * p - offset for p in (chance.value, chance.low, chance.high))
        noiseless, exact = self.values(racbem, degree)
        measured = Estimate(value, factor * chance.stderr, low, high)
        error = self.phases(degree).max_error or 0
        return Comparison(measured, noiseless, exact, degree, error, racbem.warnings)


@lru_cache(maxsize=1024)
def _phases(target: Target, degree: int) -> Phases:
    return fitting.fitted_phases(target, degree)


@lru_cache(maxsize=1024)
def _least_degree(target: Target, accuracy: float) -> int:
    accuracy, most = fitting.checked_accuracy(accuracy), fitting.MOST_FITTED_DEGREE

    is_enough = partial(fitting.is_within, target, accuracy=accuracy)
    if degree := fitting.least_degree(is_enough, 2 - target.parity, most):
        return degree
    raise InputError(
        f"an accuracy of {accuracy:g} cannot be reached by degree {most:,}. Ask for less, or "
        f"{_EASIER[type(target)]}."
    )


@dataclass(frozen=True)
class Inverse(Target):
    """1 / (scale H), for a Hermitian form with a condition number k. By default scale is 1.2 k."""

    condition_number: float
    scale: float | None = None

    def __post_init__(self) -> None:
        least = checked_condition(self.condition_number)
        if self.scale is not None and number_between(self.scale, "scale", 0, 1e12) <= least:
            raise InputError(f"scale must be above the condition number, {least:g}")

    def __call__(self, x: Floats) -> Floats:
        """Return 1 / (scale h), where h = (1 - 1/k) x^2 + 1/k is an eigenvalue of H."""
        least = 1 / self.condition_number
        return 1 / (self.scale or _MARGIN / least) / ((1 - least) * x**2 + least)


@dataclass(frozen=True)
class Wave(Target):
    """For a part of <exp(i H t)> in the canonical form (Eq. 9). `eta` smooths its square root."""

    time: float
    part: str
    eta: float = ETA

    def __post_init__(self) -> None:
        number_between(self.time, "each time", -1e6, 1e6)
        number_between(self.eta, "eta", 1, 100)
        if self.part not in PARTS:
            raise unknown("part", str(self.part), PARTS)

    def __call__(self, x: Floats) -> Floats:
        """Return sqrt((cos(t x^2) + eta) / factor), with the sine for the imaginary part."""
        wave = (np.cos if self.part == "real" else np.sin)(self.time * x**2)
        return np.asarray(np.sqrt((wave + self.eta) / self.factor))

    @property
    def factor(self) -> float:
        """1.2^2 (1 + eta), which keeps the function below 1."""
        return _MARGIN**2 * (1 + self.eta)

    @property
    def offset(self) -> float:
        """The eta that was added under the square root."""
        return self.eta


@dataclass(frozen=True)
class Peak(Target):
    """For the canonical form's spectral measure, with Lorentzian peaks of this half width."""

    energy: float
    broadening: float = BROADENING

    def __post_init__(self) -> None:
        number_between(self.energy, "each energy", -1, 2)
        number_between(self.broadening, "broadening", 1e-6, 1)

    def __call__(self, x: Floats) -> Floats:
        """Return the square root of a Lorentzian in x^2, scaled to a height of 1 / 1.2."""
        return np.asarray(1 / _MARGIN / np.hypot(1, (x**2 - self.energy) / self.broadening))

    @property
    def factor(self) -> float:
        """What gives the Lorentzian an area of 1."""
        return _MARGIN**2 / (math.pi * self.broadening)


@dataclass(frozen=True)
class Boltzmann(Target):
    """For <H^power exp(-beta H)> in the canonical form: Eq. 11's denominator, or its numerator."""

    beta: float
    power: int

    def __post_init__(self) -> None:
        number_between(self.beta, "each beta", 0, 1e6)

    def __call__(self, x: Floats) -> Floats:
        """Return x^power exp(-beta x^2 / 2) / sqrt(factor)."""
        return np.asarray(x**self.power * np.exp(-self.beta * x**2 / 2) / math.sqrt(self.factor))

    @property
    def parity(self) -> int:
        """1 for the numerator, which is odd, and 0 for the denominator."""
        return self.power

    @property
    def factor(self) -> float:
        """1.2^2 times the largest value of h^power exp(-beta h) for h in [0, 1]."""
        peak = 1 / max(1, self.beta)
        return _MARGIN**2 * (peak * math.exp(-self.beta * peak)) ** self.power


_EASIER = {
    Inverse: "lower the condition number",
    Wave: "shorten the time or raise eta",
    Peak: "raise the broadening",
    Boltzmann: "lower beta",
}
