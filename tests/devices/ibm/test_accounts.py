import json
import sqlite3
import zlib
from contextlib import closing

import psutil
import pytest

import qbrink
from campaign_lab import HOUR
from commands import run
from ibm_stand_in import CRN, TOKEN, Refusal

NO_ACCOUNT = dict.fromkeys(("QISKIT_IBM_TOKEN", "QISKIT_IBM_URL", "QISKIT_IBM_INSTANCE"), "")


def everything_in(folder):
    content = b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())
    with closing(sqlite3.connect(folder / "journal.sqlite")) as sql:
        blobs = [zlib.decompress(row[0]) for row in sql.execute("SELECT content FROM blobs")]
    return (content + b"".join(blobs)).decode("latin-1")


@pytest.mark.slow
def test_no_token_is_shown_or_stored_though_the_service_quotes_them(lab, tmp_path_factory):
    # A saved account, so that qbrink's own process cannot know the token from its environment.
    home = tmp_path_factory.mktemp("saved")
    (home / ".qiskit").mkdir()
    account = {"channel": "ibm_quantum_platform", "token": TOKEN, "url": lab.server.url}
    saved = {"mine": account | {"instance": "lab"}}
    (home / ".qiskit" / "qiskit-ibm.json").write_text(json.dumps(saved))
    lab.write(backends='"ibm_manila", "ibm_lima"', ibm='account = "mine"')
    environment = NO_ACCOUNT | {"HOME": str(home), "QISKIT_IBM_RUNTIME_LOG_LEVEL": "DEBUG"}
    quoted = f"key {TOKEN} and bearer {lab.server.access_token}"
    lab.server.holds_jobs = True
    lab.server.faults["submit"].append(Refusal(401, text=quoted))
    runs = [run("campaign", "tick", lab.file, folder=lab.folder, environment=environment)]
    lab.server.finish(lab.server.jobs[0], status="Failed", reason=quoted)
    lab.server.holds_jobs = False
    runs += [
        run("campaign", "tick", lab.file, "--json", folder=lab.folder, environment=environment)
    ]
    qbrink.export_tables(lab.out)
    assert ([each.returncode for each in runs], lab.saved) == ([1, 1], ["job2"])
    for text in (*(each.stdout + each.stderr for each in runs), everything_in(lab.out)):
        assert "key [hidden] and bearer [hidden]" in text
        assert TOKEN not in text
        assert lab.server.access_token not in text


@pytest.mark.slow
def test_a_wrong_token_is_named_as_the_cause_but_not_shown(lab, monkeypatch):
    monkeypatch.setenv("QISKIT_IBM_TOKEN", "a-token-that-is-wrong")
    problems = lab.tick()
    assert "valid API token" in problems
    assert "a-token-that-is-wrong" not in problems + everything_in(lab.out)
    monkeypatch.undo()
    assert not lab.tick(after=HOUR)
    assert lab.saved == ["job1"]


@pytest.mark.slow
def test_missing_credentials_say_how_to_set_them_and_start_nothing(lab):
    done = run("campaign", "tick", lab.file, folder=lab.folder, environment=NO_ACCOUNT)
    assert done.returncode == 2
    assert all(words in done.stderr for words in ("QISKIT_IBM_TOKEN", "save_account", "fake_fez"))
    assert (lab.out.exists(), lab.server.calls) == (False, [])


def test_no_process_that_holds_the_token_outlives_a_call(lab):
    lab.server.holds_jobs = True
    assert not qbrink.tick_campaign(lab.file).problems
    assert (lab.statuses, psutil.Process().children()) == (["Queued"], [])


@pytest.mark.slow
def test_an_instance_must_be_named(lab, monkeypatch):
    monkeypatch.delenv("QISKIT_IBM_INSTANCE")
    with pytest.raises(qbrink.InputError, match="might then pick a paid one"):
        lab.tick()
    lab.write(ibm=f'instance = "{CRN}"')
    assert not lab.tick()


@pytest.mark.parametrize("token", [TOKEN, "aB3" * 14 + "_-"], ids=["the user's", "any key"])
def test_a_token_in_the_file_is_refused_unquoted(lab, token):
    lab.write(ibm=f"# my key is {token}")
    with pytest.raises(qbrink.InputError, match="line 8 seems to hold an API key") as caught:
        lab.tick()
    assert token not in str(caught.value)
