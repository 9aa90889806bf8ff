"""The state vector of some qubits."""

import cmath
from collections.abc import Sequence

import numpy as np

from qbrink.circuits.circuit import Circuit
from qbrink.circuits.gates import Matrix
from qbrink.kernels.simd import LANE_BITS, LANES
from qbrink.kernels.statevector import dense, measuring
from qbrink.kernels.statevector.fusion import fuse
from qbrink.simulate.bits import subset_sums
from qbrink.simulate.options import Options, require_memory
from qbrink.simulate.spectrum import Spectrum, spectrum_of
from qbrink.support.arrays import Floats, Integers

_MOST_UNBINNED_QUBITS = 14
_LOW_BITS = 12
_FLIPS = np.bitwise_xor.outer(range(4), range(4))


def state_bytes(qubits: int, options: Options) -> int:
    """Return the size of a state vector."""
    return 2 * options.dtype.itemsize << qubits


class StateVector:
    """A state that starts as |0...0>. In an index of it, qubit 0 is the highest bit."""

    def __init__(self, qubits: int, options: Options, local: int | None = None) -> None:
        require_memory(
            state_bytes(qubits, options),
            f"the state vector of {qubits} connected qubits",
            "Use a patched or smaller circuit, or for amplitudes and XEB the method auto.",
        )
        self.qubits, self._phase = qubits, 0.0
        bits = max(qubits + 1, dense.LEAST_BITS)
        self._vector = dense.DenseVector(bits, options.dtype, options.threads, local)
        # One site of the vector tells real from imaginary parts.
        self._site = np.delete(np.arange(bits), LANE_BITS)

    def apply(self, circuit: Circuit) -> "StateVector":
        """Apply a circuit's gates, and return this state."""
        is_single = circuit.targets[:, 1] < 0
        singles = np.ascontiguousarray(circuit.matrices[is_single, :2, :2])
        pairs, fused = fuse(
            circuit.targets, singles, circuit.matrices[~is_single], max(2, self.qubits)
        )
        kinds = np.bitwise_or.reduce(_FLIPS * (fused != 0), axis=(1, 2))
        self._vector.apply(self._site[pairs], kinds, fused.view(float))
        self._phase += circuit.phase
        return self

    def amplitudes(self, indices: Integers) -> Matrix:
        """Return the amplitudes at some indices."""
        strides = [1 << self._vector.position[site] for site in self._site[: self.qubits]]
        low = min(self.qubits, max(_LOW_BITS, self.qubits // 2))
        high_table, low_table = subset_sums(strides[:-low]), subset_sums(strides[-low:])
        at = high_table[indices >> low] + low_table[indices & (1 << low) - 1]
        values = np.empty(len(at), dtype=complex)
        values.real, values.imag = self._vector.entries[at], self._vector.entries[at + LANES]
        return values * cmath.exp(1j * self._phase) if self._phase else values

    def probabilities(self, qubits: Sequence[int]) -> Floats:
        """Return the distribution of some qubits, of which the first is the highest bit."""
        worths = [0] * len(self._vector.position)
        for digit, qubit in enumerate(reversed(qubits)):
            worths[-1 - self._vector.position[self._site[qubit]]] = 1 << digit
        totals = np.zeros(1 << len(qubits))
        high, low = subset_sums(worths[:-_LOW_BITS]), subset_sums(worths[-_LOW_BITS:])
        measuring.add_probabilities(self._vector.entries, high, low, totals)
        return totals

    def spectrum(self, qubits: Sequence[int]) -> Spectrum:
        """Return the spectrum of some qubits. That of all takes no memory to speak of."""
        if len(qubits) < self.qubits or self.qubits <= _MOST_UNBINNED_QUBITS:
            return spectrum_of(self.probabilities(qubits))
        size, bins = 1 << self.qubits, np.zeros((measuring.HISTOGRAM_BINS, 2))
        measuring.histogram(self._vector.entries, float(size), bins)
        counts, sums = bins[bins[:, 0] > 0].T
        # Rounding moves the norm by more than a large system's moments fluctuate.
        return Spectrum(size, sums / counts * (size / sums.sum()), counts / size, is_binned=True)

    def fidelity(self, other: "StateVector") -> float:
        """Return the squared overlap with a state whose gates were on the same qubits."""
        if self._vector.position != other._vector.position:
            raise ValueError("the states hold their qubits in different orders")
        return float(abs(measuring.overlap(self._vector.entries, other._vector.entries)) ** 2)


def final_state(circuit: Circuit, options: Options) -> StateVector:
    """Return the state that a circuit makes."""
    return StateVector(circuit.qubits, options).apply(circuit)
