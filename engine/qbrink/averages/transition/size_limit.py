"""The critical noise of random pairing in the limit of many qubits."""

from collections.abc import Mapping

import numpy as np

LEAST_SIZES = 3


def size_limit(critical_by_size: Mapping[int, float]) -> tuple[float, float]:
    """Return the value at 1/n = 0 of a parabola through the three largest sizes, and its error.

    The error is the distance from a line through the two largest. Corrections are a series in 1/n
    for random pairing, but not for a lattice, whose edges set its transition.

    >>> [round(x, 9) for x in size_limit({n: 2 - 3 / n for n in (10, 20, 40)})]
    [2.0, 0.0]
    """
    sizes = sorted(critical_by_size)
    parabola, line = (
        np.polyfit([1 / n for n in largest], [critical_by_size[n] for n in largest], degree)[-1]
        for degree in (2, 1)
        for largest in [sizes[-degree - 1 :]]
    )
    return float(parabola), float(abs(parabola - line))
