import json

import pytest
from typer.testing import CliRunner

import qbrink
from qbrink import InputError, Noise, Processor, load_layout
from qbrink.cli.main import app

GRID = Processor(load_layout("grid-3x4"), "cz")
ON_GRID = ["--layout", "grid-3x4", "--gate", "cz", "--depth", "8"]


def output(*words):
    return CliRunner().invoke(app, [*map(str, words)], catch_exceptions=False).stdout


def answer(*words):
    return json.loads(output(*words, "--json"))


def test_a_part_and_errors_give_what_the_function_gives():
    found = qbrink.spoof_xeb(GRID, 8, parts=[[0, 1], [4]], noise=Noise(readout_errors=0.02))
    options = [*ON_GRID, "--part", "1,0", "--part", "4", "--readout-error", 0.02]
    data = answer("spoof", *options)
    assert data["parts"] == [[0, 1], [4], [2, 3, *range(5, 12)]]
    assert data["spoof_xeb_ci95"] == [found.xeb.value] * 2 == [data["spoof_xeb"]] * 2
    assert (data["spoof_xeb_stderr"], data["device_xeb"]) == (0, found.device_xeb.value)
    assert "Spoofed / device's" in output("spoof", *options)


def test_a_circuit_that_fits_is_said_to():
    assert "No gate is omitted" in output("spoof", *ON_GRID)
    assert answer("spoof", *ON_GRID)["device_xeb"] is None


def test_a_backend_has_its_own_numbers_and_errors():
    patch = qbrink.best_patch("fake_manila", 3)
    on_patch = ["spoof", "--layout", "fake_manila-3", "--depth", 6]
    data = answer(*on_patch, "--part", patch.physical_qubits[0])
    found = qbrink.spoof_xeb(patch.processor, 6, parts=[[0]], noise=patch.noise)
    assert data["parts"] == [[*patch.physical_qubits[:1]], [*patch.physical_qubits[1:]]]
    assert (data["spoof_xeb"], data["device_xeb"]) == (found.xeb.value, found.device_xeb.value)
    alone, with_own = (
        answer(*on_patch, "--qubit-error", 0.01, *more)["device_xeb"]
        for more in ([], ["--own-errors"])
    )
    assert with_own < alone


def test_written_samples_are_read_by_the_xeb_command(tmp_path):
    circuit, file, shots = qbrink.random_circuit(GRID, 6), tmp_path / "c.qasm", tmp_path / "s.txt"
    file.write_text(circuit.to_qasm())
    search = ["--max-part-qubits", 6, "--search-seconds", 0.1]
    parts = answer("spoof", file, *search, "--write-samples", shots, "--shots", 20_000)["parts"]
    every = [f"{index:012b}" for index in range(1 << 12)]
    read = qbrink.read_circuit(file)
    ideal, spoofed = (abs(qbrink.amplitudes(c, every)) ** 2 for c in (read, read.patched(parts)))
    scored = answer("xeb", file, shots)
    expected = 2**12 * ideal @ spoofed - 1
    assert abs(scored["linear_xeb"] - expected) < 3 * scored["linear_xeb_stderr"] < expected / 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "either a circuit"),
        (["c.qasm", *ON_GRID], "either a circuit"),
        (["c.qasm", "--gate", "cz"], "go with --layout"),
        (["--layout", "grid-3x4"], "needs a depth"),
        ([*ON_GRID, "--part", ""], "a part is empty"),
        ([*ON_GRID, "--part", "0-3"], "--part takes qubits"),
        ([*ON_GRID, "--part", "12"], "out of range"),
        ([*ON_GRID, "--write-samples", "s.txt"], "need a circuit"),
        ([*ON_GRID, "--own-errors"], "no errors of its own"),
    ],
)
def test_bad_options_are_refused(words, message):
    with pytest.raises(InputError, match=message):
        output("spoof", *words)
