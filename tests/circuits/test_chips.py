import json
import math
from collections import defaultdict
from itertools import combinations

import networkx as nx
import pytest

from qbrink import load_layout
from qbrink.circuits.chips import CHIPS


def gate_sets(layers):
    return [{frozenset(pair) for pair in layer} for layer in layers]


@pytest.mark.parametrize(
    ("name", "cycles"), [("sycamore-53", 20), ("zuchongzhi-56", 20), ("zuchongzhi-60", 24)]
)
def test_a_chip_has_the_gates_of_the_published_circuit(reference_data, name, cycles):
    family, qubits = name.split("-")
    path = reference_data / f"data/{family}/circuit_n{qubits}_m{cycles}_s0_e0_pABCDCDAB.qsim"
    moments = defaultdict(list)
    for words in map(str.split, path.read_text().splitlines()):
        if words[1:2] == ["fs"]:
            moments[words[0]].append((int(words[2]), int(words[3])))
    assert gate_sets(map(load_layout(name).layer, range(cycles))) == gate_sets(moments.values())


@pytest.mark.parametrize("name", ["sycamore-67", "sycamore-70", "nighthawk-61"])
def test_a_chip_has_the_gates_of_the_published_graph(reference_data, name):
    built_in, in_file = load_layout(name), load_layout(reference_data / f"data/layouts/{name}.json")
    assert gate_sets(built_in.layers) == gate_sets(in_file.layers)
    assert built_in.coordinates == in_file.coordinates


@pytest.mark.parametrize(
    ("name", "cycles", "gates"),
    [
        ("sycamore-53", 20, 430),
        ("sycamore-67", 32, 880),
        ("sycamore-70", 24, 702),
        ("sycamore-70-ABCDCDAB", 24, 702),
        ("zuchongzhi-56", 20, 470),
        ("Zuchongzhi-60", 24, 594),
        ("willow-105", 40, 1820),
        ("nighthawk-61", 36, 918),
    ],
)
def test_a_chip_has_the_published_number_of_gates(name, cycles, gates):
    layout = load_layout(name)
    assert layout.qubits == int(name.split("-")[1])
    assert sum(len(layout.layer(cycle)) for cycle in range(cycles)) == gates


@pytest.mark.parametrize("name", CHIPS)
def test_four_layers_join_all_neighbours_once(name):
    layout = load_layout(f"{name}-abcd")
    pairs = combinations(enumerate(layout.coordinates), 2)
    neighbours = [(a, b) for (a, here), (b, there) in pairs if math.dist(here, there) == 1]
    assert sorted(pair for layer in layout.layers for pair in layer) == neighbours


def test_nighthawk_has_the_experiments_qubits_and_matchings(reference_data):
    source = json.loads((reference_data / "data/nighthawk/layout.json").read_text())
    layout, width = load_layout("nighthawk-61"), source["device_lattice"]["cols"]
    assert [row * width + col for row, col in layout.coordinates] == source["logical_to_physical"]
    assert gate_sets(layout.layers) == gate_sets(map(source["matchings"].get, source["schedule"]))


def test_willow_is_staggered_as_sycamore_is():
    def letters(name):
        layout = load_layout(name)
        ends = [[[layout.coordinates[q] for q in pair] for pair in each] for each in layout.layers]
        return [{(b[0] - a[0], sum(a) % 2) for a, b in layer} for layer in ends]

    assert letters("willow-105") == letters("sycamore-53")
    assert len(load_layout("willow-105").couplers) == 182


def test_a_pattern_reorders_the_layers():
    d, a, b, c = load_layout("sycamore-70").layers
    assert load_layout("sycamore-70-ABCDCDAB").layers == (a, b, c, d, c, d, a, b)


def test_the_family_like_sycamore_holds_the_chip_and_its_layers():
    chip, whole = load_layout("sycamore-53"), load_layout("sycamore-9x6")
    graphs = [nx.Graph(layout.couplers) for layout in (whole, chip)]
    assert nx.isomorphism.GraphMatcher(*graphs).subgraph_is_isomorphic()
    assert sorted(map(len, whole.layers[:4])) == [20, 20, 24, 24]
