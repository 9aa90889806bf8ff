"""Each file in stores/ is from the first version with its format. Never remake one."""

import html
import json
import shutil
import sqlite3
from contextlib import closing

import pytest

import qbrink
from commands import numbers_now_and_stored, stored_units
from locations import EXPERIMENT_FILES, STORES
from qbrink.simulate.cancelling import is_same_unitary


@pytest.fixture(params=sorted(STORES.glob("*.sqlite")), ids=lambda path: path.stem)
def stored(request, tmp_path):
    shutil.copy(request.param, tmp_path / "store.sqlite")
    with closing(sqlite3.connect(tmp_path / "store.sqlite")) as sql:
        source, summary = sql.execute("SELECT source, summary FROM runs").fetchone()
    (tmp_path / "task.toml").write_text(source)
    if EXPERIMENT_FILES.name in source:
        shutil.copytree(EXPERIMENT_FILES, tmp_path / EXPERIMENT_FILES.name)
    return json.loads(summary)


def test_a_store_gives_its_summary_report_and_tables(stored, tmp_path):
    assert qbrink.task_status(tmp_path).summary == stored
    assert stored["answer"] in html.unescape(qbrink.write_report(tmp_path).read_text("utf-8"))
    points = qbrink.export_tables(tmp_path)[-1].read_text().splitlines()[1:]
    assert len(points) == sum(len(entry["points"]) for entry in stored["processors"])


@pytest.mark.slow
def test_its_task_finds_every_unit_done(stored, tmp_path):
    before = stored_units(tmp_path)
    again = qbrink.run_task(tmp_path / "task.toml", tmp_path)
    after = stored_units(tmp_path)
    assert {unit: after[unit] for unit in before} == before != {}
    assert (after != before) == again.summary["processors"][0].get("is_asymptotic", False)
    now, released = numbers_now_and_stored(again.summary, stored)
    assert now == pytest.approx(released)


def test_a_manifest_still_gives_its_circuits_and_its_campaign_still_plans(tmp_path):
    design = qbrink.design_experiment(manifest=EXPERIMENT_FILES / "manifest.json", out=tmp_path)
    files = sorted(EXPERIMENT_FILES.glob("circuits/*.qasm"))
    assert len(files) == design.circuits
    for file in files:
        then, now = (qbrink.read_circuit(f) for f in (file, tmp_path / "circuits" / file.name))
        assert is_same_unitary(then, now), file.name
    assert qbrink.plan_task(EXPERIMENT_FILES / "campaign.toml").shots_per_round == design.shots
