"""Bisections of the qubits with little entanglement: straight cuts and Kernighan-Lin refinement."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from qbrink.circuits.couplers import Pair, coupler
from qbrink.support.checks import items_of, whole_number
from qbrink.support.errors import InputError, unknown

Cut = tuple[int, ...]
Coordinates = Sequence[Sequence[float]] | None

# Each is the angle of the line's normal, from down a column to along a row.
_STRAIGHT = {"rows": 0, "diagonal": 45, "columns": 90, "antidiagonal": 135}
_TILTS = (-20, -1, 1, 20)


def candidate_cuts(
    cut: Any, qubits: int, pairs: Iterable[Pair], coordinates: Coordinates
) -> list[Cut]:
    """Return the one half that `cut` names or lists, or for "best" several, fewest gates first."""
    if not isinstance(cut, str):
        left = {whole_number(q, "each qubit of a cut", 0, qubits - 1) for q in items_of(cut, "cut")}
        if not 0 < len(left) < qubits:
            raise InputError("a cut must list some of the qubits, but not all")
        return [tuple(sorted(left))]
    if (name := cut.strip().lower()) == "best":
        return _good_cuts(qubits, Counter(map(coupler, pairs)), coordinates)
    if name not in _STRAIGHT:
        raise unknown("cut", cut, ["best", *_STRAIGHT])
    if coordinates is None:
        raise InputError(f'the cut {name!r} needs coordinates. Use "best", or list one side.')
    return [_straight(coordinates, _STRAIGHT[name] + 1)]


def _straight(coordinates: Sequence[Sequence[float]], degrees: float) -> Cut:
    normal = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    order = np.argsort((np.array(coordinates) @ normal).round(9), kind="stable")
    return tuple(sorted(order[: len(order) // 2].tolist()))


def _good_cuts(qubits: int, gates: Counter[Pair], coordinates: Coordinates) -> list[Cut]:
    import networkx as nx

    starts = [tuple(range(qubits // 2))]
    if coordinates is not None:
        starts += [_straight(coordinates, a + tilt) for a in _STRAIGHT.values() for tilt in _TILTS]
    graph = nx.Graph()
    graph.add_nodes_from(range(qubits))
    graph.add_weighted_edges_from((*pair, count) for pair, count in gates.items())
    cuts = dict.fromkeys(starts)
    for start in [*cuts]:
        halves = set(start), set(graph) - set(start)
        refined = nx.community.kernighan_lin_bisection(graph, halves, seed=0)
        cuts[min((tuple(sorted(half)) for half in refined), key=lambda h: (len(h), h))] = None
    return sorted(cuts, key=lambda cut: nx.cut_size(graph, cut, weight="weight"))
