import os
import re
import signal
from pathlib import Path

import pytest

from commands import answer, processes_from, run, start, stored_units, wait_until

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
