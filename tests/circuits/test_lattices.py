import math
from collections import Counter
from itertools import combinations

import networkx as nx
import pytest

from qbrink import InputError, load_layout
from qbrink.devices.calibration.backends import fake_backend


def gate_sets(layout, cycles=72):
    return [{tuple(sorted(pair)) for pair in layout.layer(cycle)} for cycle in range(cycles)]


@pytest.mark.parametrize(
    "name",
    ["chain-12", "chain-100-link-8", "chain-16-link-18", "grid-4x4-ACBD", "grid-5x4-ABCDCDAB"],
)
def test_names_give_the_reference_layouts(reference_data, name):
    in_file = load_layout(reference_data / f"data/layouts/{name}.json")
    assert gate_sets(load_layout(name)) == gate_sets(in_file)


@pytest.mark.parametrize(
    ("name", "graph"),
    [
        ("chain-7", nx.path_graph(7)),
        ("ring-8", nx.cycle_graph(8)),
        ("RING-7", nx.cycle_graph(7)),
        ("grid-3x5-abcd", nx.grid_2d_graph(3, 5)),
        ("grid-4x3-EFGH", nx.grid_2d_graph(4, 3)),
    ],
)
def test_a_period_uses_each_edge_once(name, graph):
    layout = load_layout(name)
    used = sorted(pair for layer in gate_sets(layout, layout.period) for pair in layer)
    numbered = nx.convert_node_labels_to_integers(graph, ordering="sorted")
    assert used == sorted(tuple(sorted(edge)) for edge in numbered.edges)


@pytest.mark.parametrize("period", [2, 3, 4, 5, 9, 12])
@pytest.mark.parametrize(
    ("name", "links"),
    [("chain-8", [(3, 4)]), ("chain-10", [(4, 5)]), ("ring-8", [(3, 4), (0, 7)])],
)
def test_a_weak_link_has_one_gate_a_period(name, links, period):
    layout = load_layout(f"{name}-link-{period}")
    uses = Counter(pair for layer in gate_sets(layout, 4 * period) for pair in layer)
    assert uses == {pair: 4 if pair in links else 2 * period for pair in load_layout(name).couplers}


@pytest.mark.parametrize("pattern", ["ABCD", "ABCDCDAB"])
def test_a_grids_bridge_can_be_a_weak_link(pattern):
    plain, weak = (load_layout(f"grid-4x4-{pattern}-bridges-1{end}") for end in ("", "-link-16"))
    cycles = [cycle for cycle, layer in enumerate(gate_sets(weak, 48)) if (5, 9) in layer]
    assert [cycle // 16 for cycle in cycles] == [0, 1, 2]
    assert all(a - b <= {(5, 9)} for a, b in zip(gate_sets(plain), gate_sets(weak), strict=True))


@pytest.mark.parametrize("bridges", range(7))
def test_bridges_remove_only_couplers_between_the_halves(bridges):
    whole, cut = load_layout("grid-4x6-EGFH"), load_layout(f"grid-4x6-EGFH-bridges-{bridges}")
    removed = set(whole.couplers) - set(cut.couplers)
    assert len(removed) == 6 - bridges
    assert all(a < 12 <= b for a, b in removed)


def test_eight_heavy_hex_rows_of_sixteen_are_herons_graph():
    on_fez = {tuple(sorted(pair)) for pair in fake_backend("fake_fez").target["cz"]}
    assert set(load_layout("heavy-hex-8x16").couplers) == on_fez


@pytest.mark.parametrize(("rows", "columns"), [(2, 4), (2, 13), (3, 6), (3, 11), (8, 16)])
def test_heavy_hex_joins_all_neighbours_once_in_three_layers(rows, columns):
    layout = load_layout(f"heavy-hex-{rows}x{columns}")
    pairs = combinations(enumerate(layout.coordinates), 2)
    neighbours = [(a, b) for (a, here), (b, there) in pairs if math.dist(here, there) == 1]
    assert sorted(pair for layer in layout.layers for pair in layer) == neighbours
    graph = nx.Graph(neighbours)
    assert (layout.period, len(graph), nx.is_connected(graph)) == (3, layout.qubits, True)
    assert nx.girth(graph) >= 12


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("chain-1", "number of qubits"),
        ("chain-8-link-0", "link period"),
        ("grid-4x4-ABX", "has 'X'. Use the letters A to H"),
        ("grid-4x4-bridges-5", "bridges must be a whole number from 0 to 4"),
        ("chian-8", "no built-in name, and there is no file"),
        ("sycamore-54", "no built-in name.*sycamore-53, sycamore-67"),
        ("sycamore-53-EFGH", "has 'E'. Use the letters A to D"),
        ("heavy-hex-1x8", "number of rows"),
        ("heavy-hex-2x3", "number of columns must be a whole number from 4"),
        ("all-to-all-1", "number of qubits"),
        ("fake_fez-0", "size of a patch"),
        ("ibm_fez", "live backends cannot be named"),
        ("ibm_fez-5", "live backends cannot be named"),
    ],
)
def test_bad_names_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        load_layout(name)
