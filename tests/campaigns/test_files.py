import csv
import html
import json
import shutil
import sqlite3
from contextlib import closing

import pytest

import qbrink
from campaign_lab import SMALL_STUDY
from commands import answer, run
from locations import JOURNALS
from qbrink.campaigns.file import folder_of


@pytest.mark.slow
def test_the_bundled_campaign_needs_no_account_and_is_labelled_simulated(tmp_path):
    plan = qbrink.plan_task("campaign")
    first = answer("campaign", "tick", "campaign", folder=tmp_path)
    out = tmp_path / "results" / "campaign"
    assert (len(first["jobs"]), len(first["scores"])) == (plan.jobs_per_round, 4)
    assert first["budget"]["spent_shots"] == plan.shots_per_round == 40_000
    assert first["budget"]["spent_qpu_seconds"] == pytest.approx(plan.qpu_seconds_per_round)
    assert qbrink.tick_campaign("campaign", out).summary["jobs"] == first["jobs"]
    said = run("status", out, folder=tmp_path).stdout
    for text in (
        said,
        (out / "report.html").read_text("utf-8").partition('<details id="task">')[0],
    ):
        assert text.count("fake_fez") == text.count("fake_fez (simulated)") > 0
        assert "Nightly QUES and XEB (simulated)" in text
    assert "fake_fez (simulated)" in (out / "figures" / "score-1.svg").read_text("utf-8")
    tables = qbrink.export_tables(out)
    assert tables
    for path in tables:
        assert {row["simulated"] for row in csv.DictReader(path.open())} == {"True"}
    with pytest.raises(qbrink.InputError, match="holds a journal"):
        qbrink.run_task("phase-diagram", out)


def test_the_default_folder_does_not_depend_on_where_a_tick_starts(lab, monkeypatch):
    (elsewhere := lab.folder / "elsewhere").mkdir()
    (elsewhere / "link.toml").symlink_to(lab.file)
    monkeypatch.chdir(elsewhere)
    assert {folder_of(name, None).resolve() for name in ("../lab.toml", "link.toml")} == {lab.out}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"budget": "shots = 1000"}, "must cap its spending"),
        ({"budget": "qpu_seconds = -1"}, "qpu_seconds: must be greater than or equal to 0"),
        ({"budget": "qpu_second = 1"}, "Did you mean 'qpu_seconds'"),
        ({"backends": '"fake_fz"'}, "Did you mean 'fake_fez'"),
        ({"backends": '"fake_kyoto"'}, "no working coupler"),
        ({"backends": '"fez"'}, "not a name such as ibm_fez"),
        ({"schedule": ""}, "give either cron"),
        ({"schedule": "every = 5"}, "give a length with its unit"),
        ({"schedule": 'every = "5ms"'}, "give a length with its unit"),
        ({"schedule": 'every = "1 month"'}, "give a length with its unit"),
        ({"schedule": 'cron = "0 25 * * *"'}, "bad hour"),
        ({"schedule": 'cron = "0 2 * *"'}, "give five fields"),
        ({"schedule": 'cron = "0 2 30 2 *"'}, "bad day-of-month"),
        ({"schedule": 'every = "1d"\ntime_zone = "Europe/Berlinn"'}, "Europe/Berlin'"),
        ({"schedule": 'every = "1d"\nstart = "01/02/2027"'}, "give a date or a time"),
        ({"schedule": 'every = "1d"\nstart = 2027-02-01\nend = 2027-01-01'}, "before the start"),
        ({"studies": SMALL_STUDY.replace("xeb", "xbe")}, "study 1: unknown kind"),
        ({"studies": 2 * SMALL_STUDY}, "two studies measure"),
        ({"studies": SMALL_STUDY + 'twirling = "yes"'}, "unknown twirling"),
        ({"studies": SMALL_STUDY + "physical_qubits.ibm_manila = [1]"}, "must be 2 different"),
        ({"studies": SMALL_STUDY + "physical_qubits.ibm_fez = [1, 2]"}, "backends does not"),
        ({"studies": SMALL_STUDY.replace("qubits = 2", "qubits = 36")}, "analysing 36 qubits"),
        ({"studies": '[[study]]\nkind = "ques"\nqubits = 2\ndegrees = 3'}, "must be even"),
    ],
)
def test_a_bad_file_is_refused_before_anything_starts(lab, changes, words):
    lab.write(**changes)
    with pytest.raises(qbrink.InputError, match=words):
        qbrink.tick_campaign(lab.file)
    assert (lab.out.exists(), lab.server.calls) == (False, [])


