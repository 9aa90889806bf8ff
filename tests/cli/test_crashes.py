"""The driver meets `kill -9` and a full disk."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from clusters import require_namespaces
from commands import QBRINK, stored_units
from qbrink.sweep.session import ray_session

pytestmark = pytest.mark.slow

TASK = """
kind = "depth-scan"
[[processor]]
layout = "chain-10"
depths = [2, 4]
error_per_cycle = { start = 0, stop = 0.5, count = %d }
"""


@pytest.fixture(scope="module")
def address():
    with ray_session(None, 2):
        import ray

        yield ray.get_runtime_context().gcs_address


def results_in(out):
    with closing(sqlite3.connect(out / "store.sqlite")) as sql:
        assert sql.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return dict(sql.execute("SELECT id, result FROM units"))


def test_fifty_kills_leave_a_store_that_ends_with_the_same_results(address, tmp_path):
    (tmp_path / "task.toml").write_text(TASK % 500)
    command = [sys.executable, "-P", Path(__file__).with_name("killer.py"), address, "400"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    kills = json.loads((tmp_path / "kills.json").read_text())
    counts = [count for count, _ in kills]
    assert (len(kills), counts) == (50, sorted(counts))
    # They were spread over the run, and some fell inside a transaction.
    assert (counts[0], len(set(counts)) > 10, counts[-1] > 350) == (0, True, True)
    assert any(was_writing for _, was_writing in kills)
    assert results_in(tmp_path / "killed") == results_in(tmp_path / "calm")
    assert len({(tmp_path / out / "summary.json").read_text() for out in ("killed", "calm")}) == 1


def test_a_full_disk_gives_a_clear_error_and_the_run_resumes(address, tmp_path):
    require_namespaces()
    (tmp_path / "task.toml").write_text(TASK % 500)
    (tmp_path / "disk").mkdir()
    script = """
    mount -t tmpfs -o size=256K none disk
    "$@" 2>first.txt; echo $? >>first.txt
    cp disk/out/store.sqlite .
    mount -o remount,size=99M disk
    "$@" && cp -r disk/out .
    """
    command = [*QBRINK, "run", "task.toml", "--out", "disk/out", "--address", address]
    subprocess.run(
        ["unshare", "--mount", "sh", "-c", script, "sh", *command],
        cwd=tmp_path,
        check=True,
        timeout=400,
    )
    *_, message, code = (tmp_path / "first.txt").read_text().splitlines()
    assert ("disk is full" in message, "free space" in message, code) == (True, True, "1")
    assert results_in(tmp_path).items() < results_in(tmp_path / "out").items()
    assert len(stored_units(tmp_path / "out")) == 500
