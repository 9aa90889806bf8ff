"""Hamiltonians as sums of Pauli strings, whose leftmost letter is on qubit 0."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from qbrink.support.checks import items_of, number_between, whole_number
from qbrink.support.errors import InputError

Terms = tuple[tuple[str, float], ...]
"""Different strings of one length, each with its real coefficient."""

MOST_HAMILTONIAN_QUBITS, MOST_TERMS = 1000, 5000
FIELD, EXCHANGE = 4.0, (-1.0, -1.0, -1.0)

_ROUNDING = 1e-12
_SMALLEST, _LARGEST = 1e-100, 1e100


def summed(pairs: Iterable[tuple[str, complex]]) -> Terms:
    """Add up the terms that have the same string, and refuse a sum that is not Hermitian."""
    totals: dict[str, complex] = {}
    for label, coefficient in pairs:
        if not abs(coefficient.real) + abs(coefficient.imag) < _LARGEST:
            raise InputError(f"the coefficient of {label} must be finite, and below {_LARGEST:g}")
        totals[label] = totals.get(label, 0) + coefficient
        if len(totals) > MOST_TERMS:
            raise InputError(f"the Hamiltonian has over {MOST_TERMS:,} terms")
    size = max((abs(total) for label, total in totals.items() if label.strip("I")), default=0)
    if size < _SMALLEST:
        raise InputError("the Hamiltonian is a constant, so it has no gap and no one ground state")
    for label, total in totals.items():
        if abs(total.imag) > _ROUNDING * max(size, abs(total.real)):
            raise InputError(
                f"the Hamiltonian is not Hermitian: the coefficient of {label} is {total:g}, and "
                "each must be real"
            )
    return (*((k, float(v.real)) for k, v in totals.items() if abs(v.real) > _ROUNDING * size),)


def terms_of(operator: Any) -> Terms:
    """Return the terms of one of Qiskit's `SparsePauliOp`."""
    from qiskit.quantum_info import SparsePauliOp

    if not isinstance(operator, SparsePauliOp):
        raise InputError(
            f"a Hamiltonian is a SparsePauliOp or a file's name, not a {type(operator).__name__}"
        )
    try:
        coefficients = np.asarray(operator.coeffs, dtype=complex).tolist()
    except (TypeError, RuntimeError):
        raise InputError("the Hamiltonian has parameters with no value. Assign them.") from None
    return summed(
        zip((each[::-1] for each in operator.paulis.to_labels()), coefficients, strict=True)
    )


def operator_of(terms: Terms) -> Any:
    """Return Qiskit's operator, in whose labels qubit 0 is on the right."""
    from qiskit.quantum_info import SparsePauliOp

    return SparsePauliOp.from_list([(label[::-1], coefficient) for label, coefficient in terms])


def without_constant(terms: Terms) -> tuple[Terms, float]:
    """Return the terms but the identity, and its coefficient."""
    constant = sum(coefficient for label, coefficient in terms if not label.strip("I"))
    return (*(term for term in terms if term[0].strip("I")),), constant


def support(label: str) -> list[int]:
    """Return the qubits on which a string acts."""
    return [qubit for qubit, letter in enumerate(label) if letter != "I"]


def _chain(qubits: int, weights: dict[str, float]) -> Any:
    qubits = whole_number(qubits, "a chain's qubits", 2, MOST_HAMILTONIAN_QUBITS)
    pairs = (
        (("I" * first + letters).ljust(qubits, "I"), -weight)
        for letters, weight in weights.items()
        for first in range(qubits - len(letters) + 1)
    )
    return operator_of(summed(pairs))


def ising_hamiltonian(qubits: int, field: float = FIELD) -> Any:
    """Build the Hamiltonian of the transverse-field Ising model on an open chain.

    It is H = -sum_j Z_j Z_(j+1) - g sum_j X_j.

    Args:
        qubits: The length of the chain, from 2 to 1,000.
        field: The transverse field g, in units of the coupling between neighbours.

    Returns:
        H as a Qiskit `SparsePauliOp`, in whose labels qubit 0 is the rightmost letter.

    >>> ising_hamiltonian(2).to_list()
    [('ZZ', (-1+0j)), ('IX', (-4+0j)), ('XI', (-4+0j))]
    """
    return _chain(qubits, {"ZZ": 1, "X": number_between(field, "field", -1e9, 1e9)})


def heisenberg_hamiltonian(qubits: int, exchange: Sequence[float] = EXCHANGE) -> Any:
    """Build the Hamiltonian of the Heisenberg model on an open chain.

    It is H = -sum_j (Jx X_j X_(j+1) + Jy Y_j Y_(j+1) + Jz Z_j Z_(j+1)).

    Args:
        qubits: The length of the chain, from 2 to 1,000.
        exchange: The couplings (Jx, Jy, Jz). The default, (-1, -1, -1), is an antiferromagnet.

    Returns:
        H as a Qiskit `SparsePauliOp`, in whose labels qubit 0 is the rightmost letter.

    >>> heisenberg_hamiltonian(2).to_list()
    [('XX', (1+0j)), ('YY', (1+0j)), ('ZZ', (1+0j))]
    """
    weights = [
        number_between(j, "each exchange", -1e9, 1e9) for j in items_of(exchange, "exchange")
    ]
    if len(weights) != 3:
        raise InputError(f"exchange must be Jx, Jy and Jz, not {len(weights)} number(s)")
    return _chain(qubits, dict(zip(("XX", "YY", "ZZ"), weights, strict=True)))
