"""`qbrink campaign` in a process of its own, killed or raced at the worst moments."""

import json
import time
from contextlib import contextmanager

import pytest

import qbrink
from campaign_lab import DAY, HOUR, MINUTE, SMALL_STUDY
from commands import processes_from, run, start, wait_until

pytestmark = pytest.mark.slow


@contextmanager
def tick_held_at(lab, route, acts=False):
    stall = lab.server.stall(route, acts)
    with start("campaign", "tick", lab.file, folder=lab.folder) as process:
        try:
            assert stall.reached.wait(120)
            yield process, stall
        finally:
            process.kill()
    wait_until(lambda: not processes_from(lab.folder), seconds=20)
    lab.clock.time = time.time()


def test_killed_before_the_submit(lab):
    # The client asks for the backend's status just before it posts a job.
    with tick_held_at(lab, "status") as (_, stall):
        pass
    stall.released.set()
    lab.tick(after=MINUTE)
    assert (lab.statuses, lab.spending) == ([], (0, 5))
    assert not lab.tick(after=15 * MINUTE)
    assert (lab.saved, lab.statuses, lab.spending) == (["job1"], ["Completed"], (3, 0))


def test_killed_between_the_submit_and_its_record(lab):
    with tick_held_at(lab, "submit", acts=True):
        pass
    assert lab.summary["jobs"] == []
    assert not lab.tick(after=HOUR)
    assert (lab.saved, lab.statuses, lab.spending) == (["job1"], ["Completed"], (3, 0))


def test_killed_during_the_download(lab):
    with tick_held_at(lab, "results", acts=True):
        pass
    assert lab.saved == []
    assert not lab.tick()
    assert (lab.saved, lab.statuses, lab.spending) == (["job1"], ["Completed"], (3, 0))


def test_two_ticks_at_once_submit_once(lab):
    lab.server.holds_jobs = True
    with tick_held_at(lab, "usage", acts=True) as (first, stall):
        second = run("campaign", "tick", lab.file, folder=lab.folder)
        assert (second.returncode, lab.statuses) == (0, [])
        assert "Another tick is at work" in second.stderr
        stall.released.set()
        assert first.wait(120) == 0
    assert lab.statuses == ["Queued"]


def test_a_cancel_stops_a_tick_that_is_about_to_submit(lab, monkeypatch):
    monkeypatch.setattr("qbrink.campaigns.ticks._CANCEL_WAITS_SECONDS", 0)
    with tick_held_at(lab, "usage", acts=True) as (process, stall):
        assert "still at work" in qbrink.cancel_campaign(lab.file).problems[0]
        stall.released.set()
        assert process.wait(120) == 0
    assert (lab.statuses, lab.summary["state"]) == ([], "cancelled")


def test_a_cancel_saves_what_is_done_and_nothing_more_is_sent_until_resumed(lab):
    lab.write(backends='"ibm_manila", "ibm_lima"')
    lab.server.holds_jobs = True
    lab.tick()
    lab.server.finish(lab.server.jobs[0])
    good, _ = lab.file.read_text(), lab.file.write_text("a file that has since been broken")
    done = run("campaign", "cancel", lab.file, "--json", folder=lab.folder)
    assert (done.returncode, json.loads(done.stdout)["state"]) == (0, "cancelled")
    lab.file.write_text(good)
    assert not lab.tick(after=HOUR, resume=False)
    assert not lab.tick(after=DAY)
    assert (lab.statuses, lab.saved) == (["Completed", "Cancelled"], ["job1"])
    assert not lab.tick(resume=True)
    assert [job["round"] for job in lab.summary["jobs"]] == [1, 1, 2, 2]


def test_work_that_has_left_the_file_is_not_sent(lab):
    whole, lab.server.usage = lab.server.usage, {"usage_limit_reached": True}
    lab.tick()
    lab.server.usage = whole
    lab.write(SMALL_STUDY.replace("100", "10"))
    assert "it has changed in the file" in lab.tick(after=MINUTE)
    assert lab.statuses == []


@pytest.mark.parametrize("name", ["store.sqlite", "report.html"])
def test_a_folder_that_has_lost_its_journal_is_refused(lab, name):
    lab.out.mkdir(parents=True)
    (lab.out / name).write_text("mine")
    with pytest.raises(qbrink.InputError, match="restore its journal"):
        lab.tick()
    assert [path.read_text() for path in lab.out.iterdir()] == ["mine"]
