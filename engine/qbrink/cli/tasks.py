"""The commands on task files and output folders."""

import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

import qbrink
from qbrink.cli import campaign
from qbrink.cli.options import Address, Workers
from qbrink.cli.output import AsJson, show, stdout_kept_clear, tell, warn
from qbrink.support.wording import duration, joined

_MOST_FAILURES_SHOWN, _MOST_SHARDS_NAMED = 5, 20

Task = Annotated[str, typer.Argument(help="A task file, or the name of a bundled task.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of a run.")]


def run(
    task: Task,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The output folder. By default results/TASK.")
    ] = None,
    address: Address = None,
    workers: Workers = None,
    shard: Annotated[
        str | None, typer.Option(metavar="I/N", help="Run the Ith of N shares, to merge later.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For one unit. By default, none.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run a task, or finish an interrupted one, and write its report."""
    how: dict[str, Any] = {"workers": workers, "shard": shard, "time_limit": time_limit}
    with stdout_kept_clear():
        result = qbrink.run_task(task, out, address=address, progress=True, **how)
    if shard is None:
        show_results(result, as_json)
    else:
        done = f"Shard {shard} has {result.finished_units} units in {result.folder}."
        show(as_json, _status_data(result), [f"{done} Join the shards with `qbrink merge`."])
    if result.failures or not shard:
        exit_if_unfinished(result)


def exit_if_unfinished(result: "qbrink.Status") -> None:
    """List a run's failures on stderr, and end with the exit code 1."""
    if result.failures or not result.complete:
        print("\n".join(_failure_lines(result)), file=sys.stderr)
        raise typer.Exit(1)


def merge(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Folders of one task.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to. By default, the first folder.")
    ] = None,
    task: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A task with the work of all, if none has it."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Join the results of shards or separate machines, and write the report."""
    show_results(result := qbrink.merge_results(folders, out, task=task), as_json)
    if not result.complete:
        tell(
            f"about {result.remaining_units} units have no result. {_shards_to_merge(result)}, or "
            f"finish with `qbrink run TASK --out {result.folder}`."
        )
    if result.failures:
        warn(f"{label}: {e.splitlines()[0]}" for label, e in result.failures[:_MOST_FAILURES_SHOWN])
        raise typer.Exit(1)


def _shards_to_merge(result: "qbrink.Status") -> str:
    if not (missing := [*result.missing_shards]):
        return "Merge any other shards"
    if missing[_MOST_SHARDS_NAMED:]:
        missing[_MOST_SHARDS_NAMED:] = [f"{len(missing) - _MOST_SHARDS_NAMED} more"]
    subject = f"shards {joined(missing)} are" if missing[1:] else f"shard {missing[0]} is"
    return f"The {subject} missing or unfinished. Merge what is missing"


def show_results(
    result: "qbrink.Status", as_json: bool, more: dict[str, Any] | None = None
) -> None:
    """Print a run's answer and findings, or its status with `more` keys."""
    page, answer = result.folder / "report.html", result.summary["answer"]
    findings = [f"  {line}" for line in result.summary["findings"] if line != answer]
    data = (more or {}) | _status_data(result) | {"report": page}
    show(as_json, data, [answer, *findings, f"Report: {page}"])
    warn(data["warnings"])


def plan(task: Task, workers: Workers = None, as_json: AsJson = False) -> None:
    """Check a task, and estimate its units, memory and time. Computes nothing."""
    from qbrink.support.memory import format_bytes

    result = qbrink.plan_task(task, workers=workers)
    lines = [
        result.title,
        f"Units:  about {result.units}",
        f"Memory: {format_bytes(result.memory_bytes)} for the largest unit",
        f"Time:   about {duration(result.seconds)} on {result.workers} CPUs, plus start and report",
    ]
    show(as_json, asdict(result), _campaign_lines(result) if hasattr(result, "rounds") else lines)


def _campaign_lines(plan: Any) -> Iterator[str]:
    each = plan.jobs_per_round, plan.shots_per_round, plan.qpu_seconds_per_round
    unit = "simulated QPU seconds" if plan.simulated else "QPU seconds"

    def work(rounds: int) -> str:
        return "{:,} jobs, {:,} shots, about {:,.0f} ".format(*(rounds * x for x in each)) + unit

    yield plan.title
    count = "no end" if plan.rounds is None else f"{plan.rounds:,}"
    first = f", the first at {plan.first_round}" if plan.first_round else ""
    yield f"Rounds:   {count}{first}"
    yield f"A round:  {work(1)}, capped at {plan.cap_seconds_per_round:,}"
    if plan.rounds is not None:
        yield f"In all:   {work(plan.rounds)}"
    yield f"Analysis: {plan.units} circuits a round, in about {duration(plan.seconds)}"
    yield from plan.notes


def new(
    kind: Annotated[str, typer.Argument(help="The kind of study, such as phase-diagram.")],
    as_json: AsJson = False,
) -> None:
    """Print a commented task file."""
    text = qbrink.task_template(kind)
    show(as_json, {"task": text}, text.splitlines())


def status(folder: Folder, as_json: AsJson = False) -> None:
    """Show how far a run has come."""
    from qbrink.devices.jobs.journal import has_journal

    if has_journal(folder):
        campaign.status("", folder, as_json)
        return
    result = qbrink.task_status(folder)
    left = "complete" if result.complete else f"about {result.remaining_units} to go"
    work = f"{result.finished_units} units finished in {duration(result.worker_seconds)} of work"
    lines = [result.summary["title"], f"{work}; {left}.", result.summary["answer"]]
    show(as_json, data := _status_data(result), [*lines, *_failure_lines(result)])
    warn(data["warnings"])


def report(folder: Folder, as_json: AsJson = False) -> None:
    """Write the summary, figures and page again, from the results so far."""
    page = qbrink.write_report(folder)
    show(as_json, {"report": page}, [str(page)])


def export(
    folder: Folder,
    file_format: Annotated[str, typer.Option("--format", help="csv or parquet.")] = "csv",
    as_json: AsJson = False,
) -> None:
    """Write the results as tables, into DIR/tables."""
    paths = qbrink.export_tables(folder, file_format)
    show(as_json, {"files": paths}, map(str, paths))


def _status_data(result: "qbrink.Status") -> dict[str, Any]:
    names = ("folder", "complete", "finished_units", "remaining_units", "worker_seconds")
    failures = [{"unit": label, "error": error} for label, error in result.failures]
    data = {name: getattr(result, name) for name in names}
    data["warnings"] = result.summary.get("warnings", [])
    data["missing_shards"] = result.missing_shards
    return data | {"failures": failures, "answer": result.summary["answer"]}


def _failure_lines(result: "qbrink.Status") -> list[str]:
    if not result.failures:
        return []
    shown = result.failures[:_MOST_FAILURES_SHOWN]
    return [
        f"{len(result.failures)} of the units failed:",
        *(f"  {label}: {error.splitlines()[0]}" for label, error in shown),
        "The other results are saved, and `qbrink status DIR --json` has each error in full. Mend "
        "the cause and run the same command again; only what is missing is computed.",
    ]
