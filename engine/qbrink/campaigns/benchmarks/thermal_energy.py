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
from qbrink.benchmarks.linear_algebra.targets import Boltzmann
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
        """See the base class."""
        return 2 << self.qubits

    def _betas(self) -> dict[str, float]:
        def degrees(beta: float) -> str:
            both = (Boltzmann(beta, k).degree_for(self.degree, self.accuracy) for k in (1, 0))
            # By default they depend on the matrix, and so on the device.
            return "degrees {} and {}".format(*both) * (
                (self.degree, self.accuracy) != (None, None)
            )

        return {
            self.titled(f"Thermal energy at β = {b:.12g}", degrees(b)): b
            for b in sorted(self.betas)
        }

    def scores(self) -> list[str]:
        """See the base class."""
        return [*self._betas()]

    def circuits(self, device: Device, seed: int) -> Iterator[tuple[str, Any]]:
        """See the base class. Each one's exact value is the mean over all bitstrings."""
        racbem = drawn_racbem(device, self.ensemble, seed, 0)
        for score, beta in self._betas().items():
            thermal = Thermal(racbem, beta, self.degree, self.accuracy)
            notes = [
                {"factor": target.factor, "offset": 0, "exact": exact}
                for (target, _), exact in zip(thermal.targets, thermal.traces()[:, 1], strict=True)
            ]
            for bits in product("01", repeat=self.qubits):
                for circuit, note in zip(thermal.circuits("".join(bits)), notes, strict=True):
                    yield score, noted(device.compiled(circuit, keep_native=True), **note)

    def is_scored(self, readings: Sequence[Reading]) -> bool:
        """See the base class."""
        return super().is_scored(readings) and any(each.value for each in readings[1::2])

    def combined(self, readings: Sequence[Reading], values: Sequence[float]) -> float:
        """See the base class."""
        return sum(values[::2]) / sum(values[1::2])

    def shares(self, readings: Sequence[Reading]) -> Floats:
        """See the base class."""
        values = [each.value for each in readings]
        slopes = [1, -self.combined(readings, values)]
        return np.tile(slopes, len(values) // 2) / sum(values[1::2])
