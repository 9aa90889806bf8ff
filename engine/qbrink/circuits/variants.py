"""Circuits made from others: patched, elided, and with injected noise."""

import math
from collections.abc import Sequence

import numpy as np

from qbrink.circuits.checks import checked_seed, items_of, number_between, whole_number
from qbrink.circuits.circuit import (
    Circuit,
    on_single_qubits,
    padded,
    selected,
    used_qubits,
    with_gates,
)
from qbrink.circuits.gates import rotation, z_rotation
from qbrink.errors import InputError


def patched(circuit: Circuit, patches: Sequence[Sequence[int]], cycles: int | None) -> Circuit:
    """Drop the gates between patches in the first `cycles`. Unlisted qubits are one more patch."""
    patch_of = np.full(circuit.qubits, -1)
    for number, patch in enumerate(items_of(patches, "patches")):
        for value in items_of(patch, "each patch"):
            qubit = whole_number(value, "each qubit of a patch", 0, circuit.qubits - 1)
            if patch_of[qubit] >= 0:
                raise InputError(f"qubit {qubit} is listed twice. Put it in one patch.")
            patch_of[qubit] = number
    last = circuit.depth if cycles is None else whole_number(cycles, "cycles", 0, circuit.depth)
    a, b = circuit.targets.T
    return selected(circuit, (b < 0) | (patch_of[a] == patch_of[b]) | (circuit.stages // 2 >= last))


def with_injected_noise(circuit: Circuit, amplitude: float, seed: int) -> Circuit:
    """Add Eq. C1 of Morvan et al., "Phase transition in Random Circuit Sampling"."""
    spread, used = number_between(amplitude, "amplitude", 0, 1), used_qubits(circuit)
    layers = circuit.depth + 1
    z, x, axis = np.random.default_rng(checked_seed(seed)).normal(size=(layers * len(used), 3)).T
    turns = z_rotation(math.pi * spread * z) @ rotation(math.pi * spread * x, math.pi * (axis - 1))
    stages = np.repeat(2 * np.arange(layers), len(used))
    return with_gates(circuit, on_single_qubits(used * layers), padded(turns), stages)


def injected_error(amplitude: float) -> float:
    """Return the mean Pauli error of an injected rotation, which is about (pi amplitude)^2 / 2."""
    return 1 - ((1 + math.exp(-((math.pi * amplitude) ** 2) / 2)) / 2) ** 2
