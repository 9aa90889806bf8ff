"""Pairs of qubits, and the couplers between them."""

from typing import Any

from qbrink.support.checks import items_of, whole_number
from qbrink.support.errors import InputError

Pair = tuple[int, int]


def qubit_pair(value: Any, qubits: int) -> Pair:
    """Return `value` as two different qubits out of `qubits`."""
    members = items_of(value, "a pair of qubits")
    if len(members) != 2:
        raise InputError(f"a pair must have two qubits, not {value!r}")
    first, second = (whole_number(q, f"each qubit of {value!r}", 0, qubits - 1) for q in members)
    if first == second:
        raise InputError(f"a pair needs two different qubits, not {value!r}")
    return first, second


def coupler(pair: Pair) -> Pair:
    """Return the name of the coupler between two qubits: the lower one first."""
    return min(pair), max(pair)
