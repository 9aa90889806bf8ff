"""Exporting a circuit to Qiskit and to OpenQASM."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.library import CXGate, CZGate, ECRGate, UnitaryGate
from qiskit.synthesis import OneQubitEulerDecomposer, TwoQubitBasisDecomposer

from qbrink.circuits.gate_sequence import GateSequence
from qbrink.circuits.gates import OTHER_END_FIRST, Matrix, as_gate, euler_angles

# Devices run these as they are. As matrices they would be synthesised anew, with further pulses.
_NATIVE_GATES = [(gate, gate.to_matrix()) for gate in (CZGate(), CXGate(), ECRGate())]


def qiskit_gate(matrix: Matrix, targets: Any) -> tuple[UnitaryGate, list[int]]:
    """Return one of a circuit's gates, and its qubits."""
    if targets[1] < 0:
        # Aer misreads a matrix that is not contiguous.
        return UnitaryGate(matrix[:2, :2].copy(), check_input=False), [int(targets[0])]
    return UnitaryGate(matrix[OTHER_END_FIRST], check_input=False), [*map(int, targets)]


def _named_if_native(matrix: Matrix, targets: Any) -> tuple[Any, list[int]]:
    gate, qubits = qiskit_gate(matrix, targets)
    for native, unitary in _NATIVE_GATES if len(qubits) == 2 else ():
        for own, order in ((matrix[OTHER_END_FIRST], qubits), (matrix, qubits[::-1])):
            if np.abs(own - unitary).max() < 1e-14:
                return native, order
    return gate, qubits


def _with_barriers(circuit: GateSequence) -> Iterator[int | None]:
    """Yield the number of each gate, and None between cycles."""
    for number, cycle in enumerate(cycles := circuit.stages // 2):
        if number and cycle > cycles[number - 1]:
            yield None
        yield number


def to_qiskit(circuit: GateSequence) -> QuantumCircuit:
    """Return the Qiskit circuit."""
    registers = circuit.registers or [("c", len(circuit.measured))]
    result = QuantumCircuit(
        QuantumRegister(circuit.qubits, "q" if "q" not in dict(registers) else "qubits"),
        *(ClassicalRegister(size, name) for name, size in registers),
        global_phase=circuit.phase,
    )
    for number in _with_barriers(circuit):
        if number is None:
            result.barrier()
        else:
            result.append(*_named_if_native(circuit.matrices[number], circuit.targets[number]))
    for bit, qubit in enumerate(circuit.measured):
        if qubit is not None:
            result.measure(qubit, bit)
    return result


def to_qasm(circuit: GateSequence, version: int = 2) -> str:
    """Return OpenQASM 2 or 3, in which each distinct two-qubit gate is defined once."""
    names: dict[bytes, str] = {}
    definitions: list[str] = []
    body = []
    singles = circuit.matrices[circuit.targets[:, 1] < 0, :2, :2]
    # Version 2 keeps Qiskit's angles, so that its text and its global phase stay as released.
    angles = iter(
        euler_angles(singles) if version == 3 else map(OneQubitEulerDecomposer().angles, singles)
    )
    targets = circuit.targets.tolist()
    for number in _with_barriers(circuit):
        if number is None:
            body.append("barrier q;")
            continue
        matrix, (a, b) = circuit.matrices[number], targets[number]
        if b < 0:
            body.append(f"{_u3(next(angles))} q[{a}];")
            continue
        if (key := matrix.tobytes()) not in names:
            known = ("cz", "cx", "ecr", "iswap") if version == 3 else ("cz", "cx")
            name = next((n for n in known if _is_gate(matrix, n)), f"pair{len(definitions)}")
            names[key] = name
            definitions += [] if name in ("cz", "cx") else [_definition(name, matrix)]
        body.append(f"{names[key]} q[{a}], q[{b}];")
    measured = [(bit, qubit) for bit, qubit in enumerate(circuit.measured) if qubit is not None]
    qubits, bits = circuit.qubits, len(circuit.measured)
    if version == 3:
        heading = ["OPENQASM 3.0;", 'include "stdgates.inc";']
        registers = [f"qubit[{qubits}] q;", f"bit[{bits}] c;"]
        ending = [f"c[{bit}] = measure q[{qubit}];" for bit, qubit in measured]
    else:
        heading = ["OPENQASM 2.0;", 'include "qelib1.inc";']
        registers = [f"qreg q[{qubits}];", f"creg c[{bits}];"]
        ending = [f"measure q[{qubit}] -> c[{bit}];" for bit, qubit in measured]
    return "\n".join([*heading, *definitions, *registers, *body, *ending]) + "\n"


def _is_gate(matrix: Matrix, name: str) -> bool:
    return bool(np.abs(matrix - np.asarray(as_gate(name).unitary)).max() < 1e-14)


def _u3(angles: Any) -> str:
    # OpenQASM 2 has no number such as 1e-05, with an exponent but no point.
    return f"u3({', '.join(np.format_float_positional(x, trim='0') for x in angles)})"


def _definition(name: str, matrix: Matrix) -> str:
    decomposer = TwoQubitBasisDecomposer(CXGate(), euler_basis="U3")
    spelled = decomposer(matrix[OTHER_END_FIRST], approximate=False)
    steps = []
    for item in spelled.data:
        qubits = ", ".join("ab"[spelled.find_bit(qubit).index] for qubit in item.qubits)
        steps.append(f"{'cx' if item.name == 'cx' else _u3(item.params)} {qubits};")
    return f"gate {name} a, b {{ {' '.join(steps)} }}"
