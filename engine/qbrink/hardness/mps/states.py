"""Two forms of a matrix product state with a bounded bond, on quimb.

It is imported where it is used, as its first import compiles for a quarter of a minute.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from qbrink.circuits.gates import Matrix
from qbrink.hardness.mps.cuts import Cut

_ROUNDING = 1e-13

Gate = tuple[tuple[int, ...], Matrix]
"""One or two qubits, and their matrix."""


class BoundedState(ABC):
    """A normalised state that starts as a bitstring.

    Attributes:
        kept: The product of the weights that truncations have kept.
    """

    kept = 1.0

    @abstractmethod
    def evolve(self, gates: Sequence[Gate], bond: int | None) -> None:
        """Apply gates, and end with at most this bond dimension. None truncates nothing."""

    @abstractmethod
    def overlap(self, other: Self) -> complex:
        """Return <self|other>."""

    @abstractmethod
    def dense(self) -> Matrix:
        """Return all amplitudes, with qubit 0 the highest bit."""


class QubitChainState(BoundedState):
    """A tensor for each qubit, in their order, truncated at each gate. Far gates take swaps."""

    def __init__(self, bits: Sequence[int]) -> None:
        import quimb.tensor as qtn

        self._mps = qtn.MPS_computational_state("".join(map(str, bits)), dtype="complex128")
        self._centre: dict[str, Any] = {"cur_orthog": 0}

    def evolve(self, gates: Sequence[Gate], bond: int | None) -> None:
        """See the base class."""
        for qubits, matrix in gates:
            if len(qubits) == 1:
                self._mps.gate_(matrix, qubits[0], contract=True)
            else:
                self._mps.gate_with_auto_swap_(
                    matrix,
                    qubits,
                    info=self._centre,
                    max_bond=bond,
                    cutoff=_ROUNDING,
                    cutoff_mode="rel",
                )
        norm = float(abs(self._mps.norm()))
        self._mps[int(np.min(self._centre["cur_orthog"]))].modify(apply=lambda data: data / norm)
        self.kept *= min(1, norm**2)

    def overlap(self, other: Self) -> complex:
        """See the base class."""
        return complex((self._mps.H & other._mps).contract_tags(..., optimize="greedy"))

    def dense(self) -> Matrix:
        """See the base class."""
        return np.asarray(self._mps.to_dense(optimize="greedy")).ravel()


class TwoBlocks(BoundedState):
    """Morvan's Eq. F2: a tensor for each side of a cut, truncated after all the gates."""

    def __init__(self, bits: Sequence[int], left: Cut) -> None:
        self._sides = [*left], [qubit for qubit in range(len(bits)) if qubit not in left]
        self._place = {q: (s, at) for s in (0, 1) for at, q in enumerate(self._sides[s])}
        # Each is [the side's bitstring, bond].
        self._blocks = [np.zeros((1 << len(side), 1), dtype=complex) for side in self._sides]
        for block, side in zip(self._blocks, self._sides, strict=True):
            block[int("".join(str(bits[qubit]) for qubit in side), 2)] = 1

    def evolve(self, gates: Sequence[Gate], bond: int | None) -> None:
        """See the base class."""
        for qubits, matrix in gates:
            sides, places = zip(*map(self._place.__getitem__, qubits), strict=True)
            if len(set(sides)) == 1:
                self._blocks[sides[0]] = _applied(self._blocks[sides[0]], matrix, places)
                continue
            for side, place, factors in zip(sides, places, _operator_schmidt(matrix), strict=True):
                terms = [_applied(self._blocks[side], factor, [place]) for factor in factors]
                self._blocks[side] = np.concatenate(terms, axis=1)
            if self._blocks[0].shape[1] > min(map(len, self._blocks)):
                self._truncate(None)
        if bond is not None and self._blocks[0].shape[1] > bond:
            self._truncate(bond)

    def _truncate(self, bond: int | None) -> None:
        import quimb.tensor as qtn

        left, right = (
            qtn.Tensor(b, (name, "bond")) for b, name in zip(self._blocks, "lr", strict=True)
        )
        qtn.tensor_compress_bond(
            left, right, absorb="right", max_bond=bond, cutoff=_ROUNDING, cutoff_mode="rel"
        )
        # The left block is now an isometry, so the right one holds the norm.
        norm = float(right.norm())
        self._blocks = [left.transpose("l", "bond").data, right.transpose("r", "bond").data / norm]
        self.kept *= min(1, norm**2)

    def overlap(self, other: Self) -> complex:
        """See the base class."""
        left, right = (a.conj().T @ b for a, b in zip(self._blocks, other._blocks, strict=True))
        return complex((left * right).sum())

    def dense(self) -> Matrix:
        """See the base class."""
        joined = (self._blocks[0] @ self._blocks[1].T).reshape([2] * len(self._place))
        return np.asarray(joined.transpose(np.argsort([*self._sides[0], *self._sides[1]])).ravel())


def _applied(block: Matrix, matrix: Matrix, places: Sequence[int]) -> Matrix:
    """Return a block after a gate on some of its qubits, counted from the highest bit."""
    if len(places) == 1:
        return np.asarray(matrix @ block.reshape(1 << places[0], 2, -1)).reshape(block.shape)
    low, high = sorted(places)
    gate = matrix.reshape(2, 2, 2, 2)
    gate = gate if places[0] == low else gate.transpose(1, 0, 3, 2)
    split = block.reshape(1 << low, 2, 1 << high - low - 1, 2, -1)
    return np.tensordot(gate, split, ((2, 3), (1, 3))).transpose(2, 0, 3, 1, 4).reshape(block.shape)


def _operator_schmidt(matrix: Matrix) -> tuple[Matrix, Matrix]:
    """Return the one-qubit operators A and B, as few as can be, whose A (x) B sum to a gate."""
    first, values, second = np.linalg.svd(matrix.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4))
    rank = int((values > _ROUNDING).sum())
    return (first * values).T[:rank].reshape(-1, 2, 2), second[:rank].reshape(-1, 2, 2)


def log2_rank(matrix: Matrix) -> float:
    """Return by how many bits a two-qubit gate can widen a bond."""
    return math.log2(len(_operator_schmidt(matrix)[0]))
