"""The real client against a service that misbehaves. Each job of SMALL_STUDY has a cap of 5 s."""

import shutil
from dataclasses import replace

import pytest

import qbrink
from campaign_lab import DAY, HOUR, MINUTE
from ibm_stand_in import OTHER_CRN, Job, Refusal

DOUBT = 10 * MINUTE
FAILED = {"status": "Failed", "reason": "the fridge is warm", "reason_code": 1517}
SHORT = 'timeout = "4s"'


def test_a_queued_job_counts_at_its_cap_until_its_cost_is_known(lab):
    lab.server.holds_jobs = lab.server.accounting_lags = True
    assert not lab.tick()
    assert (lab.spending, lab.server.jobs[0].request["cost"]) == ((0, 5), 5)
    assert not lab.tick(after=5 * HOUR)
    lab.server.finish_all()
    assert not lab.tick(after=MINUTE)
    assert (lab.saved, lab.spending) == (["job1"], (0, 5))
    lab.server.accounting_lags = False
    assert not lab.tick(after=MINUTE)
    assert (lab.statuses, lab.spending) == (["Completed"], (3, 0))


def test_the_service_is_left_alone_a_day_after_the_last_job(lab):
    lab.write(schedule='every = "1d"\nrounds = 1')
    lab.tick()
    lab.tick(after=DAY + 1)
    lab.server.calls.clear()
    assert not lab.tick(after=HOUR)
    assert (lab.server.calls, lab.summary["state"]) == ([], "finished")


def copy_last_job(server, copies=1):
    """As if something between the client and the service had repeated the submit."""
    for _ in range(copies):
        server.jobs.append(replace(server.jobs[-1], id=f"job{len(server.jobs) + 1}"))


def test_copies_of_a_job_are_cancelled_though_they_fill_several_pages(lab):
    lab.server.holds_jobs, lab.server.page_size = True, 2
    lab.tick()
    copy_last_job(lab.server, 2)
    assert lab.tick().count("is a duplicate") == 2
    assert sorted(lab.statuses) == ["Cancelled", "Cancelled", "Queued"]
    lab.server.finish_all()
    assert not lab.tick(after=HOUR)
    assert (len(lab.saved), len(lab.statuses), lab.spending) == (1, 3, (3, 0))


def test_a_copy_that_ran_is_reported_charged_and_kept_but_counts_once(lab):
    lab.tick()
    copy_last_job(lab.server)
    assert "has run already" in lab.tick()
    assert (lab.spending, lab.summary["budget"]["spent_shots"]) == ((6, 0), 400)
    assert sorted(job.duplicate for job in qbrink.stored_jobs(lab.out)) == [False, True]
    assert lab.summary["unanalysed"] == 2


@pytest.mark.slow
def test_a_stalled_submit_that_was_stored_is_adopted(lab):
    lab.write(ibm=SHORT)
    lab.server.stall("submit", acts=True)
    assert "no answer in 4 s" in lab.tick()
    assert not lab.tick(after=HOUR)
    assert (lab.saved, lab.statuses) == (["job1"], ["Completed"])


def test_a_job_that_is_listed_late_is_waited_for(lab):
    lab.server.holds_jobs = True
    lab.server.faults["submit"].append(Refusal(400, acts=True))
    lab.server.faults["list"].extend([None, Refusal(404)])
    lab.tick()
    lab.server.jobs[0].listed = False
    lab.tick(after=DOUBT - 1)
    assert (lab.statuses, lab.spending) == (["Queued"], (0, 5))
    lab.tick(after=1)
    assert lab.statuses == ["Queued", "Queued"]
    lab.server.finish(lab.server.jobs[1])
    lab.tick(after=MINUTE)
    # Far too late, and yet it is caught.
    lab.server.jobs[0].listed = True
    assert "job1 is a duplicate" in lab.tick(after=5 * HOUR)
    assert (lab.statuses, lab.saved) == (["Cancelled", "Completed"], ["job2"])


def test_after_a_502_the_job_is_sent_once_it_is_sure_not_to_exist(lab):
    lab.server.faults["submit"].append(Refusal(502))
    assert "502" in lab.tick()
    lab.tick(after=MINUTE)
    assert (lab.statuses, lab.spending) == ([], (0, 5))
    assert not lab.tick(after=DOUBT)
    assert (lab.saved, lab.spending) == (["job1"], (3, 0))


