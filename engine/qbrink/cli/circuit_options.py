"""The options that say what a circuit's file leaves open."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from qbrink.support.errors import InputError, located

CIRCUIT_FORMATS = "qsim or GRCS text, OpenQASM 2 or 3, QPY, or the JSON of Cirq, pytket or Braket."
CircuitFile = Annotated[Path, typer.Argument(help=CIRCUIT_FORMATS)]
Depths = Annotated[
    str | None,
    typer.Option(
        metavar="D[,D...]",
        help="The number of cycles of all circuits, or of each. By default it is inferred.",
    ),
]
Parameters = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUE|FILE",
        help="A free parameter's value, or a JSON file of values by name. It may be repeated.",
    ),
]


def depths_in(written: str | None) -> int | list[int] | None:
    """Return the one depth, or the list of them."""
    if written is None:
        return None
    try:
        depths = [int(part) for part in written.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--depth takes whole numbers such as 4,8,12, not {written!r}") from None
    return depths[0] if len(depths) == 1 else depths


def parameters_in(written: Sequence[str] | None) -> Any:
    """Return the values by name, or a list of such tables if a file has one for each circuit."""
    from qbrink.formats.source import parse_document
    from qbrink.formats.text import read_text

    shared: dict[str, float] = {}
    for_each = None
    for item in written or ():
        name, is_pair, value = item.partition("=")
        if is_pair and not Path(item).is_file():
            try:
                shared[name.strip()] = float(value)
            except ValueError:
                raise InputError(f"--parameters needs a number after =, not {item!r}") from None
            continue
        with located(item):
            content = parse_document(read_text(Path(item)))
            if isinstance(content, dict):
                shared |= content
            elif isinstance(content, list) and all(isinstance(each, dict) for each in content):
                for_each = content
            else:
                raise InputError(
                    'expected values by name, such as {"theta": 0.5}, or a list of such'
                )
    return shared if for_each is None else [shared | each for each in for_each]
