import math
import tomllib

import pytest

import qbrink
from hard_circuits import recounted
from qbrink import InputError
from qbrink.devices.calibration.published import PUBLISHED
from qbrink.hardness.contraction import cost_file
from qbrink.hardness.contraction.cost import plan_of
from qbrink.hardness.contraction.memories import MEMORIES
from qbrink.studies.hardness.cost_convergence import convergence_of
from qbrink.studies.hardness.cost_searches import best_by_memory
from qbrink.studies.registry import STUDIES
from qbrink.workflow.task_file import bundled_tasks, load_task

COST = """
kind = "contraction-cost"
seconds = 0.1
{}
[[processor]]
layout = "grid-4x5"
depths = 12
"""
MATCH = "samples = 100\nxeb = 0.1\n"
EXPERIMENTS = """
kind = "experiments"
seconds = 0.2
samples = 10
spoof_seconds = 0.1
max_part_qubits = 8
[[experiment]]
source = "Hearsay"
layout = "chain-16-link-8"
depth = 32
error_per_cycle = 0.1
readout_errors = 0.01
second_hand = ["errors"]
[[experiment]]
source = "A paper"
layout = "all-to-all-12"
gate = "cz"
depth = 6
xeb = 0.05
published_samples = 1e6
"""


def loaded(text, folder):
    (folder / "task.toml").write_text(text)
    return load_task(folder / "task.toml", None, STUDIES).data


def test_an_xeb_is_costed_in_every_memory_by_trees_that_are_recounted(run_text, tmp_path):
    [entry] = run_text(COST.format("rounds = 2") + MATCH + 'memory = "all"')["processors"]
    assert [point["memory"] for point in entry["points"]] == [each.name for each in MEMORIES]
    for point in entry["points"]:
        for file, key in (("file", "multiply_adds"), ("fidelity_file", "fidelity_multiply_adds")):
            path = tmp_path / "out" / point[file]
            assert math.log10(recounted(path)) == pytest.approx(point[f"log10_{key}"])
            assert qbrink.read_contraction(path).xeb == pytest.approx(0.1)
        assert point["log10_multiply_adds"] < point["log10_fidelity_multiply_adds"]
        gain = math.log(point["candidates"])
        assert point["simulated_fidelity"] == pytest.approx(0.1 / gain, rel=0.01)
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert all(page.count(each.ignores) >= 2 for each in MEMORIES)
    assert (tmp_path / "out/figures/cost-against-memory.png").exists()


def test_a_cheaper_tree_for_less_memory_or_for_the_fidelity_stands_in():
    def restart(*costs):
        trees = [{"log10_multiply_adds": cost} for cost in costs]
        return dict(zip(("xeb", "fidelity"), trees, strict=True))

    found = [
        [[restart(9, 10), restart(8, 11)]],
        [[restart(9, 9)]],
        [[restart(9, 9)], [restart(8, 7)]],
    ]
    assert [*best_by_memory(found)] == [restart(8, 10), restart(8, 9), restart(7, 7)]


@pytest.fixture(scope="module")
def tree():
    saved = cost_file.to_data(
        plan_of(qbrink.contraction_cost(qbrink.boixo_circuit(3, 3, 16), seconds=0.01)), False
    )

    def with_cost(log10, **search):
        networks = [network | {"search": search} for network in saved["networks"]]
        return saved | {"log10_multiply_adds": log10, "networks": networks}

    return with_cost


def test_only_the_first_round_counts_as_independent_and_only_the_last_as_falling(tree):
    first = [tree(12, spread=9, late_fall=9), tree(11, spread=2, late_fall=8)]
    found = convergence_of(
        [[{"xeb": t} for t in r] for r in (first, [tree(10, late_fall=1.1)] * 2)]
    )
    assert [*vars(found).values()] == pytest.approx([10, 2, 1.1, 10])
    assert [*found.doubts()] == [
        "independent restarts differ by a factor of 10",
        "the cost was still falling, by a factor of 10 in the last round",
    ]
    assert set(vars(convergence_of([[{"xeb": tree(11)}]])).values()) == {None}