def test_tasks_and_campaigns_each_name_the_others_command():
    with pytest.raises(qbrink.InputError, match="qbrink campaign tick"):
        qbrink.run_task("campaign")
    with pytest.raises(qbrink.InputError, match="Use `qbrink run`"):
        qbrink.tick_campaign("ques")


def test_a_plan_for_hardware_uses_no_network_and_says_where_the_budget_ends(lab):
    lab.write(schedule='every = "1d"\nrounds = 30', budget="qpu_seconds = 20")
    plan = qbrink.plan_task(lab.file)
    assert (plan.rounds, plan.jobs_per_round, plan.shots_per_round) == (30, 1, 200)
    # 2 s for the job, and for each shot Manila's 250 microseconds of waiting and a little more.
    assert 2.05 < plan.qpu_seconds_per_round < 2.06
    assert plan.notes == (
        "ibm_manila is estimated from the snapshot fake_manila.",
        "The budget's qpu_seconds covers about 8 whole rounds.",
    )
    assert lab.server.calls == []


@pytest.mark.slow
def test_a_plan_takes_old_snapshots_and_warns_of_a_long_simulation(lab):
    lab.write(backends='"fake_burlington"')
    assert qbrink.plan_task(lab.file).jobs_per_round == 1
    lab.write(SMALL_STUDY.replace("qubits = 2", "qubits = 24"), '"fake_fez"')
    assert "Simulating a round takes" in qbrink.plan_task(lab.file).notes[0]


def test_users_text_stays_text(lab, ray):
    name = "=1+1 <b>$x^$ ';--"
    lab.write(f'{SMALL_STUDY}name = "{name}"', '"fake_manila"')
    assert not lab.driver().tick().problems
    page = (lab.out / "report.html").read_text("utf-8")
    assert (name in page, name in html.unescape(page)) == (False, True)
    assert f"'{name}" in qbrink.export_tables(lab.out)[-1].read_text()


def test_a_journal_of_format_1_opens_whole_and_gives_its_scores(tmp_path, ray):
    """Each file in tests/journals is from the first version with its format. Never remake one."""
    shutil.copy(JOURNALS / "format-1.sqlite", tmp_path / "journal.sqlite")
    expected = json.loads((JOURNALS / "format-1.json").read_text())
    summary = qbrink.analyse_campaign("unused", tmp_path).summary
    assert (summary["jobs"], summary["events"]) == (expected["jobs"], expected["events"])
    for entry, stored in zip(summary["scores"], expected["scores"], strict=True):
        for key in ("value", "high", "predicted"):
            found, wanted = ([p[key] for p in each["points"]] for each in (entry, stored))
            assert found == pytest.approx(wanted)
    assert [job.samples[0].shots for job in qbrink.stored_jobs(tmp_path)] == [100] * 5


def test_a_journal_whose_circuits_have_notes_gives_its_scores(tmp_path, ray):
    shutil.copy(JOURNALS / "format-1-notes.sqlite", tmp_path / "journal.sqlite")
    expected = json.loads((JOURNALS / "format-1-notes.json").read_text())
    scores = qbrink.analyse_campaign("unused", tmp_path).summary["scores"]
    assert [entry["score"] for entry in scores] == [*expected]
    for entry, stored in zip(scores, expected.values(), strict=True):
        assert {key: entry["points"][0][key] for key in stored} == pytest.approx(stored)


def test_a_newer_journal_is_refused_untouched(lab):
    lab.write(backends='"fake_manila"')
    lab.tick()
    with closing(sqlite3.connect(path := lab.out / "journal.sqlite")) as sql:
        sql.execute("PRAGMA user_version = 2")
    before = path.read_bytes()
    with pytest.raises(qbrink.InputError, match="has format 2"):
        lab.tick()
    assert path.read_bytes() == before
