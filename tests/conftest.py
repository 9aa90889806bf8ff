import os
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

# Before NumPy loads. Tests run side by side, and threads that spin would starve the others.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
# The tests must never reach the cluster of whoever runs them.
os.environ.pop("RAY_ADDRESS", None)

import numba
import pytest
from hypothesis import settings

import qbrink
from qbrink.devices.ibm.client_process import end_client_process
from qbrink.report import page
from qbrink.support.garbage import collect_less_often
from qbrink.sweep.session import ray_session

collect_less_often()
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

_shared_ray, _files_on_ray = ExitStack(), set()
_numba_settings = {name: value for name, value in vars(numba.config).items() if name.isupper()}


def pytest_collection_finish():
    """Importing Braket overwrites Numba's settings, its number of threads among them."""
    vars(numba.config).update(_numba_settings)


@pytest.fixture(scope="session")
def reference_data():
    if not (folder := os.environ.get("QBRINK_REFERENCE_DATA")):
        pytest.skip("QBRINK_REFERENCE_DATA does not name a folder of reference data")
    return Path(folder)


@pytest.fixture(scope="session", autouse=True)
def _each_figure_is_drawn_once():
    """Many tests write one report again and again, and drawing is most of their time."""
    drawn, render = {}, page.render

    def remembered(figure):
        if (content := repr(figure)) not in drawn:
            drawn[content] = render(figure)
        return drawn[content]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "render", remembered)
        yield


@pytest.fixture
def _untimed_searches(monkeypatch):
    """Let a contraction's search do all its work, so that a busy machine gets the same tree."""
    monkeypatch.setattr("qbrink.networks.runs.time", SimpleNamespace(monotonic=lambda: 0))


@pytest.fixture(scope="module")
def ray():
    """A Ray with two workers. It takes seconds to start, so it stays for the next such file."""
    _shared_ray.enter_context(ray_session(None, 2))


@pytest.fixture
def run_text(ray, tmp_path):
    """Run a task's text to its end, on the shared Ray, and return its summary."""

    def run(text, out="out"):
        (tmp_path / "task.toml").write_text(text)
        status = qbrink.run_task(tmp_path / "task.toml", tmp_path / out)
        assert status.complete, status.failures
        return status.summary

    return run


@pytest.fixture(scope="module")
def _server(tmp_path_factory):
    from ibm_stand_in import StandIn  # Qiskit is slow to load.

    server = StandIn()
    with pytest.MonkeyPatch.context() as patch:
        # No saved account of the machine's is within reach.
        home = {"HOME": str(tmp_path_factory.mktemp("home"))}
        for name, value in (server.environment | home).items():
            patch.setenv(name, value)
        yield server
    end_client_process()
    server.close()


@pytest.fixture
def lab(_server, tmp_path, monkeypatch):
    from campaign_lab import Lab

    lab = Lab(_server, tmp_path)
    # Or `ibm_device` would wait a real minute after every fifth job.
    monkeypatch.setattr("qbrink.devices.ibm.live.Clock", lambda: lab.clock)
    return lab


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Put tests on Ray in the slow tier. Keep each file in one process, and all that share Ray."""
    for item in items:
        if "ray" in getattr(item, "fixturenames", ()):
            _files_on_ray.add(item.path)
            if not item.get_closest_marker("quick"):
                item.add_marker(pytest.mark.slow)
    for item in items:
        group = "ray" if item.path in _files_on_ray else item.location[0].replace("/", "-")
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.hookimpl(trylast=True)
def pytest_runtest_teardown(nextitem):
    if nextitem is None or nextitem.path not in _files_on_ray:
        _shared_ray.close()
