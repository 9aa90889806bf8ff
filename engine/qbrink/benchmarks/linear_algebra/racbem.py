"""Matrices that are the corner of a random circuit, and circuits for polynomials of them.

From Dong and Lin, "Random circuit block-encoded matrix and a proposal of quantum LINPACK
benchmark".
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import rustworkx
from qiskit import QuantumCircuit

from qbrink.benchmarks.measuring import INTO_Z
from qbrink.benchmarks.unitaries import MOST_LAYERS, random_angles
from qbrink.circuits.couplers import Pair
from qbrink.circuits.gates import Matrix
from qbrink.formats.circuits.reading import read_circuit
from qbrink.qsp.phases import Phases
from qbrink.simulate.options import options_of
from qbrink.simulate.state import final_state
from qbrink.support.arrays import Floats
from qbrink.support.checks import instance_of, is_number, number_between, whole_number
from qbrink.support.errors import InputError

MOST_DENSE_QUBITS = 12
CX_PROBABILITY = 0.5


@dataclass(frozen=True, eq=False)
class Racbem:
    """A random circuit block-encoded matrix (RACBEM): the top-left block A of a random unitary U.

    That is A = (<0| ⊗ I) U (|0> ⊗ I), so U applies A to the system where the ancilla begins and
    ends in 0. `random_racbem` makes one. Its circuits are Qiskit's, with two-qubit gates on the
    device's couplers alone.

    Attributes:
        unitary: The circuit U. It leaves the signal qubit alone.
        signal: The qubit on which the phase rotations of a polynomial of A act.
        ancilla: The qubit that selects the block. It is a neighbour of the signal qubit.
        system: The qubits that A acts on. The first is the highest bit of an index of A.
    """

    unitary: Any = field(repr=False)
    signal: int
    ancilla: int
    system: tuple[int, ...]

    @cached_property
    def matrix(self) -> Matrix:
        """A itself, for up to 12 system qubits."""
        count = whole_number(len(self.system), "a dense matrix's qubits", 1, MOST_DENSE_QUBITS)
        # With each system qubit entangled with a copy, one state vector holds every column.
        whole = QuantumCircuit(2 * count + 2)
        for qubit in range(2, count + 2):
            whole.h(qubit)
            whole.cx(qubit, qubit + count)
        places = np.argsort([self.signal, self.ancilla, *self.system]).tolist()
        whole.compose(self.unitary, places, inplace=True)
        state = final_state(read_circuit(whole), options_of("complex128", None, whole.num_qubits))
        return state.amplitudes(np.arange(4**count)).reshape(2**count, -1) * 2 ** (count / 2)

    @cached_property
    def _eigensystem(self) -> tuple[Floats, Floats]:
        squares, vectors = np.linalg.eigh(self.matrix.conj().T @ self.matrix)
        return np.sqrt(squares.clip(0, 1)), np.abs(vectors[0]) ** 2

    @property
    def singular_values(self) -> Floats:
        """Those of A, ascending."""
        return self._eigensystem[0]

    @property
    def weights(self) -> Floats:
        """The share of |0...0> in each one's right singular vector."""
        return self._eigensystem[1]

    @property
    def warnings(self) -> tuple[str, ...]:
        """One if the matrix is of no interest, as a shallow circuit's can be."""
        if np.ptp(self.singular_values**2) < 1e-9:
            return ("the matrix has one singular value only. Use another seed, or more layers.",)
        return ()

    def circuit(self, phases: Phases) -> Any:
        """Return the circuit of Fig. 5, for the real part f of the phases' polynomial.

        With A = W S V^dagger, its block is V f(S) V^dagger at an even degree, and W f(S) V^dagger
        at an odd one. The block is where the signal and the ancilla begin and end in 0.
        """
        angles = instance_of(Phases, phases, "what find_phases returns").to("reflection").angles
        circuit, turns = self.unitary.copy_empty_like(), (self.unitary, self.unitary.inverse())
        circuit.global_phase = angles.sum()
        circuit.u(*INTO_Z["X"], self.signal)
        for step, angle in enumerate(angles[::-1]):
            if step:
                # A transpiler would cancel the end of U against the start of its inverse.
                circuit.barrier()
                circuit.compose(turns[1 - step % 2], inplace=True)
            # In the block the ancilla is 0 at both ends, where a CX would do nothing.
            if is_inner := 0 < step < phases.degree:
                circuit.cx(self.ancilla, self.signal)
            circuit.u(0, 0, -2 * angle, self.signal)
            if is_inner:
                circuit.cx(self.ancilla, self.signal)
        circuit.u(*INTO_Z["X"], self.signal)
        return circuit

    def hermitian(self, condition_number: float = math.inf) -> Any:
        """Return the circuit whose block is (1 - 1/k) A^dagger A + 1/k, for a condition number k.

        The matrix's own is at most k. The default gives the canonical form, A^dagger A.
        """
        is_canonical = condition_number == math.inf
        angle = math.acos(0 if is_canonical else 1 / checked_condition(condition_number)) / 4
        return self.circuit(Phases(np.array([angle, -2 * angle, angle]), "reflection"))


