"""The QETU circuit, and the two ways to amplify its success. Qubit 0 is the ancilla."""

import math
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qbrink.benchmarks.qetu.evolution import TROTTER_STEPS, Trotter
from qbrink.circuits.circuit import require_few_gates
from qbrink.circuits.hamiltonians import Terms, without_constant
from qbrink.formats.hamiltonian_text import checked_terms
from qbrink.qsp.phases import Phases
from qbrink.support.checks import instance_of, number_between
from qbrink.support.errors import InputError

FEWER_GATES = "Lower the degree or the Trotter steps, or ask for less accuracy."


def qetu_circuit(
    hamiltonian: Any,
    phases: Phases,
    *,
    time: float = 1.0,
    shift: float = 0.0,
    trotter_steps: int = TROTTER_STEPS,
    trotter_order: int = 1,
    control_free: bool = True,
) -> Any:
    """Return the circuit that applies F(cos((time H + shift) / 2)), up to the Trotter error.

    This is the quantum eigenvalue transformation of unitary matrices (QETU). It alternates
    rotations of one ancilla with controlled time evolution under H, and applies the polynomial F
    where the ancilla begins and ends in 0.

    Args:
        hamiltonian: H, as a `SparsePauliOp` or a file for `read_hamiltonian`.
        phases: The symmetric phases of the even polynomial F, from `find_phases`.
        time: The time of each use of the evolution, in the inverse of the Hamiltonian's units.
        shift: An angle in radians that is added to time H, to place the spectrum.
        trotter_steps: The number of Trotter steps in each use of the evolution.
        trotter_order: The order of the Trotter formula, 1 or 2.
        control_free: Whether the ancilla controls only a few Pauli strings that reverse the
            direction of time. Otherwise it controls every rotation.

    Returns:
        A Qiskit circuit with no measurements. The ancilla is qubit 0, and qubit k of H is qubit k +
        1.

    Here F is half the Chebyshev polynomial T_2.

    >>> from qbrink import find_phases, ising_hamiltonian
    >>> qetu_circuit(ising_hamiltonian(2), find_phases([0, 0, 0.5]), time=0.1).num_qubits
    3
    """
    angles = instance_of(Phases, phases, "what find_phases returns").to("circuit").angles
    if phases.degree % 2 or not np.allclose(angles, angles[::-1], 0, 1e-9):
        raise InputError("QETU needs the symmetric phases of an even polynomial")
    time = number_between(time, "time", -1e100, 1e100)
    shift = number_between(shift, "shift", -1e9, 1e9)
    trotter = Trotter(trotter_steps, trotter_order, control_free)
    return transformed(checked_terms(hamiltonian), phases, time, shift, trotter)


def transformed(terms: Terms, phases: Phases, time: float, shift: float, trotter: Trotter) -> Any:
    """Return the same for checked arguments."""
    varying, constant = without_constant(terms)
    require_few_gates(phases.degree * trotter.gates(varying), FEWER_GATES)
    return _alternating(trotter.oracle(varying, time), phases, shift + time * constant)


def _alternating(oracle: Any, phases: Phases, shift: float = 0) -> Any:
    """Return Fig. 2.5. Using the exact inverse makes the block a function of the Trotterised U."""
    circuit, turns = oracle.copy_empty_like(), (oracle, oracle.inverse())
    circuit.global_phase = math.pi * (phases.degree // 2)
    for step, angle in enumerate(phases.to("circuit").angles):
        if step:
            circuit.compose(turns[1 - step % 2], inplace=True)
        # The shift is a Z rotation in each oracle, which only turns every other X rotation's axis.
        axis = shift * (step % 2) - math.pi / 2
        circuit.u(-2 * angle, axis, -axis, 0)
    return circuit


def _flip_if_zero(circuit: Any, qubits: range, control: int | None = None) -> None:
    """Change the sign where some qubits are all 0, and any control is 1."""
    *others, last = [*qubits] if control is None else [control, *qubits]
    circuit.x(qubits)
    if others:
        circuit.h(last)
        circuit.mcx(others, last)
        circuit.h(last)
    else:
        circuit.z(last)
    circuit.x(qubits)


def amplified(circuit: Any, flags: int, rounds: int) -> Any:
    """Turn a chance sin^2(a) that the first few qubits end in 0 into sin^2((2 rounds + 1) a)."""
    if not rounds:
        return circuit
    whole, inverse = circuit.copy(), circuit.inverse()
    for _ in range(rounds):
        _flip_if_zero(whole, range(flags))
        whole.compose(inverse, inplace=True)
        _flip_if_zero(whole, range(circuit.num_qubits))
        whole.compose(circuit, inplace=True)
    return whole


def amplitude_test(circuit: Any, phases: Phases) -> Any:
    """Return Sec. 6.10's circuit, whose new qubit 0 ends in 0 with the amplitude P(A).

    A is the amplitude with which the given circuit's qubit 0 does, and P the phases' polynomial.
    """
    qubits = range(1, circuit.num_qubits + 1)
    start = QuantumCircuit(circuit.num_qubits + 1).compose(circuit, qubits)
    walk = start.inverse()
    _flip_if_zero(walk, qubits, 0)
    walk.compose(start, inplace=True)
    _flip_if_zero(walk, qubits[:1], 0)
    return start.compose(_alternating(walk, phases))
