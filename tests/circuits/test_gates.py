import cmath
import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.quantum_info import Operator

from qbrink import InputError
from qbrink.circuits.gates import as_gate


def fsim_circuit(theta, phi):
    circuit = QuantumCircuit(2)
    circuit.rxx(theta, 0, 1)
    circuit.ryy(theta, 0, 1)
    circuit.cp(-phi, 0, 1)
    return circuit


@pytest.mark.parametrize(
    ("name", "in_qiskit"),
    [
        ("iSWAP", library.iSwapGate()),
        ("sqrt-iswap", library.iSwapGate().power(0.5)),
        ("cz", library.CZGate()),
        ("cx", library.CXGate()),
        ("ECR", library.ECRGate()),
        ("sycamore", fsim_circuit(math.pi / 2, math.pi / 6)),
        ("fsim(0.3, -2pi/3)", fsim_circuit(0.3, -2 * math.pi / 3)),
        ("fSim(pi/4, 0.09*pi)", fsim_circuit(math.pi / 4, 0.09 * math.pi)),
    ],
)
def test_named_gates_are_qiskits(name, in_qiskit):
    assert Operator(as_gate(name).unitary).equiv(Operator(in_qiskit).reverse_qargs())


def test_a_matrix_typed_with_four_digits_becomes_exactly_unitary():
    exact = cmath.exp(0.3j) * as_gate("fsim(0.3, 1)").unitary
    gate = as_gate({"real": exact.real.round(4).tolist(), "imag": exact.imag.round(4).tolist()})
    np.testing.assert_allclose(gate.unitary @ gate.unitary.conj().T, np.eye(4), atol=1e-14)
    np.testing.assert_allclose(gate.unitary, exact, atol=1e-4)
    assert as_gate(gate.to_data()) == gate


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("iswpa", "Did you mean 'iswap'"),
        ("fsim(2**3, 0)", "cannot read the angle"),
        ("fsim(pi/0, 0)", "cannot read the angle"),
        (np.ones((4, 4)), "not unitary"),
        (np.full((4, 4), np.nan), "not unitary"),
        (np.eye(2), "4 rows of 4 numbers"),
        ({"re": np.eye(4)}, "Did you mean 'real'"),
    ],
)
def test_bad_gates_are_refused(value, message):
    with pytest.raises(InputError, match=message):
        as_gate(value)
