"""The one place where a job is submitted, and the rules for when it may be."""

from qbrink.devices.jobs import records
from qbrink.devices.jobs.budget import Budget, charge_of, charges_in
from qbrink.devices.jobs.desk import Desk
from qbrink.devices.jobs.following import follow, is_busy
from qbrink.devices.jobs.records import OPEN, Attempt, Job, Part, Request
from qbrink.devices.jobs.service import ServiceError

RETRIES = 2

# These cost nothing, so they have a bound of their own.
_MOST_LOST_SUBMITS = 6


def follow_all(desk: Desk) -> set[int]:
    """Follow every request that is watched. Returns the ids of those whose jobs were listed."""
    watched = sorted(desk.journal.all(Request, watched=True), key=_is_simulated)
    return {each.id for each in watched if follow(desk, each)}


def _is_simulated(request: Request) -> bool:
    return records.is_simulated(request.backend)


def send_all(desk: Desk, listed: set[int], budget: Budget, retries: int) -> None:
    """Submit each open request that has no job, as far as the rules allow.

    Only those in `listed` are sent: with no list, a job from an earlier tick could be missed.
    """
    # Hardware first, as a simulation can take long.
    for request in sorted(desk.journal.all(Request, state=OPEN), key=_is_simulated):
        if request.id in listed and not is_busy(desk, request):
            if ending := ending_of(desk, request, retries):
                close(desk, request, *ending)
            elif _is_affordable(desk, request, budget):
                with desk.trying(request):
                    _send(desk, request)
    with desk.trying():
        desk.hardware.end_submits()


def close(desk: Desk, request: Request, state: str, reason: str) -> None:
    """End a request with no result."""
    with desk.journal.transaction():
        desk.journal.change(request, state=state, reason=reason)
        desk.record(request, reason, is_problem=state != records.CANCELLED)


def ending_of(desk: Desk, request: Request, retries: int) -> tuple[str, str] | None:
    """Return the state and reason to close a request with, if its jobs rule out another."""
    jobs = [job for job in desk.journal.all(Job, request=request.id) if not job.unwanted]
    failed = [job for job in jobs if job.state == records.FAILED]
    if any(job.state == records.CANCELLED for job in jobs):
        return records.CANCELLED, "its job was cancelled, so it is not sent again"
    if any(job.state == records.GONE for job in jobs):
        return records.FAILED, "its job was deleted, so it is not sent again"
    if any(job.hit_cap for job in failed):
        return records.FAILED, (
            f"its job was stopped at its cap of {request.cap} s, and another would be too. "
            "Raise cap_margin"
        )
    if len(failed) > retries:
        return records.FAILED, f"given up after {len(failed)} failed job(s): {failed[-1].reason}"
    if len(desk.journal.all(Attempt, request=request.id, state=records.LOST)) >= _MOST_LOST_SUBMITS:
        return records.FAILED, f"given up after {_MOST_LOST_SUBMITS} submits: {request.reason}"
    return None


def _is_affordable(desk: Desk, request: Request, budget: Budget) -> bool:
    """A request that lacks only what other jobs have reserved waits for them to cost less."""
    wanted = charge_of(Job(request.id, "", 0), request, desk.journal.one(Part, request.part))
    charges = [*charges_in(desk.journal)]
    if obstacle := budget.obstacle(wanted, (each for each in charges if not each.reserved)):
        close(desk, request, records.OVER_BUDGET, f"a job is not sent, as {obstacle}")
    elif obstacle := budget.obstacle(wanted, charges):
        desk.journal.change(request, reason=f"waiting for other jobs' costs, as {obstacle}")
    return not obstacle


def _send(desk: Desk, request: Request) -> None:
    journal, service = desk.journal, desk.service(request.backend)
    service.make_ready(request)
    with journal.transaction():
        # `cancel` does not wait for a tick to end.
        if journal.one(Request, request.id).state != OPEN:
            return
        tag = f"{request.tag}-{len(journal.all(Attempt, request=request.id)) + 1}"
        attempt = journal.add(Attempt(request.id, tag, desk.clock.now() + service.call_seconds))
    try:
        name = service.submit(request, tag)
    except ServiceError as error:
        # Even a refusal proves nothing, as the client may have repeated a submit that was stored.
        journal.change(attempt, time=desk.clock.now())
        request = journal.change(request, reason=str(error))
        desk.record(request, str(error))
    else:
        with journal.transaction():
            journal.change(attempt, state=records.ACCEPTED, time=desk.clock.now())
            journal.add(Job(request.id, name, desk.clock.now()))
            request = journal.change(request, reason="")
        desk.tell(request, f"submitted job {name}, capped at {request.cap} s")
    follow(desk, request)
