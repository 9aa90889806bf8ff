"""Joining the stores of one task from several folders."""

from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path

from qbrink.devices.jobs.journal import has_journal
from qbrink.support.errors import InputError
from qbrink.support.json_data import Data
from qbrink.support.memory import usable_bytes
from qbrink.sweep.store import FILE_NAME, open_store
from qbrink.workflow.claims import claimed, dropped_unit
from qbrink.workflow.output_folder import Status
from qbrink.workflow.study import Studies
from qbrink.workflow.task_file import Task, readings, task_reader
from qbrink.workflow.task_folder import TaskFolder, latest_run
from qbrink.workflow.versions import package_versions


def merge_folders(
    folders: Sequence[str | PathLike[str]],
    out: str | PathLike[str] | None,
    task: str | PathLike[str] | None,
    studies: Studies,
) -> Status:
    """Do the work of `merge_results`, for tasks whose kind is one of `studies`."""
    if isinstance(folders, str | PathLike) or len(folders) < (2 if out is None else 1):
        raise InputError("give two or more folders, or some and an output folder")
    target = Path(folders[0] if out is None else out)
    sources = [*{Path(each).resolve(): Path(each) for each in folders}.values()]
    for folder in sources:
        _check(folder)
    others = [folder for folder in sources if folder.resolve() != target.resolve()]
    # First with no lock, so that a refusal leaves no folder behind.
    given = [] if task is None else _readings(task, sources, studies)
    _widest(others, target, given, studies)
    with claimed(target), open_store(target, create=True) as store:
        widest = _widest(others, target, given, studies)
        store.begin_run(widest.source, widest.data, package_versions(), keep_failures=True)
        for folder in others:
            store.absorb(folder)
        return TaskFolder(target, studies).conclude(store)


def _check(folder: Path) -> None:
    if has_journal(folder):
        raise InputError(f"{folder} holds a journal of jobs, which cannot be merged")
    with open_store(folder) as store:
        store.check()
        latest_run(store, folder)


def _widest(others: Sequence[Path], target: Path, given: Sequence[Task], studies: Studies) -> Task:
    """Return a task that has a place for the results of all."""
    folders, tasks = [], list[Task]()
    with_stores = [target, *others] if (target / FILE_NAME).exists() else others
    for folder in with_stores:
        with open_store(folder, create=True) as store:
            if run := store.latest_run():
                folders.append(folder)
                if all(run.task != each.data for each in tasks):
                    tasks.append(Task(f"in {folder}", run.source, run.task))
    refusals = [next(_left_out(folders, task, studies), "") for task in given or tasks]
    fitting = [task for task, refusal in zip(given or tasks, refusals, strict=True) if not refusal]
    if fitting and (given or all(_work_of(each) == _work_of(fitting[0]) for each in fitting)):
        return fitting[0]
    # Tasks that begin with the same units may go on differently, as with more rounds.
    cause = (
        f"the task {fitting[0].name} differs from that {fitting[-1].name}"
        if fitting
        else refusals[0]
    )
    raise InputError(
        f"these folders hold different tasks: {cause}. With --task, give a file that has the work "
        "of all of them."
    )


def _work_of(task: Task) -> Data:
    return task.data | {"title": ""}


def _readings(file: str | PathLike[str], folders: Sequence[Path], studies: Studies) -> list[Task]:
    """Return a task as this machine, the folders' own and any cluster would run it."""
    read, memories = task_reader(file, studies), [usable_bytes()]
    for folder in folders:
        with open_store(folder) as store:
            memories += store.sized_for()
    return [*readings(read, memories), read(None)]


def _left_out(folders: Sequence[Path], task: Task, studies: Studies) -> Iterator[str]:
    for folder in folders:
        with open_store(folder) as store:
            unit = dropped_unit(store, task.data, studies, done_only=False)
        if unit:
            yield f"{folder} has {unit.label}, which the task {task.name} lacks"