def test_submits_that_are_always_refused_are_given_up(lab):
    lab.server.faults["submit"].extend([Refusal(400)] * 9)
    for _ in range(8):
        lab.tick(after=DOUBT)
    assert lab.server.calls.count("submit") == 6
    assert "given up after 6 submits" in lab.summary["lost"][0]
    assert lab.spending == (0, 0)


def test_nothing_is_sent_while_jobs_cannot_be_listed(lab):
    lab.server.faults["list"].append(Refusal(429))
    assert "listing jobs failed" in lab.tick()
    assert lab.statuses == []
    assert not lab.tick(after=MINUTE)
    assert lab.saved == ["job1"]


@pytest.mark.slow
def test_a_list_that_never_ends_does_not_hold_a_tick(lab):
    lab.write(ibm=SHORT)
    lab.server.overcounts = True
    assert "listing jobs got no answer in 4 s" in lab.tick()
    assert lab.statuses == []


@pytest.mark.slow
def test_a_tick_stops_calling_after_ten_time_outs_worth(lab, monkeypatch):
    monkeypatch.setattr("qbrink.devices.ibm.service._TIMEOUTS_PER_TICK", 1)
    lab.write(backends='"ibm_manila", "ibm_lima", "fake_manila"', ibm=SHORT)
    lab.server.stall("properties")
    lab.server.stall("properties")
    assert "The rest waits for the next tick" in lab.tick()
    assert (lab.server.calls.count("properties"), len(lab.saved)) == (1, 1)
    lab.server.faults.clear()
    monkeypatch.undo()
    assert not lab.tick(after=MINUTE)
    assert len(lab.saved) == 3


def test_other_peoples_jobs_are_never_touched(lab):
    request = {"tags": ["theirs"], "backend": "ibm_manila", "program_id": "executor"}
    lab.server.jobs += [Job(f"theirs{number}", request, 0) for number in range(25)]
    lab.server.ignores_tags = True
    assert not lab.tick()
    assert (lab.saved, lab.statuses) == (["job26"], 25 * ["Queued"] + ["Completed"])


def test_a_failed_job_is_charged_and_tried_again(lab):
    lab.server.holds_jobs = True
    lab.tick()
    lab.server.finish(lab.server.jobs[0], **FAILED)
    lab.server.holds_jobs = False
    assert "the fridge is warm" in lab.tick(after=MINUTE)
    assert (lab.saved, lab.spending) == (["job2"], (6, 0))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("state", "jobs", "words"),
    [
        (FAILED, 3, "given up after 3 failed"),
        ({"status": "Cancelled", "reason": "too long", "reason_code": 1305}, 1, "Raise cap_margin"),
        ({"status": "Cancelled"}, 1, "cancelled outside qbrink"),
    ],
    ids=["failed", "past its cap", "cancelled by the user"],
)
def test_retries_are_bounded(lab, state, jobs, words):
    lab.server.holds_jobs = True
    for _ in range(5):
        lab.tick(after=HOUR)
        lab.server.finish(lab.server.jobs[-1], **state)
    assert (len(lab.statuses), lab.summary["pending"]) == (jobs, [])
    assert words in lab.events


def test_a_job_in_an_unknown_state_counts_as_running(lab):
    lab.server.holds_jobs = True
    lab.tick()
    lab.server.jobs[0].state = {"status": "Pondering"}
    assert "unknown (PONDERING)" in lab.tick(after=HOUR)
    assert not lab.tick(after=HOUR)
    assert (len(lab.statuses), lab.spending) == (1, (0, 5))
    lab.server.finish(lab.server.jobs[0])
    lab.tick(after=HOUR)
    assert lab.saved == ["job1"]


def test_a_deleted_job_is_charged_at_its_cap_and_not_sent_again(lab):
    lab.write(schedule='every = "7d"')
    lab.server.holds_jobs = True
    lab.tick()
    lab.server.jobs.clear()
    for _ in range(3):
        lab.tick(after=DAY)
    assert (lab.statuses, lab.spending, lab.summary["pending"]) == ([], (5, 0), [])


