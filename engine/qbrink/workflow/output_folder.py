"""The folder that a task or a campaign writes its results into."""

import json
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path

from qbrink.report.content import Table
from qbrink.report.export import WRITERS
from qbrink.support.files import write_whole
from qbrink.support.json_data import Data

_MOST_WARNINGS = 10
OUTPUT_NAMES = ("summary.json", "report.html", "figures", "tables", "computed")


@dataclass(frozen=True, eq=False)
class Status:
    """Where the task in an output folder stands.

    A task is split into units of work. Each is one call on a worker, whose result is stored.

    Attributes:
        folder: The output folder.
        complete: Whether every unit has a result.
        finished_units: The number of units that have a result.
        remaining_units: About how many units have none, failed ones included.
        failures: The label and error of each unit that failed in the latest run.
        worker_seconds: The time that workers spent on the finished units.
        summary: The results so far, as a dictionary with the content of summary.json.
        missing_shards: If the task was run in shards and is not complete, those that are not in
            the folder or did not run to their end, each as "I/N".
    """

    folder: Path
    complete: bool
    finished_units: int
    remaining_units: int
    failures: tuple[tuple[str, str], ...]
    worker_seconds: float
    summary: Data
    missing_shards: tuple[str, ...] = field(default=(), kw_only=True)


class OutputFolder(ABC):
    """What a folder can tell without computing anything: its status, its report and its tables."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @abstractmethod
    def status(self) -> Status:
        """Return where the work stands, from the folder's files alone."""

    @abstractmethod
    def write_report(self) -> Path:
        """Write the summary, the figures and the page. Returns the page's path."""

    @abstractmethod
    def tables(self, summary: Data) -> list[Table]:
        """Return a summary's numbers for export."""

    def export_tables(self, summary: Data, ending: str) -> list[Path]:
        """Write the tables in the format that has this file ending. Returns their paths."""
        tables = self.tables(summary)
        paths = [self.path / "tables" / f"{table.name}.{ending}" for table in tables]
        for path, table in zip(paths, tables, strict=True):
            write_whole(path, WRITERS[ending](table))
        return paths

    def refresh_tables(self, summary: Data) -> None:
        """Write again the tables of an earlier export, which must not disagree with the page."""
        for ending in WRITERS:
            if any(self.path.glob(f"tables/*.{ending}")):
                self.export_tables(summary, ending)


def summary_file(summary: Data) -> bytes:
    """Return the content of summary.json."""
    return f"{json.dumps(summary, indent=1, allow_nan=False)}\n".encode()


def page_warnings(status: Status) -> list[str]:
    """Return lines for the top of the report: the first failures, and the summary's warnings."""
    shown = status.failures[:_MOST_WARNINGS]
    failures = [f"{label} failed: {error.splitlines()[0]}" for label, error in shown]
    return [*failures, *status.summary.get("warnings", ())]
