"""The bitstrings that an attacker draws from a circuit less its gates between parts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qbrink.circuits.circuit import measured_qubits, piece_of, pieces_of_circuit
from qbrink.circuits.samples import Samples
from qbrink.formats.circuits.reading import read_circuit
from qbrink.hardness.spoofing.parts import checked_parts
from qbrink.simulate.bits import bits_in
from qbrink.simulate.options import options_of, require_memory
from qbrink.simulate.state import final_state, state_bytes
from qbrink.support.checks import checked_seed, checked_shots

# An outcome has a probability and a running sum, and a bit of a shot has a byte and an integer.
_BYTES_PER_OUTCOME, _BYTES_PER_BIT = 16, 9


def spoof_samples(
    circuit: Any,
    parts: Sequence[Sequence[int]],
    shots: int,
    *,
    seed: int = 0,
    threads: int | None = None,
) -> Samples:
    """Draw bitstrings from a circuit less its gates between parts, as a spoofer would.

    Each part is simulated as a state vector, so it must fit in this machine's memory. The whole
    circuit need not. One circuit's XEB scatters widely around the mean that `spoof_xeb` gives.

    Args:
        circuit: As for `read_circuit`.
        parts: The qubits of each part, as `spoof_xeb` takes or returns them. Those that are not
            listed form one more.
        shots: How many bitstrings to draw.
        seed: For the draws.
        threads: How many to use; by default Numba's setting.

    Returns:
        One row for each shot, which `measure_xeb` can score against the whole circuit.

    >>> from qbrink import Processor, load_layout, random_circuit
    >>> circuit = random_circuit(Processor(load_layout("chain-60"), "cz"), 8)
    >>> samples = spoof_samples(circuit, [range(q, q + 10) for q in range(0, 60, 10)], 1000)
    >>> samples.bits, samples.shots
    (60, 1000)
    """
    whole, count = read_circuit(circuit), checked_shots(shots)
    rng = np.random.default_rng(checked_seed(seed))
    checked = checked_parts(parts, range(whole.qubits), whole.qubits, may_hold_all=True)
    patched = whole.patched(checked)
    pieces = [piece_of(patched, qubits) for qubits in pieces_of_circuit(patched)]
    largest = max((piece.qubits for piece in pieces), default=0)
    options = options_of("auto", threads, largest)
    require_memory(
        state_bytes(largest, options)
        + (_BYTES_PER_OUTCOME << largest)
        + _BYTES_PER_BIT * count * len(whole.measured),
        f"drawing {count:,} shots from a part of {largest} qubits",
        "Use smaller parts, or fewer shots.",
    )
    rows = np.zeros((count, len(whole.measured)), dtype=np.uint8)
    for piece in pieces:
        if measured := measured_qubits(piece):
            totals = np.cumsum(final_state(piece, options).probabilities(measured))
            outcomes = np.searchsorted(totals, totals[-1] * rng.random(count), side="right")
            places = [bit for bit, qubit in enumerate(piece.measured) if qubit is not None]
            rows[:, places] = bits_in(outcomes, len(measured))
    return Samples(rows.shape[1], np.packbits(rows, axis=1), np.ones(count, dtype=np.int64))
