"""Several nodes, each a `ray start` of its own, that come, go and differ."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import qbrink
from clusters import ADDRESS, GIB, Cluster, probing
from commands import answer, numbers_now_and_stored, start, stored_units, wait_until
from locations import EXPERIMENT_FILES, STORES
from qbrink.studies.registry import STUDIES

pytestmark = pytest.mark.slow

TASK = """
kind = "phase-diagram"
[[processor]]
layout = "mine.json"
error_per_cycle = { start = 0, stop = 0.5, count = 150 }
"""


@pytest.fixture(scope="module")
def _shared(tmp_path_factory):
    cluster = Cluster(hidden=tmp_path_factory.getbasetemp())
    try:
        cluster.lasting = cluster.add_worker()
        yield cluster
    finally:
        cluster.close()


@pytest.fixture
def cluster(_shared):
    """A head with no CPU, and one worker with 4 GiB."""
    yield _shared
    for node in _shared.nodes[2:]:
        _shared.kill(node)


def test_a_node_killed_midway_leaves_the_numbers_of_a_local_run(cluster, tmp_path):
    (tmp_path / "task.toml").write_text(TASK)
    layers = [[[q, q + 1] for q in range(first, 21, 2)] for first in (0, 1)]
    (tmp_path / "mine.json").write_text(json.dumps({"qubits": 22, "layers": layers}))
    answer("run", "task.toml", "--out", "local", folder=tmp_path)
    doomed, out = cluster.add_worker(), tmp_path / "spread"

    def is_computing():
        return any(each.cmdline()[:1] == ["ray::run_batch"] for each in doomed.children(True))

    command = "run", "task.toml", "--out", out, "--address", ADDRESS
    where = {"folder": tmp_path, "before": cluster.inside, "environment": cluster.environment}
    with start(*command, **where) as driver:
        try:
            wait_until(lambda: driver.poll() is not None or (stored_units(out) and is_computing()))
            cluster.kill(doomed)
            done_by_then = len(stored_units(out))
            _, errors = driver.communicate(timeout=200)
        finally:
            driver.kill()
    assert driver.returncode == 0, errors
    assert 0 < done_by_then < len(stored_units(out))
    assert (out / "summary.json").read_bytes() == (tmp_path / "local/summary.json").read_bytes()


def test_a_node_that_joins_gets_work_and_the_units_that_only_it_can_hold(cluster, tmp_path):
    (marks := cluster.home / "joins").mkdir()
    small = [{"name": f"small {n}", "sleep": 0.5, "marks": str(marks)} for n in range(50)]
    large = [{"name": f"large {n}", "memory": 6 * GIB} for n in range(3)]
    huge = {"name": "huge", "memory": 9 * GIB}
    with probing(cluster, tmp_path, [*large, huge, *small]) as outcome:
        wait_until(lambda: any(marks.iterdir()))
        late = cluster.add_worker(memory=8 * GIB)
        nodes, failures, _ = outcome()
    assert {nodes[each["name"]] for each in large} == {late.label}
    assert {nodes[each["name"]] for each in small} == {late.label, cluster.lasting.label}
    assert failures == {"huge": "it needs 9 GiB of memory, and the largest node has 8 GiB"}
    assert len([*marks.iterdir()]) == len(small)


def test_units_whose_only_node_leaves_are_reported(cluster, tmp_path):
    (marks := cluster.home / "leaves").mkdir()
    doomed = cluster.add_worker(memory=16 * GIB)
    each = {"memory": 12 * GIB, "sleep": 600, "marks": str(marks)}
    units = [*(each | {"name": f"large {n}"} for n in range(4)), {"name": "small"}]
    with probing(cluster, tmp_path, units) as outcome:
        wait_until(lambda: any(marks.iterdir()))
        cluster.kill(doomed)
        nodes, failures, errors = outcome()
    assert nodes["small"]
    assert [*failures.values()] == ["it needs 12 GiB of memory, and the largest node has 4 GiB"] * 4
    assert "has left" in errors


def other_qbrink(name, cluster):
    copy, caches = cluster.home / name / "qbrink", shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(qbrink.__file__).parent, copy, ignore=caches)
    with (copy / "__init__.py").open("a") as file:
        file.write('__version__ = "9.9.9"\n')
    return str(copy.parent)


def test_an_empty_cluster_is_waited_for_but_one_of_strangers_is_an_error(cluster, tmp_path):
    cluster.kill(cluster.lasting)
    with probing(cluster, tmp_path, [{"name": "unit"}], node_wait=200) as outcome:
        stranger = cluster.add_worker(PYTHONPATH=other_qbrink(tmp_path.name, cluster))
        try:
            with pytest.raises(AssertionError, match="RunError: no node has this qbrink"):
                outcome()
        finally:
            cluster.kill(stranger)
            cluster.lasting = cluster.add_worker()


def test_a_node_with_another_qbrink_is_refused_by_name(cluster, tmp_path):
    cluster.add_worker(memory=8 * GIB, PYTHONPATH=other_qbrink(tmp_path.name, cluster))
    units = [{"name": f"unit {n}", "sleep": 0.2} for n in range(12)]
    with probing(cluster, tmp_path, [*units, {"name": "large", "memory": 6 * GIB}]) as outcome:
        nodes, failures, errors = outcome()
    assert {nodes[each["name"]] for each in units} == {cluster.lasting.label}
    assert [*failures] == ["large"]
    assert f"the node {os.uname().nodename} (127.0.0.1) has qbrink 9.9.9+" in errors


def test_a_unit_is_given_up_at_its_time_limit_even_in_compiled_code(cluster, tmp_path):
    (marks := cluster.home / "slow").mkdir()
    slow = {"name": "slow", "sleep": 600, "marks": str(marks)}
    units = [slow, {"name": "stuck", "holds_the_lock": True}, {"name": "quick", "sleep": 0.1}]
    with probing(cluster, tmp_path, units, time_limit=0.5) as outcome:
        nodes, failures, _ = outcome()
    assert failures["slow"].startswith("it passed the time limit of 0.5 s")
    assert failures["stuck"].startswith("its worker failed 3 times")
    assert (len([*marks.iterdir()]), bool(nodes["quick"])) == (3, True)


def test_a_unit_that_ray_kills_for_memory_is_given_up(cluster, tmp_path):
    # This node counts as out of memory all the time.
    limits = {"RAY_memory_usage_threshold": "0.001", "RAY_memory_monitor_refresh_ms": "100"}
    cluster.add_worker(memory=20 * GIB, **limits)
    with probing(
        cluster, tmp_path, [{"name": "greedy", "memory": 18 * GIB, "sleep": 60}]
    ) as outcome:
        _, failures, _ = outcome()
    assert failures["greedy"].startswith("its node ran out of memory, in the last of 3 tries")


def test_every_kind_of_study_gives_its_stored_numbers_on_the_cluster(cluster, tmp_path):
    cluster.add_worker()
    expected = {}
    shutil.copytree(EXPERIMENT_FILES, tmp_path / EXPERIMENT_FILES.name)
    for path in STORES.glob("*.sqlite"):
        with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as sql:
            source, summary = sql.execute("SELECT source, summary FROM runs").fetchone()
        (tmp_path / f"{path.stem}.toml").write_text(source)
        expected[path.stem] = json.loads(summary)
    # Its stored costs are from a search that has since changed, so a local run stands in.
    answer("run", "format-1-experiments.toml", "--out", "local", folder=tmp_path)
    expected["format-1-experiments"] = json.loads((tmp_path / "local/summary.json").read_text())
    program = f"""
import sys, qbrink
from qbrink.report import page
from qbrink.sweep.session import ray_session
page.render = lambda _: {{"svg": b""}}  # The driver draws, and test_stored_formats draws these.
with ray_session("{ADDRESS}", None):
    for name in sys.argv[1:]:
        assert qbrink.run_task(name + ".toml", name).complete, name
"""
    command = [*cluster.inside, sys.executable, "-c", program, *expected]
    subprocess.run(
        command, cwd=tmp_path, env=os.environ | cluster.environment, check=True, timeout=600
    )
    assert {each["kind"] for each in expected.values()} == set(STUDIES.names)
    for name, stored in expected.items():
        found = json.loads((tmp_path / name / "summary.json").read_text())
        pair = numbers_now_and_stored(found, stored)
        assert np.allclose(*(np.array(each, float) for each in pair), 1e-4, equal_nan=True), name