@pytest.mark.parametrize(
    ("search", "warning"),
    [({"spread": 4}, "two halves"), ({"late_fall": 2}, "still falling"), ({"spread": 2}, None)],
)
def test_the_summary_warns_of_a_search_that_has_not_converged(tree, tmp_path, search, warning):
    study = STUDIES["contraction-cost"](loaded(COST.format(""), tmp_path))
    warnings = study.reduce(lambda _: tree(11, **search))["warnings"]
    assert [warning in each for each in warnings] == ([True] if warning else [])


def test_experiments_get_the_numbers_of_the_single_functions(run_text, tmp_path):
    summary = run_text(EXPERIMENTS)
    chain, paired = summary["processors"]
    [point], processor = chain["points"], qbrink.Processor(qbrink.load_layout("chain-16-link-8"))
    critical = qbrink.critical_noise(processor).error_per_cycle
    assert point["margin"] == pytest.approx(critical / 0.1, rel=0.02)
    assert chain["xeb"] == pytest.approx(math.exp(-3.2) * 0.99**16)
    spoofed = qbrink.spoof_xeb(processor, 32, parts=point["spoof_parts"]).xeb.value
    assert point["spoof_xeb"] == pytest.approx(spoofed)
    assert point["gaps"] == {}
    for entry in (chain, paired):
        [point] = entry["points"]
        for name, cost in point["costs"].items():
            path = tmp_path / "out" / cost["file"]
            assert math.log10(recounted(path)) == pytest.approx(point[f"log10_{name}"])
            wanted = 1 if name == "amplitude" else entry["xeb"]
            assert qbrink.read_contraction(path).xeb == pytest.approx(wanted)
        assert point["log10_xeb_unlimited"] <= point["log10_xeb_in_gpu"]
        assert point["log10_xeb_in_gpu"] <= point["log10_fidelity_in_gpu"]
    assert (point["margin"], [*point["gaps"]]) == (None, ["margin"])
    assert "The margin is not known: the task gives no error rates" in summary["findings"][1]
    assert ["Second-hand" in finding for finding in summary["findings"]] == [True, False]
    comparison = STUDIES["experiments"].page(summary).tables[0]
    assert [sum("†" in cell for cell in row) for row in comparison.rows] == [6, 0]


def test_a_missing_quantity_has_its_reason(tmp_path):
    study = STUDIES["experiments"](loaded(EXPERIMENTS, tmp_path))
    summary = study.reduce(lambda u: {"refusal": "too deep."} if "spoof" in u.label else None)
    assert "The spoofed XEB is not known: too deep." in summary["findings"][0]
    assert "The critical noise is not known: its calculation has not" in summary["findings"][0]
    assert study.shown_tables(summary["processors"])[0].rows[0].count("not known") == 7


def test_the_bundled_experiments_have_the_errors_of_the_built_in_chips():
    tables = tomllib.loads(bundled_tasks()["published-experiments"].read_text("utf-8"))
    by_layout = {table["layout"]: table for table in tables["experiment"]}
    for layout, chip in PUBLISHED.items():
        table = by_layout[layout]
        errors = {key: value for key, value in table.items() if key.endswith("_errors")}
        assert qbrink.Noise(**errors) == chip.noise
        assert ("errors" in table.get("second_hand", ())) == chip.second_hand


@pytest.mark.parametrize(
    ("task", "message"),
    [
        (COST.format("") + "xeb = 0.1", "together with the number of samples"),
        (COST.format("") + MATCH + "fidelity = 0.1", "with no fidelity"),
        (COST.format("") + "samples = 9\ncandidates = 10", "Give that XEB too"),
        (COST.format("") + 'memory = "all"\nwidth = 9', "Remove width"),
        (COST.format('search = "cotengra"') + MATCH, "Remove search"),
        (EXPERIMENTS.replace("xeb = 0.05", ""), "experiment 2: give its xeb"),
        (EXPERIMENTS.replace('["errors"]', '["erors"]'), "Did you mean 'errors'"),
        (EXPERIMENTS.replace('source = "A paper"', ""), "source"),
    ],
)
def test_a_job_that_makes_no_sense_is_refused(tmp_path, task, message):
    with pytest.raises(InputError, match=message):
        loaded(task, tmp_path)
