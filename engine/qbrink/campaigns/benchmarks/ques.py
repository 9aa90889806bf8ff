"""QUES in a campaign."""

from collections.abc import Iterator, Sequence
from typing import Any, Self

from pydantic import Field, model_validator

from qbrink.benchmarks.ques import measure
from qbrink.benchmarks.ques.parameters import DEFAULTS, QuesParameters
from qbrink.benchmarks.ques.scores import Tally, ques_of
from qbrink.benchmarks.unitaries import checked_layers
from qbrink.campaigns.benchmarks.benchmark import Benchmark, Reading
from qbrink.circuits.samples import Samples
from qbrink.devices import forecast as forecasts
from qbrink.devices.device import Device
from qbrink.devices.forecast import Forecast
from qbrink.qsp.evolution import MOST_TIME, checked_degree
from qbrink.support.checks import whole_numbers
from qbrink.support.estimate import Estimate, chance_of
from qbrink.support.limits import MOST_DEGREE
from qbrink.support.parameters import Numbers, Word


class QuesBenchmark(Benchmark):
    """The circuits of `measure_ques`, with a score for each degree."""

    version = 1
    axis = "QUES"
    method = (
        "QUES is the chance that the ancilla of the minimal QSVT circuit ends in 0: Dong, Whaley "
        "and Lin, “A quantum Hamiltonian simulation benchmark”. It is near 1 with no noise, and "
        "1/2 with no signal. Relaxation, and readout that favours 0, raise it."
    )

    qubits: int = Field(ge=1, le=9_999)
    degrees: Numbers
    time: float = Field(DEFAULTS.time, ge=-MOST_TIME, le=MOST_TIME)
    unitary: Word = DEFAULTS.unitary
    layers: int | None = DEFAULTS.layers

    @model_validator(mode="after")
    def _check(self) -> Self:
        checked_layers(self.unitary, self.width, self.layers)
        self._degrees()
        return self

    def _degrees(self) -> list[int]:
        return [*map(checked_degree, whole_numbers(self.degrees, "each degree", 2, MOST_DEGREE))]

    @property
    def width(self) -> int:
        """The system qubits and the ancilla."""
        return self.qubits + 1

    @property
    def analysis_bytes(self) -> int:
        """The memory for the ideal output, which is computed only for small circuits."""
        return 32 << min(self.width, measure.MOST_IDEAL_QUBITS)

    def scores(self) -> list[str]:
        """Return a name for each degree, which shows any setting that is not the default."""
        unusual = (
            f"time {self.time:.12g}" if self.time != DEFAULTS.time else "",
            "Algorithm 1" if self.unitary == "layers" else "",
            f"{self.layers} layers" if self.layers is not None else "",
        )
        size = f"QUES, {self.qubits}+1 qubits"
        return [self.named(size, f"degree {degree}", *unusual) for degree in self._degrees()]

    def circuits(self, device: Device, seed: int) -> Iterator[tuple[str, Any]]:
        """Yield every instance at each degree."""
        for score, degree in zip(self.scores(), self._degrees(), strict=True):
            experiment = measure.checked_experiment(
                device, degree, QuesParameters.gathered(self), seed
            )
            yield from ((score, experiment.circuit(each)) for each in range(self.instances))

    def reading(self, circuit: Any, samples: Samples, forecast: Forecast | None) -> Reading:
        """Return the fraction of shots whose ancilla is 0, and its prediction."""
        tally, predicted = measure.tally_for(circuit, samples, 0), None
        if forecast and self.width <= forecasts.MOST_QUBITS:
            predicted = float(forecast.probabilities(circuit).reshape(2, -1)[0].sum())
        elif forecast:
            # Global noise, which is too pessimistic while there is signal.
            ideal = 1 if tally.ideal is None else tally.ideal
            chance = 0.5 + forecast.fidelity(circuit) * (ideal - 0.5)
            predicted = float(forecast.device.confusion_matrix(0)[0] @ [chance, 1 - chance])
        measured = chance_of(tally.successes, tally.shots)
        return Reading(measured.value, measured.stderr, tally.shots, 1, predicted)

    def mean(self, readings: Sequence[Reading]) -> Estimate:
        """Return the score that `measure_ques` would."""
        tallies = [Tally(each.shots, round(each.value * each.shots), 0, 0) for each in readings]
        return ques_of(tallies, 0).ques
