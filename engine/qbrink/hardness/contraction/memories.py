"""The amounts of memory at which costs are compared. They are those of the machine Frontier."""

from dataclasses import dataclass

# Each node has four GPUs of 128 GiB, and as much memory again for its CPU.
_NODES, _NODE_BYTES = 9408, 1 << 40


@dataclass(frozen=True)
class Memory:
    """A limit on a contraction's memory, and what a time that rests on it leaves out."""

    name: str
    bytes: int | None
    ignores: str


GPU = Memory(
    "one GPU",
    128 << 30,
    "Slices need no communication. The time assumes that small, thin products reach the given "
    "efficiency.",
)
RAM = Memory(
    "all RAM",
    _NODES * _NODE_BYTES,
    "The time ignores the communication between nodes, which share every large tensor.",
)
MEMORIES = (
    GPU,
    RAM,
    Memory(
        "all storage",
        700 * 10**15,
        "The time ignores the bandwidth of the disks, which is far below that of the memory.",
    ),
    Memory("no limit", None, "The time ignores that no machine may hold the tensors."),
)
"""In ascending order."""
