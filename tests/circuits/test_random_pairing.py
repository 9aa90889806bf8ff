import json
import math
from itertools import permutations

import pytest

from qbrink import InputError, Layout, Noise, Processor, load_layout
from qbrink.averages.weak_link import cut_of, is_connected
from qbrink.circuits.layout import layout_to_data
from qbrink.circuits.noise import PlacedNoise


def test_only_a_layout_with_random_pairing_mentions_it(tmp_path):
    assert list(layout_to_data(load_layout("chain-4"))) == [
        "qubits",
        "layers",
        "coordinates",
        "half",
    ]
    layout = load_layout("All-to-all-5")
    (tmp_path / "layout.json").write_text(json.dumps(layout_to_data(layout)))
    assert load_layout(tmp_path / "layout.json") == layout != Layout(5, layout.layers)


@pytest.mark.parametrize(
    ("layers", "value", "message"),
    [
        ([[(0, 1), (2, 3)]], "yes", "true or false, not 'yes'"),
        ([[(0, 1)]], True, "one layer of 2 pairs"),
        ([[(0, 1), (2, 3)], [(0, 2), (1, 3)]], True, "one layer of 2 pairs"),
    ],
)
def test_the_layer_must_be_one_whole_pairing(layers, value, message):
    with pytest.raises(InputError, match=message):
        Layout(4, layers, random_pairing=value)


@pytest.mark.parametrize(("qubits", "half"), [(6, None), (7, None), (6, [1, 4])])
def test_the_cut_is_the_mean_over_all_pairings(qubits, half):
    pairing = load_layout(f"all-to-all-{qubits}").layers[0]
    layout = Layout(qubits, [pairing], half=half, random_pairing=True)
    every = [[(order[a], order[b]) for a, b in pairing] for order in permutations(range(qubits))]
    mean = cut_of(Processor(Layout(qubits, every, half=half or range(qubits // 2)), "cz"))
    assert vars(cut_of(Processor(layout, "cz"))) == pytest.approx(vars(mean))
    assert is_connected(layout)


def test_errors_that_are_the_same_everywhere_are_placed():
    noise = Noise(qubit_errors=[0.01] * 5, idle_errors=0.02, coupler_errors=0.03)
    placed = PlacedNoise(noise, load_layout("all-to-all-5"))
    assert placed.error_per_cycle == pytest.approx(-math.log(0.99**5 * 0.98 * 0.97**2))


@pytest.mark.parametrize(
    "errors",
    [
        {"qubit_errors": [0.1, 0.1, 0.2]},
        {"idle_errors": [0, 0, 0.2]},
        {"readout_errors": [0.1, 0, 0]},
        {"coupler_errors": {(0, 1): 0.1}},
    ],
)
def test_uneven_errors_are_refused(errors):
    with pytest.raises(InputError, match=f"{next(iter(errors))}.*alike.*fixed couplers"):
        PlacedNoise(Noise(**errors), load_layout("all-to-all-3"))


def test_a_gate_for_one_coupler_is_refused():
    with pytest.raises(InputError, match=r"coupler_gates: .*alike.*one gate"):
        Processor(load_layout("all-to-all-4"), coupler_gates={(0, 1): "cz"})
