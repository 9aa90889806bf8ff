"""The one place where a job is submitted, and the rules for when it may be."""

from qbrink.devices.jobs import records
from qbrink.devices.jobs.budget import Budget, charge_of, charges_in
from qbrink.devices.jobs.following import follow, is_busy
from qbrink.devices.jobs.pacing import Pacer
from qbrink.devices.jobs.records import OPEN, Attempt, Job, Request, StudyRun
from qbrink.devices.jobs.service import RateLimitError, ServiceError
from qbrink.devices.jobs.tick_context import TickContext

RETRIES = 2

# These cost nothing, so they have a bound of their own.
_MOST_LOST_SUBMITS = 6


def follow_all(context: TickContext) -> set[int]:
    """Follow every request that is watched. Returns the ids of those whose jobs were listed."""
    watched = sorted(context.journal.all(Request, watched=True), key=_is_simulated)
    return {each.id for each in watched if follow(context, each)}


def _is_simulated(request: Request) -> bool:
    return records.is_simulated(request.backend)


def send_all(context: TickContext, listed: set[int], budget: Budget, retries: int) -> None:
    """Submit each open request that has no job, as far as the rules allow.

    Only those in `listed` are sent: with no list, a job from an earlier tick could be missed.
    """
    pacer = Pacer(context)
    # Hardware first, as a simulation can take long.
    for request in sorted(context.journal.all(Request, state=OPEN), key=_is_simulated):
        is_due = request.id in listed
        while is_due and not is_busy(context, request):
            is_due = False
            if ending := ending_of(context, request, retries):
                close(context, request, *ending)
            elif _is_affordable(context, request, budget) and pacer.wait_for_turn(request):
                with context.trying(request):
                    is_due = _send(context, request, pacer)
    with context.trying():
        context.hardware.end_submits()


def close(context: TickContext, request: Request, state: str, reason: str) -> None:
    """End a request with no result."""
    with context.journal.transaction():
        context.journal.change(request, state=state, reason=reason)
        context.record(request, reason, is_problem=state != records.CANCELLED)


def ending_of(context: TickContext, request: Request, retries: int) -> tuple[str, str] | None:
    """Return the state and reason to close a request with, if its jobs rule out another."""
    jobs = [job for job in context.journal.all(Job, request=request.id) if not job.unwanted]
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
    # After its batch has expired a job is sent alone, so that is excused only once.
    if len(failed) - any(job.lost_its_batch for job in failed) > retries:
        return records.FAILED, f"given up after {len(failed)} failed job(s): {failed[-1].reason}"
    if (
        len(context.journal.all(Attempt, request=request.id, state=records.LOST))
        >= _MOST_LOST_SUBMITS
    ):
        return records.FAILED, f"given up after {_MOST_LOST_SUBMITS} submits: {request.reason}"
    return None


def _is_affordable(context: TickContext, request: Request, budget: Budget) -> bool:
    """A request that lacks only what other jobs have reserved waits for them to cost less."""
    wanted = charge_of(Job(request.id, "", 0), request, context.journal.one(StudyRun, request.part))
    charges = [*charges_in(context.journal)]
    if obstacle := budget.obstacle(wanted, (each for each in charges if not each.reserved)):
        close(context, request, records.OVER_BUDGET, f"a job is not sent, as {obstacle}")
    elif obstacle := budget.obstacle(wanted, charges):
        context.journal.change(request, reason=f"waiting for other jobs' costs, as {obstacle}")
    return not obstacle


def _send(context: TickContext, request: Request, pacer: Pacer) -> bool:
    """Submit once. Returns whether the service asked for a wait, and then for another try."""
    journal, service = context.journal, context.service(request.backend)
    context.remark_once(service.make_ready(request))
    with journal.transaction():
        # `cancel` does not wait for a tick to end.
        if journal.one(Request, request.id).state != OPEN:
            return False
        tag = f"{request.tag}-{len(journal.all(Attempt, request=request.id)) + 1}"
        attempt = journal.add(Attempt(request.id, tag, context.clock.now() + service.call_seconds))
    try:
        name = service.submit(request, tag)
    except RateLimitError as error:
        with journal.transaction():
            journal.change(attempt, state=records.TOO_SOON, time=context.clock.now())
            pacer.pause(error.seconds)
        context.tell(request, f"the service asks for a wait of {error.seconds:.0f} s (error 429)")
        return follow(context, request) and journal.one(Request, request.id).state == OPEN
    except ServiceError as error:
        # Any other error proves nothing, as it can come after the job was stored.
        journal.change(attempt, time=context.clock.now())
        request = journal.change(request, reason=str(error))
        context.record(request, str(error))
    else:
        with journal.transaction():
            journal.change(attempt, state=records.ACCEPTED, time=context.clock.now())
            journal.add(Job(request.id, name, context.clock.now()))
            request = journal.change(request, reason="")
        context.tell(request, f"submitted job {name}, capped at {request.cap} s")
    follow(context, request)
    return False
