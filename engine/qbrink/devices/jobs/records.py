"""The rows of a journal, whose format docs/campaign-journal.md gives. Times are POSIX seconds.

A round has a `StudyRun` for each backend and study, which the tables and columns call a part. A
part's circuits are packed into requests. Each request should become one job, but may take several
attempts, and an attempt may make several jobs.
"""

import re
from dataclasses import dataclass, field
from typing import ClassVar

from qbrink.support.json_data import Data

WAITING, PREPARED, DROPPED = "waiting", "prepared", "dropped"
OPEN, DONE, FAILED, CANCELLED = "open", "done", "failed", "cancelled"
EXPIRED, OVER_BUDGET = "expired", "over-budget"
# An accepted attempt has a job, and has arrived once the list has shown whether it made others.
UNCONFIRMED, ACCEPTED, ARRIVED, LOST = "unconfirmed", "accepted", "arrived", "lost"
# An attempt that the service turned away as one too many. It made no job, and is not counted.
TOO_SOON = "too-soon"
QUEUED, RUNNING, MISSING, GONE = "queued", "running", "missing", "gone"
FINAL = (DONE, FAILED, CANCELLED, GONE)


def is_simulated(backend: str) -> bool:
    """Tell whether a name is that of a snapshot, which runs on Aer."""
    return backend.startswith("fake_")


@dataclass(frozen=True, kw_only=True)
class Record:
    """A row of the journal's `table`. Its id is 0 until it is added."""

    table: ClassVar[str]

    id: int = 0


@dataclass(frozen=True)
class Round(Record):
    """The `number`th time of a schedule, or with no `opened`, the last of some that were missed."""

    table = "rounds"

    number: int
    due: float
    opened: float | None


@dataclass(frozen=True)
class StudyRun(Record):
    """One study on one backend. `circuits` has the score that each counts for, and its blob."""

    table = "parts"

    round: int
    backend: str
    study: Data
    state: str = WAITING
    reason: str = ""
    calibration: str = ""
    qubits: list[int] = field(default_factory=list)
    circuits: list[list[str]] = field(default_factory=list)


@dataclass(frozen=True)
class Request(Record):
    """Some of a part's circuits, by place, for one job.

    Attributes:
        shots: For each circuit, after any rounding for twirling.
        estimate: Of its QPU seconds.
        cap: The QPU seconds at which the service is to stop it.
        watched: Whether the service is still asked about it.
    """

    table = "requests"

    part: int
    backend: str
    tag: str
    circuits: list[int]
    shots: int
    options: Data
    estimate: float
    cap: int
    state: str = OPEN
    reason: str = ""
    watched: bool = True

    @property
    def executions(self) -> int:
        """The shots of all its circuits."""
        return self.shots * len(self.circuits)


@dataclass(frozen=True)
class Attempt(Record):
    """One submit, recorded before it is made. `time` is the latest at which it can have ended."""

    table = "attempts"

    request: int
    tag: str
    time: float
    state: str = UNCONFIRMED


@dataclass(frozen=True)
class Job(Record):
    """A job that the service has.

    Attributes:
        name: The service's id for it.
        changed: When its state was first seen.
        state: One of ours, or one that the service made up.
        unwanted: Whether qbrink cancels it. If not, a cancelled job was cancelled by someone else.
        duplicate: Whether another job of the same request was kept in its place.
        hit_cap: Whether it failed by running too long.
        ran: When it began to run.
        seconds: What it cost, once the service's accounting has ended.
        calibration: The blob of the calibration when it ran.
        shots: A blob for each circuit, once they are downloaded.
    """

    table = "jobs"

    request: int
    name: str
    changed: float
    state: str = QUEUED
    reason: str = ""
    unwanted: bool = False
    duplicate: bool = False
    hit_cap: bool = False
    ran: float | None = None
    seconds: float | None = None
    calibration: str = ""
    shots: list[str] = field(default_factory=list)

    @property
    def is_live(self) -> bool:
        """Whether it may yet use the device. One in an unknown state may."""
        return self.state not in FINAL

    @property
    def lost_its_batch(self) -> bool:
        """Whether it failed because its batch ended while it was queued. IBM says session too."""
        names_batch = re.search(r"\b(batch|session)\b", self.reason, re.IGNORECASE)
        return self.state == FAILED and not self.ran and bool(names_batch)

    @property
    def is_awaited(self) -> bool:
        """Whether it is live, or has shots that are not saved."""
        return self.is_live or (self.state == DONE and not self.shots)


@dataclass(frozen=True)
class Event(Record):
    """Something that the user should be able to look up later."""

    table = "events"

    time: float
    text: str
