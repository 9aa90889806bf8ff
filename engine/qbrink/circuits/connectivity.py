"""Connected components of a graph of qubits, without SciPy or NetworkX, which are slow to load."""

from collections.abc import Iterable
from typing import Any

import rustworkx

from qbrink.circuits.couplers import Pair


def joined_sets(qubits: int, pairs: Iterable[Pair]) -> list[list[int]]:
    """Return every qubit with those that it is joined to, in order of the lowest in each set.

    >>> joined_sets(5, [(3, 0), (2, 4)])
    [[0, 3], [1], [2, 4]]
    """
    graph: rustworkx.PyGraph[Any, Any] = rustworkx.PyGraph()
    graph.add_nodes_from(range(qubits))
    graph.add_edges_from_no_data([*set(pairs)])
    return sorted(map(sorted, rustworkx.connected_components(graph)))
