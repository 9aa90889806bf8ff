"""An experiment's circuits, against Qiskit's simulation and transpiler."""

import hashlib
import math
from itertools import combinations

import numpy as np
import pytest
from qiskit import qasm3, transpile
from qiskit.circuit.library import UGate
from qiskit.quantum_info import Operator, Statevector

import qbrink
from planted_experiments import recipe_on
from qbrink.benchmarks.rcs.instances import layers_for, mirror_outcome
from qbrink.benchmarks.rcs.partitions import balanced_partitions, cut_couplers
from qbrink.benchmarks.rcs.pulses import native_circuit
from qbrink.benchmarks.rcs.recipe import KINDS, Recipe
from qbrink.circuits.circuit import pieces_of_circuit, two_qubit_gates
from qbrink.circuits.exporting import to_qasm
from qbrink.devices.calibration.model import calibration_of
from qbrink.devices.calibration.patches import patch_on
from qbrink.devices.loading import device_on
from qbrink.devices.names import resolve_name
from qbrink.support.parameters import validated


def first_of(recipe):
    return [instance for instance in recipe.instances() if instance.number == 0]


def unmeasured(circuit):
    return circuit.remove_final_measurements(inplace=False)


@pytest.mark.parametrize("gate", ["cz", "cx", "ecr", "iswap", "sycamore"])
def test_a_mirror_gives_its_input_string_and_keeps_its_gates_when_transpiled(gate):
    recipe = recipe_on("grid-2x3-ABCD", gate, ["mirror"], [8], circuits=2)
    for instance in recipe.instances():
        circuit = layers_for(recipe, instance).circuit()
        loaded = qasm3.loads(to_qasm(circuit, version=3))
        chances = Statevector(unmeasured(loaded)).probabilities_dict()
        assert chances[mirror_outcome(recipe, instance)[::-1]] == pytest.approx(1)
    compiled = transpile(loaded, basis_gates=["rz", "sx", "cz"], optimization_level=3)
    parts = {"iswap": 2, "sycamore": 3}.get(gate, 1)
    assert compiled.count_ops()["cz"] == parts * two_qubit_gates(circuit) > 0
    assert len({mirror_outcome(recipe, instance) for instance in recipe.instances()}) == 2


def test_a_mirrors_pauli_frames_turn_a_coherent_error_into_a_random_one():
    """With no frames, the error of a gate would be undone by the opposite one of its inverse."""
    recipe, chances = recipe_on("chain-2", "cz", ["mirror"], [2], circuits=200), []
    for instance in recipe.instances():
        layers = layers_for(recipe, instance)
        for doubles, sign in zip(layers.doubles, (1, -1), strict=True):
            doubles[0, 1] = np.diag(np.exp(0.2j * sign * np.array([1, -1, -1, 1]))) @ doubles[0, 1]
        [amplitude] = qbrink.amplitudes(layers.circuit(), [mirror_outcome(recipe, instance)])
        chances.append(abs(amplitude) ** 2)
    # Two independent ZZ errors, each harmless with the chance 1/9.
    assert 1 - np.mean(chances) == pytest.approx(math.sin(0.4) ** 2 / 2 * 8 / 9, rel=0.2)


def test_patched_and_elided_circuits_lack_just_the_cut_gates():
    recipe = recipe_on("grid-4x4-ABCD", "cz", ["full", "patched", "elided"], [8])
    full, patched, elided = (layers_for(recipe, each).circuit() for each in first_of(recipe))
    cut = len(cut_couplers(recipe.processor.layout, recipe.partitions[0]))
    assert [two_qubit_gates(each) for each in (full, patched, elided)] == [
        48,
        48 - 2 * cut,
        48 - cut,
    ]
    assert pieces_of_circuit(patched) == recipe.partitions[0]


def test_the_manuals_rule_gives_the_gates_without_qbrink():
    recipe = recipe_on("chain-4", "cz", ["full"], [3], seed=7)
    singles = layers_for(recipe, [*recipe.instances()][1]).singles
    stream = hashlib.shake_256(b"7/full_d003_01").digest(8 * 4 * 4 * 4)
    u = [(int.from_bytes(stream[k : k + 8]) >> 11) / 2**53 for k in range(0, len(stream), 8)]
    for place, gate in enumerate(singles.reshape(-1, 2, 2)):
        first, second, third, _ = u[4 * place : 4 * place + 4]
        angles = 2 * math.asin(math.sqrt(first)), 2 * math.pi * second, 2 * math.pi * third
        assert Operator(UGate(*angles)).equiv(Operator(gate))


@pytest.mark.parametrize(
    ("snapshot", "qubits"), [("fake_manila", [0, 1, 2, 3]), ("fake_sherbrooke", [0, 1, 2, 14])]
)
def test_native_circuits_are_the_same_with_two_pulses_for_every_gate(snapshot, qubits):
    backend = resolve_name(snapshot).snapshot()
    processor = patch_on(calibration_of(backend), tuple(qubits)).processor
    table = recipe_on("chain-4", "cz", KINDS, [4]).model_dump()
    layers = [[[*pair] for pair in layer] for layer in processor.layout.layers]
    table |= {"device_qubits": qubits, "gate": processor.gate.name, "layers": layers}
    recipe, device = validated(Recipe, table), device_on(backend, qubits)
    for instance in first_of(recipe):
        native = native_circuit(recipe, instance, device)
        device.require_runnable(native)
        logical = layers_for(recipe, instance).circuit().to_qiskit()
        assert Operator(unmeasured(native)).equiv(Operator(unmeasured(logical)))
        assert native.count_ops()["sx"] == 2 * 4 * 5
        turns = [item.params[0] / (math.pi / 2) for item in native.data if item.name == "rz"]
        assert np.allclose(turns, np.round(turns)) == (instance.group.kind == "clifford")


def test_partitions_are_as_good_as_the_best_bisection_and_as_nighthawks_own():
    layout = qbrink.load_layout("grid-3x4")
    halves = ([[*half], sorted({*range(12)} - {*half})] for half in combinations(range(12), 6))
    least = min(len(cut_couplers(layout, each)) for each in halves)
    assert len(cut_couplers(layout, balanced_partitions(layout, 6, 2, 0)[0])) == least
    layout = qbrink.load_layout("nighthawk-61")
    found = balanced_partitions(layout, 21, 5, 0)
    cuts = [{*cut_couplers(layout, each)} for each in found]
    # The published partitions into three cut 12 to 14 couplers.
    assert len(found) == 5
    assert min(map(len, cuts)) <= 12
    assert max(map(len, cuts)) <= 16
    assert not set.intersection(*cuts)
    assert all(19 <= len(patch) <= 21 for each in found for patch in each)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "Upgrade qbrink"),
        ({"gate": "haar"}, "fixed two-qubit gate"),
        ({"partitions": [[[0, 1], [2]]]}, "every qubit once"),
        ({"partitions": []}, "need partitions"),
        ({"device_qubits": [3, 2, 1, 0]}, "ascending"),
        ({"coupler_gates": {"a": "cz"}}, "two qubits"),
        ({"groups": [{"kind": "mirror", "depth": 3, "circuits": 2, "shots": 9}]}, "must be even"),
        ({"groups": 2 * [{"kind": "full", "depth": 3, "circuits": 2, "shots": 9}]}, "two groups"),
    ],
)
def test_a_wrong_recipe_is_refused(change, message):
    with pytest.raises(qbrink.InputError, match=message):
        validated(Recipe, recipe_on("chain-4", "cz", ["patched"], [4]).model_dump() | change)
