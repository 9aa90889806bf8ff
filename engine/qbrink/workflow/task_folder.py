"""A task's output folder, whose store holds all that its outputs are made from."""

from array import array
from itertools import chain
from pathlib import Path

import numpy as np

from qbrink.report.content import Table
from qbrink.support.errors import InputError
from qbrink.support.files import write_whole
from qbrink.support.json_data import Data
from qbrink.sweep.store import Run, Store, open_store
from qbrink.sweep.unit import windows_of
from qbrink.workflow.output_folder import OutputFolder, Status, page_warnings, summary_file
from qbrink.workflow.study import Studies, Study

SUMMARY_FORMAT = 1


class TaskFolder(OutputFolder):
    """The folder of a task whose kind is one of `studies`."""

    def __init__(self, path: Path, studies: Studies) -> None:
        super().__init__(path)
        self._studies = studies

    def status(self) -> Status:
        """Return where the task stands. It may be finished, interrupted or still going."""
        with open_store(self.path) as store:
            return self.status_in(store)

    def write_report(self) -> Path:
        """Write the outputs from the results so far."""
        with open_store(self.path) as store:
            return self._write_outputs(store, self.status_in(store))

    def tables(self, summary: Data) -> list[Table]:
        """Return the tables of the summary's kind of study."""
        return self._studies[summary["kind"]].tables(summary)

    def status_in(self, store: Store, is_swept: bool = False) -> Status:
        """Return the status in the open store. If its task `is_swept`, only failures are left."""
        run, failures = latest_run(store, self.path), tuple(store.failures())
        summary, remaining = run.summary, 0
        if not summary:
            study = self._study(run)
            if failures or not is_swept:
                remaining = _remaining(store, study)
            summary = {
                "format": SUMMARY_FORMAT,
                "kind": run.task["kind"],
                "title": run.task["title"],
                "complete": not remaining,
                **study.reduce(store.result),
            }
        finished, seconds = store.totals()
        return Status(
            folder=self.path,
            complete=summary["complete"],
            finished_units=finished,
            remaining_units=remaining,
            failures=failures,
            worker_seconds=seconds,
            summary=summary,
            missing_shards=() if summary["complete"] else (*map(str, store.missing_shards()),),
        )

    def conclude(self, store: Store, is_swept: bool = False) -> Status:
        """Reduce the results, keep the summary if they are complete, and write the outputs.

        The caller holds the folder, so no other run is kept waiting.
        """
        with store.reading():
            status = self.status_in(store, is_swept)
        if status.complete:
            store.finish_run(status.summary)
        self._write_outputs(store, status)
        return status

    def _study(self, run: Run) -> Study:
        return self._studies[run.task["kind"]](run.task)

    def _write_outputs(self, store: Store, status: Status) -> Path:
        from qbrink.report.page import write_page  # Matplotlib is slow to load.

        write_whole(self.path / "summary.json", summary_file(status.summary))
        self.refresh_tables(status.summary)
        run = latest_run(store, self.path)
        study = self._study(run)
        _write_files(study, store, status)
        warnings = page_warnings(status)
        if not status.complete:
            warnings.append(
                f"These results are partial: about {status.remaining_units} units have no result. "
                "To finish, run the task into this folder again."
            )
        work = f"{status.finished_units} units, {status.worker_seconds:.1f} s of worker time"
        versions = ", ".join(f"{name} {version}" for name, version in run.versions.items())
        facts = {"Started": run.started, "Work": work, "Versions": versions}
        return write_page(study.page(status.summary), self.path, warnings, facts, run.source)


def latest_run(store: Store, folder: Path) -> Run:
    """Return the run that a folder's outputs describe."""
    if not (run := store.latest_run()):
        raise InputError(f"no task has started in {folder}. Start one with `qbrink run`.")
    return run


def _remaining(store: Store, study: Study) -> int:
    more, seeds = study.follow_ups(store.result), array("q")
    for window in windows_of(chain(study.units(), more.units)):
        finished = set(store.finished(unit.id for unit in window))
        seeds.extend(unit.seed for unit in window if unit.id not in finished)
    return len(np.unique(seeds)) + more.later_units


def _write_files(study: Study, store: Store, status: Status) -> None:
    folder, outdated = status.folder / "computed", set(study.advice_files)
    for name, content in study.files(store.result):
        write_whole(folder / name, content)
        outdated.discard(name)
    for name in outdated if status.complete else ():
        (folder / name).unlink(missing_ok=True)
