"""Commands in locales that lack some characters."""

import ast
import json
import os
import subprocess
from pathlib import Path

import pytest

import qbrink
from commands import QBRINK, SMALL_TASK

ASCII = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
TITLE = "Étude à κ = 2"


def printed(*arguments, folder, environment=ASCII, code=0):
    done = subprocess.run(
        [*QBRINK, *arguments], cwd=folder, env=os.environ | environment, capture_output=True
    )
    assert done.returncode == code, done.stderr
    return done.stderr if code else done.stdout


@pytest.mark.parametrize(
    ("environment", "title"),
    [
        (ASCII, TITLE.encode()),
        ({"PYTHONIOENCODING": "ascii"}, TITLE.encode()),
        ({"PYTHONIOENCODING": "latin-1"}, b"\xc9tude \xe0 \\u03ba = 2"),
    ],
    ids=["ascii", "ascii-streams", "latin-1"],
)
def test_a_plan_prints_any_title(tmp_path, environment, title):
    (tmp_path / "task.toml").write_text(f'title = "{TITLE}"{SMALL_TASK}', "utf-8")
    assert printed("plan", "task.toml", folder=tmp_path, environment=environment).startswith(title)


def test_a_message_names_a_file_with_an_accent(tmp_path):
    assert "été.toml".encode() in printed("plan", "été.toml", folder=tmp_path, code=2)


@pytest.mark.slow
def test_names_of_files_reach_the_report_whole(tmp_path):
    (tmp_path / "chaîne.txt").write_text("-1 ZZ\n-4 XI\n-4 IX\n", "utf-8")
    task = 'kind = "qetu"\nshots = 500\n[[device]]\nbackend = "ideal"\nhamiltonian = "chaîne.txt"'
    (tmp_path / "été.toml").write_text(task, "utf-8")
    assert "±" in printed("run", "été.toml", "--workers", "1", folder=tmp_path).decode()
    assert printed("status", "results/été", folder=tmp_path).count("chaîne".encode())
    printed("export", "results/été", folder=tmp_path)
    out = tmp_path / "results/été"
    assert json.loads((out / "summary.json").read_bytes())["complete"]
    for name in ("report.html", "tables/points.csv"):
        assert "chaîne.txt" in (out / name).read_text("utf-8")


def test_the_templates_are_the_same_in_every_encoding():
    """`qbrink new` prints them in the locale's, and they are read again as UTF-8."""
    paths = [*Path(__file__).parents[2].glob("tasks/*.toml")]
    assert paths
    assert [path.name for path in paths if not path.read_bytes().isascii()] == []


def uses_the_locale(call):
    if ast.unparse(call.func).endswith("archive.open"):  # A member of a zip file is bytes.
        return False
    name = getattr(call.func, "attr", getattr(call.func, "id", ""))
    keys = {each.arg for each in call.keywords}
    if "encoding" in keys:
        return False
    if name in ("open", "fdopen"):
        words = [each.value for each in call.args if isinstance(each, ast.Constant)]
        return not any("b" in str(word) for word in words)
    needed = {"read_text": 1, "write_text": 2, "TextIOWrapper": 2}.get(name, 0)
    return len(call.args) < needed or bool(
        keys & {"text", "universal_newlines"} and name == "Popen"
    )


def test_no_file_is_opened_in_the_locales_encoding():
    found = [
        f"{path.name}:{node.lineno}"
        for path in Path(qbrink.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and uses_the_locale(node)
    ]
    assert found == []
