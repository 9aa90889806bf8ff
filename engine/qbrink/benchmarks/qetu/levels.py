"""A Hamiltonian's energy levels as an initial state sees them, found classically."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.sparse.linalg import LinearOperator, eigsh

from qbrink.benchmarks.measuring import STATES
from qbrink.circuits.hamiltonians import Terms, operator_of, without_constant
from qbrink.simulate.options import require_memory
from qbrink.support.arrays import Floats
from qbrink.support.errors import InputError

MOST_SOLVED_QUBITS = 20

_MOST_DENSE_QUBITS, _LANCZOS_STEPS = 10, 400
# Shares of the spectrum's width, and of the state's norm, that cannot be told from rounding.
_NO_GAP, _NO_OVERLAP = 1e-9, 1e-6
_VECTORS = {"0": (1, 0), "1": (0, 1), "+": (0.5**0.5, 0.5**0.5), "-": (0.5**0.5, -(0.5**0.5))}


@dataclass(frozen=True, eq=False)
class Levels:
    """The initial state's weight at each energy, with the spectrum's two lowest and its highest.

    Above 10 qubits the energies are Lanczos's nodes, which give the same means of smooth functions.
    """

    energies: Floats
    weights: Floats
    ground: float
    excited: float
    highest: float
    needed_bytes: int

    @property
    def is_ground(self) -> Any:
        """Which energies are the lowest."""
        return self.energies <= self.ground + _NO_GAP * (self.highest - self.ground)

    @property
    def overlap(self) -> float:
        """The size of the state's part at the lowest energy: the thesis's gamma."""
        return min(1, math.sqrt(self.weights[self.is_ground].sum()))

    def require_gap(self) -> None:
        """Refuse a degenerate ground state."""
        if self.excited - self.ground <= _NO_GAP * (self.highest - self.ground):
            raise InputError(
                f"the Hamiltonian has no gap: its lowest energy, {self.ground:.6g}, is degenerate, "
                "so no filter can single out one ground state. Add a small field that splits it. "
                "Bisection finds the energy with no gap."
            )


def checked_initial(terms: Terms, initial: str | None, check: Callable[[str], object]) -> str:
    """Return a product state. By default it is the first bitstring of the least energy.

    A symmetry can leave that with little or no overlap. If `check` refuses it by an InputError, the
    default is the bitstring with the largest overlap.
    """
    if (qubits := len(terms[0][0])) > MOST_SOLVED_QUBITS:
        raise InputError(
            f"the Hamiltonian has {qubits} qubits, and its levels can be found for at most "
            f"{MOST_SOLVED_QUBITS}. `qetu_circuit` builds circuits of any size."
        )
    if initial is None:
        diagonal = [(label, c) for label, c in without_constant(terms)[0] if not label.strip("IZ")]
        energies = _matrix((*diagonal,)).diagonal().real if diagonal else np.zeros(1)
        with suppress(InputError):
            check(lowest := _first_least(energies, qubits))
            return lowest
        return _first_least(-_ground_weights(terms), qubits)
    state = initial.strip() if isinstance(initial, str) else ""
    if len(state) != qubits or not set(state) <= STATES.keys():
        raise InputError(
            f"the initial state must be text with one of 0, 1, + and - for each of the {qubits} "
            f"qubits, from qubit 0 on, not {initial!r}"
        )
    return state


def _first_least(values: Floats, qubits: int) -> str:
    is_least = values <= values.min() + _NO_GAP * np.ptp(values)
    return format(is_least.argmax(), f"0{qubits}b")


def _ground_weights(terms: Terms) -> Floats:
    """Return each bitstring's weight at the lowest energy; above 10 qubits, in one state there."""
    varying = without_constant(terms)[0]
    matrix = _matrix(varying) / max(abs(coefficient) for _, coefficient in varying)
    if len(terms[0][0]) > _MOST_DENSE_QUBITS:
        return np.asarray(np.abs(_ends(matrix)[1]) ** 2)
    energies, vectors = np.linalg.eigh(matrix.toarray())
    is_ground = energies <= energies[0] + _NO_GAP * np.ptp(energies)
    return np.asarray((np.abs(vectors[:, is_ground]) ** 2).sum(axis=1))


