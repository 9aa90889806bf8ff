"""Running qbrink as a user does, in a process of its own."""

import json
import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress

import psutil

QBRINK = [sys.executable, "-m", "qbrink"]
SMALL_TASK = """
kind = "phase-diagram"
[[processor]]
layout = "chain-16-link-8"
error_per_cycle = [0.1, 0.3, 0.5]
"""
_PATIENCE_SECONDS = 240
_HEADLINE = {"critical_error_per_cycle", "critical_low", "critical_high", "critical_noise_scale"}
_HEADLINE |= {"margin", "limits", "findings"}


def run(*arguments, folder, before=(), environment=None):
    """Run qbrink in a folder. Every process that it starts inherits the folder as a mark."""
    with start(*arguments, folder=folder, before=before, environment=environment) as process:
        try:
            out, err = process.communicate(timeout=_PATIENCE_SECONDS)
        finally:
            process.kill()
    return subprocess.CompletedProcess(arguments, process.returncode, out, err)


def start(*arguments, folder, before=(), environment=None):
    return subprocess.Popen(
        [*before, *QBRINK, *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"QBRINK_TEST_MARK": str(folder)} | (environment or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def answer(*arguments, folder, **options):
    done = run(*arguments, "--json", folder=folder, **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def processes_from(folder):
    """Return the live processes that were started from a folder, or that work in it."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            # Ray's workers write their titles over their environment.
            marked = process.environ().get("QBRINK_TEST_MARK") == str(folder)
            if (marked or process.cwd() == str(folder)) and process.pid != os.getpid():
                found.append(process)
    return found


def wait_until(condition, seconds=_PATIENCE_SECONDS):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def stored_units(out):
    """Return (run, seconds) for the id of each unit with a result."""
    query = "SELECT id, run, seconds FROM units WHERE result IS NOT NULL"
    existing = f"file:{out}/store.sqlite?mode=rw"
    with suppress(sqlite3.OperationalError), closing(sqlite3.connect(existing, uri=True)) as sql:
        return {row[0]: row[1:] for row in sql.execute(query)}
    return {}


def numbers_now_and_stored(summary, stored):
    """Return both summaries' numbers. A stored headline that was a crossing is held to be one."""
    if not summary["processors"][0].get("is_asymptotic"):
        return numbers_in(summary, stored), numbers_in(stored, stored)
    assert stored.keys() <= summary.keys()
    crossings = [entry["crossing_error_per_cycle"] for entry in summary["processors"]]
    released = [entry["critical_error_per_cycle"] for entry in stored["processors"]]
    rest = _without_the_headline(stored)
    return crossings + numbers_in(summary, rest), released + numbers_in(rest, rest)


def _without_the_headline(stored):
    rest = {key: value for key, value in stored.items() if key not in _HEADLINE}
    if "processors" in rest:
        rest["processors"] = [*map(_without_the_headline, rest["processors"])]
    return rest


def numbers_in(data, stored):
    """Return the numbers of a summary under every key that the stored one has."""
    if isinstance(stored, dict):
        # A stored result may gain warnings, which hold no numbers, but must lose none.
        assert {*stored.get("warnings", ())} <= {*data.get("warnings", ())}
        keys = [key for key in stored if key != "warnings"]
        data, stored = ([each[key] for key in keys] for each in (data, stored))
    if isinstance(stored, list):
        return [number for pair in zip(data, stored, strict=True) for number in numbers_in(*pair)]
    return [] if isinstance(stored, str) else [data]
