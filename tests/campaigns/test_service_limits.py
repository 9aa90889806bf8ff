"""The real client against the limits that IBM documents, which the stand-in enforces."""

import random
import time
from collections import Counter
from email.utils import formatdate
from types import SimpleNamespace

import pytest

from campaign_lab import HOUR, MINUTE, SMALL_STUDY
from ibm_stand_in import LARGE_BACKENDS, Refusal
from qbrink.devices.ibm.refusals import seconds_to_wait

LARGE_BUDGET = "qpu_seconds = 1000"


def write_round(lab, jobs, ibm=""):
    """Each circuit fills a job."""
    study = SMALL_STUDY.replace("instances = 2", f"instances = {jobs}").replace("100", "1000")
    lab.write(study, budget=LARGE_BUDGET, ibm=f"job_executions = 1000\n{ibm}")
    lab.server.is_noisy = False


def copies(server):
    return Counter(job.request["tags"][2] for job in server.jobs)


@pytest.mark.slow
def test_a_round_of_36_jobs_is_paced_and_none_is_lost(lab):
    write_round(lab, 36)
    began = lab.clock.now()
    assert not lab.tick()
    assert (len(lab.saved), lab.summary["lost"], lab.server.too_soon) == (36, [], 0)
    assert 7 * MINUTE <= lab.clock.now() - began < 8 * MINUTE


def test_the_pace_holds_from_one_tick_to_the_next(lab, monkeypatch):
    monkeypatch.setattr("qbrink.devices.jobs.pacing._MOST_SECONDS_IN_A_TICK", 0)
    write_round(lab, 3, "submits_per_minute = 2")
    counts = []
    for seconds in (0, 50, 12):
        assert not lab.tick(after=seconds)
        counts.append(len(lab.statuses))
        assert len(lab.statuses) == 3 or "rate of submits" in lab.summary["pending"][0]
    assert counts == [2, 2, 3]


def test_a_stricter_limit_is_met_by_waiting_as_the_service_asks(lab):
    write_round(lab, 3)
    lab.server.submits_per_minute = 1
    assert not lab.tick()
    assert (len(lab.saved), lab.server.too_soon) == (3, 2)


def test_no_number_of_429s_loses_a_job_or_holds_any_budget(lab):
    lab.server.faults["submit"].extend([Refusal(429, retry_after="500")] * 8)
    began = lab.clock.now()
    lab.tick()
    assert (lab.server.calls.count("submit"), lab.spending) == (3, (0, 0))
    for _ in range(3):
        assert not lab.tick()
    assert (lab.saved, lab.summary["lost"]) == (["job1"], [])
    assert lab.server.jobs[0].created - began >= 8 * 500


@pytest.mark.parametrize(
    ("header", "seconds"),
    [("17", 17), ("", 60), ("soon", 60), ("0", 5), ("999999", 3600), (None, 300)],
)
def test_retry_after_is_read_in_either_form(header, seconds):
    header = formatdate(time.time() + seconds, usegmt=True) if header is None else header
    outer, inner = RuntimeError(), OSError()
    inner.response = SimpleNamespace(status_code=429, headers={"Retry-After": header})
    outer.__context__ = inner
    assert seconds_to_wait(outer) == pytest.approx(seconds, abs=3)


def test_five_502s_make_one_job(lab):
    lab.write(budget="qpu_seconds = 6")
    lab.server.faults["submit"].extend([Refusal(502, acts=True)] * 5)
    assert "502" in lab.tick()
    assert not lab.tick(after=HOUR)
    assert (lab.server.calls.count("submit"), lab.saved, lab.spending) == (1, ["job1"], (3, 0))


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "mode"), [(0, "job"), (1, "batch"), (2, "job")])
def test_no_mix_of_server_errors_makes_a_second_copy(lab, seed, mode):
    write_round(lab, 7, f'mode = "{mode}"')
    rng, statuses = random.Random(seed), [429, 500, 502, 503, 504, 520, 521, 522, 524]
    errors = [Refusal(status, acts) for status in statuses for acts in (False, True)]
    lab.server.faults["submit"].extend(rng.sample(errors, 10))
    lab.server.faults["list"].extend(rng.choice([None, None, Refusal(404)]) for _ in range(30))
    for _ in range(10):
        lab.tick(after=5 * MINUTE + 1)
    assert [*copies(lab.server).values()] == [1] * 7
    assert (len(lab.saved), lab.summary["lost"]) == (7, [])


