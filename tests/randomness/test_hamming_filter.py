import numpy as np
import pytest

import qbrink


def plainly_filtered(rows, distance):
    kept = np.zeros(len(rows), bool)
    for place, row in enumerate(rows):
        near = np.bitwise_count(rows[:place][kept[:place]] ^ row).sum(axis=1) <= distance
        kept[place] = not near.any()
    return rows[kept]


@pytest.mark.parametrize(
    ("bits", "distance"),
    [(9, 0), (16, 1), (30, 5), (64, 16), (70, 19), (70, 3), (200, 76), (20, 20)],
)
@pytest.mark.parametrize("is_clustered", [False, True])
def test_the_filter_is_the_plain_one(bits, distance, is_clustered):
    rng = np.random.default_rng(bits)
    rows = rng.random((4500, bits)) < 0.5
    if is_clustered:
        rows = rows[rng.integers(1500, size=4500)] ^ (rng.random(rows.shape) < distance / bits / 2)
    packed = np.packbits(rows, axis=1)
    found = qbrink.hamming_filter(qbrink.Samples(bits, packed, np.ones(4500, int)), distance)
    assert np.array_equal(found.packed, plainly_filtered(packed, distance))
    assert found.shots == len(found.packed)
