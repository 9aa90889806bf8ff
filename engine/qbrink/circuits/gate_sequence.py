"""The arrays that describe one circuit. `Circuit` adds the methods, and `exporting` needs none."""

from dataclasses import dataclass, field

from qbrink.circuits.gates import Matrix
from qbrink.support.arrays import Integers

Register = tuple[str, int]
BitLabel = tuple[str, tuple[int, ...]]


@dataclass(frozen=True, eq=False)
class GateSequence:
    """A circuit's gates as matrices, with their cycles and the final measurement."""

    qubits: int
    depth: int
    measured: tuple[int | None, ...] = field(repr=False)
    # A row for each gate. A one-qubit gate has -1 second, and fills a corner of its matrix.
    targets: Integers = field(repr=False)
    matrices: Matrix = field(repr=False)
    # Ascending: 2 c for the one-qubit gates that open cycle c, and 2 c + 1 for the rest of it.
    stages: Integers = field(repr=False)
    registers: tuple[Register, ...] = field(default=(), repr=False)
    phase: float = field(default=0.0, repr=False)
    # For a piece of a larger circuit, its qubits there.
    origin: tuple[int, ...] = field(default=(), repr=False)
    # Names beside the registers' that results may use, such as Cirq's keys, each with its bits.
    bit_labels: tuple[BitLabel, ...] = field(default=(), repr=False)
    cycle_doubt: str = field(default="", repr=False)
    # The depth if cycles with no two-qubit gate count too, where the source's barriers show some.
    depth_by_barriers: int | None = field(default=None, repr=False)
