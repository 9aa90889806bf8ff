"""The one SQLite file that holds a sweep's task and results. docs/results.md gives the format."""

import hashlib
import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from qbrink.support.database import FileFormat, open_database
from qbrink.support.errors import InputError
from qbrink.support.json_data import Data, canonical_json
from qbrink.sweep.shards import Shard
from qbrink.sweep.unit import Outcome, Unit

FILE_NAME = "store.sqlite"
FORMAT = 1

_TABLES = """
CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    started TEXT NOT NULL,
    source TEXT NOT NULL,
    task TEXT NOT NULL,
    versions TEXT NOT NULL,
    summary TEXT
);
CREATE TABLE units (
    id TEXT PRIMARY KEY,
    run INTEGER NOT NULL REFERENCES runs,
    method TEXT NOT NULL,
    version INTEGER NOT NULL,
    label TEXT NOT NULL,
    result TEXT,
    error TEXT,
    seconds REAL NOT NULL,
    parameters TEXT NOT NULL
);
"""
# A run adds this table to a store that lacks it. Versions that do not know it ignore it.
_SHARDS = """
CREATE TABLE IF NOT EXISTS main.shards (
    task TEXT NOT NULL,
    number INTEGER NOT NULL,
    count INTEGER NOT NULL,
    memory INTEGER,
    finished INTEGER NOT NULL,
    PRIMARY KEY (task, count, number)
)
"""
_ABSORB_SHARDS = """
INSERT INTO main.shards SELECT * FROM other.shards WHERE true
ON CONFLICT DO UPDATE SET finished = max(finished, excluded.finished)
"""
_STORE = FileFormat("store", b"qbrk", FORMAT, _TABLES)
_LATEST = "(SELECT max(id) FROM main.runs)"
_REPLACE_AN_ERROR = (
    "ON CONFLICT (id) DO UPDATE SET run = excluded.run, result = excluded.result, "
    "error = excluded.error, seconds = excluded.seconds WHERE result IS NULL"
)
_ABSORB_UNITS = f"""
INSERT INTO main.units
SELECT id, iif(result IS NULL, {_LATEST}, run + :shift), method, version, label, result, error,
    seconds, parameters
FROM other.units WHERE result IS NOT NULL OR run = (SELECT max(id) FROM other.runs)
{_REPLACE_AN_ERROR}
"""
_ABSORB_RUNS = """
INSERT INTO main.runs SELECT id + :shift, started, source, task, versions, NULL FROM other.runs
WHERE id + :shift IN (SELECT run FROM main.units)
"""


@dataclass(frozen=True)
class Run:
    """One start of a task.

    Attributes:
        started: When, in UTC.
        source: The text of the task file.
        task: The task with every name and file replaced by its content.
        versions: Of Python and the packages used.
        summary: The reduced results, once the run is complete.
    """

    started: str
    source: str
    task: Data
    versions: Data
    summary: Data | None


