"""Simulated annealing of the order in a contraction tree."""

import numpy as np
from numba import njit, uint64

from qbrink.kernels.bits.popcount import popcount
from qbrink.kernels.contraction.tree_counts import STEPS, Rules, Tree, kept_share, step_cost

_FAR = 32 * STEPS
_GAIN = STEPS * np.log2(1 + np.exp2(-np.arange(_FAR + 1) / STEPS))
_RISE_BITS = 10
# The rise that is accepted at beta = 1, for each value of a few random bits.
_RISES = -STEPS * np.log2((np.arange(1 << _RISE_BITS) + 0.5) / (1 << _RISE_BITS))


@njit(inline="always")
def _log_sum(first: int, second: int) -> float:
    return float(max(first, second) + _GAIN[uint64(min(abs(first - second), _FAR))])


@njit(cache=True, nogil=True, fastmath=True)
def reorder(
    tree: Tree, rules: Rules, sweeps: int, beta: float, pressure: float, kept: float, seed: int
) -> None:
    r"""Offer every node this move, `sweeps` times over.

            top            top
            / \            / \
         mid   new  ->  mid   old
         / \            / \
      stay  old      stay  new

    It is accepted with (cost before / cost after)^beta for `top` and `mid` alone, which keeps cheap
    branches as well ordered as dear ones. Each bit that `mid` is too wide counts `pressure` bits.
    """
    children, legs, outputs, unsliced = tree.children, tree.legs, tree.outputs, tree.unsliced
    size, repeats, cost, width = tree.size, tree.repeats, tree.cost, rules.width
    leaves, one, state, heat = (len(children) + 1) // 2, uint64(1), uint64(seed), 1 / beta
    for _ in range(sweeps):
        for top in range(uint64(leaves), uint64(len(children))):
            # The high bits of Knuth's linear generator are plenty, and cost one multiplication.
            state = state * uint64(6364136223846793005) + uint64(1442695040888963407)
            side = state >> uint64(63)
            side ^= uint64(children[top, side] < leaves)
            mid, new = children[top, side], children[top, side ^ one]
            if mid < leaves:
                continue
            branch, shared = state >> uint64(62) & one, uint64(0)
            stay = children[mid, branch]
            for word in range(legs.shape[1]):
                shared |= legs[stay, word] & legs[new, word]
            branch ^= uint64(shared == 0)
            stay, old = children[mid, branch], children[mid, branch ^ one]

            in_mid = in_top = mid_legs = mid_outputs = top_outputs = 0
            for word in range(legs.shape[1]):
                joined = (legs[stay, word] | legs[new, word]) & unsliced[word]
                left_over = joined & (legs[old, word] | legs[top, word])
                in_mid += popcount(joined)
                mid_legs += popcount(left_over)
                in_top += popcount(left_over | legs[old, word] & unsliced[word])
            for word in range(outputs.shape[1]):
                mid_outputs += popcount(outputs[stay, word] | outputs[new, word])
                top_outputs += popcount(outputs[top, word])
            mid_rows = min(STEPS * mid_outputs, rules.rows)
            top_rows = min(STEPS * top_outputs, rules.rows)
            mid_size, mid_repeats = STEPS * mid_legs + mid_rows, max(repeats[stay], repeats[new])
            mid_largest = max(mid_size, size[stay], size[new])
            top_largest = max(mid_size, size[old], size[top])
            mid_cost = step_cost(rules, STEPS * in_mid + mid_rows, mid_largest) + mid_repeats
            top_cost = step_cost(rules, STEPS * in_top + top_rows, top_largest) + repeats[top]
            rise = _log_sum(mid_cost, top_cost) - _log_sum(cost[mid], cost[top])
            rise += pressure * (max(mid_size, width) - max(size[mid], width))
            if rise >= heat * _RISES[state >> uint64(50) & uint64(len(_RISES) - 1)]:
                continue

            if min(repeats[stay], repeats[old], repeats[new]) < repeats[top]:
                more = (
                    kept_share(size[stay], repeats[stay], mid_repeats, width)
                    + kept_share(size[new], repeats[new], mid_repeats, width)
                    + kept_share(size[old], repeats[old], repeats[top], width)
                    + kept_share(mid_size, mid_repeats, repeats[top], width)
                    - kept_share(size[stay], repeats[stay], repeats[mid], width)
                    - kept_share(size[old], repeats[old], repeats[mid], width)
                    - kept_share(size[new], repeats[new], repeats[top], width)
                    - kept_share(size[mid], repeats[mid], repeats[top], width)
                )
                if more > 1e-9 and kept + more > rules.most_kept:
                    continue
                kept += more
            for word in range(legs.shape[1]):
                joined = legs[stay, word] | legs[new, word]
                legs[mid, word] = joined & (legs[old, word] | legs[top, word])
            for word in range(outputs.shape[1]):
                outputs[mid, word] = outputs[stay, word] | outputs[new, word]
            size[mid], repeats[mid], cost[mid], cost[top] = (
                mid_size,
                mid_repeats,
                mid_cost,
                top_cost,
            )
            children[mid, branch ^ one], children[top, side ^ one] = new, old
