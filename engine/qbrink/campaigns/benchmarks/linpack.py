"""The quantum LINPACK benchmark in a campaign."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import scipy

from qbrink.benchmarks.linear_algebra.linpack import method_warnings, shot_bias
from qbrink.benchmarks.linear_algebra.measure import Solver
from qbrink.benchmarks.linear_algebra.parameters import PAPER, SolverParameters
from qbrink.benchmarks.linear_algebra.targets import Inverse
from qbrink.campaigns.benchmarks.benchmark import Reading
from qbrink.campaigns.benchmarks.matrices import MatrixBenchmark
from qbrink.circuits.samples import Samples
from qbrink.devices.device import Device, note_of, noted
from qbrink.devices.forecast import Forecast


class LinpackBenchmark(SolverParameters, MatrixBenchmark):
    """The circuits of `measure_linpack`, with a score for each condition number and degree."""

    axis = "Relative error"
    method = (
        "The LINPACK score is the mean relative error in a linear solver's chance of success, over "
        f"random matrices: {PAPER}. Lower is better. It includes the errors of the polynomial and "
        "of the shots."
    )

    def _solvers(self) -> Iterator[tuple[str, Inverse | None, int]]:
        scale = "" if self.scale is None else f"scale {self.scale:.12g}"
        for inverse, degrees in self.solvers(self.shots, self.instances):
            for degree in degrees:
                own = inverse and f"κ = {inverse.condition_number:.12g}, degree {degree}"
                yield self.titled("LINPACK", own or "U alone", scale), inverse, degree

    def scores(self) -> list[str]:
        """Return a name for each condition number and degree."""
        return [score for score, _, _ in self._solvers()]

    def circuits(self, device: Device, seed: int) -> Iterator[tuple[str, Any]]:
        """Yield circuits whose value is (p - exact) / exact."""
        for score, inverse, degree in self._solvers():
            solver = Solver(device, self.ensemble, inverse, degree, seed)
            for circuit, _, exact in map(solver.circuit, range(self.instances)):
                yield score, noted(circuit, factor=1 / exact, offset=1, exact=None)

    def reading(self, circuit: Any, samples: Samples, forecast: Forecast | None) -> Reading:
        """Return the size of that value. Its prediction allows for the shots' noise."""
        signed = super().reading(circuit, samples, forecast)
        predicted, spread = signed.predicted, signed.stderr
        if predicted is not None:
            predicted = float(
                scipy.stats.foldnorm.mean(math.fabs(predicted) / spread, scale=spread)
            )
        return replace(
            signed,
            value=abs(signed.value),
            predicted=predicted,
            noiseless=abs(signed.noiseless or 0),
            shot_bias=float(shot_bias(1 / note_of(circuit)["factor"], signed.shots)),
        )

    def warnings(self, readings: Sequence[Reading], stderr: float) -> tuple[str, ...]:
        """Return those of `measure_linpack` on the polynomial and the shots."""
        misses = [each.noiseless or 0 for each in readings]
        return method_warnings(misses, [each.shot_bias for each in readings], stderr)
