"""The bytes of a file or of a journal's blob, which reach a worker with no shared disk."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qbrink.devices.jobs.journal import digest_of, open_journal
from qbrink.formats.text import opened
from qbrink.support.errors import InputError, RunError, located
from qbrink.support.json_data import Data


def file_reference(path: Path) -> Data:
    """Return what a task keeps of a file."""
    with located(str(path)):
        if not path.is_file():
            raise InputError("it is no regular file")
        with opened(path) as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    return {"path": str(path), "name": path.name, "sha256": digest, "bytes": path.stat().st_size}


def blob_reference(folder: Path, digest: str, size: int) -> Data:
    """Return what a task keeps of a blob of about this size in a campaign's journal."""
    return {"path": str(folder), "name": "", "sha256": digest, "bytes": size}


@dataclass(frozen=True)
class LazyContent:
    """It is read only as its unit is sent, so the driver never holds a whole experiment."""

    reference: Data

    def __bytes__(self) -> bytes:
        path = Path(self.reference["path"])
        # `checked` tells the worker of a failure, so that it stops no other unit.
        with suppress(OSError, InputError):
            if self.reference["name"]:
                return path.read_bytes()
            with open_journal(path, None) as journal:
                return journal.blob(self.reference["sha256"])
        return b""

    def __reduce__(self) -> tuple[Any, ...]:
        return bytes, (bytes(self),)


def checked(content: LazyContent | bytes, digest: str) -> bytes:
    """Return the bytes that a unit's id names."""
    if digest_of(found := bytes(content)) != digest:
        raise RunError("a file has changed or gone since the analysis began. Run it again.")
    return found
