"""The manual's commands, files and links. Its Python sessions are doctests."""

import json
import os
import re
import shlex
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from typer.main import get_command
from typer.testing import CliRunner

import qbrink
from hard_circuits import circuit_on
from qbrink.cli.main import app
from qbrink.devices.calibration.reading import read_calibration

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
# These take minutes, need a cluster or spend device time.
NOT_RUN = re.compile(r"run (?!mine)|merge|ibm_|assess .*(fake_fez|sycamore)|miami|--qubits 7")
NEEDS_A_DEVICE = re.compile("ibm_device|stored_jobs")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [shlex.split(line, comments=True) for line in lines]


@pytest.fixture
def _users_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    circuit = circuit_on("grid-3x4", 20, "iswap")
    samples = qbrink.simulate_noisy(circuit, qbrink.Noise()).sample(5000)
    shots = np.repeat([*samples.bitstrings()], samples.counts).tolist()
    files = {
        "circuit.qasm": circuit.to_qasm(),
        "counts.json": json.dumps(Counter(shots)),
        "samples.txt": "\n".join(shots),
        "circuit.qsim": "3\n0 h 0\n0 h 1\n0 h 2\n1 cz 0 1\n2 x_1_2 1\n3 cz 1 2\n",
        "bitstrings.txt": "010\n111\n",
        "series.txt": "0\n0.5\n0\n0.2\n",
        "errors.csv": blocks(PAGES["assess.md"], "csv")[0],
    }
    for name, text in files.items():
        Path(name).write_text(text)
    Path("seed.bin").write_bytes(np.random.default_rng(0).bytes(1 << 20))
    os.symlink(ROOT / "tasks", "tasks")


def parse(words):
    command = get_command(app)
    while hasattr(command, "commands"):
        command, words = command.commands[words[0]], words[1:]
    command.make_context("qbrink", words)


@pytest.mark.usefixtures("ray", "_users_files")
@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if commands(page)])
def test_a_pages_commands_work_in_their_order(name):
    for program, *words in commands(PAGES[name]):
        if Path(program).name != "qbrink":
            assert program == "head" or os.access(ROOT / program, os.X_OK)
            continue
        words, target = (words[:-2], words[-1]) if ">" in words else (words, None)
        if NOT_RUN.search(" ".join(words)):
            parse(words)
            assert words[0] != "run" or words[1] == "TASK" or qbrink.plan_task(words[1]).units
            continue
        done = CliRunner().invoke(app, words)
        assert (done.exit_code, bool(done.stdout)) == (0, True), (words, done.exception)
        if target:
            Path(target).write_text(done.stdout)


@pytest.mark.usefixtures("ray", "_users_files")
def test_the_python_that_is_no_doctest_runs_or_at_least_compiles(capsys):
    for text in (text for page in PAGES.values() for text in blocks(page, "python")):
        if not text.startswith(">>>"):
            code = compile(text, "the manual", "exec")
            if not NEEDS_A_DEVICE.search(text):
                exec(code, {})
    assert qbrink.task_status("scan").summary["answer"] in capsys.readouterr().out


def test_the_files_that_it_shows_are_read(tmp_path):
    def saved(name, language):
        [text] = blocks(PAGES[name], language)
        (path := tmp_path / f"{name}.{language}").write_text(text)
        return path

    assert all(qbrink.plan_task(saved(n, "toml")).units for n in ("tasks.md", "phase-diagram.md"))
    assert qbrink.load_layout(saved("processors.md", "json")).qubits == 4
    assert qbrink.read_hamiltonian(saved("qetu.md", "text")).num_qubits == 3
    first, second = (read_calibration(saved("assess.md", each), None) for each in ("csv", "json"))
    assert first.couplers == second.couplers


@pytest.mark.parametrize("name", PAGES)
def test_every_link_leads_somewhere(name):
    page = PAGES[name]
    for link in re.findall(r'(?:\]\(|src=")([^)"]+)', page.read_text("utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], link
    assert name == "README.md" or f"docs/{name}" in PAGES["README.md"].read_text("utf-8")


def test_it_names_the_whole_api_and_the_version():
    listed = set(re.findall(r"`(\w+)`", PAGES["python.md"].read_text("utf-8")))
    assert set(qbrink.__all__) <= listed
    assert f"\nversion: {qbrink.__version__}\n" in (ROOT / "CITATION.cff").read_text()
