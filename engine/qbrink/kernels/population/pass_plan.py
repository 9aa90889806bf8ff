"""What the population kernels are told about one pass."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

GATE, PROBE, SCALE = range(3)


class PlacedFactors(NamedTuple):
    """Rows of weights that are a product of two tables, indexed for one pass.

    For SIMD vector v of block b, let (i, o) be `by_vector[:, v] + by_block[:, b]`. Its weights are
    `scales[row] * inner[row, i : i + LANES] * outer[row, o]`.
    """

    inner: NDArray[Any]
    outer: NDArray[Any]
    scales: NDArray[np.float64]
    by_vector: NDArray[np.int64]
    by_block: NDArray[np.int64]


class PassPlan(NamedTuple):
    """One pass in bare arrays. Sites are named by their positions in the vector.

    Attributes:
        local: The sites inside a block, lowest first.
        outer: The other sites, lowest first.
        steps: Rows of (kind, index, high digit, low digit, fixed bits). A gate applies
            `matrices[index]` to two digits of the block; a run of gates with the same fixed bits
            may go tile by tile. A probe sums the block under `weights[index]` into `sums[index]`.
            A scaling multiplies it by `weights[index]`.
        matrices: Gates, indexed by (states * high digit + low digit) on both axes.
        weights: One factor per site and state, with the sites in the order local, outer.
        sums: One row per entry of `weights` and then of `finish`, one column per block.
        reads: Whether to read the vector. If not, it counts as ones, with zero for the vacuum.
        writes: Whether to write the result back.
        start: If it has a row, that takes the place of the ones. Two states only.
        finish: Weights to sum each block under at the end. Two states only.
    """

    local: NDArray[np.int64]
    outer: NDArray[np.int64]
    steps: NDArray[np.int64]
    matrices: NDArray[Any]
    weights: NDArray[np.float64]
    sums: NDArray[np.float64]
    reads: bool
    writes: bool
    start: PlacedFactors
    finish: PlacedFactors
