"""Exact noisy simulation, on the 4^n real coefficients of a density matrix in the Pauli basis."""

from collections.abc import Sequence

import numpy as np

from qbrink.circuits.circuit import measured_qubits, on_single_qubits
from qbrink.circuits.gates import pauli_transfer
from qbrink.circuits.noisy_circuit import NoisyCircuit
from qbrink.kernels.statevector import dense
from qbrink.kernels.statevector.fusion import fuse
from qbrink.simulate.bits import on_each_bit, subset_sums
from qbrink.simulate.options import Options, require_memory
from qbrink.support.arrays import Floats, Integers

_TO_OUTCOMES = np.array([[0.5, 0.5], [0.5, -0.5]])


def pauli_bytes(qubits: int, options: Options) -> int:
    """Return the size of the vector."""
    return options.dtype.itemsize << 2 * qubits


def exact_outcome(
    noisy: NoisyCircuit, options: Options, fidelity: bool, local: int | None = None
) -> tuple[Floats, float]:
    """Return the distribution before readout errors, and the fidelity if it is wanted, or NaN."""
    circuit, qubits = noisy.circuit, noisy.circuit.qubits
    require_memory(
        pauli_bytes(qubits, options),
        f"exact noisy simulation of {qubits} qubits",
        "Use the method trajectories.",
    )
    bits = max(2 * qubits, dense.LEAST_BITS)
    vector = dense.DenseVector(bits, options.dtype, options.threads, local)
    is_single = circuit.targets[:, 1] < 0
    singles = pauli_transfer(circuit.matrices[is_single, :2, :2])
    doubles = pauli_transfer(circuit.matrices[~is_single])
    # The vector starts as the identity, and these turn each qubit's into I + Z.
    prepared = np.zeros((qubits, 4, 4))
    prepared[:, 0, 0], prepared[:, 3, 0] = 1, 1 - 2 * noisy.preparation
    _apply(
        vector,
        np.concatenate([on_single_qubits(range(qubits)), circuit.targets]),
        np.concatenate([prepared, _depolarized(singles, noisy.errors[is_single])]),
        _depolarized(doubles, noisy.errors[~is_single]),
    )
    measured = measured_qubits(circuit)
    probabilities = on_each_bit(_z_strings(vector, measured), [_TO_OUTCOMES] * len(measured))
    if not fidelity:
        return probabilities.clip(0), np.nan
    # The overlap with the ideal state is the chance of 0...0 after the ideal circuit is undone.
    _apply(vector, circuit.targets[::-1], singles[::-1].mT, doubles[::-1].mT)
    return probabilities.clip(0), float(_z_strings(vector, range(qubits)).mean())


def _depolarized(matrices: Floats, errors: Floats) -> Floats:
    size = matrices.shape[-1]
    kept = 1 - np.outer(errors * size / (size - 1), np.arange(size) > 0)
    return np.asarray(kept[:, :, None] * matrices)


def _apply(vector: dense.DenseVector, targets: Integers, singles: Floats, doubles: Floats) -> None:
    contiguous = map(np.ascontiguousarray, (targets, singles, doubles))
    pairs, fused = fuse(*contiguous, len(vector.position) // 2)
    sites = (2 * pairs[:, :, None] + [0, 1]).reshape(-1, 4)
    vector.apply(sites, np.full(len(pairs), dense.TRANSFER), fused)


def _z_strings(vector: dense.DenseVector, qubits: Sequence[int]) -> Floats:
    """Return the coefficient of each product of Zs on some qubits. Z has both its bits set."""
    strides = [sum(1 << place for place in vector.position[2 * q : 2 * q + 2]) for q in qubits]
    return vector.entries[subset_sums(strides)].astype(float)
