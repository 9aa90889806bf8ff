import pytest

import qbrink


@pytest.fixture
def run_text(ray, tmp_path):
    """Run a task's text to its end, on the shared Ray, and return its summary."""

    def run(text, out="out"):
        (tmp_path / "task.toml").write_text(text)
        status = qbrink.run_task(tmp_path / "task.toml", tmp_path / out)
        assert status.complete, status.failures
        return status.summary

    return run
