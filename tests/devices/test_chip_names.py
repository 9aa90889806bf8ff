import math
from pathlib import Path

import numpy as np
import pytest

from qbrink import InputError
from qbrink.circuits.gates import fsim
from qbrink.cli.processor_options import errors_to_scale, noisy_processor
from qbrink.devices.names import resolve_name
from qbrink.devices.rated import rated_device
from qbrink.studies.shared.processors import ProcessorSpec, name_in_report


@pytest.mark.parametrize(("chip", "divisor"), [("zuchongzhi-56", 6), ("zuchongzhi-60", 18)])
def test_zuchongzhi_is_assessed_with_its_own_gate(chip, divisor):
    gate = rated_device(chip, "", "", Path()).patch(None).processor.gate
    assert np.allclose(gate.unitary, fsim(math.pi / 2, math.pi / divisor))


def test_nighthawk_has_cz_gates_and_no_errors(tmp_path):
    assert resolve_name("Nighthawk-61-ABCDCDAB").processor(None, None, "haar").gate.name == "cz"
    assert resolve_name("sycamore-53").processor(None, None, "haar").gate.name == "iswap"
    (tmp_path / "errors.json").write_text('{"qubit_errors": 0.001, "coupler_errors": 0.005}')
    device = rated_device("nighthawk-61", "errors.json", "", tmp_path)
    assert device.patch(None).processor.gate.name == "cz"
    with pytest.raises(InputError, match="a layout with no errors"):
        rated_device("nighthawk-61", "", "", tmp_path)


@pytest.mark.parametrize(("chip", "is_marked"), [("willow-105", True), ("sycamore-53", False)])
def test_second_hand_errors_are_marked_where_they_are_used(capsys, chip, is_marked):
    name = resolve_name(chip)
    errors_to_scale(name, True, {})
    noisy_processor(chip, None, "haar", None, 1.0)
    texts = [
        rated_device(chip, "", "", Path()).source,
        name_in_report(ProcessorSpec(layout=chip, noise_scale=[1]), name),
        *capsys.readouterr().err.splitlines(),
    ]
    assert sum("second-hand" in text for text in texts) == (4 if is_marked else 0)
    assert not name_in_report(ProcessorSpec(layout=chip, error_per_cycle=[1]), name)
