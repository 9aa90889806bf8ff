"""Trotter circuits for a time evolution that an ancilla, qubit 0, controls."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qbrink.benchmarks.measuring import INTO_Z
from qbrink.circuits.hamiltonians import Terms, support
from qbrink.support.checks import true_or_false, whole_number

TROTTER_STEPS = 3

_X_BITS, _Z_BITS = str.maketrans("IXYZ", "0110"), str.maketrans("IXYZ", "0011")


@dataclass(frozen=True)
class Trotter:
    """A product formula, for terms without the identity.

    Attributes:
        steps: For one use of the evolution.
        order: 1 or 2.
        control_free: Whether the ancilla only reverses time, by Pauli strings that anticommute with
            the terms (Sec. 6.6), and does not control each rotation.
    """

    steps: int = TROTTER_STEPS
    order: int = 1
    control_free: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", whole_number(self.steps, "trotter_steps", 1, 10**9))
        object.__setattr__(self, "order", whole_number(self.order, "trotter_order", 1, 2))
        true_or_false(self.control_free, "control_free")

    def _groups(self, terms: Terms) -> tuple[tuple[str, Terms], ...]:
        return anticommuting_groups(terms) if self.control_free else (("", terms),)

    def gates(self, terms: Terms) -> int:
        """Return about how many gates `oracle` has."""
        each = sum(
            1 if self.control_free and _is_one_gate(s) else 4 * len(support(s)) for s, _ in terms
        )
        flips = [2 * len(support(string)) for string, _ in self._groups(terms)]
        return self.steps * self.order * (each + sum(flips) * (len(flips) > 1)) + flips[0]

    def error(self, terms: Terms, time: float) -> float:
        """Return a bound on the distance of `oracle`'s U from exp(-i time H)."""
        ordered = (*(term for _, members in self._groups(terms) for term in members),)
        pieces = 2 if self.control_free else 1
        size = _commutator_sums(ordered)[self.order - 1]
        return float(
            pieces * size * abs(time / pieces) ** (self.order + 1) / self.steps**self.order
        )

    def oracle(self, terms: Terms, time: float) -> Any:
        """Return V, for which V^dagger R V is the same as with a controlled U ~ exp(-i time H).

        R is any gate on the ancilla. A control-free V goes half the time backwards or forwards.
        """
        circuit = QuantumCircuit(1 + len(terms[0][0]))
        time = -time / 2 if self.control_free else time
        for string, members in groupby(self._formula(terms), itemgetter(0)):
            _controlled_string(circuit, string)
            for label, repeats in groupby(members, itemgetter(1)):
                angle = 2 * time * sum(each[2] for each in repeats)
                _rotation(circuit, label, angle, not self.control_free)
            _controlled_string(circuit, string)
        return circuit

    def _formula(self, terms: Terms) -> Iterator[tuple[str, str, float]]:
        step = [
            (string, label, coefficient / self.steps / self.order)
            for string, members in self._groups(terms)
            for label, coefficient in members
        ]
        for _ in range(self.steps):
            yield from step if self.order == 1 else step + step[::-1]


@lru_cache(maxsize=16)
def anticommuting_groups(terms: Terms) -> tuple[tuple[str, Terms], ...]:
    """Share out the terms among few Pauli strings, each of which anticommutes with its own.

    A term asks for an odd product with the string's bits, so a group is a linear system over bits.

    >>> anticommuting_groups((("ZZ", 1), ("XI", 1), ("IX", 1)))[0][0]
    'YZ'
    """
    qubits = len(terms[0][0])
    groups: list[tuple[dict[int, int], list[tuple[str, float]]]] = []
    for term in terms:
        equation = int(term[0].translate(_Z_BITS) + term[0].translate(_X_BITS) + "1", 2)
        for pivots, members in [*groups, ({}, [])]:
            rest = equation
            while rest.bit_length() in pivots:
                rest ^= pivots[rest.bit_length()]
            if rest != 1:  # That would read 0 = 1.
                if not members:
                    groups.append((pivots, members))
                pivots |= {rest.bit_length(): rest} if rest else {}
                members.append(term)
                break
    return (*((_solution(pivots, qubits), (*members,)) for pivots, members in groups),)


def _solution(pivots: dict[int, int], qubits: int) -> str:
    known = 1
    for length, equation in sorted(pivots.items()):
        known |= (equation & known).bit_count() % 2 << length - 1
    bits = format(known >> 1, f"0{2 * qubits}b")
    return "".join("IZXY"[int(x + z, 2)] for x, z in zip(bits[:qubits], bits[qubits:], strict=True))


@lru_cache(maxsize=16)
def _commutator_sums(terms: Terms) -> tuple[float, float]:
    """Return the constants of the first and second order's bounds, by the triangle inequality.

    The bounds are those of Childs et al., "A Theory of Trotter Error".
    """
    letters = np.array([[*label] for label, _ in terms])
    x, z = (np.isin(letters, [*pair]).astype(np.float32) for pair in ("XY", "YZ"))
    sizes = np.abs([coefficient for _, coefficient in terms])
    clashing = sizes * (np.triu((x @ z.T + z @ x.T) % 2) @ sizes)
    later = sizes.sum() - sizes.cumsum()
    return float(clashing.sum()), float(clashing @ (later / 3 + sizes / 6))


def _controlled_string(circuit: Any, string: str) -> None:
    for qubit in support(string):
        getattr(circuit, f"c{string[qubit].lower()}")(0, qubit + 1)


def _is_one_gate(label: str) -> bool:
    return label.replace("I", "") in ("X", "Y", "Z", "XX", "YY", "ZZ")


def _rotation(circuit: Any, label: str, angle: float, is_controlled: bool) -> None:
    """Apply exp(-i angle/2 P)."""
    qubits, letters = [qubit + 1 for qubit in support(label)], label.replace("I", "")
    if _is_one_gate(label) and not is_controlled:
        getattr(circuit, f"r{letters.lower()}")(angle, *qubits)
        return
    into_z = circuit.copy_empty_like()
    for qubit, letter in zip(qubits, letters, strict=True):
        if letter in INTO_Z:
            into_z.u(*INTO_Z[letter], qubit)
    for pair in pairwise(qubits):
        into_z.cx(*pair)
    circuit.compose(into_z, inplace=True)
    if is_controlled:
        circuit.crz(angle, 0, qubits[-1])
    else:
        circuit.rz(angle, qubits[-1])
    circuit.compose(into_z.inverse(), inplace=True)
