"""The trees that answer a request, with one for each separate piece of a circuit."""

import math
from dataclasses import dataclass, field
from functools import cached_property

from qbrink.circuits.gates import Matrix
from qbrink.hardness.contraction.request import ENTRY_BYTES, SimulationRequest
from qbrink.networks.network import Shape
from qbrink.networks.population import Progress
from qbrink.networks.trees import ContractionGoal, Count, SlicedTree, count


@dataclass(frozen=True, eq=False)
class PieceContraction:
    """The contraction of one separate piece of a circuit.

    Attributes:
        qubits: The piece's qubits, in the order of the shape's outputs.
        rounded_fidelity: What is left after rounding gates to swaps, or 1.
        arrays: The tensors, if they are at hand.
        progress: How well the search for the tree converged, if there was one.
    """

    qubits: tuple[int, ...]
    shape: Shape
    goal: ContractionGoal
    rounded_fidelity: float
    arrays: tuple[Matrix, ...] | None
    tree: SlicedTree | None = None
    progress: Progress = field(default_factory=Progress)

    @cached_property
    def counted(self) -> Count:
        """The cost of the tree, once there is one."""
        assert self.tree is not None
        return count(self.shape, self.tree, self.goal)


@dataclass(frozen=True, eq=False)
class ContractionPlan:
    """A request, and a contraction with its tree for each piece of the circuit."""

    request: SimulationRequest
    pieces: tuple[PieceContraction, ...]

    @property
    def multiply_adds(self) -> int:
        """The complex multiply-adds in all summed slices of all pieces."""
        return sum(piece.counted.multiply_adds for piece in self.pieces)

    @property
    def progress(self) -> Progress:
        """That of the dearest piece's search."""
        dearest = max(self.pieces, key=lambda piece: piece.counted.multiply_adds, default=None)
        return dearest.progress if dearest else Progress()

    @property
    def width(self) -> float:
        """The base-two logarithm of the entries in the largest tensor."""
        return math.log2(max((piece.counted.largest for piece in self.pieces), default=1))

    @property
    def peak_bytes(self) -> int:
        """The most memory that is in use at a time."""
        return ENTRY_BYTES * max((piece.counted.peak for piece in self.pieces), default=0)
