import shutil
import sqlite3
from contextlib import closing

import pytest

import qbrink
from commands import SMALL_TASK, answer, run, stored_units
from hard_circuits import circuit_on
from locations import STORES
from qbrink.studies.registry import STUDIES
from qbrink.sweep.shards import Shard
from qbrink.workflow.task_file import load_task

CONTRACTION = """
kind = "contraction"
circuit = "c.qasm"
random_bitstrings = 20
memory = "1 MiB"
seconds = 0.1
restarts = 3
"""


def stored_task(name):
    with closing(sqlite3.connect(f"file:{STORES}/format-1-{name}.sqlite?mode=ro", uri=True)) as sql:
        return sql.execute("SELECT source FROM runs").fetchone()[0]


def run_shards(folder, count):
    shards = [folder / f"shard {number}" for number in range(1, count + 1)]
    for number, out in enumerate(shards, 1):
        assert not qbrink.run_task(folder / "task.toml", out, shard=f"{number}/{count}").failures
    return shards


@pytest.mark.parametrize("name", ["phase-diagram", "sampled", "contraction-cost", "noisy-circuits"])
def test_merged_shards_give_the_summary_of_one_run(run_text, tmp_path, name):
    run_text(stored_task(name), "whole")
    shards = run_shards(tmp_path, 3)
    before = [(each / "store.sqlite").read_bytes() for each in shards]
    assert qbrink.merge_results(shards, tmp_path / "it's; merged?").complete
    summaries = {
        (tmp_path / out / "summary.json").read_text() for out in ("whole", "it's; merged?")
    }
    assert len(summaries) == 1
    assert [(each / "store.sqlite").read_bytes() for each in shards] == before
    assert min(len(stored_units(each)) for each in shards) < len(stored_units(tmp_path / "whole"))


def test_a_contraction_takes_a_pass_for_its_search_and_one_for_its_slices(run_text, tmp_path):
    (tmp_path / "c.qasm").write_text(circuit_on("grid-3x4", 12, "cz").to_qasm())
    whole, merged = run_text(CONTRACTION, "whole"), tmp_path / "merged"
    shards = run_shards(tmp_path, 2)
    assert not qbrink.merge_results(shards, merged).complete
    for each in shards:
        qbrink.merge_results([merged], each)
    assert qbrink.merge_results(run_shards(tmp_path, 2), merged).summary == whole


@pytest.mark.slow
def test_the_commands_say_what_is_left_to_do(tmp_path):
    (tmp_path / "task.toml").write_text(SMALL_TASK)
    first = answer("run", "task.toml", "--shard", "1/2", folder=tmp_path)["folder"]
    assert first == "results/task-shard-1-of-2"
    merged = run("merge", first, "--out", "merged", folder=tmp_path)
    assert (merged.returncode, "qbrink run TASK --out merged" in merged.stderr) == (0, True)
    assert "The shard 2/2 is missing or unfinished" in merged.stderr
    assert "These results are partial" in (tmp_path / "merged/report.html").read_text()


