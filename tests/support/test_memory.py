import pytest

from qbrink.support import memory


@pytest.mark.parametrize(
    ("listed", "folder", "name"),
    [
        ("0::/slurm/job_7/step_0", "slurm/job_7", "memory.max"),
        ("3:cpu:/other\n4:memory:/slurm/job_7", "memory/slurm/job_7", "memory.limit_in_bytes"),
        ("0::/", "", "memory.max"),
    ],
    ids=["a batch job", "the older version", "a container"],
)
def test_a_control_groups_limit_counts(tmp_path, monkeypatch, listed, folder, name):
    (tmp_path / folder).mkdir(parents=True, exist_ok=True)
    (tmp_path / folder / name).write_text("1000000000\n")
    (tmp_path / "own").write_text(listed)
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    assert memory.usable_bytes() == 850_000_000
