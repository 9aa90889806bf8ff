"""The `qbrink` command. Exit codes: 0 done, 1 some work failed, 2 bad input, 130 interrupted."""

import sys
from typing import Annotated

import typer

import qbrink
from qbrink.cli import (
    assess,
    campaign,
    circuits,
    cost,
    critical_noise,
    experiment,
    ques,
    questions,
    randomness,
    spoof,
    tasks,
)
from qbrink.cli.encoding import allow_any_character
from qbrink.support.errors import InputError, RunError
from qbrink.support.garbage import collect_less_often

_INTERRUPTED = 130

# Plain help text appears in half the time of Rich's.
app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in (
    tasks.run,
    tasks.plan,
    tasks.new,
    tasks.status,
    tasks.report,
    tasks.export,
    tasks.merge,
    assess.assess,
    questions.average_xeb,
    critical_noise.critical_noise,
    circuits.xeb,
    circuits.amplitudes,
    circuits.predict,
    cost.cost,
    spoof.spoof,
    ques.phases,
    ques.ques,
    randomness.randomness,
):
    app.command(short_help=_command.__doc__)(_command)
app.add_typer(campaign.app, name="campaign", help="Run benchmarks on devices, on a schedule.")
app.add_typer(
    experiment.app,
    name="experiment",
    help="Design or analyse a random circuit sampling experiment.",
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"qbrink {qbrink.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Large-scale analysis of noisy quantum circuits. Try: qbrink run phase-diagram."""


def main() -> None:
    """Run the command in `sys.argv`, turning expected errors into a message and an exit code."""
    allow_any_character()
    collect_less_often()
    try:
        app(prog_name="qbrink")
    except (InputError, RunError) as error:
        print(f"qbrink: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            print("qbrink: interrupted. A run resumes with the same command.", file=sys.stderr)
        raise
