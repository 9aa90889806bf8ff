"""Environment variables that hold only for a while."""

import os
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def environment_with(**changes: str | None) -> Iterator[None]:
    """Set some variables while inside. None removes one."""
    before = {name: os.environ.get(name) for name in changes}
    _apply(changes)
    try:
        yield
    finally:
        _apply(before)


def _apply(values: dict[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
