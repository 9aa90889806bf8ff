"""Each job of SMALL_STUDY has 200 shots and a cap of 5 s, and the stand-in charges 3 s for it."""

import random

import pytest

import qbrink
from campaign_lab import DAY, HOUR, MINUTE, SMALL_STUDY
from ibm_stand_in import Refusal

BOTH = '"ibm_manila", "ibm_lima"'


@pytest.mark.slow
@pytest.mark.parametrize(
    ("budget", "jobs"),
    [
        ("qpu_seconds = 4.9", [0, 0, 0]),
        ("qpu_seconds = 11", [2, 3, 3]),
        ("qpu_seconds = 99\nqpu_seconds_per_round = 7", [1, 2, 3]),
        ("qpu_seconds = 99\nshots = 600", [2, 3, 3]),
        ("qpu_seconds = 99\nshots_per_round = 399", [1, 2, 3]),
    ],
)
def test_each_cap_holds(lab, budget, jobs):
    lab.write(backends=BOTH, budget=budget)
    counts = []
    for _ in jobs:
        problems = lab.tick(after=DAY)
        counts.append(len(lab.statuses))
    assert counts == jobs
    assert f"the budget's {budget.split()[-3]} is" in problems


def test_a_job_waits_while_others_have_reserved_the_budget(lab):
    lab.write(backends=BOTH, budget="qpu_seconds = 8")
    lab.server.holds_jobs = True
    assert not lab.tick()
    assert lab.statuses == ["Queued"]
    assert "waiting for other jobs' costs" in lab.summary["pending"][1]
    lab.server.finish_all()
    assert not lab.tick(after=MINUTE)
    assert (lab.statuses, lab.spending) == (["Completed", "Queued"], (3, 5))


def test_shots_that_twirling_adds_count(lab):
    study = SMALL_STUDY + 'twirling = "measure"'
    lab.write(study, budget="qpu_seconds = 99\nshots = 255")
    assert "counts for 256" in lab.tick()
    assert lab.statuses == []


def test_simulated_jobs_take_nothing_from_the_hardwares_budget(lab):
    lab.write(backends='"fake_manila", "ibm_manila"', budget="qpu_seconds = 5")
    assert not lab.tick()
    assert (len(lab.saved), lab.spending) == (2, (3, 0))


def test_start_ends_when_the_budget_does_and_a_larger_one_lets_it_go_on(lab, ray):
    lab.write(budget="qpu_seconds = 8", ibm='poll = "6h"')
    assert lab.driver().run(False, lambda _: None).state == "out of budget"
    assert len(lab.statuses) == 2
    lab.write(budget="qpu_seconds = 11")
    assert not lab.tick(after=MINUTE)
    assert (len(lab.statuses), lab.summary["state"]) == (3, "waiting")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_under_random_faults_no_submit_passes_the_budget_and_every_job_is_known(lab, seed):
    lab.write(backends=BOTH, schedule='every = "3h"', budget="qpu_seconds = 24")
    rng, server = random.Random(seed), lab.server
    server.holds_jobs, submit, at_risk = True, server._submit, []

    def watched_submit(**request):
        at_risk.append(5 + sum(5 if j.status == "Queued" else j.seconds for j in server.jobs))
        return submit(**request)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(server, "_submit", watched_submit)
        for _ in range(22):
            route = rng.choice(["submit", "submit", "list", "job", "results", "metrics", "usage"])
            server.faults[route].append(Refusal(rng.choice([400, 429]), acts=rng.random() < 0.5))
            server.accounting_lags = rng.random() < 0.3
            for job in (job for job in server.jobs if job.status == "Queued"):
                if (luck := rng.random()) < 0.7:
                    server.finish(job, status="Completed" if luck < 0.5 else "Failed")
            lab.tick(after=HOUR)
    server.faults.clear()
    server.finish_all()
    server.accounting_lags = False
    qbrink.cancel_campaign(lab.file)
    assert 18 < max(at_risk) <= 24
    assert lab.spending[0] == sum(job.seconds for job in server.jobs)
    assert sorted(lab.saved) == sorted(j.id for j in server.jobs if j.status == "Completed")
    assert not any(job["duplicate"] for job in lab.summary["jobs"])
