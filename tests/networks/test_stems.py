import math

import numpy as np
import pytest

from qbrink import Processor, load_layout, random_circuit
from qbrink.kernels.contraction.stem_moves import SLICED, StemRules, anneal_stem
from qbrink.networks.annealer import Annealer
from qbrink.networks.network import Shape, network_of
from qbrink.networks.search import find_tree
from qbrink.networks.stems import Stems
from qbrink.networks.trees import ContractionGoal, count


def open_shape(layout, depth):
    return network_of(random_circuit(Processor(load_layout(layout), "iswap"), depth)).shape


def widths_by_definition(neighbours, stage_of, rules):
    stages = np.arange(rules.stages)[:, None]
    last = np.append(stage_of, SLICED)[neighbours].max(axis=1)
    legs = ((stage_of != SLICED) & (stage_of <= stages) & (stages < last)).sum(axis=1)
    is_joined = stage_of[rules.inner :] <= stages
    return legs + np.minimum(np.minimum(is_joined.sum(1), (~is_joined).sum(1)), rules.rows)


@pytest.mark.parametrize("seed", range(4))
def test_the_widths_that_the_moves_keep_are_those_of_the_final_order(seed):
    shape, rng = open_shape("grid-3x4-ABCD", 10), np.random.default_rng(seed)
    neighbours = Stems(shape, ContractionGoal(8), 6)._neighbours
    rules = StemRules(len(neighbours) - 12, 9, 3, crowding=0.01, heat=0.1, slice_heat=0.5)
    stage_of = rng.integers(rules.stages, size=len(neighbours))
    width_cost = 0.01 * np.arange(len(neighbours) + 5.0) ** 2
    widths = anneal_stem(neighbours, stage_of, width_cost, rules, 30, seed)
    assert widths.tolist() == widths_by_definition(neighbours, stage_of, rules).tolist()
    assert SLICED in stage_of[: rules.inner]
    assert SLICED not in stage_of[rules.inner :]


def test_a_stem_runs_along_a_strip_and_slices_only_its_hubs():
    """A strip of four rows has a path width of 4, and each of three hubs would add to that."""
    site = np.arange(240).reshape(60, 4)
    pairs = [*zip(site[1:].flat, site[:-1].flat, strict=True)]
    pairs += zip(site[:, 1:].flat, site[:, :-1].flat, strict=True)
    hubs = (240, 241, 242)
    pairs += [(hub, site[row, hub % 4]) for hub in hubs for row in range(hub % 3, 60, 6)]
    shape = Shape(tuple((int(a), int(b)) for a, b in pairs))
    goal, rng = ContractionGoal(width=5), np.random.default_rng(0)
    stems = Stems(shape, goal, 5)
    order = stems.improved(stems.fresh_order(0.3, rng), 0.1, rng)
    tree = Annealer(shape, goal).polished(stems.trees(order)[0], 300, rng)[1]
    assert count(shape, tree, goal).largest <= 2**5
    assert 0 < len(tree.sliced) <= len(hubs)


def test_a_tree_keeps_its_slices_and_its_tensors_as_an_order():
    shape, goal = open_shape("grid-4x5-ABCD", 16), ContractionGoal(100, 0.1, True, width=12)
    stems, rng = Stems(shape, goal, 12), np.random.default_rng(0)
    for tree in stems.trees(stems.fresh_order(0.02, rng)):
        again = stems.trees(stems.order_of(tree))[0]
        operands = sorted(node for pair in again.path for node in pair)
        assert operands == [*range(2 * len(shape.inputs) - 2)]
        assert {*again.sliced} == {*tree.sliced} != set()


@pytest.mark.slow
def test_a_million_samples_of_zuchongzhi_cost_less_than_in_morvans_table():
    shape = open_shape("zuchongzhi-60", 24)
    # Rounding the experiment's gates to swaps leaves about half of the fidelity.
    goal = ContractionGoal(10**7, 2 * 3.66e-4, True, 1 << 34)
    counted = count(shape, find_tree(shape, goal, 8, 0, threads=2), goal)
    assert counted.peak <= 1 << 34
    assert math.log10(counted.multiply_adds) < math.log10(1.41e23)
