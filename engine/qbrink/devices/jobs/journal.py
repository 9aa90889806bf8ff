"""The SQLite file that records every step before it is taken, and keeps the raw data."""

import hashlib
import json
import secrets
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from qbrink.devices.jobs.records import Record
from qbrink.support.database import FileFormat, open_database
from qbrink.support.errors import InputError

FILE_NAME = "journal.sqlite"
FORMAT = 1

_TABLES = """
CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE blobs (digest TEXT PRIMARY KEY, content BLOB NOT NULL);
CREATE TABLE rounds (
    id INTEGER PRIMARY KEY, number INTEGER NOT NULL UNIQUE, due REAL NOT NULL, opened REAL
);
CREATE TABLE parts (
    id INTEGER PRIMARY KEY, round INTEGER NOT NULL, backend TEXT NOT NULL, study TEXT NOT NULL,
    state TEXT NOT NULL, reason TEXT NOT NULL, calibration TEXT NOT NULL, qubits TEXT NOT NULL,
    circuits TEXT NOT NULL
);
CREATE TABLE requests (
    id INTEGER PRIMARY KEY, part INTEGER NOT NULL REFERENCES parts, backend TEXT NOT NULL,
    tag TEXT NOT NULL UNIQUE, circuits TEXT NOT NULL, shots INTEGER NOT NULL,
    options TEXT NOT NULL, estimate REAL NOT NULL, cap INTEGER NOT NULL, state TEXT NOT NULL,
    reason TEXT NOT NULL, watched INTEGER NOT NULL
);
CREATE TABLE attempts (
    id INTEGER PRIMARY KEY, request INTEGER NOT NULL REFERENCES requests,
    tag TEXT NOT NULL UNIQUE, time REAL NOT NULL, state TEXT NOT NULL
);
CREATE TABLE jobs (
    id INTEGER PRIMARY KEY, request INTEGER NOT NULL REFERENCES requests,
    name TEXT NOT NULL UNIQUE, changed REAL NOT NULL, state TEXT NOT NULL, reason TEXT NOT NULL,
    unwanted INTEGER NOT NULL, duplicate INTEGER NOT NULL, hit_cap INTEGER NOT NULL, ran REAL,
    seconds REAL, calibration TEXT NOT NULL, shots TEXT NOT NULL
);
CREATE TABLE events (id INTEGER PRIMARY KEY, time REAL NOT NULL, text TEXT NOT NULL);
CREATE INDEX requests_by_part ON requests (part);
CREATE INDEX attempts_by_request ON attempts (request);
CREATE INDEX jobs_by_request ON jobs (request);
"""
_JOURNAL = FileFormat("journal", b"qbrj", FORMAT, _TABLES)
_JSON_COLUMNS = {
    "parts": ("study", "qubits", "circuits"),
    "requests": ("circuits", "options"),
    "jobs": ("shots",),
}

Row = TypeVar("Row", bound=Record)


def digest_of(content: bytes) -> str:
    """Return the name of a blob."""
    return hashlib.sha256(content).hexdigest()


class Journal:
    """An open journal. A write is on disk when it returns, or when its `transaction` ends."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._sql = connection
        connection.isolation_level = None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Make the reads and writes inside one step, which no other process comes between."""
        with self._sql:
            self._sql.execute("BEGIN IMMEDIATE")
            yield

    def setting(self, name: str) -> Any:
        """Return a setting, or None."""
        row = self._sql.execute("SELECT value FROM settings WHERE name = ?", (name,)).fetchone()
        return row and json.loads(row[0])

    def set(self, **settings: Any) -> None:
        """Save settings."""
        rows = [(name, json.dumps(value)) for name, value in settings.items()]
        self._sql.executemany("INSERT OR REPLACE INTO settings VALUES (?, ?)", rows)

    def keep(self, content: bytes) -> str:
        """Save a blob, unless it is there already. Returns its name."""
        row = digest_of(content), zlib.compress(content)
        self._sql.execute("INSERT OR IGNORE INTO blobs VALUES (?, ?)", row)
        return row[0]

    def blob(self, digest: str) -> bytes:
        """Return what `keep` saved."""
        query = "SELECT content FROM blobs WHERE digest = ?"
        return zlib.decompress(self._sql.execute(query, (digest,)).fetchone()[0])

    def add(self, record: Row) -> Row:
        """Save a new row, and return it with its id."""
        values = {name: value for name, value in vars(record).items() if name != "id"}
        columns, marks = ", ".join(values), ", ".join("?" * len(values))
        query = f"INSERT INTO {record.table} ({columns}) VALUES ({marks})"
        return replace(record, id=self._sql.execute(query, _encoded(values)).lastrowid or 0)

    def change(self, record: Row, **values: Any) -> Row:
        """Save some fields of a row, and return the record with them."""
        if (changed := replace(record, **values)) != record:
            columns = ", ".join(f"{name} = ?" for name in values)
            query = f"UPDATE {record.table} SET {columns} WHERE id = ?"
            self._sql.execute(query, [*_encoded(values), record.id])
        return changed

    def all(self, kind: type[Row], **equal: Any) -> list[Row]:
        """Return the rows with these values, oldest first."""
        table, where = kind.table, " AND ".join(["1", *(f"{name} = ?" for name in equal)])
        cursor = self._sql.execute(
            f"SELECT * FROM {table} WHERE {where} ORDER BY id", [*equal.values()]
        )
        names, encoded = [each[0] for each in cursor.description], _JSON_COLUMNS.get(table, ())
        rows = (zip(names, row, strict=True) for row in cursor.fetchall())
        return [kind(**{k: json.loads(v) if k in encoded else v for k, v in row}) for row in rows]

    def one(self, kind: type[Row], identity: int) -> Row:
        """Return the row with an id."""
        [record] = self.all(kind, id=identity)
        return record


def _encoded(values: dict[str, Any]) -> list[Any]:
    return [json.dumps(v) if isinstance(v, list | dict) else v for v in values.values()]


@contextmanager
def open_journal(folder: Path, use: str | None, create: bool = False) -> Iterator[Journal]:
    """Open the journal in a folder. `use` is "campaign" or "device", which cannot share one."""
    path = folder / FILE_NAME
    if not create and not path.is_file():
        raise InputError(f"no {use or 'job'} has started in {folder}, as it has no {FILE_NAME}")
    with open_database(path, _JOURNAL, create) as connection:
        journal = Journal(connection)
        if use and journal.setting("use") is None:
            with journal.transaction():
                if journal.setting("use") is None:
                    # Not seeded: two copies of one campaign must not take each other's jobs.
                    journal.set(use=use, identity=secrets.token_hex(8))
        if use and (found := journal.setting("use")) != use:
            raise InputError(f"{folder} holds the jobs of a {found}. Choose another folder.")
        yield journal


def has_journal(folder: str | PathLike[str]) -> bool:
    """Tell a campaign's folder from a task's."""
    return (Path(folder) / FILE_NAME).exists()
