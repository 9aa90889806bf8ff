"""Planning and running a task."""

import json
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import metadata
from itertools import chain
from os import PathLike
from pathlib import Path

from qbrink.circuits.checks import whole_number
from qbrink.errors import InputError
from qbrink.files import locked
from qbrink.memory import usable_bytes
from qbrink.studies.outputs import OUTPUT_NAMES, Status, has_journal, status_of, write_outputs
from qbrink.studies.study import Study, study_class
from qbrink.studies.task_file import Task, is_campaign, load_task
from qbrink.sweep.cluster import check_address, local_cpus
from qbrink.sweep.runner import distinct, run_sweep
from qbrink.sweep.store import FILE_NAME, Store, open_store

_RECORDED_PACKAGES = (
    *("qbrink", "numpy", "scipy", "numba", "ray", "qiskit-ibm-runtime"),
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
    loaded, study = _load(task, usable_bytes())
    more = study.follow_ups(lambda _: None)
    units = distinct(chain(study.units(), more.units))
    seconds = sum(unit.seconds for unit in units) + more.later_seconds
    memory = max(unit.memory_bytes for unit in units)
    count = len(units) + more.later_units
    return Plan(loaded.data["title"], count, memory, seconds, workers, seconds / workers)


def run_task(
    task: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    address: str | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Status:
    """Run a task on Ray, or finish an earlier run of it, and write its report.

    A unit that fails raises nothing here: see the `complete` and `failures` of the result.

    Args:
        task: A task file, or the name of a bundled task.
        out: The output folder; by default results/ and the task's name.
        address: A Ray cluster's HOST:PORT. By default Ray runs on this machine, on loopback only.
        workers: How many CPUs to use; by default all.
        progress: Whether to show progress on stderr.
    """
    workers = checked_workers(workers, address)
    loaded, study = _load(task, None if address else usable_bytes())
    if address is not None:
        check_address(address)
    folder = Path("results", loaded.name) if out is None else Path(out)
    with _claimed(folder), open_store(folder, create=True) as store:
        _refuse_to_drop_results(store, study, folder)
        store.begin_run(loaded.source, loaded.data, package_versions())
        run_sweep(
            store,
            study.units(),
            lambda: study.follow_ups(store.result),
            address=address,
            workers=workers,
            show_progress=progress,
        )
        status = status_of(store, folder)
        if status.complete:
            store.finish_run(status.summary)
        write_outputs(store, status)
    return status


def package_versions() -> dict[str, str]:
    """Return the versions of Python and the packages that decide results."""
    versions = {name: metadata.version(name) for name in _RECORDED_PACKAGES}
    return versions | {"Python": platform.python_version()}


def checked_workers(workers: int | None, address: str | None) -> int | None:
    """Return a number of workers for a cluster, or with no address for this machine."""
    most = _MOST_WORKERS if address else _MOST_WORKERS_PER_CPU * local_cpus()
    return None if workers is None else whole_number(workers, "workers", 1, most)


def _load(task: str | PathLike[str], memory: int | None) -> tuple[Task, Study]:
    loaded = load_task(task, memory)
    # Through JSON, so that the study is the very one that the store will give back.
    return loaded, study_class(loaded.data["kind"])(json.loads(json.dumps(loaded.data)))


@contextmanager
def _claimed(folder: Path) -> Iterator[None]:
    """Create and lock an output folder, unless it holds something that a run would replace."""
    if has_journal(folder):
        raise InputError(f"{folder} holds a journal of jobs. Choose another folder with --out.")
    in_the_way = [name for name in OUTPUT_NAMES if (folder / name).exists()]
    if in_the_way and not (folder / FILE_NAME).exists():
        raise InputError(
            f"{folder} holds {in_the_way[0]}, but no store that it came from, and a run would "
            "replace it. Choose another folder with --out."
        )
    with locked(folder) as is_ours:
        if not is_ours:
            raise InputError(
                f"another run is using {folder}. Wait for it, or choose another folder with --out."
            )
        yield


def _refuse_to_drop_results(store: Store, study: Study, folder: Path) -> None:
    """Let a task into a used folder only if its outputs will still hold the earlier results."""
    if not (run := store.latest_run()):
        return
    earlier = study_class(run.task["kind"])(run.task)
    kept = {unit.id for unit in study.units()} if isinstance(study, type(earlier)) else set()
    for unit in earlier.units():
        if unit.id not in kept and store.result(unit):
            raise InputError(
                f"{folder} holds results of {run.task['title']!r} that this task leaves out or "
                f"changes, such as {unit.label}. A task may add to a folder's results, but not "
                "replace them. Choose another folder with --out."
            )
