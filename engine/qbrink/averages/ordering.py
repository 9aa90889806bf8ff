"""Put a layout's qubits in a line so that few couplers cross any cut of it."""

import heapq
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import accumulate

from qbrink.circuits.couplers import Pair
from qbrink.circuits.layout import Layout

# One more coupler across a cut makes the work there about this many times larger.
_GROWTH = 4
_WIDEST_BEAM = 48
_MOST_EXTENSIONS = 200_000

Neighbours = list[list[int]]


@lru_cache(maxsize=64)
def site_order(layout: Layout) -> tuple[int, ...]:
    """Return the qubits in the order of a matrix product state's sites.

    The narrowest order is NP-hard to find. This is the best of the given numbering and of a
    search from each end of the layout.

    >>> site_order(Layout(4, [[(0, 2), (1, 3)], [(0, 3)]]))
    (1, 3, 0, 2)
    """
    neighbours: Neighbours = [[] for _ in range(layout.qubits)]
    for first, second in layout.couplers:
        neighbours[first].append(second)
        neighbours[second].append(first)
    one_end = _by_distance(neighbours, 0)[-1]
    other_end = _by_distance(neighbours, one_end)[-1]
    orders = [tuple(range(layout.qubits))]
    orders += [_beam_search(neighbours, end) for end in (one_end, other_end)]

    def width_and_work(order: Sequence[int]) -> tuple[int, int]:
        cuts = cuts_crossed(layout.couplers, order)
        return max(cuts), sum(_GROWTH**cut for cut in cuts)

    return min(orders, key=width_and_work)


@lru_cache(maxsize=64)
def cut_width(layout: Layout) -> int:
    """Return the most couplers that cross any cut of `site_order`: 1 for a chain, 2 for a ring."""
    return max(cuts_crossed(layout.couplers, site_order(layout)))


def cuts_crossed(pairs: Iterable[Pair], order: Sequence[int]) -> list[int]:
    """Return how many of the pairs cross each cut between two neighbours in `order`."""
    site_of = {qubit: site for site, qubit in enumerate(order)}
    changes = [0] * len(order)
    for pair in pairs:
        left, right = sorted(site_of[qubit] for qubit in pair)
        changes[left] += 1
        changes[right] -= 1
    return list(accumulate(changes[:-1]))


def _by_distance(neighbours: Neighbours, start: int) -> list[int]:
    """Return the qubits that `start` is connected to, the nearest first."""
    reached, seen = [start], {start}
    for qubit in reached:
        fresh = [other for other in neighbours[qubit] if other not in seen]
        reached += fresh
        seen.update(fresh)
    return reached


def _beam_search(neighbours: Neighbours, start: int) -> tuple[int, ...]:
    """Grow orders from `start` by one adjacent qubit at a time, and keep the narrowest few."""
    ranked = _by_distance(neighbours, start)
    ranked += sorted(set(range(len(neighbours))) - set(ranked))
    # Sets are bit masks with the qubits nearest the start lowest, so that ties go to the order
    # that leaves nothing behind.
    bit_of = {qubit: 1 << rank for rank, qubit in enumerate(ranked)}
    adjacent = [sum(bit_of[other] for other in neighbours[qubit]) for qubit in ranked]
    # Each order is (cut, work so far, placed qubits, their unplaced neighbours).
    beam = [(0, 0, 0, 0)]
    last_placed: dict[int, int] = {}
    for _ in ranked:
        extended: dict[int, tuple[int, int, int, int, int]] = {}
        for cut, work, placed, frontier in beam:
            choices = frontier or ~placed & (placed + 1)
            while choices:
                bit = choices & -choices
                choices ^= bit
                rank, grown = bit.bit_length() - 1, placed | bit
                around = adjacent[rank]
                new_cut = cut + around.bit_count() - 2 * (around & placed).bit_count()
                new_frontier = (frontier | around) & ~grown
                entry = (new_cut, work + _GROWTH**new_cut, grown, new_frontier, rank)
                extended[grown] = min(entry, extended.get(grown, entry))
        choices_each = len(extended) // len(beam) + 1
        room = min(_WIDEST_BEAM, _MOST_EXTENSIONS // (len(ranked) * choices_each) + 1)
        kept = heapq.nsmallest(room, extended.values())
        last_placed.update((entry[2], entry[4]) for entry in kept)
        beam = [entry[:4] for entry in kept]
    order, placed = [], beam[0][2]
    while placed:
        order.append(ranked[last_placed[placed]])
        placed ^= 1 << last_placed[placed]
    return tuple(reversed(order))
