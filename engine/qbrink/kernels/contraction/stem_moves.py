"""Simulated annealing of a path decomposition: when each index joins a stem, or if it is sliced.

A stem is one large tensor that takes in the others in turn. An index joins it at some stage, and
stays until its last unsliced neighbour has joined. A move costs only the stages that it crosses, so
slices can be exchanged thousands of times as often as in a tree.
"""

from typing import NamedTuple

import numpy as np
from numba import int64, njit, uint64

from qbrink.support.arrays import Floats, Integers

SLICED = -1
_STAGE, _LAST = 0, 1
_LEGS, _ROWS, _OUTPUTS, _JOINING = 0, 1, 2, 3
_RANDOM_BITS = 10
_RISES = -np.log((np.arange(1 << _RANDOM_BITS) + 0.5) / (1 << _RANDOM_BITS))
# Of 2^10 moves of an unsliced index, so many offer to slice it.
_SLICING_MOVES = 120


class StemRules(NamedTuple):
    """How a stem is scored and annealed. A sliced index costs 1.

    Attributes:
        inner: The number of indices that may be sliced. The outputs come after them.
        stages: The number of stages.
        rows: The most bits of width that the outputs add.
        crowding: The cost of each pair of indices that join at the same stage.
        heat: The mean rise in cost that is accepted for a move along the stem.
        slice_heat: The same for a move of a slice, which costs far more.
    """

    inner: int
    stages: int
    rows: int
    crowding: float
    heat: float
    slice_heat: float


@njit(inline="always")
def _last_stage(neighbours: Integers, spans: Integers, index: int) -> int:
    last = spans[uint64(index), _STAGE]
    for place in range(neighbours.shape[1]):
        last = max(last, spans[uint64(neighbours[uint64(index), place]), _STAGE])
    return int(last)


@njit(inline="always")
def _move_end(counts: Integers, width_cost: Floats, old: int, new: int) -> float:
    """Move the stage at which an index leaves the stem, and return the rise in cost."""
    rise, step = 0.0, 1 if new > old else -1
    for stage in range(uint64(min(old, new)), uint64(max(old, new))):
        width = counts[stage, _LEGS] + counts[stage, _ROWS]
        rise += width_cost[uint64(width + step)] - width_cost[uint64(width)]
        counts[stage, _LEGS] += step
    return rise


# Without reference counts, which would take longer than the move.
@njit(cache=True, nogil=True, fastmath=True, _nrt=False)
def _place(
    neighbours: Integers,
    spans: Integers,
    counts: Integers,
    width_cost: Floats,
    rules: StemRules,
    index: int,
    new: int,
) -> float:
    """Give an index another stage, or `SLICED`, and return the rise in cost."""
    old, old_last = spans[index, _STAGE], spans[index, _LAST]
    spans[index, _STAGE] = new
    last = spans[index, _LAST] = _last_stage(neighbours, spans, index)
    usual = len(neighbours) / rules.stages
    if old == SLICED:
        rise = _move_end(counts, width_cost, new, last) - 1
    elif new == SLICED:
        rise = _move_end(counts, width_cost, old_last, old) + 1
    else:
        rise = _move_end(counts, width_cost, old_last, last)
        rise += _move_end(counts, width_cost, new, old)
    if old != SLICED:
        counts[old, _JOINING] -= 1
        rise -= rules.crowding * (counts[old, _JOINING] - usual)
    if new != SLICED:
        rise += rules.crowding * (counts[new, _JOINING] - usual)
        counts[new, _JOINING] += 1
    for place in range(neighbours.shape[1]):
        other = uint64(neighbours[index, place])
        before = spans[other, _LAST]
        if spans[other, _STAGE] != SLICED and (new > before or old == before):
            spans[other, _LAST] = _last_stage(neighbours, spans, other)
            rise += _move_end(counts, width_cost, before, spans[other, _LAST])
    if index >= rules.inner:
        # Two stems grow from the ends, and meet where each holds half of the outputs.
        outputs = len(neighbours) - rules.inner
        for stage in range(min(old, new), max(old, new)):
            counts[stage, _OUTPUTS] += 1 if new < old else -1
            rows = min(counts[stage, _OUTPUTS], outputs - counts[stage, _OUTPUTS], rules.rows)
            legs = counts[stage, _LEGS]
            rise += width_cost[legs + rows] - width_cost[legs + counts[stage, _ROWS]]
            counts[stage, _ROWS] = rows
    return float(rise)


