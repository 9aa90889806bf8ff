"""Options that several commands share."""

from typing import Annotated

import typer

Address = Annotated[
    str | None,
    typer.Option(metavar="HOST:PORT", help="A Ray cluster. By default, this machine alone."),
]

Workers = Annotated[int | None, typer.Option(help="How many CPUs to use. By default, all.")]
