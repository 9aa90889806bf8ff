import base64
import csv
import json
import re
from xml.etree import ElementTree

import numpy as np
import pyarrow.parquet
import pytest
from filelock import FileLock

import qbrink
from commands import SMALL_TASK, stored_units
from qbrink import InputError, Noise, Processor, average_xeb, critical_noise, load_layout

ODD_NAME = '=1+1 <script>alert("x")</script> $\\frac$ {{ 7 * 7 }} _量子'
MIXED_TASK = f"""
kind = "phase-diagram"
title = '{ODD_NAME}'
[[processor]]
name = '{ODD_NAME}'
layout = ["chain-16-link-8", "chain-16-link-4", "grid-4x4-bridges-0"]
error_per_cycle = [0.1, 0.3, 0.5]
[[processor]]
layout = "chain-16-link-8"
gate = "cz"
coupler_errors = 0.004
noise_scale = [0, 10]
"""


pytestmark = pytest.mark.usefixtures("ray")


def run_text(folder, text):
    (folder / "task.toml").write_text(text, encoding="utf-8")
    return qbrink.run_task(folder / "task.toml", folder / "out")


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    return run_text(tmp_path_factory.mktemp("mixed"), MIXED_TASK)


@pytest.mark.quick
def test_the_sweep_gives_what_the_functions_give(mixed):
    entry, processor = mixed.summary["processors"][0], Processor(load_layout("chain-16-link-8"))
    assert entry["critical_error_per_cycle"] == critical_noise(processor).error_per_cycle
    direct = average_xeb(processor, Noise(error_per_cycle=0.3), entry["depths"])
    points = [point for point in entry["points"] if point["error_per_cycle"] == 0.3]
    for column in ("xeb", "fidelity", "digital_fidelity", "order_parameter"):
        assert [point[column] for point in points] == pytest.approx(getattr(direct, column))
    assert json.loads((mixed.folder / "summary.json").read_text()) == mixed.summary


def test_the_report_says_where_there_is_no_crossing(mixed):
    statuses = [entry["status"] for entry in mixed.summary["processors"]]
    assert statuses == ["crossing", "outside-range", "none", "crossing"]
    assert "no transition for 1 of 4 layouts" in mixed.summary["answer"]
    page = (mixed.folder / "report.html").read_text(encoding="utf-8")
    for words in ("separate pieces", "outside the range scanned", "weak-noise phase"):
        assert words in page


def test_the_report_says_how_far_xeb_is_above_the_fidelity_at_a_devices_own_errors(mixed):
    processor = Processor(load_layout("chain-16-link-8"), "cz")
    own = average_xeb(processor, Noise(coupler_errors=0.004), 32)
    ratio = own.xeb[0] / own.digital_fidelity[0]
    assert f"XEB is {ratio:.3g} times Fᵈ at 32 cycles" in mixed.summary["findings"][-1]


