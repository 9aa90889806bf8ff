"""Checks on the parts that a user names."""

from collections.abc import Sequence
from typing import Any

from qbrink.averages.components import Qubits
from qbrink.circuits.layout import MOST_QUBITS
from qbrink.hardness.spoofing.omission import Parts
from qbrink.support.checks import is_number, items_of, whole_number
from qbrink.support.errors import InputError
from qbrink.support.wording import counted


def checked_limit(max_part_qubits: Any) -> int:
    """Return the size of the largest part that an attacker can simulate."""
    return whole_number(max_part_qubits, "max_part_qubits", 1, MOST_QUBITS)


def checked_parts(
    parts: Any, numbers: Sequence[int], most_qubits: int, may_hold_all: bool = False
) -> list[Qubits]:
    """Return parts that are given by the `numbers` of the qubits, as places in that list.

    >>> checked_parts([[12, 10]], [10, 11, 12], 40)
    [(0, 2)]
    """
    listed = items_of(parts, "parts")
    if any(map(is_number, listed)):
        raise InputError("parts must be a list of parts, each a list of qubits, as in [[0, 1, 2]]")
    place_of, taken = {number: place for place, number in enumerate(numbers)}, set[int]()
    checked = []
    for part in listed or [[]]:
        if not (qubits := items_of(part, "each part")):
            raise InputError("a part is empty. List its qubits, or give none to search for parts.")
        for qubit in qubits:
            if not is_number(qubit) or qubit not in place_of:
                raise InputError(f"a part has the qubit {qubit!r}, {_known(numbers)}")
            if qubit in taken:
                raise InputError(f"qubit {qubit} is listed twice. Put it in one part, once.")
            taken.add(qubit)
        if len(qubits) == len(numbers) and not may_hold_all:
            raise InputError(
                f"a part has all {len(numbers)} qubits, so no gate is omitted. Leave some out."
            )
        if len(qubits) > most_qubits:
            raise InputError(
                f"a part of {len(qubits)} qubits is too large, as the attacker can simulate "
                f"{counted(most_qubits, 'qubit')}. Split it, or raise max_part_qubits."
            )
        checked.append(tuple(sorted(place_of[qubit] for qubit in qubits)))
    return checked


def _known(numbers: Sequence[int]) -> str:
    if sorted(numbers) == list(range(len(numbers))):
        return f"which is out of range. The qubits are numbered from 0 to {len(numbers) - 1}."
    return f"which is not in use. Choose from {', '.join(map(str, sorted(numbers)))}."


def with_the_rest(parts: Sequence[Qubits], qubits: int) -> Parts:
    """Return the parts, and one more for any qubits that are in none."""
    rest = tuple(sorted(set(range(qubits)).difference(*parts)))
    return (*parts, rest) if rest else tuple(parts)
