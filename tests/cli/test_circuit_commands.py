import csv
import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from commands import answer, run
from qbrink import read_circuit, read_samples
from qbrink.cli.main import app

TWELVE = "data/sycamore/circuit_n12_m14_s0_e0_pEFGH"
COUNTS = "data/sycamore/counts_n12_m14_s0_e0_pEFGH.json"


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["qsim", "qasm"])
def test_googles_12_qubit_data_gives_its_xeb(reference_data, tmp_path, ending):
    files = reference_data / f"{TWELVE}.{ending}", reference_data / COUNTS
    found = answer("xeb", *files, folder=tmp_path)
    assert round(found["linear_xeb"], 6) == 0.380665
    assert round(found["linear_xeb_stderr"], 4) == 0.0018
    assert (found["shots"], found["warnings"]) == (500_000, [])
    assert found["log_xeb"] == pytest.approx(0.38, abs=0.01)


@pytest.mark.slow
def test_googles_two_files_have_the_same_cycles(reference_data, tmp_path):
    rates = "--qubit-error", 0.0016, "--idle-error", 0.001, "--coupler-error", 0.0062, "--no-phase"
    qsim, qasm = (
        answer("predict", reference_data / f"{TWELVE}.{ending}", *rates, folder=tmp_path)
        for ending in ("qsim", "qasm")
    )
    assert qsim["depth"] == qasm["depth"] == 14
    assert qsim["xeb"] == pytest.approx(qasm["xeb"], rel=1e-5)
    assert qsim["digital_fidelity"] == pytest.approx(0.9984**168 * 0.999**48 * 0.9938**60)


@pytest.mark.slow
def test_googles_30_qubit_amplitudes_are_reproduced(reference_data, tmp_path):
    folder = reference_data / "data/sycamore"
    table = folder / "amplitudes_n30_m14_s0_e0_pEFGH_10000.txt"
    done = run("amplitudes", folder / "circuit_n30_m14_s0_e0_pEFGH.qsim", table, folder=tmp_path)
    ours, theirs = (
        np.array(text.split()).reshape(-1, 3) for text in (done.stdout, table.read_text())
    )
    assert np.array_equal(ours[:, 0], theirs[:, 0])
    ours, theirs = ours[:, 1:].astype(float), theirs[:, 1:].astype(float)
    assert np.abs(ours - theirs).max() < 1e-3 * 2**-15
    assert round(2**30 * (ours**2).sum(axis=1).mean() - 1, 4) == 0.0762


def test_ibms_result_file_reads_as_documented(reference_data):
    samples = read_samples(reference_data / "data/ibm/sampler-result.json", 28)
    shots = list(samples.bitstrings())
    assert (samples.shots, len(set(shots))) == (8092, 6423)
    assert shots[0][::-1] == "0110000000000000000000001000"


def test_every_public_circuit_reads(reference_data):
    paths = [*reference_data.glob("data/*/*.qsim"), *reference_data.glob("data/grcs/*")]
    assert len(paths) > 10
    for path in paths:
        lines, circuit = path.read_text().strip().splitlines(), read_circuit(path)
        assert (circuit.qubits, len(circuit.targets)) == (int(lines[0]), len(lines) - 1)
        assert path.suffix != ".qsim" or f"_m{circuit.depth}_" in path.name


@pytest.fixture
def flip(tmp_path):
    (tmp_path / "flip.qsim").write_text("3\n0 x 0\n1 cz 0 1\n2 cz 1 2\n")
    (tmp_path / "shots.txt").write_text("100\n001\n" + "100\n" * 198)
    return "flip.qsim", "shots.txt"


@pytest.mark.slow
def test_amplitudes_keep_the_order_of_rows_and_bits(flip, tmp_path):
    rows = [line.split() for line in run("amplitudes", *flip, folder=tmp_path).stdout.splitlines()]
    assert [(bits, float(re)) for bits, re, _ in rows[:2]] == [("100", 1), ("001", 0)]
    backwards = answer("amplitudes", *flip, "--bit-order", "right-to-left", folder=tmp_path)
    assert (backwards["bitstrings"][:2], backwards["re"][:2]) == (["100", "001"], [0, 1])


