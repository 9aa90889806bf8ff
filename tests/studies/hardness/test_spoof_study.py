import pytest

import qbrink
from qbrink import InputError, Noise, Processor, load_layout

TASK = """
kind = "spoof"
search_seconds = 0.2
[[processor]]
layout = "chain-16-link-8"
depths = [16, 48]
max_part_qubits = 8
error_per_cycle = 0.6
[[processor]]
layout = "grid-3x4"
gate = "cz"
depths = 8
parts = [[0, 1]]
"""


def test_a_task_gives_what_the_function_gives(run_text, tmp_path):
    summary = run_text(TASK)
    chain, grid = summary["processors"]
    processor, noise = Processor(load_layout("chain-16-link-8")), Noise(error_per_cycle=0.6)
    for point in chain["points"]:
        found = qbrink.spoof_xeb(processor, point["depth"], parts=[range(8)], noise=noise)
        assert point["parts"] == [[*part] for part in found.parts]
        assert point["spoof_xeb"] == pytest.approx(found.xeb.value)
        assert point["device_xeb"] == pytest.approx(found.device_xeb.value)
    assert "matches the device at 16 and 48 cycles" in summary["answer"]
    assert (grid["points"][0]["parts"][0], grid["points"][0]["device_xeb"]) == ([0, 1], None)
    assert len([*(tmp_path / "out/figures").glob("spoof-*.png")]) == 2


def test_a_bad_part_is_refused_before_any_work(tmp_path):
    (tmp_path / "task.toml").write_text(TASK.replace("[[0, 1]]", "[[0, 12]]"))
    with pytest.raises(InputError, match=r"processor 2: layout 'grid-3x4': .*out of range"):
        qbrink.plan_task(tmp_path / "task.toml")
