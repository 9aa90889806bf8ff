"""What the campaigns' studies of random block-encoded matrices share."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, Self

from pydantic import Field, model_validator

from qbrink.benchmarks.linear_algebra.measure import ANCILLAS, drawn_racbem, flagged_circuit
from qbrink.benchmarks.linear_algebra.parameters import (
    CurveParameters,
    RacbemParameters,
)
from qbrink.benchmarks.linear_algebra.racbem import MOST_DENSE_QUBITS
from qbrink.benchmarks.linear_algebra.targets import Target
from qbrink.benchmarks.measuring import successes_in
from qbrink.campaigns.benchmarks.benchmark import Benchmark, Reading
from qbrink.campaigns.benchmarks.one_problem import OneProblem
from qbrink.circuits.samples import Samples
from qbrink.devices.device import Device, note_of, noted
from qbrink.devices.forecast import Forecast
from qbrink.devices.simulated.simulators import ideal_probabilities, plain_circuit
from qbrink.support.estimate import chance_of


class MatrixBenchmark(RacbemParameters, Benchmark):
    """Each circuit's note has the "factor" and "offset" for its chance, and the "exact" value."""

    version = 1

    qubits: int = Field(ge=1, le=MOST_DENSE_QUBITS)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.scores()
        return self

    @property
    def width(self) -> int:
        """The system qubits, the signal and the ancilla."""
        return self.qubits + ANCILLAS

    @property
    def analysis_bytes(self) -> int:
        """The memory to simulate a circuit on all its qubits."""
        return 32 << self.width

    def titled(self, title: str, *details: str) -> str:
        """Return a score's name, with whatever is unusual about the matrix."""
        usual, own = vars(RacbemParameters.model_validate({}).ensemble), vars(self.ensemble)
        unusual = (f"{key} {value}" for key, value in own.items() if value != usual[key])
        return self.named(f"{title}, {self.qubits}+2 qubits", *details, *unusual)

    def reading(self, circuit: Any, samples: Samples, forecast: Forecast | None) -> Reading:
        """Return factor * p - offset, where p is the probability that the circuit's flags are 0."""
        note, chance = note_of(circuit), chance_of(successes_in(samples), samples.shots)
        factor, offset = note["factor"], note["offset"]
        predicted = (
            float(factor * forecast.probabilities(circuit)[0] - offset) if forecast else None
        )
        return Reading(
            value=factor * chance.value - offset,
            stderr=factor * chance.stderr,
            shots=samples.shots,
            weight=1,
            predicted=predicted,
            exact=note["exact"],
            noiseless=float(factor * ideal_probabilities(plain_circuit(circuit))[0] - offset),
        )


class CurveBenchmark(OneProblem, CurveParameters, MatrixBenchmark):
    """One matrix, with a circuit and a score for each point."""

    @abstractmethod
    def targets(self) -> dict[str, Target]:
        """Return each point's function, under its name."""

    @property
    def circuits_per_score(self) -> int:
        """One, as each point is a score of its own."""
        return 1

    def _points(self) -> dict[str, tuple[Target, int]]:
        found = {
            k: (t, t.degree_for(self.degree, self.accuracy, self.shots))
            for k, t in self.targets().items()
        }
        return {self.titled(name, f"degree {pair[1]}"): pair for name, pair in found.items()}

    def scores(self) -> list[str]:
        """Return a name for each point, which includes its degree."""
        return [*self._points()]

    def circuits(self, device: Device, seed: int) -> Iterator[tuple[str, Any]]:
        """Yield a circuit for each point. All use the same matrix."""
        racbem = drawn_racbem(device, self.ensemble, seed, 0)
        for score, (target, degree) in self._points().items():
            circuit = device.compiled(flagged_circuit(racbem, target, degree), keep_native=True)
            exact = target.values(racbem, degree)[1]
            yield score, noted(circuit, factor=target.factor, offset=target.offset, exact=exact)