def test_an_allocation_is_mentioned_and_holds_nothing_back(lab):
    write_round(lab, 2)
    lab.server.usage = {"usage_allocation_seconds": 600, "usage_consumed_seconds": 700}
    assert not lab.tick()
    assert len(lab.saved) == 2
    assert lab.events.count("used 700 s of its allocation of 600 s") == 1


def test_the_queued_jobs_of_an_expired_batch_are_sent_alone_and_use_up_no_retry(lab):
    write_round(lab, 2, 'mode = "batch"\nretries = 0')
    lab.server.holds_jobs = True
    lab.tick()
    lab.server.finish(lab.server.jobs[0])
    lab.server.expire_batches()
    lab.server.holds_jobs = False
    assert "Session has been closed" in lab.tick(after=HOUR)
    assert (lab.saved, lab.summary["lost"], lab.spending) == (["job1", "job3"], [], (6, 0))
    assert [job.request.get("session_id") for job in lab.server.jobs] == ["batch0"] * 2 + [None]


def test_a_batch_that_expires_between_submits_is_replaced(lab, monkeypatch):
    write_round(lab, 3, 'mode = "batch"')
    finish = lab.server.finish

    def finish_and_expire_once(job):
        finish(job)
        if job.id == "job1":
            lab.server.expire_batches()

    monkeypatch.setattr(lab.server, "finish", finish_and_expire_once)
    lab.tick()
    assert [job.request["session_id"] for job in lab.server.jobs] == ["batch0", "batch1"]
    lab.tick(after=HOUR)
    assert len(lab.saved) == 3


@pytest.mark.slow
@pytest.mark.parametrize(("circuits", "state"), [(300, "Completed"), (10**6, "Cancelled")])
def test_a_job_of_several_sub_jobs_stays_within_its_cap(lab, circuits, state):
    study = SMALL_STUDY.replace("instances = 2", "instances = 1000").replace("= 100\n", "= 2\n")
    lab.write(study, ibm=f"sub_job_circuits = {circuits}")
    lab.server.job_seconds, lab.server.holds_jobs = None, True
    lab.tick()
    lab.server.finish_all()
    assert lab.statuses == [state]


@pytest.mark.slow
def test_twirled_jobs_are_no_larger_to_upload_than_plain_ones_may_be(lab):
    lab.server.backends |= LARGE_BACKENDS
    lab.server.holds_jobs = True
    study = '[[study]]\nkind = "xeb"\nqubits = 20\ndepths = 24\ninstances = 20\ntwirling = "both"'
    lab.write(study, backends='"ibm_fez"', budget=LARGE_BUDGET)
    assert not lab.tick()
    sizes = [len(str(job.request)) for job in lab.server.jobs]
    assert len(sizes) == 2
    assert max(sizes) < 20e6


@pytest.mark.slow
def test_a_campaign_shows_the_measured_layer_fidelity(lab, ray):
    def measure_a_chain(properties):
        when = properties["last_update_date"]
        properties["general"] = [{"name": "lf_5", "value": 0.9, "date": when, "unit": ""}]
        properties["general_qlists"] = [{"name": "lf_5", "qubits": [0, 1, 2, 3, 4]}]

    lab.server.recalibrations.append((0, measure_a_chain))
    lab.write(backends='"ibm_manila", "fake_sherbrooke", "fake_manila"')
    status = lab.driver().tick()
    summary = status.summary
    assert not status.problems
    real, *simulated = (each["points"][0]["layer_error_ratio"] for each in summary["scores"])
    assert simulated == [pytest.approx(1.4, abs=0.05), None]
    [finding] = (line for line in summary["findings"] if "layer fidelity" in line)
    assert "0.9 for a chain of 5 qubits of ibm_manila" in finding
    assert f"{real:.2g} times the modelled one" in finding
