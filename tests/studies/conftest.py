import pytest

import qbrink
from qbrink.sweep.cluster import ray_session


@pytest.fixture(scope="module")
def _ray():
    with ray_session(None, 2):
        yield


@pytest.fixture
def run_text(_ray, tmp_path):
    """Run a task's text to its end, on one Ray for the whole module, and return its summary."""

    def run(text, out="out"):
        (tmp_path / "task.toml").write_text(text)
        status = qbrink.run_task(tmp_path / "task.toml", tmp_path / out)
        assert status.complete, status.failures
        return status.summary

    return run
