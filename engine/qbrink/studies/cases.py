"""A case is one processor under rising noise. Each level of noise is one unit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from qbrink.averages.cost import Cost, exact_cost
from qbrink.circuits.noise import noise_from_data, noise_to_data
from qbrink.circuits.processor import Processor, processor_from_data, processor_to_data
from qbrink.circuits.ramp import Ramp
from qbrink.studies.study import Results
from qbrink.sweep.unit import Data, Method, Unit


def _compute(parameters: Mapping[str, Any], seed: int) -> Data:
    from qbrink.averages.exact import average_xeb  # Only workers need Numba.

    result = average_xeb(
        processor_from_data(parameters["processor"]),
        noise_from_data(parameters["noise"]),
        parameters["depths"],
        method="exact",
        precision=parameters["precision"],
    )
    names = ("ln_xeb", "fidelity", "ln_digital_fidelity")
    return {name: getattr(result, name).tolist() for name in names}


_EXACT_AVERAGE = Method("exact-average-xeb", 1, _compute)


@dataclass(frozen=True)
class Case:
    """One layout of a task's [[processor]] table number `family`."""

    family: int
    family_name: str
    layout_name: str
    processor: Processor
    ramp: Ramp
    levels: Sequence[float]
    depths: Sequence[int]
    precision: str
    physical_qubits: Sequence[int] | None
    _units: dict[float, Unit] = field(default_factory=dict, init=False, compare=False)

    def to_data(self) -> Data:
        """Return the JSON form, which `from_data` reads back."""
        data = {name: getattr(self, name) for name in _PLAIN_FIELDS}
        noise = {"noise": noise_to_data(self.ramp.base), "knob": self.ramp.knob}
        return data | noise | {"processor": processor_to_data(self.processor)}

    @classmethod
    def from_data(cls, data: Data) -> Self:
        """Return the case whose JSON form this is."""
        processor = processor_from_data(data["processor"])
        ramp = Ramp(processor.layout, noise_from_data(data["noise"]), data["knob"])
        return cls(processor=processor, ramp=ramp, **{name: data[name] for name in _PLAIN_FIELDS})

    @cached_property
    def cost(self) -> Cost:
        """The cost of one unit."""
        return exact_cost(self.processor, self.depths, self.precision)

    @cached_property
    def _parameters(self) -> Data:
        processor = processor_to_data(self.processor)
        # Coordinates and halves do not decide a result, so they stay out of its id.
        processor["layout"] = {key: processor["layout"][key] for key in ("qubits", "layers")}
        return {"processor": processor, "depths": self.depths, "precision": self.precision}

    def unit(self, level: float) -> Unit:
        """Return the unit that gives every depth at one level of noise."""
        if level not in self._units:
            self._units[level] = Unit(
                _EXACT_AVERAGE,
                self._parameters | {"noise": noise_to_data(self.ramp.at(level))},
                label=f"{self.layout_name} at {self.ramp.knob} {level:g}",
                memory_bytes=self.cost.memory_bytes,
                threads=self.cost.threads,
                seconds=self.cost.seconds,
            )
        return self._units[level]

    def finished(self, results: Results) -> Iterator[tuple[float, Data]]:
        """Yield each level that was asked for and has a result, with that result."""
        for level in self.levels:
            if result := results(self.unit(level)):
                yield level, result


_PLAIN_FIELDS = (
    "family",
    "family_name",
    "layout_name",
    "levels",
    "depths",
    "precision",
    "physical_qubits",
)
