"""The minimal QSVT circuit, Fig. 1 of the QUES paper, in a device's native gates."""

import math
from functools import cache
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import EquivalenceLibrary, pauli_twirl_2q_gates
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.circuit.library import iSwapGate
from qiskit.transpiler import PassManager, TranspilerError
from qiskit.transpiler.passes import (
    BasisTranslator,
    GateDirection,
    Optimize1qGatesDecomposition,
    UnrollCustomDefinitions,
)

from qbrink.qsp.phases import Phases
from qbrink.support.errors import InputError

_TWIRLED = {"cx", "cz", "ecr", "iswap"}


@cache
def _equivalences() -> Any:
    """Qiskit spells the inverse of iSWAP with four of them, where one between two Zs will do."""
    library, inverse = EquivalenceLibrary(base=SessionEquivalenceLibrary), QuantumCircuit(2)
    inverse.z(0)
    inverse.iswap(0, 1)
    inverse.z(0)
    library.add_equivalence(iSwapGate().inverse(), inverse)
    return library


def _native(circuit: Any, target: Any) -> Any:
    """Translate gate by gate. No pass here can cancel one two-qubit gate against another."""
    if set(circuit.count_ops()) <= set(target.operation_names):
        return circuit
    library = _equivalences()
    translation = BasisTranslator(library, None, target)
    passes = [
        UnrollCustomDefinitions(library, target=target),
        translation,
        GateDirection(None, target),
        translation,
    ]
    try:
        return PassManager([*passes, Optimize1qGatesDecomposition(target=target)]).run(circuit)
    except TranspilerError as error:
        raise InputError(f"the native gates cannot make this circuit: {error.message}") from None


def qsvt_circuit(
    unitary: Any, phases: Phases, target: Any, twirling: np.random.Generator | None = None
) -> Any:
    """Return the circuit that applies P(sqrt(A^dagger A)) where the ancilla, qubit 0, ends in 0.

    U is compiled once and mirrored, with barriers between, so that nothing cancels.

    Args:
        unitary: U, in native gates. A is its corner with the ancilla in 0.
        phases: Of an even degree.
        target: Qiskit's description of the device.
        twirling: If given, each use of U or its inverse is Pauli-twirled anew, as in Note 4.
    """
    qubits = unitary.num_qubits
    # A fresh register drops the layout of a compiled circuit, which `inverse` would keep.
    forwards = QuantumCircuit(qubits).compose(unitary)
    blocks = forwards, _native(forwards.inverse(), target)
    doubles = {
        name for name in target.operation_names if target.operation_from_name(name).num_qubits == 2
    }
    if twirling and (others := doubles & set(forwards.count_ops()) - _TWIRLED):
        raise InputError(
            f"Pauli twirling needs a Clifford gate such as cx or cz, not {min(others)}"
        )
    circuit = QuantumCircuit(qubits, global_phase=math.pi * (phases.degree // 2))
    for step, angle in enumerate(phases.to("circuit").angles[::-1]):
        if step:
            block = blocks[1 - step % 2]
            if twirling:
                block = _native(
                    pauli_twirl_2q_gates(
                        block, seed=int(twirling.integers(1 << 62)), target=target
                    ),
                    target,
                )
            circuit.compose(block, inplace=True)
        rotation = QuantumCircuit(qubits)
        rotation.rz(-2 * angle, 0)
        circuit.compose(_native(rotation, target), inplace=True)
        circuit.barrier()
    circuit.add_register(ClassicalRegister(qubits, "c"))
    circuit.measure(range(qubits), range(qubits))
    return circuit
