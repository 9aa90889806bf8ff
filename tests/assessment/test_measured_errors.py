import json
import math
from pathlib import Path

import pytest

import qbrink
from qbrink.devices.calibration.backends import fake_backend
from qbrink.devices.rated import rated_device


def layer_fidelity_of(backend="", file=""):
    return rated_device(backend, str(file), "", Path()).calibration.layer_fidelity


def manila_with(path, **changes):
    properties = fake_backend("fake_manila").properties().to_dict()
    properties["general"] = [{"name": "lf_5", "value": 0.9, "date": "2026-01-02T03:04:05Z"}]
    properties["general_qlists"] = [{"name": "lf_5", "qubits": [0, 1, 2, 3, 4]}]
    path.write_text(json.dumps(properties | changes, default=str))
    return path


@pytest.mark.parametrize(("backend", "ratio"), [("fake_miami", 1.8), ("fake_marrakesh", 0.57)])
def test_the_ratio_is_that_found_independently_for_ibms_chains(backend, ratio):
    found = layer_fidelity_of(backend)
    assert (found.qubits, found.error_ratio) == (100, pytest.approx(ratio, rel=0.03))


def test_a_chain_through_a_broken_coupler_gives_way_to_a_shorter_one():
    assert layer_fidelity_of("fake_fez").qubits < 100


def test_a_file_gives_the_product_of_its_gates_fidelities(tmp_path):
    found = layer_fidelity_of(file=manila_with(tmp_path / "a.json"))
    target = fake_backend("fake_manila").target
    pairs = math.prod(1 - 1.25 * target["cx"][q, q + 1].error for q in range(4))
    singles = math.prod(1 - 1.5 * target["sx"][q,].error for q in range(5))
    assert (found.measured, found.date) == (0.9, "2026-01-02")
    assert found.modelled == pytest.approx(pairs * singles**4, rel=1e-5)


@pytest.mark.parametrize(
    "changes",
    [
        {"general": [{"name": "lf_5", "value": 0}]},
        {"general": [{"name": "lf_5", "value": "high"}]},
        {"general": 3},
        {"general_qlists": [{"name": "lf_5", "qubits": [0, 4]}]},
        {"general_qlists": None},
    ],
)
def test_a_layer_fidelity_that_cannot_be_used_spoils_no_calibration(tmp_path, changes):
    assert layer_fidelity_of(file=manila_with(tmp_path / "a.json", **changes)) is None


@pytest.mark.parametrize(("measured", "phase"), [(0.9, "weak"), (0.2, "strong")])
def test_the_second_verdict_is_that_of_the_errors_scaled_by_hand(ray, tmp_path, measured, phase):
    file = manila_with(tmp_path / "a.json", general=[{"name": "lf_5", "value": measured}])
    keys = {"calibration": file, "costly_seconds": 1e-20, "shots": 1000}
    found = qbrink.assess(**keys, out=tmp_path / "both")
    second = found.status.summary["measured"]
    by_hand = qbrink.assess(**keys, noise_scale=second["error_ratio"], out=tmp_path / "scaled")
    assert (found.phase, second["phase"], by_hand.phase) == ("weak", phase, phase)
    assert second["margin"] == pytest.approx(by_hand.margin, rel=0.01)
    assert second["error_per_cycle"] == pytest.approx(by_hand.error_per_cycle)
    assert f"With those it is in the {phase}-noise phase" in found.verdict
    if phase == "weak":
        own = found.status.summary["processors"][-1]
        assert second["size"]["ranges"]["resolvable"][1] < own["ranges"]["resolvable"][1]
        assert "and its circuits pass on 5 qubits" in found.verdict