@pytest.mark.parametrize("damage", ["", '{"schema_version": "v2.0", "da'], ids=["empty", "cut off"])
def test_a_bad_download_is_repeated_and_the_job_is_not(lab, damage):
    lab.server.holds_jobs = True
    lab.tick()
    lab.server.finish_all()
    lab.server.jobs[0].results = damage
    assert "downloading job job1 failed" in lab.tick(after=MINUTE)
    lab.server.jobs[0].results = None
    assert not lab.tick(after=MINUTE)
    assert (lab.saved, lab.statuses) == (["job1"], ["Completed"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "usage", [{"usage_limit_reached": True}, {"usage_consumed_seconds": 599}], ids=["none", "1 s"]
)
def test_an_empty_quota_holds_jobs_back_and_they_do_not_pile_up(lab, usage):
    whole, lab.server.usage = lab.server.usage, lab.server.usage | usage
    for _ in range(3):
        assert "quota" in lab.tick(after=DAY)
    assert (lab.statuses, lab.spending) == ([], (0, 0))
    lab.server.usage = whole
    assert not lab.tick(after=HOUR)
    assert [job.round for job in qbrink.stored_jobs(lab.out)] == [3]
    assert len(lab.summary["lost"]) == 2


def test_a_journal_restored_from_a_copy_adopts_the_jobs_sent_since(lab):
    lab.tick()
    copy = shutil.copy(lab.out / "journal.sqlite", lab.folder)
    lab.tick(after=DAY)
    shutil.copy(copy, lab.out)
    assert not lab.tick(after=HOUR)
    assert (lab.saved, len(lab.statuses)) == (["job1", "job2"], 2)


def test_another_instance_is_refused_while_jobs_are_out(lab):
    lab.server.holds_jobs = True
    lab.tick()
    lab.write(ibm=f'instance = "{OTHER_CRN}"')
    with pytest.raises(qbrink.InputError, match="still follows jobs in the instance"):
        lab.tick(after=DAY)
    assert len(lab.statuses) == 1


def test_a_backend_that_the_instance_lacks_holds_up_no_other(lab):
    lab.write(backends='"ibm_manilla", "ibm_lima"')
    assert "no backend ibm_manilla. It offers ibm_lima, ibm_manila" in lab.tick()
    assert [job.backend for job in qbrink.stored_jobs(lab.out)] == ["ibm_lima"]


def test_a_campaign_is_not_finished_until_its_last_submit_is_checked_for_duplicates(lab):
    lab.write(schedule='every = "1d"\nrounds = 1')
    lab.server.faults["list"].extend([None, Refusal(429)])
    lab.tick()
    copy_last_job(lab.server)
    assert (lab.summary["state"], lab.spending) == ("working", (3, 0))
    assert "is a duplicate" in lab.tick(after=MINUTE)
    assert (lab.summary["state"], lab.spending) == ("finished", (6, 0))


def test_a_job_that_is_deleted_before_its_download_is_given_up(lab):
    lab.write(schedule='every = "1d"\nrounds = 1')
    lab.server.faults["results"].append(Refusal(429))
    lab.tick()
    lab.server.jobs.clear()
    for _ in range(2):
        lab.tick(after=DAY)
    assert (lab.summary["state"], lab.statuses, lab.spending) == ("finished", [], (3, 0))
    assert "was deleted" in lab.summary["lost"][0]


def test_a_cancellation_that_is_first_seen_a_round_later_is_no_loss(lab):
    lab.server.holds_jobs = True
    lab.tick()
    lab.server.jobs[0].state = {"status": "Cancelled"}
    assert not lab.tick(after=DAY)
    assert lab.summary["lost"] == []


def test_a_cancel_uses_the_file_once_a_slip_in_it_is_mended(lab):
    lab.server.holds_jobs = True
    lab.tick()
    lab.write(ibm='account = "typo"')
    with pytest.raises(qbrink.InputError, match="no IBM account with the name"):
        lab.tick()
    lab.write()
    assert qbrink.cancel_campaign(lab.file).state == "cancelled"
    assert lab.statuses == ["Cancelled"]
