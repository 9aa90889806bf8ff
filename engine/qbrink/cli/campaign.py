"""`qbrink campaign`."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

import qbrink
from qbrink.campaigns.summary_records import as_campaign_summary
from qbrink.cli.options import Address, Workers
from qbrink.cli.output import AsJson, show, stdout_kept_clear, tell, warn

File = Annotated[str, typer.Argument(help="A campaign file. `qbrink new campaign` prints one.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The campaign's folder. By default results/FILE, beside it."),
]
Resume = Annotated[bool, typer.Option("--resume", help="Go on with a cancelled campaign.")]

_KEYS = ("simulated", "state", "answer", "rounds", "missed_rounds", "next_round", "budget")
_LISTS = ("pending", "lost", "scores", "jobs", "warnings")
_MOST_LINES = 10


def start(
    file: File,
    out: Out = None,
    resume: Resume = False,
    address: Address = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Run a campaign in the foreground until it ends."""
    said: list[str] = []

    def after_tick(status: "qbrink.CampaignStatus") -> None:
        lines = [*_lines(status)]
        _tell(status)
        for line in (line for line in lines if line not in said):
            tell(line)
        said[:] = lines

    with stdout_kept_clear():
        result = qbrink.run_campaign(
            file,
            out,
            progress=True,
            after_tick=after_tick,
            resume=resume,
            address=address,
            workers=workers,
        )
    _finish(
        result, as_json, bool(as_campaign_summary(result.summary)["lost"] or result.remaining_units)
    )


def tick(
    file: File,
    out: Out = None,
    resume: Resume = False,
    address: Address = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Collect what has finished, submit what is due, and exit."""
    with stdout_kept_clear():
        result = qbrink.tick_campaign(
            file, out, progress=sys.stderr.isatty(), resume=resume, address=address, workers=workers
        )
        _tell(result)
    _finish(result, as_json, bool(result.problems))


def status(file: File, out: Out = None, as_json: AsJson = False) -> None:
    """Show the scores, jobs and budget as of the last tick."""
    _finish(qbrink.campaign_status(file, out), as_json, False)


def cancel(file: File, out: Out = None, as_json: AsJson = False) -> None:
    """Cancel the jobs that are out, and send no more."""
    _tell(result := qbrink.cancel_campaign(file, out))
    _finish(result, as_json, bool(result.problems))


def analyse(
    file: File,
    out: Out = None,
    address: Address = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Analyse the stored shots and write the report, offline."""
    with stdout_kept_clear():
        result = qbrink.analyse_campaign(file, out, address=address, workers=workers, progress=True)
    warn(f"{label}: {error.splitlines()[0]}" for label, error in result.failures[:_MOST_LINES])
    _finish(result, as_json, bool(result.remaining_units))


def _tell(result: "qbrink.CampaignStatus") -> None:
    for line in result.news:
        tell(line)
    warn(result.problems)


def _finish(result: "qbrink.CampaignStatus", as_json: bool, has_failed: bool) -> None:
    data = {key: result.summary[key] for key in (*_KEYS, *_LISTS)}
    data |= {"folder": result.folder, "report": result.folder / "report.html"}
    show(as_json, data | {"news": result.news, "problems": result.problems}, _lines(result))
    if has_failed:
        raise typer.Exit(1)


def _lines(result: "qbrink.CampaignStatus") -> Iterator[str]:
    from qbrink.campaigns.page import state_line
    from qbrink.campaigns.summary import budget_lines

    summary = as_campaign_summary(result.summary)
    yield from (summary["title"], summary["answer"], *(f"  {x}" for x in summary["findings"]))
    yield from (f"  Warning: {warning}" for warning in summary["warnings"])
    yield state_line(summary)
    for heading, lines in (("Under way", summary["pending"]), ("No result", summary["lost"])):
        yield from (f"  {heading}: {line}" for line in lines[-_MOST_LINES:])
        if len(lines) > _MOST_LINES:
            yield f"  {heading}: {len(lines) - _MOST_LINES} earlier ones, which --json lists"
    if result.remaining_units:
        yield f"  {result.remaining_units} circuits await `qbrink campaign analyse`, or a tick."
    yield f"Budget: {'; '.join(budget_lines(summary['budget']))}."
    yield f"Report: {result.folder / 'report.html'}"


app = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
for _command in (start, tick, status, cancel, analyse):
    app.command(short_help=_command.__doc__)(_command)