@lru_cache(maxsize=16)
def levels_of(terms: Terms, initial: str) -> Levels:
    """Return the levels, or refuse a state that has no part at the lowest."""
    varying, constant = without_constant(terms)
    matrix, state = _matrix(varying), np.ones(1)
    for letter in initial:
        state = np.outer(state, _VECTORS[letter]).ravel()
    if len(initial) <= _MOST_DENSE_QUBITS:
        energies, vectors = np.linalg.eigh(matrix.toarray())
        weights, ends = np.abs(state @ vectors) ** 2, energies[[0, 1, -1]]
    else:
        size = max(abs(coefficient) for _, coefficient in varying)
        (energies, weights), ends = _quadrature(matrix / size, state), _ends(matrix / size)[0]
        energies, ends = size * energies, size * ends
    ground, excited, highest = (ends + constant).tolist()
    levels = Levels(energies + constant, weights, ground, excited, highest, _bytes(varying))
    if levels.overlap < _NO_OVERLAP:
        raise InputError(
            f"the initial state {initial} has zero overlap with the ground state, perhaps by a "
            "symmetry, so no filter can find it. Choose another initial state, from 0, 1, + and -."
        )
    return levels


def _bytes(terms: Terms) -> int:
    flips = {label.translate(str.maketrans("YZ", "XI")) for label, _ in terms}
    return 64 * (len(flips) + 8) << len(terms[0][0])


def _matrix(terms: Terms) -> Any:
    """Return the sparse matrix, with qubit 0 as the highest bit."""
    require_memory(_bytes(terms), "the Hamiltonian's matrix", "Use fewer qubits.")
    mirrored = (*((label[::-1], coefficient) for label, coefficient in terms),)
    matrix = operator_of(mirrored).to_matrix(sparse=True, force_serial=True)
    return matrix if matrix.data.imag.any() else matrix.real.copy()


def _ends(matrix: Any) -> tuple[Floats, Any]:
    """Return the two lowest energies and the highest, and a ground state."""
    starts = np.random.default_rng(0).normal(size=(3, matrix.shape[0]))
    # ARPACK's tolerance is relative, so no wanted value may be near zero.
    lift = 2 * abs(matrix).sum(axis=1).max()

    def extreme(apply: Any, start: Floats, which: str) -> tuple[float, Any]:
        lifted = LinearOperator(matrix.shape, lambda x: apply(x) + lift * x, dtype=matrix.dtype)
        values, vectors = eigsh(lifted, 1, which=which, v0=start, ncv=30, tol=1e-13)
        return values[0] - lift, vectors[:, 0]

    ground, vector = extreme(matrix.dot, starts[0], "SA")
    # Asked for two at once, Lanczos can miss that they are equal.
    excited, _ = extreme(lambda x: matrix @ x + lift * vector * np.vdot(vector, x), starts[1], "SA")
    return np.array([ground, excited, extreme(matrix.dot, starts[2], "LA")[0]]), vector


def _quadrature(matrix: Any, state: Floats) -> tuple[Floats, Floats]:
    """Rounding makes copies of converged nodes, but they share the right weight."""
    diagonal, beside, before = [], [0.0], np.zeros_like(state)
    for _ in range(_LANCZOS_STEPS):
        following = matrix @ state - beside[-1] * before
        diagonal.append(np.vdot(state, following).real)
        following -= diagonal[-1] * state
        beside.append(float(np.linalg.norm(following)))
        if beside[-1] < 1e-10:
            break
        before, state = state, following / beside[-1]
    nodes, vectors = eigh_tridiagonal(diagonal, beside[1:-1], lapack_driver="stev")
    return nodes, vectors[0] ** 2
