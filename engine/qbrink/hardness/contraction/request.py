"""What a classical computer is asked to do with a circuit, and within which limits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from qbrink.circuits.circuit import Circuit, piece_of, pieces_of_circuit, two_qubit_gates
from qbrink.hardness.contraction.memories import GPU
from qbrink.hardness.contraction.postselection import postselection_gain
from qbrink.networks.trees import ContractionGoal
from qbrink.support.checks import number_between, whole_number
from qbrink.support.errors import InputError
from qbrink.support.json_data import Data
from qbrink.support.memory import parse_bytes

ENTRY_BYTES = 8
CANDIDATES_PER_SHOT = 10
# With fewer, post-selection scores less than sampling does.
LEAST_CANDIDATES = 4
LEAST_FIDELITY = 1e-300


@dataclass(frozen=True)
class SimulationRequest:
    """One amplitude, or `samples` at `fidelity`. `memory` is in bytes.

    With `candidates`, the samples are the likeliest of so many times more bitstrings.
    """

    samples: int | None
    fidelity: float
    memory: int | None
    width: float | None
    reuse: bool
    candidates: int | None = None

    @property
    def xeb(self) -> float:
        """The linear XEB of the samples, for a Porter-Thomas output."""
        if not (self.samples and self.candidates):
            return self.fidelity
        return self.fidelity * postselection_gain(self.samples, self.candidates)

    def for_xeb(self, xeb: float, candidates: int) -> "SimulationRequest":
        """Return the request whose post-selected samples have this XEB."""
        fidelity = xeb / postselection_gain(self.samples or 1, candidates)
        return replace(
            self, fidelity=min(1.0, max(fidelity, LEAST_FIDELITY)), candidates=candidates
        )

    def to_data(self) -> Data:
        """Return the fields. Those of a request without post-selection decide released unit ids."""
        return {k: v for k, v in vars(self).items() if k != "candidates" or v is not None}

    def goal(self, fraction: float) -> ContractionGoal:
        """Return the goal for a piece of the circuit that sums so many of its slices."""
        bitstrings = (self.candidates or CANDIDATES_PER_SHOT) * self.samples if self.samples else 1
        entries = None if self.memory is None else self.memory // ENTRY_BYTES
        return ContractionGoal(bitstrings, fraction, self.reuse, entries, self.width)


def checked_request(
    samples: Any, fidelity: Any, memory: Any, width: Any, reuse: Any, candidates: Any = None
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
        memory = GPU.bytes if samples and width is None else None
    else:
        memory = None if word in (None, "none") else parse_bytes(memory)
    if reuse not in (None, True, False):
        raise InputError(f"reuse must be true or false, not {reuse!r}")
    if candidates is not None:
        candidates = whole_number(candidates, "candidates", LEAST_CANDIDATES, 10**15)
    reuse = bool(samples) if reuse is None else bool(reuse)
    return SimulationRequest(samples, fidelity, memory, width, reuse, candidates)


def shares_of_fidelity(circuit: Circuit, fidelity: float) -> Iterator[tuple[Circuit, float]]:
    """Yield each separate piece of a circuit, and its fidelity. Larger ones give up more."""
    total = max(1, two_qubit_gates(circuit))
    for qubits in pieces_of_circuit(circuit):
        piece = piece_of(circuit, qubits)
        yield piece, fidelity ** (two_qubit_gates(piece) / total)
