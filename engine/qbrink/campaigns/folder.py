"""From a campaign's journal to its status and report. Nothing here uses the network."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from qbrink.campaigns.analysis import Measured, measured_in, with_content
from qbrink.campaigns.file import campaign_from
from qbrink.campaigns.page import page_of, tables_of
from qbrink.campaigns.summary import FINISHED, summary_of
from qbrink.campaigns.summary_records import as_campaign_summary
from qbrink.devices.jobs.journal import Journal, open_journal
from qbrink.report.content import Table
from qbrink.support.errors import InputError
from qbrink.support.files import locked, write_whole
from qbrink.support.json_data import Data
from qbrink.sweep import store as stores
from qbrink.sweep.resources import Resources, with_known_nodes
from qbrink.sweep.runner import run_sweep
from qbrink.sweep.store import Store, open_store
from qbrink.sweep.unit import FollowUps, Unit
from qbrink.workflow.output_folder import OutputFolder, Status, page_warnings, summary_file
from qbrink.workflow.task_file import CAMPAIGN
from qbrink.workflow.versions import package_versions


@dataclass(frozen=True, eq=False)
class CampaignStatus(Status):
    """Where a campaign stands. It is a `Status` whose units are the circuits that have shots.

    Attributes:
        news: A line of text for each thing that this call did, such as sending or collecting a job.
        problems: A line of text for each thing that went wrong in this call.
    """

    news: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()

    @property
    def state(self) -> str:
        """One of "working", "waiting" for a round, "finished", "cancelled" and "out of budget"."""
        return as_campaign_summary(self.summary)["state"]


class CampaignFolder(OutputFolder):
    """A campaign's folder. Its journal holds the shots, and its store their analysis."""

    def status(self) -> CampaignStatus:
        """Return where the campaign stood after its last tick."""
        with open_journal(self.path, CAMPAIGN) as journal, ExitStack() as stack:
            has_store = (self.path / stores.FILE_NAME).is_file()
            store = stack.enter_context(open_store(self.path, create=True)) if has_store else None
            return _status(journal, store, self.path, [*measured_in(journal)])

    def write_report(self) -> Path:
        """Write the outputs from the shots that are analysed so far."""
        return self.write_outputs(self.status())

    def tables(self, summary: Data) -> list[Table]:
        """Return the jobs and the scores."""
        return tables_of(as_campaign_summary(summary))

    def analyse(self, resources: Resources) -> CampaignStatus:
        """Score on Ray whatever shots are new, and bring the report up to date.

        It has a lock of its own, so that a long analysis holds up no submit and no cancel.
        """
        with locked(self.path, ".analysis.lock") as is_ours:
            if not is_ours:
                return self.status()
            with (
                open_journal(self.path, CAMPAIGN) as journal,
                open_store(self.path, create=True) as store,
            ):
                measured = [*measured_in(journal)]
                try:
                    if missing := [each.unit for each in measured if not store.result(each.unit)]:
                        _sweep(journal, store, missing, resources)
                finally:
                    # Also if Ray fails, as the page tells of jobs and spending too.
                    status = _status(journal, store, self.path, measured)
                    self.write_outputs(status, only_if_changed=True)
            return status

    def write_outputs(self, status: Status, only_if_changed: bool = False) -> Path:
        """Write the page, the figures and the summary. Returns the page's path."""
        summary, text = as_campaign_summary(status.summary), summary_file(status.summary)
        page, earlier = self.path / "report.html", self.path / "summary.json"
        if only_if_changed and page.exists() and earlier.exists() and earlier.read_bytes() == text:
            return page
        from qbrink.report.page import write_page  # Matplotlib is slow to load.

        warnings = page_warnings(status)
        if lost := summary["lost"]:
            warnings.append(f"{len(lost)} job(s) or studies gave no result. The latest: {lost[-1]}")
        if left := status.remaining_units:
            warnings.append(f"{left} circuits have shots that are not analysed yet.")
        versions = ", ".join(f"{name} {version}" for name, version in package_versions().items())
        with open_journal(self.path, CAMPAIGN) as journal:
            facts = {"Tag of its jobs": f"qb-{journal.setting('identity')}", "Versions": versions}
            write_page(page_of(summary), self.path, warnings, facts, journal.setting("source"))
        self.refresh_tables(status.summary)
        # Last, as it tells a later tick that the rest is written.
        write_whole(earlier, text)
        return page


def _status(
    journal: Journal, store: Store | None, folder: Path, measured: Sequence[Measured]
) -> CampaignStatus:
    if not (source := journal.setting("source")):
        raise InputError(f"no campaign has started in {folder}")
    results = {each.unit.id: store.result(each.unit) for each in measured} if store else {}
    summary = summary_of(journal, campaign_from(source), measured, lambda u: results.get(u.id))
    left, seconds = summary["unanalysed"], store.totals()[1] if store else 0.0
    failures = (*store.failures(),) if store and left else ()
    complete = summary["state"] == FINISHED and not left
    return CampaignStatus(
        folder=folder,
        complete=complete,
        finished_units=len(measured) - left,
        remaining_units=left,
        failures=failures,
        worker_seconds=seconds,
        summary=dict(summary),
    )


def _sweep(journal: Journal, store: Store, missing: list[Unit], resources: Resources) -> None:
    with with_known_nodes(resources) as (joined, _):
        store.begin_run(journal.setting("source"), {"kind": CAMPAIGN}, package_versions())
        units = with_content(journal, missing)
        run_sweep(store, lambda: units, lambda: FollowUps([]), joined)
