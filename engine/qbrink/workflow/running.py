"""Running a task."""

from itertools import chain
from pathlib import Path

from qbrink.devices.jobs.journal import has_journal
from qbrink.support.errors import InputError
from qbrink.support.memory import usable_bytes
from qbrink.sweep.resources import Resources, with_known_nodes
from qbrink.sweep.runner import run_sweep
from qbrink.sweep.shards import WHOLE, Shard
from qbrink.sweep.store import FILE_NAME, Store, open_store
from qbrink.workflow.claims import claimed, dropped_unit
from qbrink.workflow.output_folder import Status
from qbrink.workflow.study import Studies
from qbrink.workflow.task_file import Task, TaskReader, readings
from qbrink.workflow.task_folder import TaskFolder
from qbrink.workflow.versions import package_versions


def run_in_folder(
    read: TaskReader, folder: Path, resources: Resources, studies: Studies, share: Shard = WHOLE
) -> Status:
    """Size a task for the nodes that will run it, and run it."""
    with with_known_nodes(resources) as (joined, memories):
        task = _sized(read, memories, folder, studies)
        study = studies[task.data["kind"]](task.data)
        with claimed(folder), open_store(folder, create=True) as store:
            if not _begin(store, task, folder, studies, share):
                run_sweep(
                    store,
                    lambda: study.units_of_shard(share),
                    lambda: study.follow_ups(store.result, share),
                    joined,
                )
            store.finish_shard(share)
            outputs = TaskFolder(folder, studies)
            if share != WHOLE:
                return outputs.status_in(store)
            return outputs.conclude(store, is_swept=True)


def _sized(read: TaskReader, memories: list[int | None], folder: Path, studies: Studies) -> Task:
    """A cluster's nodes change, and a resumed task must keep the methods that it began with."""
    task = next(readings(read, memories[:-1]), None) or read(memories[-1])
    if None not in memories or not (folder / FILE_NAME).is_file() or has_journal(folder):
        return task
    with open_store(folder, create=True) as store:
        # A store that names no memory was sized for any cluster, or for the driver's machine.
        earlier = readings(read, store.sized_for() or [None, usable_bytes()])
        fitting = (t for t in chain([task], earlier) if not dropped_unit(store, t.data, studies))
        return next(fitting, task)


def _begin(store: Store, task: Task, folder: Path, studies: Studies, share: Shard) -> bool:
    """Record a run. Returns whether this very code has finished the task here already."""
    earlier, versions = store.latest_run(), package_versions()
    if earlier and (unit := dropped_unit(store, task.data, studies)):
        raise InputError(
            f"{folder} holds results of {earlier.task['title']!r} that this task leaves out or "
            f"changes, such as {unit.label}. A task may add to a folder's results, but not "
            "replace them. Choose another folder with --out."
        )
    store.begin_run(task.source, task.data, versions)
    store.begin_shard(share, task.memory)
    if earlier and earlier.summary and (earlier.task, earlier.versions) == (task.data, versions):
        store.finish_run(earlier.summary)
        return True
    return False
