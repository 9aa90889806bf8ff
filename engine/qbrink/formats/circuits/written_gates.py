"""A circuit's gates in the order of its source, with the source's clues to its cycles."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from qbrink.circuits.gates import Matrix

Barriers = dict[int, list[Sequence[int]]]
"""The qubits of each barrier, by the number of the gate that follows it."""


@dataclass
class WrittenGates:
    """The gates are numbered by their place in `targets` and `matrices`.

    Attributes:
        qubits: How many qubits there are.
        targets: Each gate's two qubits, or its one qubit and -1.
        matrices: Each gate's matrix, whose left factor is its first qubit.
        barriers: The source's own.
        origins: For a gate that is only a part of one of the source's two-qubit gates, a number
            that the other parts share.
        moments: For a source in time slices, the slice of each gate.
        gates_are_whole: Whether the source tells every gate that it has broken into parts.
        barriers_are_complete: Whether the format has a barrier after every cycle.
    """

    qubits: int
    targets: list[tuple[int, int]] = field(default_factory=list)
    matrices: list[Matrix] = field(default_factory=list)
    barriers: Barriers = field(default_factory=dict)
    origins: dict[int, int] = field(default_factory=dict)
    moments: dict[int, int] = field(default_factory=dict)
    gates_are_whole: bool = False
    barriers_are_complete: bool = False
