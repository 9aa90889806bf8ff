"""Scores that come from one fixed problem, and not from an ensemble of random circuits."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from pydantic import Field

from qbrink.benchmarks.method_error import ROUGH_POLYNOMIAL, beyond_error_bar
from qbrink.campaigns.benchmarks.benchmark import Benchmark, Reading
from qbrink.support.arrays import Floats
from qbrink.support.estimate import Estimate, around


class OneProblem(Benchmark):
    """A score needs all of its circuits, and by default is their sum. Its error is the shots'."""

    too_rough: ClassVar[str] = ROUGH_POLYNOMIAL

    instances: int = Field(1, ge=1, le=1)

    @property
    @abstractmethod
    def circuits_per_score(self) -> int:
        """The number of circuits that one score needs."""

    def is_scored(self, readings: Sequence[Reading]) -> bool:
        """Tell whether every circuit of the score has a usable reading."""
        return sum(each.weight > 0 for each in readings) == self.circuits_per_score

    def shares(self, readings: Sequence[Reading]) -> Floats:
        """Return ones, as the score is the sum of the circuits' values."""
        return np.ones(len(readings))

    def independent(self, readings: Sequence[Reading]) -> int:
        """Return the fewest shots of any circuit, as the error comes from shots alone."""
        return min(each.shots for each in readings)

    def mean(self, readings: Sequence[Reading]) -> Estimate:
        """Return the score, with the circuits' shot noise propagated to first order."""
        stderr = math.hypot(*self.shares(readings) * [each.stderr for each in readings])
        return around(self.combined(readings, [each.value for each in readings]), stderr)

    def warnings(self, readings: Sequence[Reading], stderr: float) -> tuple[str, ...]:
        """Return one if the circuits would miss the exact value even with no noise."""
        noiseless, exact = (self.combined_at(readings, key) for key in ("noiseless", "exact"))
        if noiseless is None or exact is None:
            return ()
        return beyond_error_bar(noiseless - exact, stderr, self.too_rough)
