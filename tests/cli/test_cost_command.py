import json
from pathlib import Path

import cirq
import pytest
from typer.testing import CliRunner

from hard_circuits import circuit_on
from qbrink.cli.main import app

pytestmark = pytest.mark.usefixtures("_untimed_searches")


@pytest.fixture
def cost(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("c.qasm").write_text(circuit_on("grid-4x5-ABCD", 20, "cz").to_qasm())
    return lambda line: CliRunner().invoke(
        app, ["cost", *line.split(), "--seconds", "0.4", "--threads", "1"]
    )


def test_an_xeb_is_costed_beside_its_fidelity_and_the_saved_tree_counts_the_same(cost):
    job = "c.qasm --samples 10 --xeb 0.01 --candidates 10 --width 12"
    found = json.loads(cost(f"{job} --out tree.json --json").stdout)
    assert (found["xeb"], found["candidates"]) == (pytest.approx(0.01), 10)
    assert found["multiply_adds"] < found["fidelity_multiply_adds"]
    assert json.loads(cost("tree.json --json").stdout)["multiply_adds"] == found["multiply_adds"]
    text = cost(f"{job} --start tree.json").stdout
    assert "the likeliest in 10" in text
    assert "As a fidelity" in text


def test_all_memories_come_in_one_table_with_what_each_ignores(cost):
    rows = json.loads(cost("c.qasm --memory all --json").stdout)["memories"]
    assert [row["memory_bytes"] for row in rows] == [128 << 30, 9408 << 40, 700 * 10**15, None]
    assert all(Path(row["file"]).is_file() for row in rows)
    assert "bandwidth of the disks" in cost("c.qasm --memory ALL").stdout
    assert "takes no --out" in str(cost("c.qasm --memory all --out tree.json").exception)


def test_a_circuit_as_json_is_not_taken_for_a_saved_tree(cost):
    a, b = cirq.LineQubit.range(2)
    cirq.to_json(cirq.Circuit(cirq.H(a), cirq.CZ(a, b)), "circuit.json")
    assert json.loads(cost("circuit.json --json").stdout)["file"].startswith("results")
