"""One tick's work with the service, and a cancel's. Neither uses Ray."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qbrink.devices.jobs import journal as journals
from qbrink.devices.jobs import records
from qbrink.devices.jobs.clock import Clock
from qbrink.devices.jobs.desk import Desk
from qbrink.devices.jobs.following import follow
from qbrink.devices.jobs.ibm_service import IbmService
from qbrink.devices.jobs.journal import open_journal
from qbrink.devices.jobs.records import Part, Request
from qbrink.devices.jobs.sending import follow_all, send_all
from qbrink.devices.jobs.simulated_service import SimulatedService
from qbrink.errors import InputError
from qbrink.files import locked
from qbrink.studies.campaign.file import Campaign, campaign_from
from qbrink.studies.campaign.rounds import drop_stale_work, open_rounds, prepare_parts
from qbrink.studies.outputs import OUTPUT_NAMES
from qbrink.studies.task_file import CAMPAIGN
from qbrink.sweep import store

_CANCEL_WAITS_SECONDS = 60

Told = tuple[list[str], list[str]]
"""News, and problems."""


@contextmanager
def _desk(campaign: Campaign, folder: Path, clock: Clock) -> Iterator[Desk]:
    with open_journal(folder, CAMPAIGN, create=True) as journal:
        services = (
            IbmService(journal, campaign.connection),
            SimulatedService(journal, campaign.seed),
        )
        yield Desk(journal, clock, *services)


def tick(campaign: Campaign, folder: Path, clock: Clock, resume: bool = False) -> Told:
    """Follow the jobs that are out, open the rounds that are due, and send what may be sent."""
    if not (folder / journals.FILE_NAME).exists():
        _check_first_use(campaign, folder)
    with locked(folder) as is_ours:
        if not is_ours:
            return ["Another tick is at work, so this one sends nothing."], []
        with _desk(campaign, folder, clock) as desk:
            _take_up(desk, campaign, resume)
            listed = follow_all(desk)
            open_rounds(desk, campaign)
            drop_stale_work(desk, campaign)
            known = {each.id for each in desk.journal.all(Request, watched=True)}
            prepare_parts(desk, campaign)
            new = [r for r in desk.journal.all(Request, watched=True) if r.id not in known]
            listed |= {request.id for request in new if follow(desk, request)}
            send_all(desk, listed, campaign.budget, campaign.retries)
            return desk.news, desk.problems


def _check_first_use(campaign: Campaign, folder: Path) -> None:
    if used := [name for name in (store.FILE_NAME, *OUTPUT_NAMES) if (folder / name).exists()]:
        raise InputError(
            f"{folder} holds {used[0]}, but no {journals.FILE_NAME}. If a campaign ran there, "
            "restore its journal, which knows what was spent. Or choose another folder with --out."
        )
    if campaign.uses_hardware:
        campaign.connection.check_account()


def _take_up(desk: Desk, campaign: Campaign, resume: bool) -> None:
    journal = desk.journal
    with journal.transaction():
        if not (earlier := journal.setting("source")):
            journal.set(began=int(desk.clock.now()))
        if earlier != campaign.source:
            journal.set(source=campaign.source)
            if earlier:
                desk.record(None, "The campaign file has changed", is_problem=False)
        if resume and journal.setting("cancelled"):
            journal.set(cancelled=False)
            desk.record(None, "The campaign is resumed", is_problem=False)


def cancel(folder: Path, clock: Clock) -> Told:
    """Stop all further submits at once, and then the jobs that are out."""
    with open_journal(folder, CAMPAIGN) as journal:
        campaign = campaign_from(journal.setting("source") or "")
    with _desk(campaign, folder, clock) as desk:
        journal, reason = desk.journal, "the campaign was cancelled"
        with journal.transaction():
            if not journal.setting("cancelled"):
                journal.set(cancelled=True)
                desk.record(None, "The campaign is cancelled", is_problem=False)
            for part in journal.all(Part, state=records.WAITING):
                journal.change(part, state=records.CANCELLED, reason=reason)
            for request in journal.all(Request, state=records.OPEN):
                journal.change(request, state=records.CANCELLED, reason=reason)
        with locked(folder, wait_seconds=_CANCEL_WAITS_SECONDS) as is_ours:
            if is_ours:
                follow_all(desk)
            else:
                desk.problems.append("A tick is still at work. Cancel again to stop its jobs.")
        return desk.news, desk.problems