def test_the_page_stands_alone_and_shows_users_text_as_text(mixed):
    page = (mixed.folder / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;alert(&#34;x&#34;)&lt;/script&gt; $\\frac$ {{ 7 * 7 }}" in page
    links = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert len(links) == len(list(mixed.folder.glob("figures/*.png"))) == 6
    for link in links:
        drawing = base64.b64decode(link.removeprefix("data:image/svg+xml;base64,"), validate=True)
        assert ElementTree.fromstring(drawing).tag.endswith("svg")


def test_the_heat_map_has_the_averages_on_both_sides_of_the_transition(mixed):
    entry = mixed.summary["processors"][0]
    found, processor = entry["noise_depth_map"], Processor(load_layout(entry["layout"]))
    errors = found["errors_per_cycle"]
    assert errors[0] < entry["critical_error_per_cycle"] < errors[-1] / 2
    direct = average_xeb(processor, Noise(error_per_cycle=errors[5]), found["depths"])
    assert [row[5] for row in found["ln_xeb"]] == pytest.approx(direct.ln_xeb, abs=1e-4)
    drawn = (mixed.folder / "figures/noise-and-depth.svg").read_text("utf-8")
    assert ("Noise-induced" in drawn, "Dynamical transition" in drawn) == (True, True)


def test_exports_hold_every_digit_and_no_formula(mixed):
    points = [point for entry in mixed.summary["processors"] for point in entry["points"]]
    _, in_csv = qbrink.export_tables(mixed.folder)
    _, in_parquet = qbrink.export_tables(mixed.folder, "parquet")
    with in_csv.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    table = pyarrow.parquet.read_table(in_parquet).to_pydict()
    assert [float(row["xeb"]) for row in rows] == table["xeb"] == [p["xeb"] for p in points]
    assert (rows[0]["name"], table["name"][0]) == (f"'{ODD_NAME}", ODD_NAME)


def test_a_widened_task_computes_only_what_is_new(tmp_path):
    run_text(tmp_path, SMALL_TASK)
    before, (_, exported) = stored_units(tmp_path / "out"), qbrink.export_tables(tmp_path / "out")
    widened = run_text(tmp_path, SMALL_TASK.replace("0.5]", "0.5, 0.61, 0.72]"))
    after = stored_units(tmp_path / "out")
    assert before.items() < after.items()
    assert len(after) == len(before) + 2
    assert len(widened.summary["processors"][0]["points"]) == 5 * 3
    assert len(exported.read_text().splitlines()) == 1 + 5 * 3


@pytest.mark.parametrize(
    "change", [("0.1, ", ""), ("link-8", "link-6"), ("phase-diagram", "depth-scan")]
)
def test_a_task_that_would_drop_results_is_kept_out_of_their_folder(tmp_path, change):
    run_text(tmp_path, SMALL_TASK)
    files = [path for path in (tmp_path / "out").rglob("*.*") if path.name != ".lock"]
    before = [path.read_bytes() for path in files]
    with pytest.raises(InputError, match="leaves out or changes"):
        run_text(tmp_path, SMALL_TASK.replace(*change))
    assert [path.read_bytes() for path in files] == before


def test_someone_elses_files_are_not_overwritten(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/report.html").write_text("mine")
    with pytest.raises(InputError, match=r"holds report\.html"):
        run_text(tmp_path, SMALL_TASK)
    assert (tmp_path / "out/report.html").read_text() == "mine"


def test_a_folder_in_use_is_refused(tmp_path):
    with FileLock(tmp_path / "out/.lock"), pytest.raises(InputError, match="another run is using"):
        run_text(tmp_path, SMALL_TASK)


def test_a_depth_scan_finds_where_sizes_cross(tmp_path):
    task = 'kind = "depth-scan"\n[[processor]]\nlayout = ["chain-14", "chain-10"]\n'
    status = run_text(tmp_path, task + "error_per_qubit = [0, 0.01, 0.03]")
    assert [row["level"] for row in status.summary["crossings"]] == [0.01, 0.03]
    for row in status.summary["crossings"]:
        small, large = (
            average_xeb(
                Processor(load_layout(f"chain-{n}")),
                Noise(qubit_errors=-np.expm1(-row["level"])),
                range(1, 33),
            ).xeb
            for n in (10, 14)
        )
        first_behind = 1 + np.argmax(large < small)
        assert first_behind - 1 < row["critical_depth"] < first_behind
    assert (status.folder / "figures/critical-depth-1.svg").exists()
    assert [path.name for path in qbrink.export_tables(status.folder)] == [
        "crossings.csv",
        "points.csv",
    ]


@pytest.mark.parametrize("kind", ["phase-diagram", "depth-scan"])
@pytest.mark.parametrize("noise", [0, 2.7])
def test_extreme_tasks_still_get_a_report(tmp_path, kind, noise):
    task = f'kind = "{kind}"\n[[processor]]\nlayout = ["chain-2", "ring-3"]\ndepths = [6, 600]\n'
    status = run_text(tmp_path, f"{task}error_per_cycle = {noise}")
    assert status.complete
    assert status.summary["answer"] in (status.folder / "report.html").read_text(encoding="utf-8")
