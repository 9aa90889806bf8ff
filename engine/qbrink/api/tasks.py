"""Planning, running and merging tasks of any kind."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from qbrink.formats.text import read_text
from qbrink.studies.registry import STUDIES
from qbrink.support.checks import number_between
from qbrink.support.memory import usable_bytes
from qbrink.sweep.local_ray import local_cpus
from qbrink.sweep.resources import checked_resources, checked_workers
from qbrink.sweep.shards import WHOLE, Shard
from qbrink.workflow.merging import merge_folders
from qbrink.workflow.output_folder import Status
from qbrink.workflow.planning import Plan, plan_loaded
from qbrink.workflow.running import run_in_folder
from qbrink.workflow.task_file import (
    CAMPAIGN,
    bundled_tasks,
    find_task,
    is_campaign,
    load_task,
    task_reader,
)


def plan_task(task: str | PathLike[str], *, workers: int | None = None) -> Plan:
    """Check a task as `run_task` would on this machine, and estimate its cost without running it.

    Args:
        task: The path of a task file or a campaign file, or the name of a bundled task.
        workers: How many CPUs the estimate of the time assumes. By default it is all of this
            machine's.

    Returns:
        A `Plan` with the number of units of work, their memory and a rough time. For a campaign it
        is a `CampaignPlan`, which also has the jobs, shots and device time of a round.

    >>> plan = plan_task("phase-diagram", workers=4)
    >>> plan.workers, plan.seconds == plan.cpu_seconds / 4
    (4, True)
    """
    workers = checked_workers(workers, is_on_cluster=True) or local_cpus()
    if is_campaign(task, STUDIES):
        from qbrink.campaigns.file import read_campaign  # Qiskit is slow to load.
        from qbrink.campaigns.planning import plan_campaign

        return plan_campaign(read_campaign(task), workers)
    return plan_loaded(load_task(task, usable_bytes(), STUDIES), workers, STUDIES)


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

    The task is split into units of work, and each result is stored as it arrives. A unit that fails
    raises nothing here.

    Args:
        task: The path of a task file, or the name of a bundled task.
        out: The output folder. By default it is results/NAME, where NAME is the task's name.
        address: A Ray cluster's HOST:PORT, or "local" for this machine. By default it is the
            program's own connection to Ray, or else the cluster in RAY_ADDRESS, or else this
            machine.
        workers: How many CPUs to use. By default all are used.
        progress: Whether to show progress on stderr.
        shard: "I/N" to run only the Ith of N shares, for `merge_results` to join. A shard writes no
            report, and its default folder ends in -shard-I-of-N.
        time_limit: The most seconds for one unit. A unit that exceeds it three times fails.

    Returns:
        The `Status` of the output folder. Its `complete` and `failures` tell whether every unit
        succeeded, and its `summary` has the results.

    This example starts Ray.

    >>> status = run_task("phase-diagram", "results/phase-diagram", workers=2)  # doctest: +SKIP
    >>> print(status.summary["answer"])  # doctest: +SKIP
    """
    if time_limit is not None:
        time_limit = number_between(time_limit, "the time limit", 0.1, 1e8)
    share = WHOLE if shard is None else Shard.parse(shard)
    resources = checked_resources(address, workers, progress, time_limit)
    read = task_reader(task, STUDIES)
    name = find_task(Path(task)).stem
    name += "" if shard is None else f"-shard-{share.number}-of-{share.count}"
    folder = Path("results", name) if out is None else Path(out)
    return run_in_folder(read, folder, resources, STUDIES, share)


def merge_results(
    folders: Sequence[str | PathLike[str]],
    out: str | PathLike[str] | None = None,
    *,
    task: str | PathLike[str] | None = None,
) -> Status:
    """Gather the results of shards or separate runs into one folder, and write its report.

    Their tasks must be the same, or one must have widened all the others. Nothing is computed, no
    result is replaced, and only the output folder changes.

    Args:
        folders: Output folders of `run_task`. There must be at least two, unless `out` is given.
        out: The folder to gather the results in. By default it is the first of `folders`.
        task: A task file that has the work of all the folders, if none of their own tasks has.

    Returns:
        The `Status` of the folder that the results were gathered in.

    This example starts Ray, to run the two shards.

    >>> first = run_task("phase-diagram", shard="1/2")  # doctest: +SKIP
    >>> second = run_task("phase-diagram", shard="2/2")  # doctest: +SKIP
    >>> status = merge_results([first.folder, second.folder], "results/whole")  # doctest: +SKIP
    """
    return merge_folders(folders, out, task, STUDIES)


def task_template(kind: str) -> str:
    """Return a commented task file of some kind, ready to run or edit.

    Args:
        kind: A kind of task, such as "phase-diagram" or "ques", or "campaign" for a campaign file.

    Returns:
        The text of the file, in TOML. It is what `qbrink new` prints.

    >>> import tomllib
    >>> tomllib.loads(task_template("ques"))["kind"]
    'ques'
    """
    return read_text(bundled_tasks()[STUDIES.checked(kind, [CAMPAIGN])])
