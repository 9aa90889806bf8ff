"""Kills a real driver fifty times. Each is forked from here, which spares it the imports."""

import json
import multiprocessing
import os
import random
import sqlite3
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import qbrink
from qbrink.sweep import backlog, runner

STORE, KILLS = Path("killed/store.sqlite"), 50


def stored():
    # With no table yet there is none, but a store that is damaged raises another error.
    with suppress(sqlite3.OperationalError), closing(sqlite3.connect(STORE)) as sql:
        assert sql.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return sql.execute("SELECT count(*) FROM units").fetchone()[0]
    return 0


def drive(out):
    driver = multiprocessing.get_context("fork").Process(
        target=qbrink.run_task, args=("task.toml", out), kwargs={"address": sys.argv[1]}
    )
    driver.start()
    return driver


def kill_at_a_random_moment(driver, units, rng):
    """Wait for so many units, and then a little longer or until a transaction is open."""
    journal, start = Path(f"{STORE}-journal"), time.monotonic()
    while driver.is_alive() and stored() < units:
        time.sleep(0.02)
    # One that has had its units from the start is killed as it loads, begins or connects.
    is_starting = time.monotonic() - start < 0.1
    if rng.random() < 0.5:
        time.sleep(rng.uniform(0, 0.5 if is_starting else 0.02))
    else:
        while driver.is_alive() and not journal.exists():
            time.sleep(0.0001)
    driver.kill()
    driver.join()
    assert driver.exitcode == -9
    return journal.exists()


if __name__ == "__main__":
    os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
    import ray  # noqa: F401

    qbrink.plan_task("task.toml")
    (calm := drive("calm")).join()
    # Many small commits, so that fifty kills fit into a short run.
    rng, kills, usual = random.Random(0), [], (backlog._MOST_UNITS, runner._SAVE_SECONDS)
    backlog._MOST_UNITS, runner._SAVE_SECONDS = 1, 0.05
    # Half of the kills follow another at once.
    for units in sorted(2 * [0, *rng.sample(range(int(sys.argv[2])), KILLS // 2 - 1)]):
        was_writing = kill_at_a_random_moment(drive("killed"), units, rng)
        kills.append([stored(), was_writing])
    backlog._MOST_UNITS, runner._SAVE_SECONDS = usual
    (last := drive("killed")).join()
    Path("kills.json").write_text(json.dumps(kills))
    sys.exit(calm.exitcode or last.exitcode)
