"""One tick's work with the service, and a cancel's. Neither uses Ray."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from operator import attrgetter
from pathlib import Path

from qbrink.campaigns.benchmarks.registry import benchmark_from
from qbrink.campaigns.file import Campaign, campaign_from
from qbrink.campaigns.rounds import device_for, drop_stale_work, open_rounds, prepare_parts
from qbrink.devices.calibration.snapshots import snapshot_from
from qbrink.devices.ibm.service import IbmService
from qbrink.devices.jobs import journal as journals, records
from qbrink.devices.jobs.clock import Clock
from qbrink.devices.jobs.following import follow
from qbrink.devices.jobs.journal import open_journal
from qbrink.devices.jobs.records import Request, StudyRun, is_simulated
from qbrink.devices.jobs.sending import follow_all, send_all
from qbrink.devices.jobs.simulated_service import Simulate, SimulatedService, snapshot_of
from qbrink.devices.jobs.tick_context import TickContext
from qbrink.support.errors import InputError, located
from qbrink.support.files import locked
from qbrink.sweep import store
from qbrink.workflow.output_folder import OUTPUT_NAMES
from qbrink.workflow.task_file import CAMPAIGN

_CANCEL_WAITS_SECONDS = 60

Told = tuple[list[str], list[str]]
"""News, and problems."""


def _simulator_for(part: StudyRun) -> Simulate:
    return benchmark_from(part.study["keys"]).simulated


@contextmanager
def _context(campaign: Campaign, folder: Path, clock: Clock) -> Iterator[TickContext]:
    with open_journal(folder, CAMPAIGN, create=True) as journal:
        yield TickContext(
            journal,
            clock,
            hardware=IbmService(journal, campaign.connection),
            simulator=SimulatedService(journal, campaign.seed, _simulator_for),
        )


def tick(campaign: Campaign, folder: Path, clock: Clock, resume: bool = False) -> Told:
    """Follow the jobs that are out, open the rounds that are due, and send what may be sent."""
    if not (folder / journals.FILE_NAME).exists():
        _check_first_use(campaign, folder)
    with locked(folder) as is_ours:
        if not is_ours:
            return ["Another tick is at work, so this one sends nothing."], []
        with _context(campaign, folder, clock) as context:
            is_resumed = _take_up(context, campaign, resume)
            listed = follow_all(context)
            open_rounds(context, campaign, is_resumed)
            drop_stale_work(context, campaign)
            known = {each.id for each in context.journal.all(Request, watched=True)}
            prepare_parts(context, campaign)
            new = [r for r in context.journal.all(Request, watched=True) if r.id not in known]
            listed |= {request.id for request in new if follow(context, request)}
            send_all(context, listed, campaign.budget, campaign.retries)
            return context.news, context.problems


def _check_first_use(campaign: Campaign, folder: Path) -> None:
    if used := [name for name in (store.FILE_NAME, *OUTPUT_NAMES) if (folder / name).exists()]:
        raise InputError(
            f"{folder} holds {used[0]}, but no {journals.FILE_NAME}. If a campaign ran there, "
            "restore its journal, which knows what was spent. Or choose another folder with --out."
        )
    if campaign.uses_hardware:
        campaign.connection.check_account()
    # A snapshot that cannot run a study today never will.
    for backend, study in product(filter(is_simulated, campaign.backends), campaign.studies):
        with located(study.scores()[0]):
            device_for(study, snapshot_from(snapshot_of(backend)), backend, ())


def _take_up(context: TickContext, campaign: Campaign, resume: bool) -> bool:
    """Record the file as it is now. Returns whether a cancelled campaign goes on."""
    journal = context.journal
    with journal.transaction():
        if not (earlier := journal.setting("source")):
            journal.set(began=int(context.clock.now()))
        if earlier != campaign.source:
            journal.set(source=campaign.source)
            if earlier:
                _take_up_edit(context, campaign_from(earlier), campaign)
        if is_resumed := bool(resume and journal.setting("cancelled")):
            journal.set(cancelled=False)
            context.record(None, "The campaign is resumed", is_problem=False)
    return is_resumed


def _take_up_edit(context: TickContext, before: Campaign, after: Campaign) -> None:
    journal = context.journal
    context.record(None, "The campaign file has changed", is_problem=False)
    if not (parts := journal.all(StudyRun)):
        return
    timing = attrgetter("cron", "every", "time_zone", "start")
    if timing(before.schedule) != timing(after.schedule):
        # Or the new schedule's past times would count as missed, or be caught up.
        journal.set(rescheduled=context.clock.now() - 1)
    if before.budget != after.budget and not journal.setting("cancelled"):
        for request in journal.all(Request, state=records.OVER_BUDGET):
            if journal.one(StudyRun, request.part).round == parts[-1].round:
                journal.change(request, state=records.OPEN, reason="", watched=True)


def cancel(campaign: Campaign | None, folder: Path, clock: Clock) -> Told:
    """Stop all further submits at once, and then the jobs that are out.

    With no `campaign`, the account is that of the last tick.
    """
    with open_journal(folder, CAMPAIGN) as journal:
        campaign = campaign or campaign_from(journal.setting("source") or "")
    with _context(campaign, folder, clock) as context:
        journal, reason = context.journal, "the campaign was cancelled"
        with journal.transaction():
            if not journal.setting("cancelled"):
                journal.set(cancelled=True)
                context.record(None, "The campaign is cancelled", is_problem=False)
            for part in journal.all(StudyRun, state=records.WAITING):
                journal.change(part, state=records.CANCELLED, reason=reason)
            for request in journal.all(Request, state=records.OPEN):
                journal.change(request, state=records.CANCELLED, reason=reason)
        with locked(folder, wait_seconds=_CANCEL_WAITS_SECONDS) as is_ours:
            if is_ours:
                follow_all(context)
            else:
                context.problems.append("A tick is still at work. Cancel again to stop its jobs.")
        return context.news, context.problems
