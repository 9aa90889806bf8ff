"""The errors that qbrink raises on purpose, and helpers to word them."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """The input cannot be used. The message names the place and the remedy."""


class RunError(RuntimeError):
    """The input was fine, but the work could not be carried out."""


def unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    """Return the error for a name that is not among `known`, with the nearest ones."""
    choices = sorted(known)
    if nearest := difflib.get_close_matches(name.lower(), choices, n=3):
        hint = f"Did you mean {' or '.join(map(repr, nearest))}?"
    else:
        hint = f"Choose from {', '.join(choices)}."
    return InputError(f"unknown {what} {name!r}. {hint}")


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
