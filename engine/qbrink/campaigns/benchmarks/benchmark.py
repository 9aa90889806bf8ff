"""What a kind of study provides, so that a campaign can run it."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from qbrink.circuits.samples import Samples
from qbrink.devices.calibration.snapshots import Snapshot
from qbrink.devices.device import Device
from qbrink.devices.forecast import Forecast
from qbrink.devices.jobs.packing import SEQUENCES, Suppression
from qbrink.devices.jobs.records import is_simulated
from qbrink.devices.jobs.simulated_service import run_on_device
from qbrink.support.arrays import Floats
from qbrink.support.errors import InputError, unknown
from qbrink.support.estimate import Estimate, around, pooled
from qbrink.support.json_data import Data
from qbrink.support.limits import MOST_SHOTS
from qbrink.support.parameters import Spec, Word, in_lower_case

MOST_CIRCUITS = 10_000

# Rough times for a gate on one entry.
_DENSITY_SECONDS, _VECTOR_SECONDS = 4e-9, 7e-10


@dataclass(frozen=True)
class Reading:
    """One circuit's share of a score.

    Attributes:
        value: From its shots.
        stderr: From their number alone.
        shots: How many there were.
        weight: In the mean over circuits.
        predicted: From the calibration, if that lists all its gates as working.
        exact: What a perfect algorithm would give, if that is of interest.
        noiseless: What this circuit would give with no noise and infinitely many shots, if it
            approximates that algorithm. Readings that earlier versions stored have none.
        shot_bias: What the shots' noise adds to a perfect algorithm's value, on average.
    """

    value: float
    stderr: float
    shots: int
    weight: float
    predicted: float | None
    exact: float | None = None
    noiseless: float | None = None
    shot_bias: float = 0


def _switch(when_true: str) -> BeforeValidator:
    def as_word(value: Any) -> Any:
        return (when_true if value else "none") if isinstance(value, bool) else in_lower_case(value)

    return BeforeValidator(as_word)


class Benchmark(Spec):
    """A [[study]] table. Journals keep its keys, so they only grow.

    Attributes:
        version: Rises whenever `reading` would give another result.
        axis: The label of its scores' axis.
        method: The report's paragraph on it.
        runs_on_aer: Whether a simulated backend runs it on Aer, or else by its own `simulated`.
    """

    version: ClassVar[int]
    axis: ClassVar[str]
    method: ClassVar[str]
    runs_on_aer: ClassVar[bool] = True

    kind: Word
    name: str = ""
    instances: int = Field(20, ge=2, le=MOST_CIRCUITS)
    shots: int = Field(1000, ge=2, le=MOST_SHOTS)
    twirling: Annotated[str, _switch("both")] = "none"
    dynamical_decoupling: Annotated[str, _switch("xx")] = "none"
    patch: Word = "kept"
    physical_qubits: dict[str, list[int]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_shared_keys(self) -> Self:
        Suppression(self.twirling, self.dynamical_decoupling)
        if self.patch not in ("kept", "best"):
            raise unknown("patch", self.patch, ("kept", "best"))
        for backend, qubits in self.physical_qubits.items():
            if len(set(qubits)) != len(qubits) or len(qubits) != self.width or min(qubits) < 0:
                raise InputError(
                    f"physical_qubits of {backend} must be {self.width} different ones"
                )
        return self

    @property
    def suppression(self) -> Suppression:
        """Its twirling and dynamical decoupling."""
        return Suppression(self.twirling, self.dynamical_decoupling)

    @property
    @abstractmethod
    def width(self) -> int:
        """How many qubits it uses."""

    @property
    @abstractmethod
    def analysis_bytes(self) -> int:
        """The memory that `reading` needs."""

    @abstractmethod
    def scores(self) -> list[str]:
        """Return the name of each score. Studies whose scores cannot be compared differ in it."""

    @abstractmethod
    def circuits(self, device: Device, seed: int) -> Iterator[tuple[str, Any]]:
        """Yield native circuits, each after its score's name."""

    @abstractmethod
    def reading(self, circuit: Any, samples: Samples, forecast: Forecast | None) -> Reading:
        """Score one circuit's shots."""

    @property
    def circuits_per_score(self) -> int:
        """How many a round has."""
        return self.instances

    def qubits_on(self, backend: str) -> Sequence[int] | None:
        """Return the qubits that it must use on a backend, unless any will do."""
        return self.physical_qubits.get(backend)

    def shots_for(self, score: str) -> int:
        """Return the shots of each of a score's circuits."""
        return self.shots

    def is_analysed(self, score: str) -> bool:
        """Tell whether the campaign scores these circuits, or only keeps their shots."""
        return True

    def rehearsal(self) -> "Benchmark":
        """Return the study less the circuits that a simulated backend cannot run."""
        return self

    @property
    def simulated_qubits(self) -> int:
        """The size of the largest state vector that a simulated backend needs for it."""
        return self.width

    def simulated(
        self, circuit: Any, device: Device, snapshot: Snapshot, shots: int, seed: int
    ) -> Samples:
        """Run one of its circuits on a simulated backend."""
        return run_on_device(circuit, device, snapshot, shots, seed)

    def simulation_seconds(self, gates: int) -> float:
        """Return a rough time. Aer takes the quicker of a density matrix and a vector a shot."""
        size = 2.0**self.width
        return gates * size * min(_DENSITY_SECONDS * size, _VECTOR_SECONDS * self.shots)

    def is_scored(self, readings: Sequence[Reading]) -> bool:
        """Tell whether the circuits that are done, in their order, give a score."""
        return len(readings) > 1

    def independent(self, readings: Sequence[Reading]) -> int:
        """Return how many independent values the score's error comes from."""
        return len(readings)

    def combined(self, readings: Sequence[Reading], values: Sequence[float]) -> float:
        """Return the score if the circuits had these values."""
        return float(np.dot(self.shares(readings), values))

    def combined_at(self, readings: Sequence[Reading], key: str) -> float | None:
        """Return the score from another attribute of the readings, if all have it."""
        values = [getattr(each, key) for each in readings]
        return None if None in values else self.combined(readings, values)

    def mean(self, readings: Sequence[Reading]) -> Estimate:
        """Return the score of the ensemble from two or more circuits."""
        return pooled([around(each.value, each.stderr) for each in readings], self.shares(readings))

    def shares(self, readings: Sequence[Reading]) -> Floats:
        """Return how much the score moves with each circuit's value."""
        weights = np.array([each.weight for each in readings], dtype=float)
        return np.asarray(weights / weights.sum())

    def warnings(self, readings: Sequence[Reading], stderr: float) -> tuple[str, ...]:
        """Return what to know before quoting a score that has this standard error."""
        return ()

    def named(self, *details: str) -> str:
        """Return a score's name from its own details and the shared keys."""
        sequence = SEQUENCES[self.dynamical_decoupling]
        shared = (
            f"twirling of {self.twirling}" if self.twirling != "none" else "",
            f"{sequence} decoupling" if sequence else "",
        )
        text = ", ".join(filter(None, (*details, *shared)))
        return f"{self.name}: {text}" if self.name else text


def left_out_by_rehearsal(study: Benchmark, backend: str) -> str:
    """Return a sentence on the circuits that a backend does not run, if there are any."""
    kept = study.rehearsal().scores() if is_simulated(backend) else study.scores()
    if not (missing := [score for score in study.scores() if score not in kept]):
        return ""
    return (
        f"{backend} is simulated, and leaves out what is too large for that: {'; '.join(missing)}."
    )


def study_data(study: Benchmark) -> Data:
    """Return a study as a journal keeps it, with every default spelled out.

    The ids of its analysis hash these keys, and a round reuses the last one's circuits only if they
    are equal. A test holds them for each kind.
    """
    return {"name": study.name or study.kind.upper(), "keys": study.model_dump()}
