"""An experiment's circuits in IBM's native gates, with the same pulses for every kind of circuit.

A transpiler would spell Clifford gates and a mirror's middle layer with fewer pulses, and so with
less error than the full circuit has.
"""

import math
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import RZGate, SXGate, get_standard_gate_name_mapping

from qbrink.benchmarks.rcs.instances import layers_for
from qbrink.benchmarks.rcs.recipe import Instance, Recipe
from qbrink.circuits.couplers import Pair, coupler
from qbrink.circuits.gates import HADAMARD, euler_angles
from qbrink.circuits.processor import gate_on
from qbrink.devices.device import Device
from qbrink.devices.directions import BEFORE_TURNING
from qbrink.support.errors import InputError


def native_circuit(recipe: Recipe, instance: Instance, device: Device) -> Any:
    """Return a Qiskit circuit with two pulses for each one-qubit gate, and a barrier each cycle."""
    layers, standard = layers_for(recipe, instance), get_standard_gate_name_mapping()
    native = {pair: _native(recipe, pair, device) for layer in layers.doubles for pair in layer}
    singles = layers.singles
    for cycle, layer in enumerate(layers.doubles):
        for pair in (pair for pair in layer if native[pair][1] != pair):
            if before := BEFORE_TURNING.get(native[pair][0]):
                singles[cycle, pair] = np.array([*map(np.asarray, before)]) @ singles[cycle, pair]
                singles[cycle + 1, pair] = singles[cycle + 1, pair] @ HADAMARD
    circuit = QuantumCircuit(recipe.qubits, recipe.qubits)
    qubits, pulse = circuit.qubits, SXGate()
    for angles, doubles in zip(
        euler_angles(singles).tolist(), [*layers.doubles, None], strict=True
    ):
        for qubit, (theta, phi, lam) in zip(qubits, angles, strict=True):
            for gate in (RZGate(lam), pulse, RZGate(theta + math.pi), pulse, RZGate(phi + math.pi)):
                circuit._append(CircuitInstruction(gate, (qubit,)))
        if doubles is not None:
            for name, (a, b) in map(native.__getitem__, doubles):
                circuit._append(CircuitInstruction(standard[name], (qubits[a], qubits[b])))
            circuit.barrier()
    circuit.measure(qubits, circuit.clbits)
    # Only a backend that lacks sx and rz needs the transpiler.
    return device.compiled(circuit, keep_native=True)


def _native(recipe: Recipe, pair: Pair, device: Device) -> tuple[str, Pair]:
    """Return the name of a pair's gate, and the direction in which the device runs it."""
    name = gate_on(recipe.processor, pair).name
    for direction in (pair, (pair[1], pair[0])):
        if device.target.instruction_supported(name, direction):
            return name, direction
    a, b = coupler((device.physical_qubits[pair[0]], device.physical_qubits[pair[1]]))
    raise InputError(
        f"{device.name} has no working {name} between its qubits {a} and {b}, which the experiment "
        "uses. Design it again from today's calibration."
    )
