"""What a classical computer is asked to do with a circuit, and within which limits."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from qbrink.circuits.circuit import Circuit, piece_of, pieces_of_circuit, two_qubit_gates
from qbrink.networks.trees import ContractionGoal
from qbrink.support.checks import number_between, whole_number
from qbrink.support.errors import InputError
from qbrink.support.memory import parse_bytes

ENTRY_BYTES = 8
CANDIDATES_PER_SHOT = 10
LEAST_FIDELITY = 1e-300

_FRONTIER_GPU_BYTES = 128 << 30


@dataclass(frozen=True)
class SimulationRequest:
    """One amplitude, or `samples` at `fidelity`. `memory` is in bytes."""

    samples: int | None
    fidelity: float
    memory: int | None
    width: float | None
    reuse: bool

    def goal(self, fraction: float) -> ContractionGoal:
        """Return the goal for a piece of the circuit that sums so many of its slices."""
        bitstrings = CANDIDATES_PER_SHOT * self.samples if self.samples else 1
        entries = None if self.memory is None else self.memory // ENTRY_BYTES
        return ContractionGoal(bitstrings, fraction, self.reuse, entries, self.width)


def checked_request(
    samples: Any, fidelity: Any, memory: Any, width: Any, reuse: Any
) -> SimulationRequest:
    """Return a request from the arguments of `contraction_cost`."""
    if samples is not None:
        samples = whole_number(samples, "samples", 1, 10**15)
    elif fidelity not in (None, 1):
        raise InputError("a fidelity applies to samples. Give their number too.")
    fidelity = number_between(1 if fidelity is None else fidelity, "fidelity", LEAST_FIDELITY, 1)
    if width is not None:
        width = number_between(width, "width", 0, 1e6)
    word = memory.strip().lower() if isinstance(memory, str) else memory
    if word == "auto":
        memory = _FRONTIER_GPU_BYTES if samples and width is None else None
    else:
        memory = None if word in (None, "none") else parse_bytes(memory)
    if reuse not in (None, True, False):
        raise InputError(f"reuse must be true or false, not {reuse!r}")
    return SimulationRequest(
        samples, fidelity, memory, width, bool(samples) if reuse is None else bool(reuse)
    )


def shares_of_fidelity(circuit: Circuit, fidelity: float) -> Iterator[tuple[Circuit, float]]:
    """Yield each separate piece of a circuit, and its fidelity. Larger ones give up more."""
    total = max(1, two_qubit_gates(circuit))
    for qubits in pieces_of_circuit(circuit):
        piece = piece_of(circuit, qubits)
        yield piece, fidelity ** (two_qubit_gates(piece) / total)
