"""A thermal energy in a campaign, whose circuits cannot wait for a Markov chain's steps."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from pydantic import Field

from qbrink.benchmarks.linear_algebra.measure import drawn_racbem
from qbrink.benchmarks.linear_algebra.metts import Thermal
from qbrink.benchmarks.linear_algebra.parameters import (
    PAPER,
    CurveParameters,
)
from qbrink.benchmarks.linear_algebra.targets import AUTO, Boltzmann
from qbrink.campaigns.benchmarks.benchmark import Reading
from qbrink.campaigns.benchmarks.matrices import MatrixBenchmark
from qbrink.campaigns.benchmarks.one_problem import OneProblem
from qbrink.devices.device import Device, noted
from qbrink.support.arrays import Floats
from qbrink.support.parameters import Numbers


class ThermalEnergyBenchmark(OneProblem, CurveParameters, MatrixBenchmark):
    """A numerator's circuit and then a denominator's, from each bitstring in turn."""

    axis = "Energy"
    method = (
        f"The thermal energy is that of one random matrix: {PAPER}. The two circuits of METTS run "
        "from every bitstring, and the score is the ratio of their sums. With no noise, that is "
        "what the Markov chain tends to."
    )

    qubits: int = Field(ge=1, le=8)
    betas: Numbers

    @property
    def circuits_per_score(self) -> int:
        """Two for each of the 2^n bitstrings."""
        return 2 << self.qubits

    def _betas(self) -> dict[str, float]:
        def degrees(beta: float) -> str:
            # Finding the degrees also checks beta, so it comes first even if they are not shown.
            above, below = (
                Boltzmann(beta, k).degree_for(self.degree, self.accuracy) for k in (1, 0)
            )
            if self.accuracy == AUTO:
                return f"accuracy for {self.shots} shots"
            # By default they depend on the matrix, and so on the device.
            if self.degree is None and self.accuracy is None:
                return ""
            return f"degrees {above} and {below}"

        return {
            self.titled(f"Thermal energy at β = {b:.12g}", degrees(b)): b
            for b in sorted(self.betas)
        }

    def scores(self) -> list[str]:
        """Return a name for each inverse temperature."""
        return [*self._betas()]

    def circuits(self, device: Device, seed: int) -> Iterator[tuple[str, Any]]:
        """Yield both circuits from each bitstring. An exact value is the mean over bitstrings."""
        racbem = drawn_racbem(device, self.ensemble, seed, 0)
        for score, beta in self._betas().items():
            thermal = Thermal(racbem, beta, self.degree, self.accuracy, self.shots << self.qubits)
            notes = [
                {"factor": target.factor, "offset": 0, "exact": exact}
                for (target, _), exact in zip(thermal.targets, thermal.traces()[:, 1], strict=True)
            ]
            for bits in product("01", repeat=self.qubits):
                for circuit, note in zip(thermal.circuits("".join(bits)), notes, strict=True):
                    yield score, noted(device.compiled(circuit, keep_native=True), **note)

    def is_scored(self, readings: Sequence[Reading]) -> bool:
        """Tell whether every circuit is done, and the denominator is not zero."""
        return super().is_scored(readings) and any(each.value for each in readings[1::2])

    def combined(self, readings: Sequence[Reading], values: Sequence[float]) -> float:
        """Return the sum of the numerators' values over that of the denominators'."""
        return sum(values[::2]) / sum(values[1::2])

    def shares(self, readings: Sequence[Reading]) -> Floats:
        """Return the derivative of that ratio with respect to each circuit's value."""
        values = [each.value for each in readings]
        slopes = [1, -self.combined(readings, values)]
        return np.tile(slopes, len(values) // 2) / sum(values[1::2])