class Store:
    """An open store. Every write is one transaction, so a killed process leaves it whole."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._sql = connection

    def latest_run(self) -> Run | None:
        """Return the run that the folder's outputs describe."""
        query = f"SELECT started, source, task, versions, summary FROM runs WHERE id = {_LATEST}"
        row = self._sql.execute(query).fetchone()
        return row and Run(row[0], row[1], *(text and json.loads(text) for text in row[2:]))

    def begin_run(
        self, source: str, task: Data, versions: Data, keep_failures: bool = False
    ) -> None:
        """Record the start of a run, which may take over the failures of the one before."""
        started = datetime.now(UTC).isoformat(timespec="seconds")
        with self._sql:
            self._sql.execute(
                "INSERT INTO runs (started, source, task, versions) VALUES (?, ?, ?, ?)",
                (started, source, canonical_json(task), json.dumps(versions)),
            )
            if keep_failures:
                self._sql.execute(
                    f"UPDATE units SET run = run + 1 WHERE result IS NULL AND run = {_LATEST} - 1"
                )

    def begin_shard(self, shard: Shard, memory: int | None) -> None:
        """Record which share of its task the latest run does, and for what memory it was sized."""
        with self._sql:
            self._sql.execute(_SHARDS)
            row = self._task_digest(), shard.number, shard.count, memory
            self._sql.execute("INSERT OR REPLACE INTO shards VALUES (?, ?, ?, ?, 0)", row)

    def finish_shard(self, shard: Shard) -> None:
        """Record that the latest run has tried every unit of its share."""
        query = "UPDATE shards SET finished = 1 WHERE task = ? AND number = ? AND count = ?"
        with self._sql:
            self._sql.execute(query, (self._task_digest(), shard.number, shard.count))

    def missing_shards(self) -> list[Shard]:
        """Return the shards of the latest task that are not here, or did not run to their end."""
        rows = self._shard_rows("number, count, finished")
        finished = {Shard(number, count) for number, count, is_finished in rows if is_finished}
        lacking = (
            [shard for n in range(count) if (shard := Shard(n + 1, count)) not in finished]
            for count in sorted({count for _, count, _ in rows} - {1})
        )
        # Any one way of sharing out the task is enough.
        return min(lacking, key=len, default=[])

    def sized_for(self) -> list[int]:
        """Return the memories that the latest task's methods were chosen for."""
        return [memory for [memory] in self._shard_rows("DISTINCT memory") if memory]

    def _shard_rows(self, columns: str) -> list[Any]:
        if not self._has_shards("main"):
            return []
        query = f"SELECT {columns} FROM shards WHERE task = ?"
        return self._sql.execute(query, (self._task_digest(),)).fetchall()

    def _has_shards(self, database: str) -> bool:
        query = f"SELECT 1 FROM {database}.sqlite_master WHERE name = 'shards'"
        return bool(self._sql.execute(query).fetchall())

    def _task_digest(self) -> str:
        [text] = self._sql.execute(f"SELECT task FROM runs WHERE id = {_LATEST}").fetchone()
        return hashlib.sha256(text.encode()).hexdigest()

    def finish_run(self, summary: Data) -> None:
        """Keep a complete run's summary, so that later versions need not derive it again."""
        with self._sql:
            text = json.dumps(summary, allow_nan=False)
            self._sql.execute(f"UPDATE runs SET summary = ? WHERE id = {_LATEST}", (text,))

    def save(self, finished: Iterable[tuple[Unit, Outcome]]) -> None:
        """Record outcomes. One may replace an error, but never a result."""
        rows = [
            (
                unit.id,
                unit.method.name,
                unit.method.version,
                unit.label,
                outcome.result,
                outcome.error,
                outcome.seconds,
                canonical_json(unit.recorded),
            )
            for unit, outcome in finished
        ]
        with self._sql:
            values = f"(?, {_LATEST}, ?, ?, ?, ?, ?, ?, ?)"
            self._sql.executemany(f"INSERT INTO units VALUES {values} {_REPLACE_AN_ERROR}", rows)

    def result(self, unit: Unit) -> Data | None:
        """Return a unit's result, if it has one."""
        row = self._sql.execute("SELECT result FROM units WHERE id = ?", (unit.id,)).fetchone()
        return json.loads(row[0]) if row and row[0] else None

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Lock the file once for many reads, which halves their time. Writers wait meanwhile."""
        with self._sql:
            self._sql.execute("BEGIN")
            yield

    def settled(self, identities: Iterable[str]) -> list[str]:
        """Return those of some units' ids that have a result, or have failed in the latest run."""
        return self._among(identities, f"(result IS NOT NULL OR run = {_LATEST})")

    def finished(self, identities: Iterable[str]) -> list[str]:
        """Return those that have a result."""
        return self._among(identities, "result IS NOT NULL")

    def _among(self, identities: Iterable[str], condition: str) -> list[str]:
        query = f"SELECT id FROM units WHERE id IN (SELECT value FROM json_each(?)) AND {condition}"
        return [row[0] for row in self._sql.execute(query, (json.dumps([*identities]),))]

    def check(self) -> None:
        """Read every page, and raise if one is damaged."""
        if (verdict := self._sql.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise sqlite3.DatabaseError(" ".join(verdict.split()))

    def absorb(self, folder: Path) -> None:
        """Copy the results that this store lacks from another, and its latest run's failures."""
        sql = self._sql
        sql.execute("ATTACH ? AS other", (str((folder / FILE_NAME).resolve()),))
        with sql:
            # Its runs come before ours, so that they say where results are from but none is latest.
            [shift] = sql.execute(
                "SELECT min(id) - 1 - (SELECT max(id) FROM other.runs) FROM main.runs"
            ).fetchone()
            sql.execute(_ABSORB_UNITS, {"shift": shift})
            sql.execute(_ABSORB_RUNS, {"shift": shift})
            if self._has_shards("other"):
                sql.execute(_SHARDS)
                sql.execute(_ABSORB_SHARDS)
        sql.execute("DETACH other")

    def totals(self) -> tuple[int, float]:
        """Return how many units have a result, and the seconds that workers spent on them."""
        query = "SELECT count(*), total(seconds) FROM units WHERE result IS NOT NULL"
        count, seconds = self._sql.execute(query).fetchone()
        return count, seconds

    def failures(self) -> list[tuple[str, str]]:
        """Return the label and error of each unit that failed in the latest run."""
        query = f"SELECT label, error FROM units WHERE result IS NULL AND run = {_LATEST}"
        return sorted(self._sql.execute(query))


@contextmanager
def open_store(folder: Path, create: bool = False) -> Iterator[Store]:
    """Open the store in a folder. Any other file in its place is refused untouched."""
    path = folder / FILE_NAME
    if not create and not path.is_file():
        raise InputError(f"{folder} has no {FILE_NAME}. Give the output folder of `qbrink run`.")
    with open_database(path, _STORE, create) as connection:
        yield Store(connection)