@pytest.mark.slow
def test_xeb_pools_pairs_and_warns_on_stderr(flip, tmp_path):
    found = answer("xeb", *flip, *flip, "--readout-error", 0.1, folder=tmp_path)
    assert (found["shots"], found["log_xeb"]) == (400, None)
    assert (found["linear_xeb"], found["digital_fidelity"]) == pytest.approx((6.96, 0.729))
    done = run("xeb", *flip, "--bit-order", "right-to-left", folder=tmp_path)
    assert "Linear XEB           -0.96" in done.stdout
    assert "shots.txt: the reversed bit order fits far better" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["xeb", "flip.qsim"], "flip.qsim has no samples after it"),
        (["xeb", "flip.qsim", "none.txt"], "none.txt: cannot read the file"),
        (["xeb", "shots.txt", "flip.qsim"], "shots.txt: line "),
        (["amplitudes", "flip.qsim", "shots.txt", "--bit-order", "up"], "unknown bit order"),
        (["predict", "flip.qsim", "--coupler-error", "2"], "coupler_errors must be"),
    ],
)
@pytest.mark.usefixtures("flip")
def test_bad_input_exits_with_2(tmp_path, arguments, message):
    done = run(*arguments, folder=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_every_collected_file_gives_its_right_value(reference_data, monkeypatch):
    with (reference_data / "cases/cases.csv").open() as file:
        cases = [*csv.DictReader(file)]
    assert cases
    for case in cases:
        monkeypatch.chdir(reference_data / "cases" / case["folder"])
        done = CliRunner().invoke(app, ["xeb", *case["arguments"].split(), "--json"])
        if case["folder"] == "register-lists-key":
            assert "a list for each register" in str(done.exception)
            continue
        assert done.exit_code == 0, (case, done.exception)
        found = json.loads(done.stdout)
        # The planted counts behind a fitted rate are rounded.
        tolerance = 2e-5 if case["key"] == "error_per_cycle" else 1e-6
        assert found[case["key"]] == pytest.approx(float(case["right"]), abs=tolerance), case
        assert any("read as" in w for w in found["warnings"]) == (case["or"] == "warning"), case


def test_depths_parameters_and_amplitudes_are_options(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    start = 'OPENQASM 3;\ninclude "stdgates.inc";\ninput float a;\ninput float b;\nqubit[2] q;\n'
    Path("c.qasm").write_text(start + "ry(a) q[0];\nrx(b) q[1];\ncz q[0], q[1];\n" * 2)
    Path("each.json").write_text('[{"a": 0.0}, {"a": 3.141592653589793}]')
    Path("counts.json").write_text('{"00": 50}')
    Path("listed.json").write_text('{"00": "0.5j"}')

    def invoked(line):
        return CliRunner().invoke(app, line.split())

    pairs = "xeb c.qasm counts.json c.qasm counts.json --json --parameters b=0 "
    found = json.loads(invoked(pairs + "--parameters each.json --depth 2,1").stdout)
    assert [(each["depth"], round(each["linear_xeb"], 9)) for each in found["by_depth"]] == [
        (1, 3),
        (2, 3),
    ]
    listed = invoked(pairs + "--parameters a=0 --amplitudes listed.json --amplitudes listed.json")
    assert any("not this circuit's" in w for w in json.loads(listed.stdout)["warnings"])
    assert "a has no value" in str(invoked(pairs).exception)
    assert "--depth takes whole numbers" in str(invoked(pairs + "--depth two").exception)
    bound = "c.qasm --parameters a=1 --parameters b=1 --json"
    assert json.loads(invoked(f"predict {bound} --depth 1 --no-phase").stdout)["depth"] == 1
    assert json.loads(invoked(f"amplitudes {bound} counts.json").stdout)["bitstrings"] == ["00"]
