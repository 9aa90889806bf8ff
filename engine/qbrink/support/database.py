"""SQLite files that say whose they are and what format they have."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from qbrink.support.errors import InputError, RunError


@dataclass(frozen=True)
class FileFormat:
    """A kind of database.

    Attributes:
        name: What messages call it.
        mark: Four letters, for SQLite's `application_id`.
        version: The newest format, for its `user_version`.
        tables: The statements that make an empty one.
    """

    name: str
    mark: bytes
    version: int
    tables: str


@contextmanager
def open_database(path: Path, kind: FileFormat, create: bool) -> Iterator[sqlite3.Connection]:
    """Open a database. Any other file in its place, or a newer format, is refused untouched."""
    try:
        with closing(sqlite3.connect(path, timeout=60)) as connection:
            _check_format(connection, path, kind, create)
            yield connection
    except sqlite3.OperationalError as error:
        raise RunError(
            f"cannot use {path}: {error}. Check the disk's free space and the file's permissions, "
            "then run the same command again."
        ) from None
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"{path} is damaged or is no qbrink {kind.name} ({error}). Restore it from a copy, or "
            "use another folder."
        ) from None


def _check_format(sql: sqlite3.Connection, path: Path, kind: FileFormat, create: bool) -> None:
    application, version, tables = (
        sql.execute(query).fetchone()[0]
        for query in (
            "PRAGMA application_id",
            "PRAGMA user_version",
            "SELECT count(*) FROM sqlite_master",
        )
    )
    if create and not tables:
        sql.executescript(
            f"BEGIN; PRAGMA application_id = {int.from_bytes(kind.mark)};"
            f"PRAGMA user_version = {kind.version}; {kind.tables} COMMIT;"
        )
    elif application != int.from_bytes(kind.mark):
        raise InputError(f"{path} is no qbrink {kind.name}. Use another folder.")
    elif version > kind.version:
        raise InputError(
            f"{path} has format {version}, and this qbrink reads up to {kind.version}. "
            "Upgrade qbrink."
        )
