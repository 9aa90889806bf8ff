"""Planning and running a task."""

import platform
from array import array
from dataclasses import dataclass
from importlib import metadata
from itertools import chain
from os import PathLike
from pathlib import Path

import numpy as np

from qbrink.circuits.checks import number_between, whole_number
from qbrink.errors import InputError
from qbrink.memory import usable_bytes
from qbrink.studies.claims import claimed, dropped_unit
from qbrink.studies.outputs import Status, conclude, status_of
from qbrink.studies.study import study_class
from qbrink.studies.task_file import Task, is_campaign, load_task
from qbrink.sweep.cluster import check_address, local_cpus
from qbrink.sweep.runner import Resources, run_sweep
from qbrink.sweep.shards import WHOLE, Shard
from qbrink.sweep.store import Store, open_store
from qbrink.sweep.version import code_version

_RECORDED_PACKAGES = (
    *("numpy", "scipy", "numba", "ray", "qiskit-ibm-runtime"),
    *("quimb", "cotengra", "stim"),
)
_MOST_WORKERS = 100_000
# Each local worker is a process with its own copy of Numba, so a slip here could exhaust memory.
_MOST_WORKERS_PER_CPU = 4


@dataclass(frozen=True)
class Plan:
    """What a task will take. Times are rough, and leave out start-up and the report.

    Attributes:
        title: The task's title.
        units: About how many units there are; a root search's share is a guess.
        memory_bytes: What the largest unit needs.
        cpu_seconds: The time on one core.
        workers: How many workers `seconds` assumes.
        seconds: The time on that many.
    """

    title: str
    units: int
    memory_bytes: int
    cpu_seconds: float
    workers: int
    seconds: float


def plan_task(task: str | PathLike[str], *, workers: int | None = None) -> Plan:
    """Check a task file or bundled task as `run_task` would here, and estimate its cost."""
    workers = checked_workers(workers, "any cluster") or local_cpus()
    if is_campaign(task):
        from qbrink.studies.campaign.file import read_campaign  # Qiskit is slow to load.
        from qbrink.studies.campaign.planning import plan_campaign

        return plan_campaign(read_campaign(task), workers)
    loaded = load_task(task, usable_bytes())
    study = study_class(loaded.data["kind"])(loaded.data)
    more = study.follow_ups(lambda _: None)
    seeds, times, memory = array("q"), array("d"), 0
    for unit in chain(study.units(), more.units):
        seeds.append(unit.seed)
        times.append(unit.seconds)
        memory = max(memory, unit.memory_bytes)
    distinct = np.unique(seeds, return_index=True)[1]
    seconds = float(np.take(times, distinct).sum()) + more.later_seconds
    count = len(distinct) + more.later_units
    return Plan(loaded.data["title"], count, memory, seconds, workers, seconds / workers)


def run_task(
    task: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    address: str | None = None,
    workers: int | None = None,
    progress: bool = False,
    shard: str | None = None,
    time_limit: float | None = None,
) -> Status:
    """Run a task on Ray, or finish an earlier run of it, and write its report.

    A unit that fails raises nothing here: see the `complete` and `failures` of the result.

    Args:
        task: A task file, or the name of a bundled task.
        out: The output folder; by default results/ and the task's name.
        address: A Ray cluster's HOST:PORT. By default Ray runs on this machine, on loopback only.
        workers: How many CPUs to use; by default all.
        progress: Whether to show progress on stderr.
        shard: "I/N" to run only the Ith of N shares, for `merge_results` to join. It writes no
            report, and its default folder ends in -shard-I-of-N.
        time_limit: The most seconds for one unit. One that passes it three times fails.
    """
    workers = checked_workers(workers, address)
    if time_limit is not None:
        time_limit = number_between(time_limit, "the time limit", 0.1, 1e8)
    share = WHOLE if shard is None else Shard.parse(shard)
    loaded = load_task(task, None if address else usable_bytes())
    name = loaded.name + f"-shard-{share.number}-of-{share.count}" * (shard is not None)
    folder = Path("results", name) if out is None else Path(out)
    return run_loaded(loaded, folder, Resources(address, workers, time_limit, progress), share)


def run_loaded(loaded: Task, folder: Path, resources: Resources, share: Shard = WHOLE) -> Status:
    """Run a checked task."""
    study = study_class(loaded.data["kind"])(loaded.data)
    if resources.address is not None:
        check_address(resources.address)
    with claimed(folder), open_store(folder, create=True) as store:
        if not _begin(store, loaded, folder):
            run_sweep(
                store,
                lambda: study.units_of_shard(share),
                lambda: study.follow_ups(store.result, share),
                resources,
            )
        return (
            conclude(store, folder, is_swept=True) if share == WHOLE else status_of(store, folder)
        )


def _begin(store: Store, task: Task, folder: Path) -> bool:
    """Record a run. Returns whether this very code has finished the task here already."""
    earlier, versions = store.latest_run(), package_versions()
    if earlier and (unit := dropped_unit(store, task.data)):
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


def package_versions() -> dict[str, str]:
    """Return the versions of Python and the packages that decide results."""
    versions = {name: metadata.version(name) for name in _RECORDED_PACKAGES}
    return {"qbrink": code_version()} | versions | {"Python": platform.python_version()}


def checked_workers(workers: int | None, address: str | None) -> int | None:
    """Return a number of workers for a cluster, or with no address for this machine."""
    most = _MOST_WORKERS if address else _MOST_WORKERS_PER_CPU * local_cpus()
    return None if workers is None else whole_number(workers, "workers", 1, most)
