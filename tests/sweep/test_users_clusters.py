"""Clusters as users have them: named by the environment, joined already, growing, or older."""

import json
import os
import subprocess
import sys
from contextlib import closing

import pytest

from clusters import ADDRESS, GIB, Cluster, on_oldest_ray, probing
from commands import SMALL_TASK, answer, run, start, stored_units, wait_until

pytestmark = pytest.mark.slow

# Its exact average takes 4 GiB, which this machine has and a node of 2 GiB has not.
LARGE_TASK = """
kind = "depth-scan"
[[processor]]
layout = "chain-30"
depths = [2, 3]
error_per_cycle = 0.1
"""
CONNECTED_PROGRAM = """
import ray, qbrink
ray.init(address="auto")
for name in ("task", "large"):
    assert qbrink.run_task(f"{name}.toml", f"own-{name}").complete
"""


@pytest.fixture(scope="module")
def local_summary(tmp_path_factory):
    ((folder := tmp_path_factory.mktemp("local")) / "task.toml").write_text(SMALL_TASK)
    answer("run", "task.toml", "--out", "out", folder=folder)
    return (folder / "out/summary.json").read_bytes()


@pytest.fixture
def cluster(tmp_path):
    with closing(Cluster(hidden=tmp_path)) as cluster:
        yield cluster


def inside(cluster, folder):
    environment = cluster.environment | {"RAY_ADDRESS": ADDRESS}
    return {"folder": folder, "before": cluster.inside, "environment": environment}


def method_in(folder):
    return json.loads((folder / "summary.json").read_text())["processors"][0]["method"]


@pytest.mark.parametrize("environment", [dict, on_oldest_ray], ids=["installed", "oldest"])
def test_a_cluster_named_by_the_environment_or_joined_already_gives_the_local_numbers(
    environment, local_summary, tmp_path
):
    (tmp_path / "task.toml").write_text(SMALL_TASK)
    (tmp_path / "large.toml").write_text(LARGE_TASK)
    with closing(Cluster(hidden=tmp_path, **environment())) as cluster:
        cluster.add_worker(memory=2 * GIB)
        where = inside(cluster, tmp_path)
        done = run("run", "task.toml", "--out", "named", "--time-limit", 100, **where)
        assert done.returncode == 0, done.stderr
        assert f"cluster at {ADDRESS} (from RAY_ADDRESS): 1 CPU on 1 node" in done.stderr
        answer("run", "large.toml", "--out", "named-large", **where)
        program = [*cluster.inside, sys.executable, "-c", CONNECTED_PROGRAM]
        own = os.environ | where["environment"] | {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
        subprocess.run(program, cwd=tmp_path, env=own, check=True, timeout=240)
        # On a larger node the task would be exact, and yet it resumes as it began.
        cluster.add_worker(memory=8 * GIB)
        answer("run", "large.toml", "--out", "named-large", **where)
    for name in ("named", "own-task"):
        assert (tmp_path / name / "summary.json").read_bytes() == local_summary
    assert [method_in(tmp_path / name) for name in ("named-large", "own-large")] == ["mps"] * 2


def autoscalers_demand(cluster):
    """Return what Ray's own autoscaler reports that it has been asked for."""
    command = [*cluster.inside, f"{cluster.environment['QBRINK_BIN']}/ray", "status"]
    own = {"RAY_ADDRESS": ADDRESS, "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
    environment = os.environ | cluster.environment | own
    report = subprocess.run(command, env=environment, capture_output=True, text=True).stdout
    return report.partition("Demands:")[2]


def test_a_large_unit_is_demand_on_the_autoscaler_and_runs_on_the_node_that_comes(
    cluster, tmp_path
):
    cluster.add_worker()
    with probing(cluster, tmp_path, [{"name": "large", "memory": 6 * GIB}], node_wait=200) as end:
        wait_until(lambda: f"'memory': {6 * GIB}" in autoscalers_demand(cluster), seconds=100)
        late = cluster.add_worker(memory=8 * GIB)
        nodes, failures, errors = end()
    assert (nodes, failures) == ({"large": late.label}, {})
    assert "no node has 6 GiB of memory" in errors


def test_long_work_is_demand_for_many_cpus_until_its_driver_is_killed(cluster, tmp_path):
    cluster.add_worker()
    units = [{"name": f"unit {n}", "sleep": 600, "seconds": 600} for n in range(40)]
    with probing(cluster, tmp_path, units):
        wait_until(lambda: ": 39+ pending" in autoscalers_demand(cluster), seconds=100)
    wait_until(lambda: "no resource demands" in autoscalers_demand(cluster), seconds=100)


def test_the_loss_of_the_head_is_told_and_the_same_command_resumes(cluster, tmp_path):
    (tmp_path / "task.toml").write_text(
        SMALL_TASK.replace("16", "20").replace("[0.1, 0.3, 0.5]", "{start=0, stop=0.5, count=150}")
    )
    cluster.add_worker()
    where, out = inside(cluster, tmp_path), tmp_path / "out"
    where["environment"]["RAY_gcs_rpc_server_reconnect_timeout_s"] = "15"
    with start("run", "task.toml", "--out", out, **where) as driver:
        try:
            wait_until(lambda: stored_units(out))
            cluster.kill(cluster.head)
            errors = driver.communicate(timeout=200)[1]
        finally:
            driver.kill()
    assert (driver.returncode, "Traceback" in errors) == (1, False), errors
    assert "start the cluster again and run the same command" in errors
    before = stored_units(out)
    assert answer("run", "task.toml", "--out", out, "--address", "local", **where)["complete"]
    assert before.items() < stored_units(out).items()
