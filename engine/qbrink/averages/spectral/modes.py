"""The slowest modes of a transfer operator, and the noise at which they decay like the fidelity."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qbrink.circuits.ramp import Ramp
from qbrink.support.arrays import Floats
from qbrink.support.errors import RunError

Cycle = Callable[[Floats], Floats]
"""Applies one cycle to a vector, which it may overwrite."""

# Arnoldi's method gets this many cycles at once, which spreads the moduli and saves its own work.
_CYCLES_PER_PRODUCT = 12
_MODES, _KRYLOV_VECTORS, _MOST_RESTARTS = 4, 20, 300
# Modes whose rates differ by less than this are equally slow, as at symmetric corners.
_SAME_RATE = 2e-4
_MOST_STEPS = 60
# Nothing decays faster than this in a cycle, to the precision of the arithmetic.
_FASTEST_RATE = 30.0


class Operator(ABC):
    """The transfer operator on some basis, with the empty and the fully scrambled state removed."""

    size: int

    @abstractmethod
    def cycles(self, level: float) -> Sequence[Cycle]:
        """Return the cycles of one period at a level of noise."""

    @abstractmethod
    def weight_on_qubits(self, weights: Floats) -> Floats:
        """Return for each qubit the total weight of the states in which it is not empty."""


@dataclass(frozen=True, eq=False)
class Modes:
    """The slowest decay rate, -ln |lambda| per cycle, and a column for each mode that has it."""

    rate: float
    vectors: NDArray[np.complex128]

    @property
    def real_vector(self) -> Floats:
        """A real vector of norm 1 that has a part of every mode."""
        vector = (self.vectors.real + self.vectors.imag).sum(axis=1)
        return np.asarray(vector / np.linalg.norm(vector))


def slowest_modes(
    operator: Operator, level: float, start: Floats, expected_rate: float, tolerance: float
) -> Modes:
    """Find the eigenvalues of largest modulus by Arnoldi iteration. They may be complex."""
    from scipy.sparse import linalg  # Slow to load.

    period = operator.cycles(level)
    cycles = [*period] * math.ceil(_CYCLES_PER_PRODUCT / len(period))
    growth = math.exp(expected_rate)

    def product(vector: Floats) -> Floats:
        vector = np.array(vector, dtype=float).ravel()
        for cycle in cycles:
            vector = cycle(vector)
            vector *= growth  # Keeps the eigenvalue near 1, however long the period.
        return vector

    if operator.size <= 2 * _KRYLOV_VECTORS:
        values, vectors = np.linalg.eig(np.transpose([*map(product, np.eye(operator.size))]))
    else:
        try:
            values, vectors = linalg.eigs(
                linalg.LinearOperator((operator.size,) * 2, product, dtype=float),
                k=_MODES,
                v0=start,
                ncv=_KRYLOV_VECTORS,
                maxiter=_MOST_RESTARTS,
                tol=tolerance * len(cycles),
            )
        except linalg.ArpackError as error:
            raise RunError(f"the slowest mode could not be told from the others: {error}") from None
    with np.errstate(divide="ignore"):
        rates = np.minimum(expected_rate - np.log(np.abs(values)) / len(cycles), _FASTEST_RATE)
    return Modes(float(rates.min()), vectors[:, rates <= rates.min() + _SAME_RATE])


def occupations(operator: Operator, level: float, modes: Modes) -> Floats:
    """Return how much of the modes' squared amplitude is on each qubit, averaged over a period."""
    # Equally slow modes come mixed at random. In an orthonormal basis each counts once.
    mixed = np.concatenate([modes.vectors.real, modes.vectors.imag], axis=1)
    basis, sizes, _ = np.linalg.svd(mixed, full_matrices=False)
    parts = basis[:, sizes > 1e-2 * sizes[0]].T.copy()
    weights, period = np.zeros(operator.size), operator.cycles(level)
    for cycle in period:
        parts = np.array([*map(cycle, parts)])
        parts /= np.linalg.norm(parts) or 1
        weights += (parts**2).sum(axis=0)
    return operator.weight_on_qubits(weights / len(period))


class RootFinder:
    """The secant method for the level at which the slowest rate equals the error per cycle.

    It keeps its level and slope, so after a small change of the operator one step is enough.
    """

    def __init__(self, ramp: Ramp, error_per_cycle: float) -> None:
        self._ramp, self._highest = ramp, ramp.highest_level
        self.level = min(error_per_cycle / ramp.error_per_level, self._highest)
        self._slope = -0.85 * ramp.error_per_level

    @property
    def error_per_cycle(self) -> float:
        """That of the present level."""
        return self._ramp.error_per_cycle(self.level)

    def solve(self, rate_at: Callable[[float], float], tolerance: float) -> None:
        """Move `level` to the root, or to the end of the ramp beyond which that lies."""
        unit, last = self._ramp.error_per_level, None
        for _ in range(_MOST_STEPS):
            excess = rate_at(self.level) - self.error_per_cycle
            if last:
                # The mode suffers only a part of the noise, and never less than none.
                slope = (excess - last[1]) / (self.level - last[0])
                self._slope = min(max(slope, -2 * unit), -0.1 * unit)
            last = self.level, excess
            self.level = min(max(self.level - excess / self._slope, 0), self._highest)
            if abs(self.level - last[0]) * unit <= tolerance:
                return
        raise RunError("the search for the critical noise did not settle")
