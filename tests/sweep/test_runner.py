import os
import sys
import time
from pathlib import Path

import numba
import numpy as np
import psutil
import pytest
from threadpoolctl import threadpool_info

from qbrink.sweep.resources import Resources
from qbrink.sweep.runner import run_sweep
from qbrink.sweep.session import ray_session
from qbrink.sweep.store import open_store
from qbrink.sweep.unit import FollowUps, Method, Unit

pytestmark = pytest.mark.slow


def act(parameters, seed):
    with Path(parameters["log"]).open("a") as log:
        log.write(f"{parameters['action']}\n")
    if parameters["action"] == "raise":
        raise ArithmeticError("planted")
    if parameters["action"] == "crash":
        os._exit(1)
    start = time.time()
    time.sleep(0.1 if parameters["action"] == "sleep" else 0)
    return {
        "draw": np.random.default_rng(seed).random(),
        "threads": [numba.get_num_threads(), *(pool["num_threads"] for pool in threadpool_info())],
        "span": [start, time.time()],
    }


@pytest.fixture(scope="module", autouse=True)
def two_workers():
    with ray_session(None, 2):
        import ray

        # Workers cannot import this file, so its function travels whole.
        ray.cloudpickle.register_pickle_by_value(sys.modules[__name__])
        yield
    assert not psutil.Process().children()


@pytest.fixture
def store(tmp_path):
    with open_store(tmp_path, create=True) as opened:
        opened.begin_run("", {}, {})
        yield opened


@pytest.fixture
def unit(tmp_path):
    def make(action, number=0, **resources):
        parameters = {"action": action, "number": number, "log": str(tmp_path / "log")}
        return Unit(Method("act", 1, act), parameters, action, task_seed=7, **resources)

    return make


def calls(folder, action):
    return (folder / "log").read_text().split().count(action)


def sweep(store, units, **options):
    run_sweep(store, lambda: units, lambda: FollowUps([]), Resources(**options))


def test_each_unit_runs_once_with_its_own_seed(store, unit, tmp_path):
    units = [unit("draw", number) for number in range(500)]
    sweep(store, units[:300] * 2)
    sweep(store, units)
    assert calls(tmp_path, "draw") == 500
    draws = [store.result(u)["draw"] for u in units]
    assert draws == [np.random.default_rng(u.seed).random() for u in units]
    assert len(set(draws)) == 500


def test_failing_units_are_recorded_and_the_others_go_on(store, unit, tmp_path):
    good = [unit("draw", number) for number in range(20)]
    sweep(store, [unit("raise"), unit("crash"), unit("huge", memory_bytes=1 << 50), *good])
    assert all(store.result(u) for u in good)
    errors = dict(store.failures())
    assert errors["raise"].startswith("ArithmeticError: planted")
    assert errors["crash"].startswith("its worker failed 3 times")
    assert errors["huge"].startswith("it needs 1 PiB of memory")
    assert (calls(tmp_path, "crash"), calls(tmp_path, "huge")) == (3, 0)


def test_a_failed_unit_is_tried_once_in_each_run(store, unit, tmp_path):
    for _ in range(2):
        store.begin_run("", {}, {})
        run_sweep(store, list, lambda: FollowUps([unit("raise")]), Resources())
    assert calls(tmp_path, "raise") == 2


def test_follow_ups_run_until_none_is_asked_for(store, unit, tmp_path):
    steps = [unit("draw", number) for number in range(4)]
    run_sweep(
        store, list, lambda: FollowUps([u for u in steps if not store.result(u)][:1]), Resources()
    )
    assert calls(tmp_path, "draw") == 4


def test_threads_are_capped_anew_in_a_reused_worker(store, unit):
    wide, narrow = unit("draw", threads=64, seconds=10), [unit("draw", n) for n in range(1, 9)]
    sweep(store, [wide])
    sweep(store, narrow)
    assert store.result(wide)["threads"][0] == min(2, numba.config.NUMBA_NUM_THREADS)
    assert {count for u in narrow for count in store.result(u)["threads"]} == {1}


@pytest.mark.parametrize("limit", ["workers", "memory"])
def test_units_do_not_overlap_beyond_the_limits(store, unit, limit):
    import ray

    memory = int(0.6 * ray.cluster_resources()["memory"]) if limit == "memory" else 1
    units = [unit("sleep", number, seconds=1, memory_bytes=memory) for number in range(6)]
    sweep(store, units, workers=1 if limit == "workers" else None)
    moments = [moment for span in sorted(store.result(u)["span"] for u in units) for moment in span]
    assert moments == sorted(moments)


def test_ray_starts_no_process_that_a_sweep_has_no_use_for():
    names = {Path(w).name for each in psutil.Process().children() for w in each.cmdline()[:3]}
    assert "raylet" in names
    assert not names & {"monitor.py", "dashboard.py", "log_monitor.py"}
