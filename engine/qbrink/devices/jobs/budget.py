"""What the jobs in a journal have cost or may yet cost, and whether one more fits."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from qbrink.devices.jobs.journal import Journal
from qbrink.devices.jobs.records import (
    DONE,
    UNCONFIRMED,
    Attempt,
    Job,
    Request,
    StudyRun,
    is_simulated,
)


@dataclass(frozen=True)
class Charge:
    """What a job counts for. It is `reserved` at its cap until the service has given its cost."""

    round: int
    simulated: bool
    time: float
    qpu_seconds: float
    shots: int
    reserved: bool


def charge_of(job: Job, request: Request, part: StudyRun) -> Charge:
    """Return a job's charge. One that ran at all counts for all its shots."""
    if job.seconds is None:
        return Charge(
            round=part.round,
            simulated=is_simulated(part.backend),
            time=job.ran or job.changed,
            qpu_seconds=request.cap,
            shots=request.executions,
            reserved=bool(request.watched),
        )
    has_run = job.state == DONE or job.seconds > 0
    return Charge(
        round=part.round,
        simulated=is_simulated(part.backend),
        time=job.ran or job.changed,
        qpu_seconds=job.seconds,
        shots=request.executions if has_run else 0,
        reserved=False,
    )


def charges_in(journal: Journal) -> Iterator[Charge]:
    """Yield one for each job, duplicates included, and for each submit that may have made one."""
    parts = {part.id: part for part in journal.all(StudyRun)}
    requests = {request.id: request for request in journal.all(Request)}
    doubtful = journal.all(Attempt, state=UNCONFIRMED)
    for job in (*journal.all(Job), *(Job(each.request, "", each.time) for each in doubtful)):
        yield charge_of(job, requests[job.request], parts[requests[job.request].part])


@dataclass(frozen=True)
class Budget:
    """Caps on hardware use. Simulated jobs are held to them too, but are counted apart."""

    qpu_seconds: float | None = None
    shots: int | None = None
    qpu_seconds_per_round: float | None = None
    shots_per_round: int | None = None

    def obstacle(self, wanted: Charge, charges: Iterable[Charge]) -> str:
        """Return which cap one more job would pass, in words, or "" if none."""
        alike = [charge for charge in charges if charge.simulated == wanted.simulated]
        for name, limit in vars(self).items():
            key = name.removesuffix("_per_round")
            used = sum(getattr(c, key) for c in alike if key == name or c.round == wanted.round)
            if limit is not None and used + getattr(wanted, key) > limit:
                return (
                    f"the budget's {name} is {limit:,.10g}, of which {round(used, 1):,.10g} is "
                    f"taken, and the job counts for {getattr(wanted, key):,.10g}"
                )
        return ""
