from itertools import permutations

import numpy as np
import pytest

from qbrink import Layout, load_layout
from qbrink.averages.ordering import cut_width, site_order


def renumbered(layout, seed):
    new = np.random.default_rng(seed).permutation(layout.qubits).tolist()
    return Layout(layout.qubits, [[(new[a], new[b]) for a, b in layer] for layer in layout.layers])


def width_of(layout, order):
    lefts = (set(order[:cut]) for cut in range(1, layout.qubits))
    return max(sum((a in left) != (b in left) for a, b in layout.couplers) for left in lefts)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("name", "width"),
    [
        ("chain-2", 1),
        ("chain-100-link-8", 1),
        ("ring-51", 2),
        ("grid-2x40", 3),
        ("grid-30x3", 4),
        ("grid-4x25", 5),
    ],
)
def test_strips_get_their_least_width_in_any_numbering(name, width, seed):
    layout = renumbered(load_layout(name), seed)
    order = site_order(layout)
    assert sorted(order) == list(range(layout.qubits))
    assert cut_width(layout) == width_of(layout, order) == width


@pytest.mark.parametrize("seed", range(6))
def test_small_graphs_get_the_best_of_all_orders(seed):
    random = np.random.default_rng(seed)
    pairs = [(int(random.integers(qubit)), qubit) for qubit in range(1, 6)]
    pairs += [random.choice(6, 2, replace=False).tolist() for _ in range(3)]
    layout = Layout(6, [[pair] for pair in pairs])
    assert cut_width(layout) == min(width_of(layout, order) for order in permutations(range(6)))


def test_separate_parts_and_lone_qubits_are_all_placed():
    layout = Layout(7, [[(0, 5), (1, 6)], [(5, 3), (6, 4)]])
    assert sorted(site_order(layout)) == list(range(7))
    assert cut_width(layout) == 1
