"""The two ends of a circuit: product states, measurement in a basis, and flags that must be 0."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import ClassicalRegister

from qbrink.circuits.samples import Samples, gathered

# The angles of a U gate that makes each state from 0, and of one that turns each basis into Z.
STATES = {"0": None, "1": (math.pi, 0, 0), "+": (math.pi / 2, 0, 0), "-": (math.pi / 2, math.pi, 0)}
INTO_Z = {"X": (math.pi / 2, 0, math.pi), "Y": (math.pi / 2, 0, math.pi / 2)}


def started(circuit: Any, qubits: Sequence[int], state: str) -> Any:
    """Return a circuit that begins by putting some qubits in a state such as "01+-"."""
    whole = circuit.copy_empty_like()
    whole.global_phase = 0
    for qubit, letter in zip(qubits, state, strict=True):
        if angles := STATES[letter]:
            whole.u(*angles, qubit)
    return whole.compose(circuit)


def measured(
    circuit: Any, flags: Sequence[int], qubits: Sequence[int] = (), basis: str = ""
) -> Any:
    """Return a circuit that ends by measuring its flags, and then some qubits in a Pauli basis."""
    whole, both = circuit.copy(), [*flags, *qubits]
    for qubit, letter in zip(qubits, basis, strict=True):
        if letter in INTO_Z:
            whole.u(*INTO_Z[letter], qubit)
    whole.barrier()
    whole.add_register(ClassicalRegister(len(both), "c"))
    whole.measure(both, range(len(both)))
    return whole


def counts_of(samples: Samples) -> Any:
    """Return how often each outcome came, with bit 0 the highest."""
    outcomes = gathered(samples, range(samples.bits))
    return np.bincount(outcomes, samples.counts, 1 << samples.bits).astype(np.int64)


def successes_in(samples: Samples) -> int:
    """Return the shots in which every bit is 0."""
    return int(samples.counts[~samples.packed.any(axis=1)].sum())
