"""Bringing the journal into line with the service: adopt, cancel duplicates, download, charge."""

from qbrink.devices.jobs import records
from qbrink.devices.jobs.records import DONE, OPEN, UNCONFIRMED, Attempt, Job, Request
from qbrink.devices.jobs.tick_context import TickContext

_PREFERRED = (DONE, records.RUNNING, records.QUEUED)


def follow(context: TickContext, request: Request) -> bool:
    """Take every step that needs no new job. Returns whether the service listed the request's."""
    is_listed = False
    with context.trying():
        _reconcile(context, request)
        is_listed = True
    for job in context.journal.all(Job, request=request.id):
        if job.is_awaited:
            with context.trying():
                _poll(context, request, job)
    _cancel_unwanted(context, request)
    for job in context.journal.all(Job, request=request.id):
        if job.state == DONE and not job.shots:
            with context.trying():
                job = _download(context, request, job)
        if not job.is_live and job.state != records.GONE:
            _complete(context, request, job)
    if is_listed and _is_settled(context, request):
        context.journal.change(request, watched=False)
    return is_listed


def _reconcile(context: TickContext, request: Request) -> None:
    journal, service, before = (
        context.journal,
        context.service(request.backend),
        context.clock.now(),
    )
    found = service.find(request)
    with journal.transaction():
        known = {job.name for job in journal.all(Job, request=request.id)}
        for name in (name for name in found if name not in known):
            journal.add(Job(request.id, name, before))
            context.record(request, f"job {name} was found by its tag", is_problem=False)
        for attempt in journal.all(Attempt, request=request.id):
            is_overdue = before >= attempt.time + service.doubt_seconds
            is_listed = any(attempt.tag in tags for tags in found.values())
            if is_listed or (is_overdue and attempt.state == records.ACCEPTED):
                journal.change(attempt, state=records.ARRIVED)
            elif is_overdue and attempt.state == UNCONFIRMED:
                journal.change(attempt, state=records.LOST)
                context.record(request, "a submit never reached the service", is_problem=False)


def _poll(context: TickContext, request: Request, job: Job) -> None:
    service, now = context.service(request.backend), context.clock.now()
    found = service.state(job)
    if found.state != job.state:
        with context.journal.transaction():
            context.journal.change(job, changed=now, **vars(found))
            if found.state == records.FAILED:
                context.record(
                    request, f"job {job.name} failed: {found.reason or 'no reason given'}"
                )
            elif found.state == records.CANCELLED:
                by = "" if job.unwanted else " outside qbrink"
                context.record(request, f"job {job.name} was cancelled{by}", is_problem=False)
            elif found.state not in _PREFERRED:
                context.record(request, f"job {job.name} is {found.state}, so it counts as running")
    elif job.state == records.MISSING and now >= job.changed + service.watch_seconds:
        context.journal.change(job, state=records.GONE)
        context.record(request, f"job {job.name} is given up, as the service no longer has it")


def _cancel_unwanted(context: TickContext, request: Request) -> None:
    """Keep the job that is furthest on, if one is still wanted, and stop the others."""
    journal, jobs = context.journal, context.journal.all(Job, request=request.id)
    is_open = journal.one(Request, request.id).state == OPEN
    rivals = [j for j in jobs if j.state == DONE or (j.is_live and not j.unwanted)]
    kept = min(rivals, key=_rank, default=None)
    for job in jobs:
        if job is kept:
            job = journal.change(job, duplicate=False, unwanted=job.is_live and not is_open)
        elif job in rivals and not job.duplicate:
            with journal.transaction():
                job = journal.change(job, duplicate=True, unwanted=True)
                fate = "is being cancelled" if job.is_live else "has run already"
                context.record(request, f"job {job.name} is a duplicate. It {fate}, and is charged")
        if job.is_live and job.unwanted:
            with context.trying():
                context.service(request.backend).cancel(job)
                _poll(context, request, job)


def _rank(job: Job) -> tuple[bool, int]:
    return not job.shots, (*_PREFERRED, job.state).index(job.state)


def _download(context: TickContext, request: Request, job: Job) -> Job:
    """Save a job's shots. A duplicate's were paid for, so they are kept too."""
    contents = context.service(request.backend).shots(job)
    with context.journal.transaction():
        job = context.journal.change(job, shots=[*map(context.journal.keep, contents)])
        context.journal.change(context.journal.one(Request, request.id), state=DONE, reason="")
    context.tell(request, f"collected {request.executions:,} shots from job {job.name}")
    return job


def _complete(context: TickContext, request: Request, job: Job) -> None:
    service = context.service(request.backend)
    if job.seconds is None:
        with context.trying():
            ran, seconds = service.accounts(job)
            context.journal.change(job, ran=ran, seconds=seconds)
    if job.shots and not job.calibration:
        with context.trying():
            if text := service.calibration_at(job):
                context.journal.change(job, calibration=context.journal.keep(text.encode()))


def is_busy(context: TickContext, request: Request) -> bool:
    """Tell whether a job may yet run for a request, or has shots that are not saved."""
    attempts = context.journal.all(Attempt, request=request.id)
    return any(each.state in (UNCONFIRMED, records.ACCEPTED) for each in attempts) or any(
        job.is_awaited for job in context.journal.all(Job, request=request.id)
    )


def _is_settled(context: TickContext, request: Request) -> bool:
    """A stalled submit can still make a job, and accounting takes time, so this waits a while."""
    if context.journal.one(Request, request.id).state == OPEN or is_busy(context, request):
        return False
    times = [job.changed for job in context.journal.all(Job, request=request.id)]
    times += [attempt.time for attempt in context.journal.all(Attempt, request=request.id)]
    return (
        context.clock.now()
        >= max(times, default=0) + context.service(request.backend).watch_seconds
    )
