"""Printing a command's result."""

import json
import sys
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, redirect_stdout
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from qbrink import Estimate

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def show(as_json: bool, data: Mapping[str, Any], lines: Iterable[str]) -> None:
    """Print `data` for a program, or `lines` for a person, on stdout."""
    print(json.dumps(data, allow_nan=False, default=str) if as_json else "\n".join(lines))


def stdout_kept_clear() -> AbstractContextManager[object]:
    """Send to stderr what is printed inside. Ray tells of dead workers and nodes on stdout."""
    return redirect_stdout(sys.stderr)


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


def estimate_keys(name: str, estimate: "Estimate | None") -> dict[str, Any]:
    """Return an estimate as keys of JSON."""
    return {
        name: estimate and estimate.value,
        f"{name}_stderr": estimate and estimate.stderr,
        f"{name}_ci95": estimate and [estimate.low, estimate.high],
    }


def estimate_line(label: str, estimate: "Estimate | None") -> str:
    """Return an estimate as a line for a person."""
    if estimate is None:
        return f"{label:21}undefined"
    return f"{label:21}{estimate!s:24} 95%: {estimate.low:.4g} to {estimate.high:.4g}"
