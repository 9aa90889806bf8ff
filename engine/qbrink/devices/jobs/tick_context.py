"""What every step of one tick works with, and what it has to tell the user."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from qbrink.devices.jobs.clock import Clock
from qbrink.devices.jobs.journal import Journal
from qbrink.devices.jobs.records import Event, Request, StudyRun, is_simulated
from qbrink.devices.jobs.service import Service, ServiceError


def marked_if_simulated(backend: str) -> str:
    """Return a backend's name, which says so if it is simulated."""
    return f"{backend} (simulated)" if is_simulated(backend) else backend


def part_label(part: StudyRun) -> str:
    """Return a part's round, study and backend. One of `ibm_device` has only the last."""
    where = marked_if_simulated(part.backend)
    return f"Round {part.round}, {part.study['name']} on {where}" if part.round else where


@dataclass
class TickContext:
    """The journal and the services. Its user holds the folder's lock.

    Attributes:
        news: What has happened, in words.
        problems: What has gone wrong, in words.
    """

    journal: Journal
    clock: Clock
    hardware: Service
    simulator: Service
    news: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    _has_remarked: bool = field(default=False, init=False)

    def service(self, backend: str) -> Service:
        """Return whatever runs a backend's jobs."""
        return self.simulator if is_simulated(backend) else self.hardware

    def about(self, subject: StudyRun | Request) -> str:
        """Return the words that open a line about a part or one of its requests."""
        part = (
            subject if isinstance(subject, StudyRun) else self.journal.one(StudyRun, subject.part)
        )
        return part_label(part)

    def tell(self, subject: StudyRun | Request, text: str) -> None:
        """Report a step that went as it should."""
        self.news.append(f"{self.about(subject)}: {text}.")

    def remark_once(self, text: str) -> None:
        """Report the first of a tick's remarks on the account, as each job would repeat it."""
        if text and not self._has_remarked:
            self._has_remarked = True
            self.record(None, text, is_problem=False)

    def record(
        self, subject: StudyRun | Request | None, text: str, is_problem: bool = True
    ) -> None:
        """Report something out of the ordinary, and keep it in the journal."""
        line = (f"{self.about(subject)}: " if subject else "") + f"{text.rstrip('.')}."
        self.journal.add(Event(self.clock.now(), line))
        (self.problems if is_problem else self.news).append(line)

    @contextmanager
    def trying(self, subject: StudyRun | Request | None = None) -> Iterator[None]:
        """Leave a step for the next tick if the service fails, and say why the subject waits."""
        try:
            yield
        except ServiceError as error:
            if subject:
                self.journal.change(subject, reason=str(error))
            if str(error) not in self.problems:
                self.problems.append(str(error))
