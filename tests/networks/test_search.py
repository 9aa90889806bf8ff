import math

import cotengra
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from hard_circuits import circuit_on
from qbrink.kernels.contraction import tree_counts
from qbrink.kernels.contraction.tree_moves import reorder
from qbrink.networks.annealer import Annealer
from qbrink.networks.network import Shape, network_of
from qbrink.networks.search import find_tree, search_tree
from qbrink.networks.trees import ContractionGoal, count


def shape_of(layout, depth, gate, bitstrings=1):
    circuit = circuit_on(layout, depth, gate)
    return network_of(circuit, [0] * circuit.qubits if bitstrings == 1 else None).shape


@st.composite
def hypergraphs(draw):
    tensors = draw(st.integers(3, 9))
    holders = st.sets(st.integers(0, tensors - 1), min_size=2, max_size=3)
    indices = draw(st.lists(holders, min_size=1, max_size=18))
    return Shape(
        tuple(tuple(i for i, each in enumerate(indices) if t in each) for t in range(tensors))
    )


@given(hypergraphs())
@settings(max_examples=25)
def test_small_networks_get_near_the_optimum_of_dynamic_programming(shape):
    inputs = [[*map(cotengra.get_symbol, each)] for each in shape.inputs]
    sizes = {name: 2 for each in inputs for name in each}
    optimal = cotengra.OptimalOptimizer(search_outer=True, simplify=False)
    best = optimal.search(inputs, (), sizes).contraction_cost()
    found = count(shape, find_tree(shape, ContractionGoal(), 1, 0), ContractionGoal()).multiply_adds
    assert best <= found <= 1.25 * best + 2


@pytest.mark.parametrize("gate", ["iswap", "haar"])
@pytest.mark.parametrize(
    "goal",
    [
        ContractionGoal(width=9),
        ContractionGoal(64, 0.1, True, width=10),
        ContractionGoal(8, reuse=True, for_speed=True),
    ],
)
def test_the_kernels_running_counts_equal_a_recount_and_the_exact_cost(gate, goal):
    shape = shape_of("grid-4x4", 10, gate, goal.bitstrings)
    annealer, rng = Annealer(shape, goal), np.random.default_rng(1)
    bits, found = annealer.improved(annealer.fresh_tree(2, rng), 200, True, rng)
    if not goal.for_speed:
        assert bits == pytest.approx(math.log2(count(shape, found, goal).multiply_adds), abs=0.5)

    tree, rules = annealer._packed(found), annealer.rules._replace(penalty=20)
    kept = tree_counts.recount(tree, rules, tree_counts.downwards(tree.children))[2]
    before = tree.children.copy()
    reorder(tree, rules, 50, 1.0, 0.1, kept, 5)
    assert (tree.children != before).any()
    running = [array.copy() for array in tree]
    tree_counts.fill_legs(tree.children, tree.legs, tree.outputs)
    tree_counts.recount(tree, rules, tree_counts.downwards(tree.children))
    assert all(map(np.array_equal, running, tree))


def test_the_result_follows_from_the_work_and_the_seed_and_not_from_the_threads():
    shape, goal = shape_of("grid-5x5", 12, "haar"), ContractionGoal(width=12)
    tree = find_tree(shape, goal, 0.2, 3)
    assert find_tree(shape, goal, 0.1, 3, threads=2) == tree != find_tree(shape, goal, 0.2, 4)


def test_a_search_from_an_earlier_tree_never_loses_it():
    shape, goal = shape_of("grid-5x5", 14, "haar"), ContractionGoal(width=14)
    first = find_tree(shape, goal, 0.3, 0)
    again = search_tree(shape, goal, 0.001, 1, starts=[first], starts_only=True)[0]
    assert count(shape, again, goal).multiply_adds <= count(shape, first, goal).multiply_adds


def test_a_deep_circuit_costs_no_more_than_its_state_vector():
    shape = shape_of("grid-3x4", 300, "haar")
    found = count(shape, find_tree(shape, ContractionGoal(), 0.05, 0), ContractionGoal())
    assert found.multiply_adds <= len(shape.inputs) * 4 * 2**12


@pytest.mark.slow
def test_a_long_chain_costs_in_proportion_to_its_length():
    costs = [
        count(shape, find_tree(shape, ContractionGoal(), 0.2, 0), ContractionGoal()).multiply_adds
        for shape in (shape_of(f"chain-{n}", 12, "haar") for n in (50, 400))
    ]
    assert costs[1] < 16 * costs[0]


@pytest.mark.slow
def test_exact_swaps_make_a_circuit_cheaper():
    exact, near = (shape_of("grid-6x6", 14, gate) for gate in ("sycamore", "fsim(1.52, pi/6)"))
    costs = [
        count(s, find_tree(s, ContractionGoal(), 0.5, 0, threads=2), ContractionGoal())
        for s in (exact, near)
    ]
    assert costs[0].multiply_adds < costs[1].multiply_adds / 2
