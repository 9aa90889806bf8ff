"""Noisy random circuits by brute force, with nothing in common with population dynamics."""

import math
from functools import reduce
from itertools import product

import numpy as np
from qiskit.quantum_info import random_clifford
from scipy.linalg import expm
from scipy.stats import unitary_group

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_SQRT_X = expm(-0.25j * np.pi * PAULIS[1])
_Z_POWERS = [np.diag([1, np.exp(1j * np.pi * p)]) for p in np.arange(-1, 1, 0.25)]
DISCRETE = np.array([z @ _SQRT_X @ z.conj() for z in _Z_POWERS])
# The Cliffords are a 2-design, so a mean over these 24 is the Haar mean.
_DRAWN = (random_clifford(1, seed=seed) for seed in range(300))
CLIFFORDS = np.array([c.to_matrix() for c in {str(c): c for c in _DRAWN}.values()])
assert len(CLIFFORDS) == 24


def conjugated(rho, unitary, qubits):
    """Return U rho U^dagger. `rho` is (circuits, 2, 2, ...), and U is one matrix or one each."""
    count = (rho.ndim - 1) // 2
    for offset, matrix in ((1, unitary), (1 + count, unitary.conj())):
        axes, front = [offset + q for q in qubits], range(1, len(qubits) + 1)
        moved = np.moveaxis(rho, axes, front)
        result = matrix @ moved.reshape(len(rho), matrix.shape[-1], -1)
        rho = np.moveaxis(result.reshape(moved.shape), front, axes)
    return rho


def depolarized(rho, error, qubits):
    if not error:
        return rho
    paulis = [reduce(np.kron, factors) for factors in product(PAULIS, repeat=len(qubits))][1:]
    return (1 - error) * rho + error * sum(conjugated(rho, p, qubits) for p in paulis) / len(paulis)


def _with_noise(rho, layer, noise, qubits):
    """Apply one cycle's noise to the first `qubits` qubits. Each error is listed in full."""
    for pair in layer:
        rho = depolarized(rho, noise.get("coupler_errors", {}).get(tuple(sorted(pair)), 0), pair)
    for q in range(qubits):
        rho = depolarized(rho, 1 - math.exp(-noise.get("error_per_cycle", 0) / qubits), [q])
        rho = depolarized(rho, noise.get("qubit_errors", [0] * qubits)[q], [q])
        if not any(q in pair for pair in layer):
            rho = depolarized(rho, noise.get("idle_errors", [0] * qubits)[q], [q])
    return rho


def _misreading(noise, qubits):
    flips = noise.get("readout_errors", [0] * qubits)
    return reduce(np.kron, [np.array([[1 - flip, flip], [flip, 1 - flip]]) for flip in flips])


def _zeros(circuits, qubits):
    rho = np.zeros((circuits, 4**qubits), dtype=complex)
    rho[:, 0] = 1
    return rho.reshape(circuits, *[2] * (2 * qubits))


def mean_of_all_circuits(layout, unitary_on, noise, depth, gate_set):
    """Return XEB and fidelity from the noisy state times the ideal one, averaged gate by gate."""
    n, size = layout.qubits, 2**layout.qubits
    rho = _zeros(1, 2 * n)
    for cycle in range(depth + 1):
        for q in range(n):
            rho = sum(conjugated(rho, np.kron(u, u), [q, n + q]) for u in gate_set) / len(gate_set)
        if cycle < depth:
            for a, b in layout.layer(cycle):
                rho = conjugated(rho, unitary_on((a, b)), [a, b])
                rho = conjugated(rho, unitary_on((a, b)), [n + a, n + b])
            rho = _with_noise(rho, layout.layer(cycle), noise, n)
    rho = rho.reshape(size, size, size, size)
    xeb = size * np.einsum("abab,ab", rho, _misreading(noise, n)) - 1
    return xeb.real, np.einsum("abba", rho).real


def sampled_circuits(layout, unitary, noise, depth, discrete, circuits, seed):
    """Return XEB and fidelity of each of many random circuits. No `unitary` means Haar's."""
    rng, n, size = np.random.default_rng(seed), layout.qubits, 2**layout.qubits
    ideal = noisy = _zeros(circuits, n)
    for cycle in range(depth + 1):
        layer = layout.layer(cycle) if cycle < depth else ()
        for qubits in [*([q] for q in range(n)), *layer]:
            if len(qubits) == 2 and unitary is not None:
                gate = unitary
            elif len(qubits) == 1 and discrete:
                gate = rng.choice(DISCRETE, circuits)
            else:
                gate = unitary_group.rvs(2 ** len(qubits), circuits, random_state=rng)
            ideal, noisy = conjugated(ideal, gate, qubits), conjugated(noisy, gate, qubits)
        if cycle < depth:
            noisy = _with_noise(noisy, layer, noise, n)
    ideal, noisy = ideal.reshape(-1, size, size), noisy.reshape(-1, size, size)
    xeb = size * np.einsum("caa,cbb,ab->c", ideal, noisy, _misreading(noise, n)) - 1
    return xeb.real, np.einsum("cab,cba->c", ideal, noisy).real
