"""A ground-state energy by QETU in a campaign."""

import zlib
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, Self

from pydantic import model_validator

from qbrink.benchmarks.method_error import ROUGH_FILTER
from qbrink.benchmarks.qetu.energy import Setting, settings_for
from qbrink.benchmarks.qetu.parameters import THESIS, FilterParameters
from qbrink.benchmarks.qetu.preparation import Preparation
from qbrink.campaigns.benchmarks.benchmark import Reading
from qbrink.campaigns.benchmarks.one_problem import OneProblem
from qbrink.circuits.samples import Samples
from qbrink.devices import forecast as forecasts
from qbrink.devices.device import Device, note_of, noted
from qbrink.devices.forecast import Forecast
from qbrink.devices.simulated.simulators import ideal_probabilities, plain_circuit
from qbrink.support.json_data import canonical_json

_USUAL = FilterParameters.model_validate({}).model_dump()
_MOST_IDEAL_QUBITS = 22
_NAMED_OTHERWISE = ("hamiltonian", "terms", "degrees", "accuracy")


class QetuBenchmark(FilterParameters, OneProblem):
    """The circuits of `prepare_ground_state`, with a score for each degree."""

    version = 1
    axis = "Energy"
    too_rough = ROUGH_FILTER
    method = (
        f"QETU filters a state down to a Hamiltonian's ground state: chapter 6 of {THESIS}. The "
        "score is the energy of the shots that pass the filter. Noise raises it."
    )

    qubits: int | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.scores()
        return self

    @cached_property
    def plans(self) -> list[Preparation]:
        """The filters for each degree."""
        plans_for = partial(self.preparations, shots=self.shots)
        [problem] = self.problems(None if self.qubits is None else [self.qubits], None, plans_for)
        return plans_for(problem)

    @property
    def width(self) -> int:
        """The system qubits, and an ancilla for each filter."""
        return len(self.plans[0].initial) + len(self.plans[0].stages)

    @property
    def analysis_bytes(self) -> int:
        """The memory to find the Hamiltonian's levels, and to simulate a circuit."""
        return self.plans[0].levels.needed_bytes + (32 << min(self.width, _MOST_IDEAL_QUBITS))

    @property
    def circuits_per_score(self) -> int:
        """One for each basis."""
        return len(settings_for(self.plans[0].terms))

    def scores(self) -> list[str]:
        """Return a name for each degree. A checksum tells pasted Hamiltonians apart."""
        first = self.plans[0]
        mark = f" {zlib.crc32(canonical_json(first.terms).encode()):08x}" if self.terms else ""
        title = f"QETU, {self.model}{mark}, {len(first.initial)}+{len(first.stages)} qubits"
        own = {key: getattr(self, key) for key in _USUAL if key not in _NAMED_OTHERWISE}
        unusual = [f"{key} {value}" for key, value in own.items() if value != _USUAL[key]]
        degrees = (" + ".join(str(stage.degree) for stage in plan.stages) for plan in self.plans)
        return [self.named(title, f"degree {each}", *unusual) for each in degrees]

    def circuits(self, device: Device, seed: int) -> Iterator[tuple[str, Any]]:
        """Yield a circuit for each degree and basis. The bases share the exact energy equally."""
        for score, plan in zip(self.scores(), self.plans, strict=True):
            for setting in (settings := settings_for(plan.terms)):
                circuit = device.compiled(plan.measured_in(setting), keep_native=True)
                exact = plan.levels.ground / len(settings)
                yield score, noted(circuit, setting=vars(setting), exact=exact)

    def reading(self, circuit: Any, samples: Samples, forecast: Forecast | None) -> Reading:
        """Return one basis's part of the energy, with no weight if too few shots passed."""
        setting, predicted = Setting(**note_of(circuit)["setting"]), None
        if not (mean := setting.measured(samples)[0]):
            return Reading(0, 0, samples.shots, 0, None)
        if forecast and self.width <= forecasts.MOST_QUBITS:
            predicted = setting.expected(forecast.probabilities(circuit))
        exact, noiseless = note_of(circuit)["exact"], None
        if self.width <= _MOST_IDEAL_QUBITS:
            noiseless = setting.expected(ideal_probabilities(plain_circuit(circuit)))
        return Reading(mean.value, mean.stderr, samples.shots, 1, predicted, exact, noiseless)
