from functools import reduce

import numpy as np
import pytest
from hypothesis import given, strategies as st

from qbrink.kernels.population.evolution import Segment, evolve

TOLERANCE = {"float32": 3e-6, "float64": 1e-12}


def numpy_evolve(start, segments):
    states = start.shape[1]
    vector = reduce(np.multiply.outer, start)
    vector.flat[0] = 0
    sums = []
    for segment in segments:
        for done in range(len(segment.pairs) + 1):
            for probe in segment.probes[segment.probe_after == done]:
                sums.append((vector * reduce(np.multiply.outer, probe)).sum())
            if done < len(segment.pairs):
                gate, pair = segment.matrices[done].reshape((states,) * 4), segment.pairs[done]
                vector = np.moveaxis(np.tensordot(gate, vector, [(2, 3), pair]), (0, 1), pair)
        vector = vector * reduce(np.multiply.outer, segment.closing)
    return np.log(sums)


def random_segment(rng, sites, states, gates, probe_after):
    pairs = np.array([rng.choice(sites, 2, replace=False) for _ in range(gates)], dtype=np.int64)
    matrices = rng.uniform(0.1, 1, (gates, states**2, states**2))
    matrices[:, 0] = matrices[:, :, 0] = 0
    matrices[:, 0, 0] = 1
    # The kernel has loops of its own for matrices that lack these entries.
    kinds = rng.integers(4, size=gates)
    matrices[kinds == 0, 1, 1] = matrices[kinds == 0, 2, 2] = 0
    matrices[kinds == 1, 1, 2] = matrices[kinds == 1, 2, 1] = 0
    matrices[kinds == 2, 1, 1] = matrices[kinds == 2, 2, 1] = 0
    matrices /= matrices.sum(axis=1, keepdims=True)
    probes = rng.uniform(0.2, 1, (len(probe_after), sites, states))
    closing = rng.uniform(0.2, 1, (sites, states))
    after = np.array(probe_after, dtype=np.int64)
    return Segment(pairs.reshape(-1, 2), matrices, after, probes, closing)


def random_evolution(seed, sites, states):
    rng = np.random.default_rng(seed)
    segments = []
    for _ in range(rng.integers(1, 4)):
        gates = rng.choice([0, 2, 40])
        probe_after = sorted([*rng.integers(gates + 1, size=rng.integers(1, 3))])
        segments.append(
            random_segment(rng, sites, states, gates, probe_after + [gates] * (seed % 3))
        )
    return rng.uniform(0.5, 1, (sites, states)), segments


@pytest.mark.parametrize("dtype", TOLERANCE)
@given(seed=st.integers(0, 10**6), sites=st.integers(2, 13), local=st.sampled_from([None, 8, 9]))
def test_two_states_match_numpy(dtype, seed, sites, local):
    start, segments = random_evolution(seed, sites, 2)
    found = evolve(start, segments, dtype, 2, local)
    np.testing.assert_allclose(found, numpy_evolve(start, segments), rtol=0, atol=TOLERANCE[dtype])


@pytest.mark.parametrize("dtype", TOLERANCE)
@given(seed=st.integers(0, 10**6), sites=st.integers(2, 8), local=st.sampled_from([None, 2]))
def test_three_states_match_numpy(dtype, seed, sites, local):
    start, segments = random_evolution(seed, sites, 3)
    found = evolve(start, segments, dtype, 2, local)
    np.testing.assert_allclose(found, numpy_evolve(start, segments), rtol=0, atol=TOLERANCE[dtype])


@pytest.mark.parametrize("dtype", TOLERANCE)
def test_full_size_blocks_and_tiles_match_numpy(dtype):
    rng = np.random.default_rng(1)
    start, segments = np.ones((20, 2)), [random_segment(rng, 20, 2, 90, [45, 90, 90])]
    found = evolve(start, segments, dtype, 2)
    np.testing.assert_allclose(found, numpy_evolve(start, segments), rtol=0, atol=TOLERANCE[dtype])


@pytest.mark.parametrize(("sites", "states", "local"), [(16, 2, 9), (10, 3, 4)])
def test_thread_count_changes_no_bit(sites, states, local):
    rng = np.random.default_rng(2)
    start, segments = np.ones((sites, states)), [random_segment(rng, sites, states, 80, [40, 80])]
    one, two, five = (evolve(start, segments, "float32", n, local).tolist() for n in (1, 2, 5))
    assert one == two == five
