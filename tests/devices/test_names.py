"""A name means the same to every function that takes one."""

import pytest

from qbrink import InputError, Noise, best_patch, load_device, load_layout
from qbrink.cli.processor_options import noisy_processor


def test_a_patch_is_the_same_however_it_is_named():
    patch = best_patch("fake_manila", 3)
    assert best_patch(" Fake_Manila-3 ") == patch
    assert load_layout("FAKE_MANILA-3") == patch.processor.layout
    assert {*load_device("fake_manila-3", 3).physical_qubits} == {*patch.physical_qubits}


@pytest.mark.parametrize("load", [best_patch, load_device])
def test_two_sizes_that_differ_are_refused(load):
    with pytest.raises(InputError, match="names 3 qubits, but 4 are needed"):
        load("fake_manila-3", 4)


def test_a_published_chip_has_its_errors_where_they_are_asked_for():
    patch = best_patch("sycamore-53")
    assert patch.processor.layout.layers == load_layout("sycamore-53").layers
    assert {*patch.noise.coupler_errors.values()} == {0.0062}
    assert noisy_processor("sycamore-53", None, "haar", None, 2)[1].coupler_errors == 0.0124
    assert noisy_processor("sycamore-53", None, "haar", None, None)[1] == Noise()
    with pytest.raises(InputError, match="no native gates"):
        load_device("sycamore-53", 3)


def test_a_file_whose_name_begins_like_a_backends_is_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ibm_chip.json").write_text('{"qubits": 2, "layers": [[[0, 1]]]}')
    assert load_layout("ibm_chip.json").qubits == 2
