import json
import os
import re
import signal
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import qbrink
from commands import answer, processes_from, run, start, stored_units, wait_until
from hard_circuits import circuit_on

pytestmark = pytest.mark.slow

TASK = """
kind = "phase-diagram"
[[processor]]
layout = "chain-22-link-8"
error_per_cycle = { start = 0, stop = 0.5, count = 60 }
"""


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    (folder / "task.toml").write_text(TASK)
    answer("run", "task.toml", "--out", "out", "--workers", 1, folder=folder)
    assert not processes_from(folder)
    return (folder / "out/summary.json").read_bytes()


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT], ids=["kill -9", "Ctrl-C"])
def test_two_workers_resume_to_the_numbers_of_one_undisturbed(tmp_path, undisturbed, stop):
    (tmp_path / "task.toml").write_text(TASK)
    command, out = ("run", "task.toml", "--out", "out", "--workers", 2), tmp_path / "out"
    with start(*command, folder=tmp_path) as driver:
        try:
            wait_until(lambda: stored_units(out) or driver.poll() is not None)
            commands = " ".join(" ".join(p.cmdline()) for p in processes_from(tmp_path))
            rays_folder = Path(re.search(r"--temp_dir=(\S+)", commands)[1])
            assert rays_folder.exists()
            # A terminal sends Ctrl-C to the whole group.
            (os.killpg if stop == signal.SIGINT else os.kill)(driver.pid, stop)
            _, errors = driver.communicate(timeout=120)
        finally:
            driver.kill()
    if stop == signal.SIGINT:
        assert driver.returncode == 130
        assert "resumes with the same command" in errors
        assert "Traceback" not in errors
    # Left to themselves, Ray's agents would take a minute.
    wait_until(lambda: not processes_from(tmp_path), seconds=40)
    assert not rays_folder.exists()

    before, status = stored_units(out), answer("status", "out", folder=tmp_path)
    assert (status["complete"], status["finished_units"]) == (False, len(before))
    answer("report", "out", folder=tmp_path)
    assert "These results are partial" in (out / "report.html").read_text()

    resumed = run(*command, folder=tmp_path)
    after = stored_units(out)
    assert resumed.returncode == 0
    assert f"\n{len(after) - len(before)} units run" in resumed.stderr
    assert before.items() < after.items()
    assert (out / "summary.json").read_bytes() == undisturbed
    assert not processes_from(tmp_path)


def test_a_contraction_survives_a_worker_killed_midway(tmp_path):
    (tmp_path / "c.qasm").write_text(circuit_on("grid-4x6", 20, "cz").to_qasm())
    (tmp_path / "task.toml").write_text(
        'kind = "contraction"\ncircuit = "c.qasm"\nrandom_bitstrings = 300\n'
        'memory = "16 MiB"\nseconds = 0.5\n'
    )
    out = tmp_path / "out"

    def busy_workers():
        with suppress(psutil.Error):
            mine = psutil.Process(driver.pid).children(recursive=True)
            return [each for each in mine if each.cmdline()[:1] == ["ray::run_batch"]]

    with start(
        "run", "task.toml", "--out", "out", "--json", "--workers", 2, folder=tmp_path
    ) as driver:
        try:
            # The first two units are the searches.
            wait_until(lambda: len(stored_units(out)) > 2 or driver.poll() is not None)
            wait_until(lambda: (busy := busy_workers()) and not busy[0].kill(), seconds=20)
            finished_by_then = len(stored_units(out))
            printed, errors = driver.communicate(timeout=200)
        finally:
            driver.kill()
    assert driver.returncode == 0, errors
    assert json.loads(printed)["complete"]
    assert finished_by_then < len(stored_units(out))
    found = qbrink.read_samples(out / "computed/amplitudes.txt", tmp_path / "c.qasm")
    expected = qbrink.amplitudes(tmp_path / "c.qasm", found, method="state-vector")
    assert abs(found.amplitudes - expected).max() < 1e-4 * 2**-12
