"""Blocks of circuits by Qiskit's own operators, with the first qubit named as the highest bit."""

import numpy as np
from qiskit.quantum_info import Operator


def block_of(circuit, zeros, system):
    order = [circuit.num_qubits - 1 - qubit for qubit in (*zeros, *system)]
    tensor = Operator(circuit).data.reshape([2] * 2 * len(order))
    whole = tensor.transpose(order + [len(order) + axis for axis in order])
    return whole.reshape(2 ** len(order), -1)[: 2 ** len(system), : 2 ** len(system)]


def function_of(hermitian, function):
    values, vectors = np.linalg.eigh(hermitian)
    return vectors * function(values) @ vectors.conj().T


def distance(first, second):
    return np.linalg.norm(first - second, 2)
