"""The memory that a contraction tree takes at its peak, as `networks.trees` counts it exactly."""

import numpy as np
from numba import njit

from qbrink.kernels.contraction.tree_counts import STEPS, Tree
from qbrink.support.arrays import Integers

_MOST_BITS = 900


@njit(cache=True, nogil=True)
def peak_share(tree: Tree, order: Integers, limit_bits: float) -> float:
    """Return the peak, without the network's own tensors, as a share of 2^`limit_bits` entries.

    The tree's counts must be up to date. Of two branches, that with more spare room goes first.
    """
    children, nodes, leaves = tree.children, len(tree.children), len(order) + 1
    size = np.exp2(np.minimum(tree.size / STEPS - limit_bits, _MOST_BITS))
    held, kept = np.zeros(nodes), 0.0
    held[order[0]] = size[order[0]]
    for node in order:
        for child in children[node]:
            if child >= leaves and tree.repeats[child] < tree.repeats[node]:
                kept += size[child]
            elif child >= leaves:
                held[child] = size[child]
    room, live = size.copy(), np.zeros(nodes)
    for node in order[::-1]:
        first, second = children[node, 0], children[node, 1]
        if size[second] - room[second] < size[first] - room[first]:
            first, second = second, first
        room[node] = max(
            room[first], size[first] + room[second], size[first] + size[second] + size[node]
        )
        in_step = held[first] + held[second] + held[node] + min(size[first], size[second])
        live[node] = max(live[first], held[first] + live[second], in_step)
    return float(kept + live[order[0]] + size[order[0]])
