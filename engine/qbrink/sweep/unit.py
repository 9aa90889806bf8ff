"""A unit of work: the smallest piece of a sweep whose result is saved."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

from qbrink.support.json_data import Data, canonical_json

_WINDOW = 10_000


@dataclass(frozen=True)
class Method:
    """A function from JSON parameters and a seed to a JSON result.

    `version` must rise whenever the same parameters would give another result.
    """

    name: str
    version: int
    compute: Callable[[Mapping[str, Any], int], Data]


@dataclass(frozen=True, eq=False)
class Attachment:
    """Parameters that are large and shared by many units. Ids and the store hold only a hash."""

    data: Data

    @cached_property
    def digest(self) -> str:
        """A hash of the data."""
        return hashlib.sha256(canonical_json(self.data).encode()).hexdigest()


@dataclass(frozen=True)
class Unit:
    """One call of a method.

    Attributes:
        method: What to call.
        parameters: All that decides the result: the content of input files, not their names.
        label: Names the unit in messages.
        task_seed: The task's seed, or None if the method draws nothing at random.
        memory_bytes: The most memory that the call needs.
        threads: The most threads that it can use. Its result must not depend on how many it gets.
        seconds: A rough time on one thread.
        attachment: Parameters that are large and shared with other units.
        unhashed_inputs: Data that a worker needs, which need not be JSON. It is not hashed, so
            `parameters` must name it by its content.
    """

    method: Method
    parameters: Mapping[str, Any]
    label: str = ""
    task_seed: int | None = None
    memory_bytes: int = 64 << 20
    threads: int = 1
    seconds: float = 0.001
    attachment: Attachment | None = None
    unhashed_inputs: Data | None = None

    @property
    def recorded(self) -> Mapping[str, Any]:
        """The parameters, with the hash of any attachment."""
        attached = {"attachment": self.attachment.digest} if self.attachment else {}
        return {**self.parameters, **attached}

    def compute(self) -> Data:
        """Call the method."""
        attached = self.attachment.data if self.attachment else {}
        return self.method.compute(
            {**self.parameters, **attached, **(self.unhashed_inputs or {})}, self.seed
        )

    @cached_property
    def id(self) -> str:
        """A hash of everything that decides the result."""
        content = [self.method.name, self.method.version, self.recorded, self.task_seed]
        return hashlib.sha256(canonical_json(content).encode()).hexdigest()

    @property
    def seed(self) -> int:
        """A 63-bit seed that follows from the task's seed and the unit's content."""
        return int(self.id[:16], 16) >> 1


def windows_of(units: Iterable[Unit]) -> Iterator[list[Unit]]:
    """Yield units some thousands at a time, so that a sweep is never in memory whole."""
    stream = iter(units)
    while window := [*islice(stream, _WINDOW)]:
        yield window


@dataclass(frozen=True)
class Outcome:
    """What became of a unit: its result as JSON text, or an error."""

    result: str | None
    error: str | None
    seconds: float


@dataclass(frozen=True)
class FollowUps:
    """Units that the results so far call for, and a guess at the work that will come after them."""

    units: list[Unit]
    later_units: int = 0
    later_seconds: float = 0.0


def all_of(parts: Iterable[FollowUps]) -> FollowUps:
    """Return several sets of follow-ups as one."""
    listed = list(parts)
    return FollowUps(
        [unit for part in listed for unit in part.units],
        sum(part.later_units for part in listed),
        sum(part.later_seconds for part in listed),
    )