@njit(cache=True, nogil=True)
def _counted(
    neighbours: Integers, stage_of: Integers, rules: StemRules
) -> tuple[Integers, Integers]:
    """Return each index's first and last stage, and the counts of each stage."""
    spans = np.full((len(neighbours) + 1, 2), SLICED)
    counts = np.zeros((rules.stages, 4), dtype=np.int64)
    for index in range(len(neighbours)):
        spans[index, _STAGE] = stage_of[index]
    for index in range(len(neighbours)):
        first = stage_of[index]
        if first != SLICED:
            spans[index, _LAST] = _last_stage(neighbours, spans, index)
            counts[first, _JOINING] += 1
            for stage in range(first, spans[index, _LAST]):
                counts[stage, _LEGS] += 1
            for stage in range(first, rules.stages if index >= rules.inner else 0):
                counts[stage, _OUTPUTS] += 1
    for stage in range(rules.stages):
        before = counts[stage, _OUTPUTS]
        counts[stage, _ROWS] = min(before, len(neighbours) - rules.inner - before, rules.rows)
    return spans, counts


@njit(inline="always")
def _drawn(state: int, field: int, count: int) -> int:
    """Return a number below `count`, from one of several fields of a generator's high bits."""
    bits = int64(state >> uint64(64 - _RANDOM_BITS * (field + 1))) & (len(_RISES) - 1)
    return int(bits * count >> _RANDOM_BITS)


@njit(cache=True, nogil=True, fastmath=True)
def anneal_stem(
    neighbours: Integers,
    stage_of: Integers,
    width_cost: Floats,
    rules: StemRules,
    sweeps: int,
    seed: int,
) -> Integers:
    """Offer every index a move, `sweeps` times over, and return the width after each stage.

    `neighbours` lists the indices that share a tensor with each, padded with their number.
    """
    spans, counts = _counted(neighbours, stage_of, rules)
    state, degree = uint64(seed), neighbours.shape[1]
    for _ in range(sweeps):
        for index in range(len(neighbours)):
            state = state * uint64(6364136223846793005) + uint64(1442695040888963407)
            allowed, kind = _RISES[_drawn(state, 0, len(_RISES))], _drawn(state, 1, len(_RISES))
            guide = neighbours[index, _drawn(state, 2, degree)]
            old, near, partner = spans[index, _STAGE], spans[guide, _STAGE], -1
            if old == SLICED:
                new = kind * rules.stages >> _RANDOM_BITS if near == SLICED else near
                new += _drawn(state, 3, 3) - 1
                # Exchanging a slice with its neighbour moves a wall of slices by one step.
                other = neighbours[index, _drawn(state, 4, degree)]
                if other != guide and other < rules.inner and spans[other, _STAGE] != SLICED:
                    partner = other
            elif kind < _SLICING_MOVES and index < rules.inner:
                new = SLICED if spans[index, _LAST] > old else old
            else:
                new = (near if kind & 1 and near != SLICED else old) + _drawn(state, 3, 3) - 1
                new = max(new, 0)
            if new == old or new >= rules.stages:
                continue
            rise, partner_stage = 0.0, spans[partner, _STAGE]
            if partner >= 0:
                rise = _place(neighbours, spans, counts, width_cost, rules, partner, int64(SLICED))
            rise += _place(neighbours, spans, counts, width_cost, rules, index, new)
            if rise >= allowed * (rules.slice_heat if min(old, new) == SLICED else rules.heat):
                _place(neighbours, spans, counts, width_cost, rules, index, old)
                if partner >= 0:
                    _place(neighbours, spans, counts, width_cost, rules, partner, partner_stage)
    widths = np.empty(rules.stages, dtype=np.int64)
    for stage in range(rules.stages):
        widths[stage] = counts[stage, _LEGS] + counts[stage, _ROWS]
    for index in range(len(neighbours)):
        stage_of[index] = spans[index, _STAGE]
    return widths


@njit(cache=True, nogil=True, fastmath=True)
def diffuse(neighbours: Integers, values: Floats, steps: int) -> None:
    """Average each index's value with its neighbours', so many times."""
    for _ in range(steps):
        for index in range(len(neighbours)):
            total, count = values[index], 1
            for place in range(neighbours.shape[1]):
                if neighbours[index, place] < len(neighbours):
                    total, count = total + values[neighbours[index, place]], count + 1
            values[index] = total / count
