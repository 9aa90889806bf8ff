"""A case is one processor under rising noise. Each job at each level of noise is one unit."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

from qbrink.averages.calculation import MPS_TOLERANCE, Calculation
from qbrink.averages.choice import MethodChoice
from qbrink.averages.compute import compute
from qbrink.averages.jobs import AveragingJob, LookUp, UnfinishedError
from qbrink.averages.monte_carlo.pooling import BUDGET_SECONDS, PrecisionGoal
from qbrink.averages.points import Point
from qbrink.circuits.noise import noise_from_data, noise_to_data
from qbrink.circuits.processor import Processor, processor_from_data, processor_to_data
from qbrink.circuits.ramp import Ramp
from qbrink.studies.shared.processors import CURVE_ERROR
from qbrink.support.json_data import Data
from qbrink.sweep.unit import FollowUps, Method, Unit
from qbrink.workflow.study import Results


def _compute(method: str, parameters: Mapping[str, Any], seed: int) -> Data:
    import numba  # The worker has set its thread count to the unit's.

    return compute(method, parameters, seed, numba.get_num_threads())


_METHODS = {
    name: Method(f"{name}-average-xeb", version, partial(_compute, name))
    for name, version in {"exact": 1, "mps": 1, "sampled": 1}.items()
}


@dataclass(frozen=True)
class Case:
    """One layout of a task's [[processor]] table number `family`.

    The fields with defaults are missing from tasks that were stored before they existed.
    """

    family: int
    family_name: str
    layout_name: str
    processor: Processor
    ramp: Ramp
    levels: Sequence[float]
    depths: Sequence[int]
    precision: str
    parts: Sequence[MethodChoice]
    physical_qubits: Sequence[int] | None
    left_out_qubits: Sequence[int] = ()
    coordinates: Sequence[Sequence[float]] | None = None
    method_reason: str = "the vector fits in memory"
    relative_error: float = CURVE_ERROR
    budget_seconds: float = BUDGET_SECONDS
    seed: int = 0
    mps_tolerance: float = MPS_TOLERANCE
    _calculations: dict[float, Calculation] = field(default_factory=dict, init=False, compare=False)
    _units: dict[AveragingJob, Unit] = field(default_factory=dict, init=False, compare=False)
    _results: dict[AveragingJob, Data] = field(default_factory=dict, init=False, compare=False)

    def to_data(self) -> Data:
        """Return the JSON form, which `from_data` reads back."""
        data = {name: getattr(self, name) for name in _PLAIN_FIELDS}
        noise = {"noise": noise_to_data(self.ramp.base), "knob": self.ramp.knob}
        parts = [[part.qubits, part.methods] for part in self.parts]
        return data | noise | {"processor": processor_to_data(self.processor), "parts": parts}

    @classmethod
    def from_data(cls, data: Data) -> Self:
        """Return the case whose JSON form this is."""
        processor = processor_from_data(data["processor"])
        ramp = Ramp(processor.layout, noise_from_data(data["noise"]), data["knob"])
        listed = data.get("parts", [[range(processor.layout.qubits), ["exact"]]])
        parts = [MethodChoice(tuple(qubits), tuple(methods)) for qubits, methods in listed]
        plain = {name: data[name] for name in _PLAIN_FIELDS if name in data}
        return cls(processor=processor, ramp=ramp, parts=parts, **plain)

    @property
    def adapts(self) -> bool:
        """Whether the units at a level depend on the results of earlier ones."""
        return any("sampled" in part.methods for part in self.parts)

    def at_level(self, level: float) -> Calculation:
        """Return the calculation at one level of noise."""
        if level not in self._calculations:
            label = f"{self.layout_name} at {self.ramp.knob} {level:g}"
            self._calculations[level] = Calculation(
                processor=self.processor,
                noise=self.ramp.at(level),
                depths=self.depths,
                parts=self.parts,
                precision=self.precision,
                label=label,
                mps_tolerance=self.mps_tolerance,
            )
        return self._calculations[level]

    def look_up(self, results: Results) -> LookUp:
        """Return `results` as a function of jobs. It remembers them, as replays ask again."""

        def result_of(job: AveragingJob) -> Data | None:
            if job not in self._results and (result := results(self._unit(job))):
                self._results[job] = result
            return self._results.get(job)

        return result_of

    def lacking(self, work: Callable[[], object]) -> FollowUps:
        """Return the units that `work` asks for."""
        try:
            work()
        except UnfinishedError as more:
            return FollowUps([*map(self._unit, more.jobs)], more.later_jobs, more.later_seconds)
        return FollowUps([])

    def points(self, level: float, look_up: LookUp) -> list[Point]:
        """Return the point at every depth, to the precision of a curve, or ask for jobs."""
        return self.at_level(level).points(
            PrecisionGoal(self.relative_error, self.budget_seconds), look_up
        )

    def finished(self, results: Results) -> Iterator[tuple[float, list[Point]]]:
        """Yield each level that was asked for and is finished, with its points."""
        for level in self.levels:
            with suppress(UnfinishedError):
                yield level, self.points(level, self.look_up(results))

    def _unit(self, job: AveragingJob) -> Unit:
        if job not in self._units:
            self._units[job] = Unit(
                _METHODS[job.method],
                job.parameters,
                label=job.label,
                task_seed=self.seed if job.method == "sampled" else None,
                memory_bytes=job.cost.memory_bytes,
                threads=job.cost.threads,
                seconds=job.cost.seconds,
            )
        return self._units[job]


_PLAIN_FIELDS = (
    "family",
    "family_name",
    "layout_name",
    "levels",
    "depths",
    "precision",
    "physical_qubits",
    "left_out_qubits",
    "coordinates",
    "method_reason",
    "relative_error",
    "budget_seconds",
    "seed",
)
