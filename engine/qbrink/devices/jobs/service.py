"""What the journal's jobs need of whatever runs them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from qbrink.devices.jobs.records import Job, Request
from qbrink.support.errors import RunError

SUBMITS_PER_MINUTE = 5
"""What IBM allows each user."""


class ServiceError(RunError):
    """A call failed or took too long. It may have had its effect all the same."""


class RateLimitError(ServiceError):
    """The service turned a call away as one too many, and asks for a wait of so many `seconds`."""

    def __init__(self, message: str, seconds: float) -> None:
        super().__init__(message)
        self.seconds = seconds


@dataclass(frozen=True)
class JobState:
    """Where a job stands. The fields are those of `Job`."""

    state: str
    reason: str = ""
    hit_cap: bool = False


class Service(ABC):
    """Every call ends in bounded time, or raises ServiceError.

    Attributes:
        call_seconds: The longest that a submit takes.
        doubt_seconds: How long after a submit its job may first be listed.
        watch_seconds: How long after its last change a request is still asked about.
        submits_per_minute: The most that it takes.
    """

    call_seconds = doubt_seconds = watch_seconds = 0.0
    submits_per_minute = SUBMITS_PER_MINUTE

    @abstractmethod
    def calibration(self, backend: str) -> str:
        """Return the backend as it is now, as `snapshot_text`."""

    @abstractmethod
    def make_ready(self, request: Request) -> str:
        """Do all that can fail before a submit, such as checking the quota. Returns any remark."""

    @abstractmethod
    def submit(self, request: Request, attempt_tag: str) -> str:
        """Send the request that was made ready, and return its job's name."""

    @abstractmethod
    def find(self, request: Request) -> dict[str, list[str]]:
        """Return the name and tags of each job with a request's tag."""

    @abstractmethod
    def state(self, job: Job) -> JobState:
        """Return where a job stands."""

    @abstractmethod
    def cancel(self, job: Job) -> None:
        """Ask for a job to be stopped, if it has not ended."""

    @abstractmethod
    def shots(self, job: Job) -> list[bytes]:
        """Return the `shots_bytes` of each circuit of a job that is done."""

    @abstractmethod
    def accounts(self, job: Job) -> tuple[float | None, float | None]:
        """Return when an ended job ran and its QPU seconds, as far as they are known."""

    @abstractmethod
    def calibration_at(self, job: Job) -> str:
        """Return the `snapshot_text` for when a job ran, or "" if there is none."""

    @abstractmethod
    def end_submits(self) -> None:
        """Close any batch that submits have opened."""
