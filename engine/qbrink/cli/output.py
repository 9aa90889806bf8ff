"""Printing a command's result."""

import json
import sys
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def show(as_json: bool, data: Mapping[str, Any], lines: Iterable[str]) -> None:
    """Print `data` for a program, or `lines` for a person, on stdout."""
    print(json.dumps(data, allow_nan=False, default=str) if as_json else "\n".join(lines))


def warn(warnings: Iterable[str]) -> None:
    """Print warnings on stderr."""
    for warning in warnings:
        print(f"qbrink: warning: {warning}", file=sys.stderr)


def tell(message: str) -> None:
    """Print what is about to happen on stderr."""
    print(f"qbrink: {message}", file=sys.stderr, flush=True)


def with_error(value: float, error: float) -> str:
    """Return a value with its error, if it has one."""
    return f"{value:.6g} ± {error:.2g}" if error else f"{value:.6g}"