def checked_condition(condition_number: float) -> float:
    """Return a condition number."""
    if is_number(condition_number) and condition_number < 1:
        raise InputError(
            f"the condition number is {condition_number:g}, but it is a matrix's largest singular "
            "value over its smallest, and so at least 1"
        )
    return number_between(condition_number, "the condition number", 1, 1e9)


@dataclass(frozen=True)
class Ensemble:
    """The inputs of the paper's Algorithm 1. With no `layers`, it takes the paper's number."""

    layers: int | None = None
    cx_probability: float = CX_PROBABILITY
    u3: bool = False

    def __post_init__(self) -> None:
        if self.layers is not None:
            whole_number(self.layers, "layers", 1, MOST_LAYERS)
        if not number_between(self.cx_probability, "cx_probability", 0, 1) % 1:
            raise InputError("cx_probability must be above 0 and below 1, or A is trivial")

    def layers_for(self, system_qubits: int) -> int:
        """Return the number of layers."""
        return int(self.layers or {1: 3, 2: 7}.get(system_qubits, 9 + 2 * system_qubits))

    def drawn(self, qubits: int, couplers: Sequence[Pair], rng: np.random.Generator) -> Racbem:
        """Return a matrix on so many connected qubits, of which two are not the system's."""
        signal, ancilla = _roles(qubits, couplers)
        circuit = QuantumCircuit(qubits)
        for _ in range(self.layers_for(qubits - 2)):
            free = [qubit for qubit in range(qubits) if qubit != signal]
            while free:
                pairs = [pair for pair in couplers if set(pair) <= set(free)]
                if rng.random() <= self.cx_probability and pairs:
                    used = rng.permutation(pairs[rng.integers(len(pairs))]).tolist()
                    circuit.cx(*used)
                else:
                    used = [free[rng.integers(len(free))]]
                    circuit.u(*random_angles(rng, self.u3), *used)
                free = [qubit for qubit in free if qubit not in used]
        system = (qubit for qubit in range(qubits) if qubit not in (signal, ancilla))
        return Racbem(circuit, signal, ancilla, (*system,))


def _roles(qubits: int, couplers: Sequence[Pair]) -> Pair:
    """Return the lowest coupler whose first qubit the others can do without, to stay connected."""
    graph: rustworkx.PyGraph[Any, Any] = rustworkx.PyGraph()
    graph.add_nodes_from(range(qubits))
    graph.add_edges_from_no_data(couplers)
    needed = rustworkx.articulation_points(graph)
    pairs = (turned for a, b in couplers for turned in ((a, b), (b, a)))
    return min((pair for pair in pairs if pair[0] not in needed), key=sorted)
