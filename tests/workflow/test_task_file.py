import json
import shutil

import pytest

from locations import EXPERIMENT_FILES
from qbrink import InputError, plan_task, task_template
from qbrink.studies.registry import STUDIES
from qbrink.workflow.task_file import bundled_tasks, load_task

HEAD = 'kind = "phase-diagram"\n[[processor]]\n'
EXACT = 'method = "exact"\n' + HEAD
LAYOUT = 'layout = "chain-4"\n'
NOISE = "error_per_cycle = [0.1, 0.2, 0.3]\n"


def unit_ids(path):
    data = json.loads(json.dumps(load_task(path, None, STUDIES).data))
    return [unit.id for unit in STUDIES[data["kind"]](data).units()]


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(bundled_tasks().keys() - {"experiment-analysis"}))
def test_every_bundled_task_plans(name):
    assert plan_task(name).units > 0


def test_the_template_of_an_analysis_plans_once_its_folder_is_there(tmp_path):
    (tmp_path / "task.toml").write_text(task_template("experiment-analysis"))
    with pytest.raises(InputError, match="experiment is no folder"):
        plan_task(tmp_path / "task.toml")
    shutil.copytree(EXPERIMENT_FILES, tmp_path / "experiment")
    assert plan_task(tmp_path / "task.toml").units > 0


@pytest.mark.parametrize(
    "content",
    [
        (HEAD + LAYOUT + NOISE).encode("utf-16"),
        (HEAD + LAYOUT + NOISE).replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        (HEAD + LAYOUT + NOISE).upper().encode(),
        (HEAD + NOISE + 'layout = ["chain.json"]\nname = "mine"\ngate = "iSWAP"').encode(),
        (HEAD + LAYOUT + "error_per_cycle = { start = 0.1, stop = 0.3, step = 0.1 }").encode(),
        (HEAD + LAYOUT + "error_per_cycle = [0.3, 0.1, 0.2, 0.1]").encode(),
    ],
)
def test_the_same_task_written_another_way_has_the_same_units(tmp_path, content):
    (tmp_path / "chain.json").write_text('{"qubits": 4, "layers": [[[0, 1], [2, 3]], [[1, 2]]]}')
    (tmp_path / "clean.toml").write_text(HEAD + LAYOUT + NOISE)
    (tmp_path / "other.toml").write_bytes(content)
    assert unit_ids(tmp_path / "other.toml") == unit_ids(tmp_path / "clean.toml")


def test_units_follow_a_layout_files_content(tmp_path):
    (tmp_path / "task.toml").write_text(HEAD + NOISE + 'layout = "mine.json"')
    ids = []
    for pair in ([1, 2], [0, 2]):
        (tmp_path / "mine.json").write_text(json.dumps({"qubits": 3, "layers": [[[0, 1]], [pair]]}))
        ids += unit_ids(tmp_path / "task.toml")
    assert len(set(ids)) == 6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "'kind' is missing"),
        ("kind = ", "not valid TOML"),
        ('kind = "phase-diagram"', "processor: this key is missing"),
        ('kind = "phase-diagram"\nformat = 2', "Upgrade qbrink"),
        ('titel = "x"\n' + HEAD + LAYOUT + NOISE, "Did you mean 'title'"),
        ('precision = "half"\n' + HEAD + LAYOUT + NOISE, "unknown precision"),
        (HEAD + LAYOUT + NOISE + 'precision = "float64"', "Move it above"),
        (HEAD + NOISE + "layout = []", "layout: this list is empty"),
        (HEAD + LAYOUT, "processor 1: give exactly one of"),
        (HEAD + LAYOUT + NOISE + "noise_scale = 1", "give exactly one of"),
        (HEAD + LAYOUT + "noise_scale = 1", "no gate or qubit error to scale"),
        (HEAD + LAYOUT + "error_per_cycle = -1", "must be 0 or more"),
        (HEAD + LAYOUT + "error_per_cycle = 9", "layout 'chain-4': .* fully random"),
        (HEAD + LAYOUT + "error_per_cycle = nan", "error_per_cycle: nan is not a number"),
        (HEAD + LAYOUT + 'error_per_cycle = "0,5"', "without quotes"),
        (HEAD + LAYOUT + "error_per_cycle = { start = 1, stop = 0, step = 1 }", "Exchange them"),
        (HEAD + LAYOUT + "error_per_cycle = { start = 0, stop = 1, step = 1e-9 }", "at most 10000"),
        (HEAD + LAYOUT + "error_per_cycle = { start = 0, stop = 1, stpe = 1 }", "or 'step'"),
        (HEAD + LAYOUT + NOISE + "depths = [4, 7]", "multiples of the layout's period"),
        (HEAD + LAYOUT + NOISE + 'coupler_gates = { "0-2" = "cz" }', r"no gate on \[0, 2\]"),
        (HEAD + LAYOUT + NOISE + "coupler_errors = { first = 0.1 }", 'as in "0-1"'),
        (HEAD + LAYOUT + NOISE + 'gate = "ecr"\none_qubit_gates = "discrete"', "three-state"),
        (EXACT + NOISE + 'layout = "chain-30"\none_qubit_gates = "discrete"', r"3\^30 entries"),
        ('method = "sample"\n' + HEAD + LAYOUT + NOISE, "Did you mean 'sampled'"),
        ("relative_error = 3\n" + HEAD + LAYOUT + NOISE, "relative_error must be a number from"),
        ("budget_seconds = 0\n" + HEAD + LAYOUT + NOISE, "budget_seconds must be a number from"),
        ("crossing_tolerance = 0\n" + HEAD + LAYOUT + NOISE, "crossing_tolerance must be"),
        (HEAD + LAYOUT + NOISE + 'method = "mps"', "'method' is a key of the task"),
        ('method = "mps"\n' + HEAD + NOISE + 'layout = "all-to-all-8"', "needs fixed couplers"),
        (HEAD + NOISE + "layout = 4", "layout 1: must be a valid string"),
        pytest.param("seed = " + "9" * 5000, "too many digits", id="digits"),
    ],
)
def test_a_bad_task_is_refused_with_the_place_and_the_cause(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=f"bad.toml: .*{message}"):
        plan_task(tmp_path / "bad.toml")
