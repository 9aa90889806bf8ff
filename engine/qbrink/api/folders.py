"""The status, report and tables of any output folder."""

from os import PathLike
from pathlib import Path

from qbrink.devices.jobs.journal import has_journal
from qbrink.report.export import WRITERS
from qbrink.studies.registry import STUDIES
from qbrink.support.errors import unknown
from qbrink.workflow.output_folder import OutputFolder, Status
from qbrink.workflow.task_folder import TaskFolder


def _opened(folder: str | PathLike[str]) -> OutputFolder:
    if has_journal(folder):
        from qbrink.campaigns.folder import CampaignFolder  # Qiskit is slow to load.

        return CampaignFolder(Path(folder))
    return TaskFolder(Path(folder), STUDIES)


def task_status(folder: str | PathLike[str]) -> Status:
    """Return where a run or a campaign stands. It may be finished, interrupted or still going.

    Args:
        folder: The output folder of a task or a campaign.

    Returns:
        A `Status` with the progress, any failures and a summary of the results so far. For a
        campaign's folder it is a `CampaignStatus`.

    This example needs the folder that `run_task` has left.

    >>> status = task_status("results/phase-diagram")  # doctest: +SKIP
    >>> print(status.complete, status.summary["answer"])  # doctest: +SKIP
    """
    return _opened(folder).status()


def write_report(folder: str | PathLike[str]) -> Path:
    """Write summary.json, report.html and the figures from the results that are stored so far.

    Args:
        folder: The output folder of a task or a campaign.

    Returns:
        The path of report.html in that folder.

    This example needs the folder that `run_task` has left.

    >>> page = write_report("results/phase-diagram")  # doctest: +SKIP
    """
    return _opened(folder).write_report()


def export_tables(folder: str | PathLike[str], file_format: str = "csv") -> list[Path]:
    """Write the results so far as tables, into the subfolder tables/.

    Args:
        folder: The output folder of a task or a campaign.
        file_format: "csv" or "parquet".

    Returns:
        The paths of the files that were written, one for each table.

    This example needs the folder that `run_task` has left.

    >>> paths = export_tables("results/phase-diagram", "csv")  # doctest: +SKIP
    """
    if (ending := file_format.lower()) not in WRITERS:
        raise unknown("format", file_format, WRITERS)
    opened = _opened(folder)
    return opened.export_tables(opened.status().summary, ending)
