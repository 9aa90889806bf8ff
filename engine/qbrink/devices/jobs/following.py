"""Bringing the journal into line with the service: adopt, cancel duplicates, download, charge."""

from qbrink.devices.jobs import records
from qbrink.devices.jobs.desk import Desk
from qbrink.devices.jobs.records import DONE, OPEN, UNCONFIRMED, Attempt, Job, Request

_PREFERRED = (DONE, records.RUNNING, records.QUEUED)


def follow(desk: Desk, request: Request) -> bool:
    """Take every step that needs no new job. Returns whether the service listed the request's."""
    is_listed = False
    with desk.trying():
        _reconcile(desk, request)
        is_listed = True
    for job in desk.journal.all(Job, request=request.id):
        if job.is_awaited:
            with desk.trying():
                _poll(desk, request, job)
    _cancel_unwanted(desk, request)
    for job in desk.journal.all(Job, request=request.id):
        if job.state == DONE and not job.shots:
            with desk.trying():
                job = _download(desk, request, job)
        if not job.is_live and job.state != records.GONE:
            _complete(desk, request, job)
    if is_listed and _is_settled(desk, request):
        desk.journal.change(request, watched=False)
    return is_listed


def _reconcile(desk: Desk, request: Request) -> None:
    journal, service, before = desk.journal, desk.service(request.backend), desk.clock.now()
    found = service.find(request)
    with journal.transaction():
        known = {job.name for job in journal.all(Job, request=request.id)}
        for name in (name for name in found if name not in known):
            journal.add(Job(request.id, name, before))
            desk.record(request, f"job {name} was found by its tag", is_problem=False)
        for attempt in journal.all(Attempt, request=request.id):
            is_overdue = before >= attempt.time + service.doubt_seconds
            is_listed = any(attempt.tag in tags for tags in found.values())
            if is_listed or (is_overdue and attempt.state == records.ACCEPTED):
                journal.change(attempt, state=records.ARRIVED)
            elif is_overdue and attempt.state == UNCONFIRMED:
                journal.change(attempt, state=records.LOST)
                desk.record(request, "a submit never reached the service", is_problem=False)


def _poll(desk: Desk, request: Request, job: Job) -> None:
    service, now = desk.service(request.backend), desk.clock.now()
    found = service.state(job)
    if found.state != job.state:
        with desk.journal.transaction():
            desk.journal.change(job, changed=now, **vars(found))
            if found.state == records.FAILED:
                desk.record(request, f"job {job.name} failed: {found.reason or 'no reason given'}")
            elif found.state == records.CANCELLED:
                by = "" if job.unwanted else " outside qbrink"
                desk.record(request, f"job {job.name} was cancelled{by}", is_problem=False)
            elif found.state not in _PREFERRED:
                desk.record(request, f"job {job.name} is {found.state}, so it counts as running")
    elif job.state == records.MISSING and now >= job.changed + service.watch_seconds:
        desk.journal.change(job, state=records.GONE)
        desk.record(request, f"job {job.name} is given up, as the service no longer has it")


def _cancel_unwanted(desk: Desk, request: Request) -> None:
    """Keep the job that is furthest on, if one is still wanted, and stop the others."""
    journal, jobs = desk.journal, desk.journal.all(Job, request=request.id)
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
                desk.record(request, f"job {job.name} is a duplicate. It {fate}, and is charged")
        if job.is_live and job.unwanted:
            with desk.trying():
                desk.service(request.backend).cancel(job)
                _poll(desk, request, job)


def _rank(job: Job) -> tuple[bool, int]:
    return not job.shots, (*_PREFERRED, job.state).index(job.state)


def _download(desk: Desk, request: Request, job: Job) -> Job:
    """Save a job's shots. A duplicate's were paid for, so they are kept too."""
    contents = desk.service(request.backend).shots(job)
    with desk.journal.transaction():
        job = desk.journal.change(job, shots=[*map(desk.journal.keep, contents)])
        desk.journal.change(desk.journal.one(Request, request.id), state=DONE, reason="")
    desk.tell(request, f"collected {request.executions:,} shots from job {job.name}")
    return job


def _complete(desk: Desk, request: Request, job: Job) -> None:
    service = desk.service(request.backend)
    if job.seconds is None:
        with desk.trying():
            ran, seconds = service.accounts(job)
            desk.journal.change(job, ran=ran, seconds=seconds)
    if job.shots and not job.calibration:
        with desk.trying():
            if text := service.calibration_at(job):
                desk.journal.change(job, calibration=desk.journal.keep(text.encode()))


def is_busy(desk: Desk, request: Request) -> bool:
    """Tell whether a job may yet run for a request, or has shots that are not saved."""
    attempts = desk.journal.all(Attempt, request=request.id)
    return any(each.state in (UNCONFIRMED, records.ACCEPTED) for each in attempts) or any(
        job.is_awaited for job in desk.journal.all(Job, request=request.id)
    )


def _is_settled(desk: Desk, request: Request) -> bool:
    """A stalled submit can still make a job, and accounting takes time, so this waits a while."""
    if desk.journal.one(Request, request.id).state == OPEN or is_busy(desk, request):
        return False
    times = [job.changed for job in desk.journal.all(Job, request=request.id)]
    times += [attempt.time for attempt in desk.journal.all(Attempt, request=request.id)]
    return desk.clock.now() >= max(times, default=0) + desk.service(request.backend).watch_seconds
