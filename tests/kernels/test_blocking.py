from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, strategies as st

from qbrink import load_layout
from qbrink.kernels.blocking import BARRIER, best_pass, order_sites, plan_passes

SITES = 10
site_sets = st.sets(st.integers(0, SITES - 1), max_size=3)
mask_lists = st.lists(site_sets.map(lambda sites: sum(1 << s for s in sites)), max_size=40)


def depend(first, second):
    return BARRIER in (first, second) or first & second


@given(masks=mask_lists, local=st.integers(5, SITES), pinned=st.integers(0, 2))
def test_passes_run_each_step_once_on_local_sites_and_in_a_valid_order(masks, local, pinned):
    passes = plan_passes(tuple(masks), SITES, local, pinned)
    order = [step for this in passes for step in this.steps]
    assert sorted(order) == list(range(len(masks)))
    for this in passes:
        assert len(this.local_sites) == local
        assert this.local_sites[:pinned] == tuple(range(pinned))
        inside = sum(1 << site for site in this.local_sites)
        assert not any(masks[step] & ~inside for step in this.steps)
    for earlier, later in combinations(order, 2):
        assert earlier < later or not depend(masks[earlier], masks[later])


@given(masks=mask_lists, local=st.integers(3, SITES - 1))
def test_a_split_takes_exactly_the_steps_that_neither_cross_it_nor_wait(masks, local):
    chosen, ready = best_pass(np.array(masks, dtype=np.int64), SITES, local, 2, both_sides=True)
    assert (chosen.bit_count(), chosen & 3) == (local, 3)
    for step, mask in enumerate(masks):
        crosses = mask & chosen and mask & ~chosen
        waits = any(depend(masks[other], mask) and not ready[other] for other in range(step))
        assert ready[step] == (not crosses and not waits)


def test_a_pass_covers_several_layers_of_a_grid():
    layout = load_layout("grid-4x7")
    pairs = np.array([pair for cycle in range(24) for pair in layout.layer(cycle)])
    position = order_sites(pairs, 28, 3)
    assert sorted(position) == list(range(28))
    assert set(np.argsort(position)[:3]) < {0, 6, 21, 27}
    masks = tuple((1 << position[pairs]).sum(axis=1).tolist())
    assert len(plan_passes(masks, 28, 17, 6)) <= 12


def test_a_step_too_wide_for_a_block_is_refused():
    with pytest.raises(ValueError, match="cannot hold"):
        plan_passes((0b11100,), 6, 4, 2)
