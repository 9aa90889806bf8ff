"""Ticking, starting, asking about and cancelling a campaign."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from os import PathLike

from qbrink.campaigns import summary, ticks
from qbrink.campaigns.file import Campaign, folder_of, read_campaign
from qbrink.campaigns.folder import (
    CampaignFolder,
    CampaignStatus,
)
from qbrink.campaigns.planning import require_room
from qbrink.campaigns.summary_records import as_campaign_summary
from qbrink.devices.ibm.client_process import leaving_no_client
from qbrink.devices.jobs.clock import Clock
from qbrink.devices.jobs.journal import open_journal
from qbrink.support.errors import InputError, RunError
from qbrink.support.memory import usable_bytes
from qbrink.sweep.resources import checked_resources
from qbrink.workflow.task_file import CAMPAIGN

File = str | PathLike[str]


class Driver:
    """A campaign file, its folder and a clock."""

    def __init__(
        self,
        file: File,
        out: File | None = None,
        address: str | None = None,
        workers: int | None = None,
        progress: bool = False,
        clock: Clock | None = None,
    ) -> None:
        self._file, self._folder, self._clock = file, folder_of(file, out), clock or Clock()
        self._ray = checked_resources(address, workers, progress)
        self._campaign = self._read()

    def _read(self) -> Campaign:
        campaign = read_campaign(self._file)
        require_room(campaign, None if self._ray.is_on_cluster else usable_bytes())
        return campaign

    def tick(self, resume: bool = False) -> CampaignStatus:
        """Do what is due, and then analyse what is new."""
        news, problems = ticks.tick(self._campaign, self._folder, self._clock, resume)
        try:
            status = CampaignFolder(self._folder).analyse(self._ray)
        except (InputError, RunError) as error:
            status = CampaignFolder(self._folder).status()
            problems.append(f"the shots are saved, but the analysis failed: {error}")
        if status.failures:
            label, error_text = status.failures[0]
            count, cause = len(status.failures), error_text.splitlines()[0]
            problems.append(f"the analysis of {count} circuit(s) failed, as of {label}: {cause}")
        return replace(status, news=(*news,), problems=(*problems,))

    def run(self, resume: bool, after_tick: Callable[[CampaignStatus], object]) -> CampaignStatus:
        """Tick until nothing more will come."""
        while True:
            began = self._clock.now()
            after_tick(status := self._tick_on_file(resume))
            resume = False
            if status.state not in (summary.WORKING, summary.WAITING):
                return status
            self._sleep(status, began)
            while status.state == summary.WAITING and self._may_rest(status):
                self._sleep(status, began)

    def _tick_on_file(self, resume: bool) -> CampaignStatus:
        """Take up any edit. A bad one is reported, and the file's earlier content goes on."""
        try:
            self._campaign, problems = self._read(), []
        except InputError as error:
            problems = [f"{error}\nThe campaign goes on as the file was before."]
        status = self.tick(resume)
        return replace(status, problems=(*problems, *status.problems))

    def _sleep(self, status: CampaignStatus, tick_began: float) -> None:
        seconds, due = (
            self._campaign.poll_seconds,
            as_campaign_summary(status.summary)["next_round"],
        )
        # A round that was due and did not open is held up, perhaps by another tick.
        if due is not None and due > tick_began:
            seconds = min(seconds, max(0.1, due - self._clock.now()))
        self._clock.sleep(seconds)

    def _may_rest(self, status: CampaignStatus) -> bool:
        """Looked at after each short sleep, since a long one would not count a laptop's."""
        with open_journal(self._folder, CAMPAIGN) as journal:
            is_cancelled = journal.setting("cancelled")
        with suppress(InputError):
            if read_campaign(self._file).source != self._campaign.source:
                return False
        latest = as_campaign_summary(status.summary)
        is_accounted, due = not latest["budget"]["reserved_qpu_seconds"], latest["next_round"]
        return is_accounted and not is_cancelled and due is not None and self._clock.now() < due


