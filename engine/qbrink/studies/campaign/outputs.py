"""From a campaign's journal to its status and report. Nothing here uses the network."""

import json
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from qbrink.devices.jobs.journal import Journal, open_journal
from qbrink.errors import InputError
from qbrink.files import locked, write_whole
from qbrink.studies import outputs
from qbrink.studies.campaign.analysis import Measured, measured_in, with_content
from qbrink.studies.campaign.file import campaign_from
from qbrink.studies.campaign.page import page_of
from qbrink.studies.campaign.summary import FINISHED, summary_of
from qbrink.studies.outputs import Status
from qbrink.studies.running import package_versions
from qbrink.studies.task_file import CAMPAIGN
from qbrink.sweep import store as stores
from qbrink.sweep.cluster import check_address
from qbrink.sweep.runner import Resources, run_sweep
from qbrink.sweep.store import Store, open_store
from qbrink.sweep.unit import FollowUps, Unit

_MOST_WARNINGS = 10


@dataclass(frozen=True, eq=False)
class CampaignStatus(Status):
    """Where a campaign stands. Its units are the circuits whose shots are analysed.

    Attributes:
        news: What this call did, in words.
        problems: What went wrong in it.
    """

    news: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()

    @property
    def state(self) -> str:
        """One of "working", "waiting" for a round, "finished", "cancelled" and "out of budget"."""
        return str(self.summary["state"])


def status_in(folder: Path) -> CampaignStatus:
    """Return the status from a folder's files alone."""
    with open_journal(folder, CAMPAIGN) as journal, ExitStack() as stack:
        has_store = (folder / stores.FILE_NAME).is_file()
        store = stack.enter_context(open_store(folder, create=True)) if has_store else None
        return _status(journal, store, folder, [*measured_in(journal)])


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
    return CampaignStatus(folder, complete, len(measured) - left, left, failures, seconds, summary)


def analyse(folder: Path, resources: Resources) -> CampaignStatus:
    """Score on Ray whatever shots are new, and bring the report up to date.

    It has a lock of its own, so that a long analysis holds up no submit and no cancel.
    """
    with locked(folder, ".analysis.lock") as is_ours:
        if not is_ours:
            return status_in(folder)
        with open_journal(folder, CAMPAIGN) as journal, open_store(folder, create=True) as store:
            measured = [*measured_in(journal)]
            try:
                if missing := [each.unit for each in measured if not store.result(each.unit)]:
                    _sweep(journal, store, missing, resources)
            finally:
                # Also if Ray fails, as the page tells of jobs and spending too.
                status = _status(journal, store, folder, measured)
                write_outputs(status, only_if_changed=True)
        return status


def _sweep(journal: Journal, store: Store, missing: list[Unit], resources: Resources) -> None:
    if resources.address is not None:
        check_address(resources.address)
    store.begin_run(journal.setting("source"), {"kind": CAMPAIGN}, package_versions())
    units = with_content(journal, missing)
    run_sweep(store, lambda: units, lambda: FollowUps([]), resources)


def write_outputs(status: Status, only_if_changed: bool = False) -> Path:
    """Write the page, the figures and the summary. Returns the page's path."""
    folder, summary = status.folder, status.summary
    text = f"{json.dumps(summary, indent=1, allow_nan=False)}\n".encode()
    path, earlier = folder / "report.html", folder / "summary.json"
    if only_if_changed and path.exists() and earlier.exists() and earlier.read_bytes() == text:
        return path
    from qbrink.report.page import write_page  # Matplotlib is slow to load.

    warnings = [f"{label} failed: {error.splitlines()[0]}" for label, error in status.failures]
    warnings = warnings[:_MOST_WARNINGS]
    if lost := summary["lost"]:
        warnings.append(f"{len(lost)} job(s) or studies gave no result. The latest: {lost[-1]}")
    if status.remaining_units:
        warnings.append(f"{status.remaining_units} circuits have shots that are not analysed yet.")
    versions = ", ".join(f"{name} {version}" for name, version in package_versions().items())
    with open_journal(folder, CAMPAIGN) as journal:
        facts = {"Tag of its jobs": f"qb-{journal.setting('identity')}", "Versions": versions}
        write_page(page_of(summary), folder, warnings, facts, journal.setting("source"))
    outputs.refresh_tables(status)
    # Last, as it tells a later tick that the rest is written.
    write_whole(earlier, text)
    return path
