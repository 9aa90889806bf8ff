"""The ideal amplitudes and probabilities of samples, one separate piece of a circuit at a time."""

import cmath
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from qbrink.circuits.circuit import Circuit, measured_qubits, piece_of, pieces_of_circuit
from qbrink.circuits.gates import Matrix
from qbrink.circuits.samples import Samples, gathered, has_stray_ones
from qbrink.formats.circuits.reading import read_circuit
from qbrink.formats.samples.reading import read_samples
from qbrink.networks.planning import MAX_SECONDS, Contractor
from qbrink.simulate.methods import Simulator
from qbrink.simulate.state import final_state
from qbrink.support.errors import InputError


def measured_pieces(circuit: Circuit) -> Iterator[Circuit]:
    """Yield the separate pieces that samples depend on, the largest first."""
    for qubits in sorted(pieces_of_circuit(circuit), key=len, reverse=True):
        if measured_qubits(piece := piece_of(circuit, qubits)):
            yield piece


def bits_of(piece: Circuit) -> list[int]:
    """Return the bits that hold a piece's measured qubits, in the order of those qubits."""
    return [bit for _, bit in sorted((q, b) for b, q in enumerate(piece.measured) if q is not None)]


def amplitudes(
    circuit: Any,
    bitstrings: Any,
    *,
    bit_order: str | None = None,
    precision: str = "auto",
    threads: int | None = None,
    method: str = "auto",
    max_seconds: float = MAX_SECONDS,
    announce: Callable[[str], object] | None = None,
) -> Matrix:
    """Compute the ideal amplitude <x|U|0...0> of each bitstring x for a circuit U.

    Pieces of the circuit that no gate joins are simulated separately, so the cost is set by the
    largest connected piece.

    Args:
        circuit: The circuit, in any form that `read_circuit` accepts. Every qubit that has a gate
            must be measured.
        bitstrings: The bitstrings x, in any form that `read_samples` accepts. Their bits are in the
            order of the circuit's measurements.
        bit_order: "left-to-right", the default, if a bitstring's first character is bit 0, or
            "right-to-left" as in Qiskit. It applies only to formats that do not fix the order.
        precision: "complex64", whose state vector of n qubits takes 8 * 2^n bytes, or "complex128",
            which takes twice that. "auto" chooses complex128 up to 20 qubits.
        threads: The number of threads, by default Numba's setting. Results do not depend on it.
        method: "state-vector", or "contraction" for tensor network contraction. "auto" uses a state
            vector wherever it fits in memory.
        max_seconds: The time limit for a contraction. One that is estimated to take longer is
            refused with an `InputError` that states its cost.
        announce: A function, such as `print`, that is called with a description of the cost of each
            contraction before it starts.

    Returns:
        A complex array with one amplitude for each bitstring, in the order given.

    >>> from qbrink import boixo_circuit
    >>> amplitudes(boixo_circuit(1, 2, depth=1), ["00", "11"]).real.round(6).tolist()
    [0.5, -0.5]
    """
    simulator = Simulator(method, precision, threads, max_seconds, announce)
    circuit = read_circuit(circuit)
    samples = read_samples(bitstrings, circuit, bit_order=bit_order)

    def of_piece(piece: Circuit) -> Matrix:
        if contractor := simulator.contractor(piece):
            return contracted(piece, samples, contractor)
        state = final_state(piece, simulator.options(piece))
        return state.amplitudes(gathered(samples, bits_of(piece)))

    return product_over_pieces(circuit, samples, of_piece)


def product_over_pieces(
    circuit: Circuit, samples: Samples, of_piece: Callable[[Circuit], Matrix]
) -> Matrix:
    """Return the amplitudes of a circuit, given a way to those of each piece."""
    require_measured(circuit)
    values = np.full(len(samples.packed), cmath.exp(1j * circuit.phase))
    for piece in measured_pieces(circuit):
        values *= of_piece(piece)
    values[has_stray_ones(circuit.measured, samples)] = 0
    return values


def require_measured(circuit: Circuit) -> None:
    """Refuse a circuit whose bitstrings have no amplitudes."""
    if hidden := sorted(set(circuit.targets.ravel().tolist()) - {-1, *circuit.measured}):
        raise InputError(
            f"qubit {hidden[0]} has gates but is not measured, so a bitstring has no amplitude. "
            "Measure it, or remove all measurements."
        )


def contracted(piece: Circuit, samples: Samples, contractor: Contractor) -> Matrix:
    """Return one piece's amplitudes by contraction."""
    if hidden := piece.qubits - len(measured_qubits(piece)):
        raise InputError(
            f"{hidden} of {piece.qubits} connected qubits are not measured, and a contraction "
            "needs all their bits. Measure them."
        )
    bits = np.unpackbits(samples.packed, axis=1, count=samples.bits)[:, bits_of(piece)]
    sums = contractor(piece, bits, 1.0)
    return sums.summed(0, sums.slices)
