"""Running a checked task."""

from pathlib import Path

from qbrink.support.checks import whole_number
from qbrink.support.errors import InputError
from qbrink.sweep.cluster import check_address, local_cpus
from qbrink.sweep.runner import Resources, run_sweep
from qbrink.sweep.shards import WHOLE, Shard
from qbrink.sweep.store import Store, open_store
from qbrink.workflow.claims import claimed, dropped_unit
from qbrink.workflow.output_folder import Status
from qbrink.workflow.study import Studies
from qbrink.workflow.task_file import Task
from qbrink.workflow.task_folder import TaskFolder
from qbrink.workflow.versions import package_versions

_MOST_WORKERS = 100_000
# Each local worker is a process with its own copy of Numba, so a slip here could exhaust memory.
_MOST_WORKERS_PER_CPU = 4


def run_loaded(
    loaded: Task, folder: Path, resources: Resources, studies: Studies, share: Shard = WHOLE
) -> Status:
    """Run a checked task."""
    study = studies[loaded.data["kind"]](loaded.data)
    if resources.address is not None:
        check_address(resources.address)
    with claimed(folder), open_store(folder, create=True) as store:
        if not _begin(store, loaded, folder, studies):
            run_sweep(
                store,
                lambda: study.units_of_shard(share),
                lambda: study.follow_ups(store.result, share),
                resources,
            )
        outputs = TaskFolder(folder, studies)
        return (
            outputs.conclude(store, is_swept=True) if share == WHOLE else outputs.status_in(store)
        )


def _begin(store: Store, task: Task, folder: Path, studies: Studies) -> bool:
    """Record a run. Returns whether this very code has finished the task here already."""
    earlier, versions = store.latest_run(), package_versions()
    if earlier and (unit := dropped_unit(store, task.data, studies)):
        raise InputError(
            f"{folder} holds results of {earlier.task['title']!r} that this task leaves out or "
            f"changes, such as {unit.label}. A task may add to a folder's results, but not "
            "replace them. Choose another folder with --out."
        )
    store.begin_run(task.source, task.data, versions)
    if earlier and earlier.summary and (earlier.task, earlier.versions) == (task.data, versions):
        store.finish_run(earlier.summary)
        return True
    return False


def checked_workers(workers: int | None, address: str | None) -> int | None:
    """Return a number of workers for a cluster, or with no address for this machine."""
    most = _MOST_WORKERS if address else _MOST_WORKERS_PER_CPU * local_cpus()
    return None if workers is None else whole_number(workers, "workers", 1, most)
