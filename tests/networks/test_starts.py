import math

import numpy as np
import pytest

from qbrink import Processor, contraction_cost, load_layout, random_circuit
from qbrink.hardness.contraction.cost import convergence_warnings
from qbrink.kernels.contraction.peak_memory import peak_share
from qbrink.kernels.contraction.regions import anneal_regions
from qbrink.kernels.contraction.tree_counts import downwards, recount
from qbrink.networks.adapting import adapted
from qbrink.networks.annealer import Annealer
from qbrink.networks.coarse import with_branches_merged
from qbrink.networks.network import network_of
from qbrink.networks.population import Progress
from qbrink.networks.regions import RegionStarts
from qbrink.networks.search import find_tree, search_tree
from qbrink.networks.trees import ContractionGoal, count, in_frugal_order, network_entries

pytestmark = pytest.mark.usefixtures("_untimed_searches")
ONE = ContractionGoal()


def circuit_on(layout, depth, gate):
    return random_circuit(Processor(load_layout(layout), gate), depth)


def shape_of(layout, depth, gate="cz", is_open=False):
    circuit = circuit_on(layout, depth, gate)
    return network_of(circuit, None if is_open else [0] * circuit.qubits).shape


def log10_cost(shape, tree, goal=ONE):
    operands = sorted(node for pair in tree.path for node in pair)
    assert operands == [*range(2 * len(shape.inputs) - 2)]
    return math.log10(count(shape, tree, goal).multiply_adds)


def test_regions_part_two_clusters_at_their_bridge():
    cluster = np.arange(16) % 2
    bonds = 4.0 * (cluster[:, None] == cluster) * (1 - np.eye(16))
    bonds[0, 1] = bonds[1, 0] = 4
    labels = anneal_regions(bonds, 2, 400.0, 5000, np.random.default_rng(0))
    assert len({*zip(labels, cluster, strict=True)}) == len({*labels}) == 2


def test_lines_follow_the_states_that_swaps_move():
    assert len(shape_of("chain-6", 6, "cz").lines) == 1
    shape = shape_of("chain-6", 6, "fsim(1.5, 0.5)", is_open=True)
    states = [*range(6)]
    for cycle in range(6):
        for a, b in load_layout("chain-6").layer(cycle):
            states[a], states[b] = states[b], states[a]
    fixed, moving = ([line_of[index] for index in shape.outputs] for line_of in shape.lines)
    assert (fixed, moving) == ([*range(6)], states)


@pytest.mark.parametrize("goal", [ONE, ContractionGoal(1000, 0.1, True, width=14)])
def test_a_coarse_tree_is_a_tree_of_the_whole_network(goal):
    shape = shape_of("grid-4x5-ABCD", 16, "iswap", is_open=goal.reuse)
    rng = np.random.default_rng(0)
    starts = RegionStarts(shape, goal, shape.lines[-1], rng)
    for _ in range(2):
        bits, tree = starts.coarse.annealed(starts.in_a_row(rng), 0.01, False, rng)
        whole = starts.coarse.opened(tree)
        # The steps inside the groups come on top.
        assert -0.01 < log10_cost(shape, whole, goal) - bits * math.log10(2) < 0.5
        coarse, same = with_branches_merged(shape, goal, whole, 8)
        assert coarse.annealer.leaves < Annealer(shape, goal).leaves / 2
        assert log10_cost(shape, coarse.opened(same), goal) == pytest.approx(
            log10_cost(shape, whole, goal), abs=0.1
        )


@pytest.mark.slow
def test_cuts_of_the_chip_find_nighthawks_cheap_tree_and_it_serves_the_next_depth():
    shape, deeper = shape_of("nighthawk-61", 32), shape_of("nighthawk-61", 34)
    tree, progress = search_tree(shape, ONE, 5, 0, threads=2)
    assert log10_cost(shape, tree) < 18.7
    assert progress.spread >= 1
    start = adapted(tree, shape, deeper)
    reused = search_tree(deeper, ONE, 0.3, 0, starts=[start], starts_only=True)[0]
    # A minute of the search without cuts of the chip reached 19.35 at this depth.
    assert log10_cost(deeper, reused) < 19.7 < log10_cost(deeper, find_tree(deeper, ONE, 0.05, 0))


def test_a_saved_tree_starts_a_search_and_is_never_lost(tmp_path):
    circuit = circuit_on("grid-5x5-ABCD", 20, "cz")
    first = contraction_cost(circuit, seconds=0.5, width=12, threads=1)
    first.save(path := tmp_path / "tree.json")
    for start in (first, path):
        again = contraction_cost(circuit, seconds=0.001, width=12, threads=1, start=start)
        assert again.multiply_adds <= first.multiply_adds
    assert (
        contraction_cost(circuit, seconds=0.001, width=12, threads=1).multiply_adds
        > first.multiply_adds
    )
    deeper = circuit_on("grid-5x5-ABCD", 24, "cz")
    assert contraction_cost(deeper, seconds=0.01, width=12, start=path).width <= 12
    assert contraction_cost(circuit_on("chain-4", 4, "cz"), seconds=0.01, start=path).slices == 1


@pytest.mark.slow
def test_a_search_tells_whether_it_has_converged():
    easy = contraction_cost(circuit_on("grid-4x4-ABCD", 12, "cz"), seconds=1, threads=1)
    assert (easy.restart_spread < 1.5, easy.warnings) == (True, ())
    shape = shape_of("sycamore-70-ABCDCDAB", 24, "iswap", is_open=True)
    progress = search_tree(shape, ContractionGoal(10**7, 0.002, True, 1 << 34), 3, 0)[1]
    assert [*convergence_warnings(progress)]


def test_the_signs_of_an_unfinished_search_are_worded():
    falling, apart = convergence_warnings(Progress(spread=12, late_fall=4))
    assert "still falling, by a factor of 4" in falling
    assert "differ by a factor of 12" in apart


@pytest.mark.parametrize("reuse", [False, True])
def test_the_kernels_peak_memory_is_the_exact_one(reuse):
    shape, goal = (
        shape_of("grid-5x5", 12, "haar", is_open=True),
        ContractionGoal(64, 1, reuse, width=14),
    )
    annealer, rng = Annealer(shape, goal), np.random.default_rng(0)
    for _ in range(5):
        tree = annealer.improved(annealer.fresh_tree(2, rng), 60, True, rng)[1]
        packed = annealer._packed(tree)
        recount(packed, annealer.rules, order := downwards(packed.children))
        exact = count(shape, in_frugal_order(shape, tree, goal), goal).peak - network_entries(shape)
        assert 2**10 * peak_share(packed, order, 10.0) == pytest.approx(exact, rel=0.02)