def test_a_merge_names_the_shards_that_are_missing_or_were_interrupted(ray, tmp_path, monkeypatch):
    (task := tmp_path / "task.toml").write_text(stored_task("noisy-circuits"))
    folders = [qbrink.run_task(task, tmp_path / f"{n}", shard=f"{n}/5").folder for n in (1, 4)]
    with monkeypatch.context() as patch:
        patch.setattr("qbrink.workflow.running.run_sweep", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            qbrink.run_task(task, tmp_path / "2", shard="2/5")
    merged = qbrink.merge_results([*folders, tmp_path / "2"], tmp_path / "merged")
    assert merged.missing_shards == ("2/5", "3/5", "5/5")
    qbrink.run_task(task, tmp_path / "2", shard="2/5")
    assert qbrink.merge_results([merged.folder, tmp_path / "2"]).missing_shards == ("3/5", "5/5")
    assert qbrink.run_task(task, merged.folder).missing_shards == ()


def test_separate_runs_merge_under_a_task_that_has_them_all(run_text, tmp_path):
    for out, levels in (("low", "[0.1]"), ("high", "[0.3, 0.5]")):
        run_text(SMALL_TASK.replace("[0.1, 0.3, 0.5]", levels), out)
    folders = [tmp_path / "low", tmp_path / "high"]
    with pytest.raises(qbrink.InputError, match=r"different tasks.*--task"):
        qbrink.merge_results(folders, tmp_path / "refused")
    assert not (tmp_path / "refused").exists()
    whole = run_text(SMALL_TASK, "whole")
    assert qbrink.merge_results(folders, task=tmp_path / "task.toml").summary == whole
    # The widest of their own tasks is taken, whichever comes first.
    assert qbrink.merge_results([tmp_path / "high", tmp_path / "whole"]).summary == whole
    with closing(sqlite3.connect(tmp_path / "low/store.sqlite")) as sql:
        assert sql.execute("PRAGMA foreign_key_check").fetchall() == []


@pytest.mark.parametrize("fault", ["newer", "damaged", "missing"])
def test_a_store_that_cannot_be_read_changes_nothing(tmp_path, fault):
    for name in "ab":
        (tmp_path / name).mkdir()
        shutil.copy(STORES / "format-1-depth-scan.sqlite", path := tmp_path / name / "store.sqlite")
    if fault == "newer":
        with closing(sqlite3.connect(path)) as sql:
            sql.execute("PRAGMA user_version = 2")
    elif fault == "damaged":
        path.write_bytes(path.read_bytes()[:-4096] + 4096 * b"?")
    else:
        path.unlink()
    before = {each: each.read_bytes() for each in tmp_path.glob("*/*")}
    with pytest.raises(qbrink.InputError, match=str(tmp_path / "b")):
        qbrink.merge_results([tmp_path / "a", tmp_path / "b"])
    assert {each: each.read_bytes() for each in tmp_path.glob("*/*")} == before


@pytest.mark.parametrize("shard", ["0/4", "5/4", "4", "1/0", "a/b", "-1/2"])
def test_a_shard_is_counted_from_one(shard):
    with pytest.raises(qbrink.InputError, match="with I from 1 to N"):
        qbrink.run_task("depth-scan", shard=shard)


def test_tasks_that_begin_alike_but_go_on_differently_need_naming(run_text, tmp_path):
    text = 'kind = "contraction-cost"\nseconds = 0.05\nrestarts = 8\nrounds = %d\n'
    text += '[[processor]]\nlayout = "grid-3x3"\ndepths = 6\n'
    run_text(text % 1, "short")
    assert all(0 < len(stored_units(each)) < 8 for each in run_shards(tmp_path, 2))
    longer, folders = run_text(text % 2, "long"), [tmp_path / "short", tmp_path / "long"]
    with pytest.raises(qbrink.InputError, match="differs from that in"):
        qbrink.merge_results(folders)
    assert qbrink.merge_results(folders, task=tmp_path / "task.toml").summary == longer


def test_a_unit_that_a_search_wants_is_left_to_that_searchs_shard():
    data = load_task("contraction-cost", None, STUDIES).data | {"rounds": 2}
    study, begun = STUDIES[data["kind"]](data), []
    for shard in (Shard(number, 4) for number in range(1, 5)):
        begun += (*study.units_of_shard(shard), *study.follow_ups(lambda _: None, shard).units)
    assert sorted(unit.id for unit in begun) == sorted(unit.id for unit in study.units())


def test_failures_on_both_sides_outlast_a_merge(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
        shutil.copy(STORES / "format-1-depth-scan.sqlite", path := tmp_path / name / "store.sqlite")
        with closing(sqlite3.connect(path)) as sql, sql:
            sql.execute("DELETE FROM units WHERE rowid != ?", (1 + (name == "b"),))
            sql.execute("UPDATE units SET result = NULL, error = ?", (f"broke in {name}",))
    done = run("merge", "a", "b", folder=tmp_path)
    assert (done.returncode, "broke in a" in done.stderr, "broke in b" in done.stderr) == (1, 1, 1)
