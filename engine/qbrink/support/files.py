"""Writing a file whole or not at all, and keeping a folder to one process."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from qbrink.support.errors import InputError, RunError


def write_whole(path: Path, content: bytes, *, is_private: bool = False) -> None:
    """Replace a file in one step, so that an interruption leaves the old one."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(exist_ok=True)
        try:
            draft.touch(0o600 if is_private else 0o666)
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}") from None


@contextmanager
def locked(folder: Path, name: str = ".lock", wait_seconds: float = 0) -> Iterator[bool]:
    """Create an output folder, and yield whether its lock was got. A killed process lets go."""
    lock = FileLock(folder / name)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=wait_seconds)
    except Timeout:
        pass
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}. Choose another folder with --out."
        ) from None
    try:
        yield lock.is_locked
    finally:
        lock.release()
