"""One particular circuit: its gates as matrices, its cycles and its measurements."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbrink.circuits.connectivity import joined_sets
from qbrink.circuits.gate_sequence import GateSequence
from qbrink.circuits.gates import Matrix, rotation, z_rotation
from qbrink.support.arrays import Integers
from qbrink.support.checks import checked_seed, items_of, number_between, whole_number
from qbrink.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Circuit(GateSequence):
    """One- and two-qubit gates that start from |0...0> and end in a measurement.

    Get one from `read_circuit`, `random_circuit` or `boixo_circuit`. The attributes that are not
    listed here may change.

    Attributes:
        qubits: How many qubits there are, idle ones included.
        depth: The number of cycles, each with at most one two-qubit gate on a qubit.
        measured: For each bit of a sample, the qubit that it holds, or None if it is never written.
        cycle_doubt: Empty, unless the source's cycles can be counted in more than one way. It then
            says which way was taken.
    """

    def to_qasm(self) -> str:
        """Return OpenQASM 2 that needs only qelib1.inc. It drops the global phase."""
        from qbrink.circuits.exporting import to_qasm  # Qiskit is slow to load.

        return to_qasm(self)

    def to_qiskit(self) -> Any:
        """Return a Qiskit circuit of unitary gates, with a barrier after each cycle."""
        from qbrink.circuits.exporting import to_qiskit

        return to_qiskit(self)

    def patched(self, patches: Sequence[Sequence[int]], cycles: int | None = None) -> "Circuit":
        """Return the circuit without the gates between `patches`, each a list of qubits.

        With `cycles`, only those of so many first cycles go, which gives an elided circuit.
        Qubits that are not listed form one more patch.
        """
        patch_of = np.full(self.qubits, -1)
        for number, patch in enumerate(items_of(patches, "patches")):
            for value in items_of(patch, "each patch"):
                qubit = whole_number(value, "each qubit of a patch", 0, self.qubits - 1)
                if patch_of[qubit] >= 0:
                    raise InputError(f"qubit {qubit} is listed twice. Put it in one patch.")
                patch_of[qubit] = number
        last = self.depth if cycles is None else whole_number(cycles, "cycles", 0, self.depth)
        a, b = self.targets.T
        return selected(self, (b < 0) | (patch_of[a] == patch_of[b]) | (self.stages // 2 >= last))

    def with_injected_noise(self, amplitude: float, seed: int = 0) -> "Circuit":
        """Return the circuit with a random rotation after each layer of one-qubit gates.

        That is Z^z Z^a X^x Z^-a of Morvan et al., App. C2: z and x are normal with the standard
        deviation `amplitude`, in half turns. Run this circuit, and score it against the original.
        """
        spread, used = number_between(amplitude, "amplitude", 0, 1), used_qubits(self)
        layers, rng = self.depth + 1, np.random.default_rng(checked_seed(seed))
        z, x, axis = rng.normal(size=(layers * len(used), 3)).T
        tilts = rotation(math.pi * spread * x, math.pi * (axis - 1))
        turns = z_rotation(math.pi * spread * z) @ tilts
        stages = np.repeat(2 * np.arange(layers), len(used))
        return with_gates(self, on_single_qubits(used * layers), padded(turns), stages)


def padded(matrices: Matrix) -> Matrix:
    """Return a stack of one-qubit gates in the form that a circuit holds them."""
    wide = np.zeros((len(matrices), 4, 4), dtype=complex)
    wide[:, :2, :2] = matrices
    return wide


def on_single_qubits(qubits: Any) -> Integers:
    """Return the rows of `targets` for one-qubit gates."""
    return np.column_stack([qubits, np.full(len(qubits), -1)]).astype(np.int64)


def with_gates(circuit: Circuit, targets: Integers, matrices: Matrix, stages: Integers) -> Circuit:
    """Return the circuit with more gates, each at the end of its stage."""
    joined = replace(
        circuit,
        targets=np.concatenate([circuit.targets, targets]),
        matrices=np.concatenate([circuit.matrices, matrices]),
        stages=np.concatenate([circuit.stages, stages]),
    )
    return selected(joined, np.argsort(joined.stages, kind="stable"))


def empty_circuit(qubits: int, depth: int) -> Circuit:
    """Return a circuit with no gates yet, which measures qubit i into bit i."""
    nothing = np.empty(0, dtype=np.int64)
    return Circuit(
        qubits,
        depth,
        measured=tuple(range(qubits)),
        targets=nothing.reshape(0, 2),
        matrices=np.empty((0, 4, 4), dtype=complex),
        stages=nothing,
    )


def selected(circuit: Circuit, gates: NDArray[Any]) -> Circuit:
    """Return the circuit with only the gates that a mask or a list of numbers picks."""
    return replace(
        circuit,
        targets=circuit.targets[gates],
        matrices=circuit.matrices[gates],
        stages=circuit.stages[gates],
    )


def two_qubit_gates(circuit: Circuit) -> int:
    """Count the gates that set the cost of a simulation."""
    return int((circuit.targets[:, 1] >= 0).sum())


def measured_qubits(circuit: Circuit) -> list[int]:
    """Return the qubits that are measured, in the order of their bits."""
    return [qubit for qubit in circuit.measured if qubit is not None]


def used_qubits(circuit: Circuit) -> list[int]:
    """Return the qubits that have a gate or are measured."""
    return sorted({*np.unique(circuit.targets).tolist(), *measured_qubits(circuit)} - {-1})


def pieces_of_circuit(circuit: Circuit) -> list[list[int]]:
    """Return the sets of used qubits that no gate joins to each other."""
    first, second = circuit.targets[circuit.targets[:, 1] >= 0].T.tolist()
    used, pairs = set(used_qubits(circuit)), zip(first, second, strict=True)
    return [piece for piece in joined_sets(circuit.qubits, pairs) if piece[0] in used]


def piece_of(circuit: Circuit, qubits: Iterable[int]) -> Circuit:
    """Return the gates on some qubits that no gate joins to the rest, renumbered from 0.

    The bits keep their places, and those of other qubits hold None.
    """
    listed = list(qubits)
    number = np.full(circuit.qubits + 1, -1)
    number[listed] = range(len(listed))
    inside = selected(circuit, number[circuit.targets[:, 0]] >= 0)
    measured = (None if q is None or number[q] < 0 else int(number[q]) for q in circuit.measured)
    own: dict[str, Any] = {"targets": number[inside.targets], "measured": (*measured,)}
    return replace(inside, qubits=len(listed), phase=0.0, origin=(*listed,), **own)


MOST_GATES = 2_000_000


def require_few_gates(gates: float, remedy: str = "Lower the degree or the layers.") -> None:
    """Refuse a circuit before it is built."""
    if gates > MOST_GATES:
        raise InputError(f"a circuit would have over {MOST_GATES:,} gates. {remedy}")
