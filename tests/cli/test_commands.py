import subprocess
import sys

import pytest

import qbrink
from commands import SMALL_TASK, answer, run
from qbrink import Noise, Processor, average_xeb, best_patch, load_layout

HEAVY = ("numpy", "numba", "ray", "qiskit", "matplotlib", "pydantic", "scipy")


def imported_by(*arguments, folder):
    done = run(*arguments, folder=folder, environment={"PYTHONPROFILEIMPORTTIME": "1"})
    return {line.split("|")[-1].strip() for line in done.stderr.splitlines()}


def test_help_loads_nothing_heavy(tmp_path):
    modules = imported_by("--help", folder=tmp_path)
    assert "typer" in modules
    assert modules.isdisjoint(HEAVY)


def test_every_public_name_loads_and_is_documented():
    for name in qbrink.__all__:
        # Its own text: inspect.getdoc falls back on a base's, and a dataclass makes one up.
        text = getattr(qbrink, name).__doc__
        assert text, name
        assert not text.startswith(f"{name}("), name
    with pytest.raises(AttributeError):
        _ = qbrink.evolve


@pytest.mark.slow
def test_average_xeb_prints_what_the_function_returns(tmp_path):
    options = "--layout", "ring-8", "--gate", "CZ", "--depth", 9, "--error-per-cycle", 0.2
    printed = answer("average-xeb", *options, "--method", "exact", "--seed", 1, folder=tmp_path)
    expected = average_xeb(Processor(load_layout("ring-8"), "cz"), Noise(error_per_cycle=0.2), 9)
    assert {key: printed[key] for key in ("xeb", "xeb_stderr", "fidelity", "method")} == {
        "xeb": expected.xeb[0],
        "xeb_stderr": 0,
        "fidelity": expected.fidelity[0],
        "method": "exact",
    }
    assert "ray" not in imported_by("average-xeb", *options, folder=tmp_path)


@pytest.mark.slow
def test_a_patch_brings_its_own_gates_and_errors(tmp_path):
    printed = answer("average-xeb", "--layout", "fake_manila-4", "--depth", 6, folder=tmp_path)
    patch = best_patch("fake_manila", 4)
    assert printed["xeb"] == average_xeb(patch.processor, patch.noise, 6).xeb[0]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["phase-diagram", "depth-scan"])
def test_new_prints_a_task_that_plans(tmp_path, kind):
    (tmp_path / "mine.toml").write_text(run("new", kind, folder=tmp_path).stdout)
    plan = answer("plan", "mine.toml", "--workers", 4, folder=tmp_path)
    assert plan["units"] > 1
    assert plan["seconds"] == plan["cpu_seconds"] / 4
    assert [path.name for path in tmp_path.iterdir()] == ["mine.toml"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run misspelt.toml", "misspelt.toml: processor 1: unknown key 'layuot'. Did you mean"),
        ("run huge.toml --json", "Use the method auto, or at most"),
        ("run phase-digram", "Did you mean 'phase-diagram'"),
        ("run fine.toml --workers 0", "workers must be"),
        ("run fine.toml --out fine.toml", "cannot write to fine.toml"),
        ("run fine.toml --address nowhere", "HOST:PORT"),
        ("new phase", "unknown kind"),
        ("status .", "has no store.sqlite"),
        ("export . --format xls", "unknown format"),
        ("average-xeb --layout chain-4 --depth 2 --noise-scale 2", "needs a calibration"),
        ("average-xeb --layout chain-4 --depth 2 --error-per-cycle nan", "0 or more"),
        ("average-xeb --layout chain-4 --depth many", "--depth"),
    ],
)
def test_bad_input_exits_with_2_before_ray_loads(tmp_path, arguments, message):
    (tmp_path / "fine.toml").write_text(SMALL_TASK)
    (tmp_path / "misspelt.toml").write_text(SMALL_TASK.replace("layout", "layuot"))
    (tmp_path / "huge.toml").write_text(
        'method = "exact"' + SMALL_TASK.replace("chain-16-link-8", "grid-6x8")
    )
    done = run(*arguments.split(), folder=tmp_path, environment={"PYTHONPROFILEIMPORTTIME": "1"})
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert " ray\n" not in done.stderr
    assert not (tmp_path / "results").exists()


def test_the_installed_command_gives_the_version():
    command = sys.executable.rsplit("/", 1)[0] + "/qbrink"
    printed = subprocess.run([command, "--version"], capture_output=True, text=True).stdout
    assert printed == f"qbrink {qbrink.__version__}\n"