@leaving_no_client()
def tick_campaign(
    file: File,
    out: File | None = None,
    *,
    resume: bool = False,
    address: str | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> CampaignStatus:
    """Collect the jobs that have ended, submit what is due, write the report, and return.

    A campaign runs benchmarks on devices in rounds, on a schedule. A tick is one step of it, which
    a scheduler such as cron can repeat. A job or a call that fails raises nothing here.

    Args:
        file: The path of a campaign file, or "campaign" for the bundled one.
        out: The campaign's folder. By default it is results/NAME beside the file, where NAME is the
            file's name without its ending. For the bundled campaign, results/ is in the working
            directory.
        resume: Whether to go on with a campaign that was cancelled.
        address: A Ray cluster for the analysis, as for `run_task`. Jobs are always sent from this
            machine.
        workers: How many CPUs to analyse on. By default all are used.
        progress: Whether to show the progress of the analysis on stderr.

    Returns:
        The `CampaignStatus` after the tick. Its `news` says what was done, and its `problems` what
        went wrong.

    This example starts Ray, to analyse the shots.

    >>> status = tick_campaign("campaign", "results/campaign")  # doctest: +SKIP
    """
    return Driver(file, out, address, workers, progress).tick(resume)


@leaving_no_client()
def run_campaign(
    file: File,
    out: File | None = None,
    *,
    resume: bool = False,
    address: str | None = None,
    workers: int | None = None,
    progress: bool = False,
    after_tick: Callable[[CampaignStatus], object] | None = None,
) -> CampaignStatus:
    """Run a campaign in the foreground until it is finished, cancelled or out of budget.

    This repeats `tick_campaign` and sleeps in between. Each tick takes up any edit of the file.

    Args:
        file: The path of a campaign file, or "campaign" for the bundled one.
        out: The campaign's folder. By default it is results/NAME beside the file, where NAME is the
            file's name without its ending. For the bundled campaign, results/ is in the working
            directory.
        resume: Whether to go on with a campaign that was cancelled.
        address: A Ray cluster for the analysis, as for `run_task`. Jobs are always sent from this
            machine.
        workers: How many CPUs to analyse on. By default all are used.
        progress: Whether to show the progress of the analysis on stderr.
        after_tick: A function that is called with the status after each tick.

    Returns:
        The `CampaignStatus` after the last tick, whose `state` says why the campaign ended.

    This example starts Ray, to analyse the shots.

    >>> status = run_campaign("campaign", "results/campaign", progress=True)  # doctest: +SKIP
    """
    return Driver(file, out, address, workers, progress).run(resume, after_tick or (lambda _: None))


def campaign_status(file: File, out: File | None = None) -> CampaignStatus:
    """Return where a campaign stood after its last tick. This uses no network.

    Args:
        file: The path of a campaign file, or "campaign" for the bundled one.
        out: The campaign's folder. By default it is results/NAME beside the file, where NAME is the
            file's name without its ending. For the bundled campaign, results/ is in the working
            directory.

    Returns:
        A `CampaignStatus`, whose `summary` has the scores, the jobs and the use of the budget.

    This example needs the folder that `tick_campaign` or `run_campaign` has left.

    >>> status = campaign_status("campaign", "results/campaign")  # doctest: +SKIP
    >>> print(status.state, status.summary["answer"])  # doctest: +SKIP
    """
    return CampaignFolder(folder_of(file, out)).status()


def analyse_campaign(
    file: File,
    out: File | None = None,
    *,
    address: str | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> CampaignStatus:
    """Analyse the stored shots that have no result, and write the report. IBM is not asked.

    Args:
        file: The path of a campaign file, or "campaign" for the bundled one.
        out: The campaign's folder. By default it is results/NAME beside the file, where NAME is the
            file's name without its ending. For the bundled campaign, results/ is in the working
            directory.
        address: A Ray cluster for the analysis, as for `run_task`. Jobs are always sent from this
            machine.
        workers: How many CPUs to analyse on. By default all are used.
        progress: Whether to show the progress of the analysis on stderr.

    Returns:
        The `CampaignStatus` after the analysis. Its `failures` lists any circuit whose analysis
        failed.

    This example needs the folder that `tick_campaign` or `run_campaign` has left.

    >>> status = analyse_campaign("campaign", "results/campaign")  # doctest: +SKIP
    """
    # Refuses a folder with no campaign, before the lock would create it.
    with open_journal(folder := folder_of(file, out), CAMPAIGN):
        pass
    return CampaignFolder(folder).analyse(checked_resources(address, workers, progress))


@leaving_no_client()
def cancel_campaign(file: File, out: File | None = None) -> CampaignStatus:
    """Cancel a campaign's jobs, and send no more. The shots of jobs that are done are saved.

    To go on later, pass `resume=True` to `tick_campaign` or `run_campaign`.

    Args:
        file: The path of a campaign file, or "campaign" for the bundled one.
        out: The campaign's folder. By default it is results/NAME beside the file, where NAME is the
            file's name without its ending. For the bundled campaign, results/ is in the working
            directory.

    Returns:
        The `CampaignStatus` after cancelling. Its `problems` lists any work that has not ended yet.

    This example needs the folder that `tick_campaign` or `run_campaign` has left.

    >>> status = cancel_campaign("campaign", "results/campaign")  # doctest: +SKIP
    """
    campaign = None
    with suppress(InputError):
        campaign = read_campaign(file)
    news, problems = ticks.cancel(campaign, folder := folder_of(file, out), Clock())
    outputs = CampaignFolder(folder)
    outputs.write_outputs(status := outputs.status())
    left = [f"not ended yet: {line}" for line in as_campaign_summary(status.summary)["pending"]]
    return replace(status, news=(*news,), problems=(*problems, *left))
