"""Drawing the circuits of a recipe. These rules are in docs/experiment.md, and must not change."""

import hashlib
import math
from functools import cache
from itertools import product

import numpy as np

from qbrink.benchmarks.rcs.recipe import CLIFFORD, MIRROR, Instance, Recipe
from qbrink.circuits.gates import PAULI_PAIRS, PAULIS, Gate, Matrix, euler_rotation, pauli_transfer
from qbrink.circuits.layered import Layers
from qbrink.circuits.processor import gate_on
from qbrink.support.arrays import Floats, Integers
from qbrink.support.errors import InputError

# The 24 one-qubit Clifford gates, by theta, phi and lambda in quarter turns.
_QUARTER_TURNS = [t for t in product(range(3), range(4), range(4)) if t[0] == 1 or t[2] == 0]
_CLIFFORDS = euler_rotation(*np.transpose(_QUARTER_TURNS) * math.pi / 2)
_CLIFFORD_IMAGES = np.abs(pauli_transfer(_CLIFFORDS)).argmax(axis=1)
_Z = 3


def layers_for(recipe: Recipe, instance: Instance) -> Layers:
    """Return the gates of one circuit."""
    gates = [
        {pair: gate_on(recipe.processor, pair) for pair in pairs}
        for pairs in recipe.pairs_of(instance)
    ]
    doubles = [{pair: _unitary(gate) for pair, gate in cycle.items()} for cycle in gates]
    uniforms = _uniforms(recipe, instance)
    if instance.group.kind == CLIFFORD:
        return Layers(_clifford_singles(uniforms, gates), doubles)
    turns = 2 * math.pi * uniforms
    singles = euler_rotation(2 * np.arcsin(np.sqrt(uniforms[..., 0])), turns[..., 1], turns[..., 2])
    if instance.group.kind != MIRROR:
        return Layers(singles, doubles)
    half = len(gates) // 2
    singles[half], singles[half + 1 :] = PAULIS[0], singles[half - 1 :: -1].conj().swapaxes(2, 3)
    singles[0] = singles[0] @ PAULIS[_input_string(uniforms)]
    for cycle, layer in enumerate(gates):
        for (a, b), gate in layer.items():
            doubles[cycle][a, b], frames = _frames(gate, is_inverse=cycle >= half)
            before, after = frames[int(uniforms[cycle, a, 3] * len(frames))]
            singles[cycle, [a, b]] = PAULIS[[*divmod(before, 4)]] @ singles[cycle, [a, b]]
            singles[cycle + 1, [a, b]] = singles[cycle + 1, [a, b]] @ PAULIS[[*divmod(after, 4)]]
    return Layers(singles, doubles)


def mirror_outcome(recipe: Recipe, instance: Instance) -> str:
    """Return the bitstring that a mirror circuit gives with no error, which is its input."""
    return "".join(map(str, _input_string(_uniforms(recipe, instance))))


def is_clifford(gate: Gate) -> bool:
    """Tell whether a gate takes every Pauli operator to one Pauli operator."""
    return bool(np.abs(pauli_transfer(_unitary(gate))).max(axis=0).min() > 1 - 1e-9)


def _uniforms(recipe: Recipe, instance: Instance) -> Floats:
    """Return four numbers for each one-qubit gate. Unlike NumPy's streams, a hash never changes."""
    shape = instance.group.depth + 1, recipe.qubits, 4
    stream = hashlib.shake_256(f"{recipe.seed}/{instance.name}".encode())
    words = np.frombuffer(stream.digest(8 * math.prod(shape)), ">u8")
    return np.asarray((words >> np.uint64(11)).reshape(shape) / 2.0**53)


def _input_string(uniforms: Floats) -> Integers:
    return np.asarray(uniforms[-1, :, 3] >= 0.5, dtype=np.int64)


@cache
def _unitary(gate: Gate) -> Matrix:
    return np.asarray(gate.unitary, dtype=complex)


@cache
def _frames(gate: Gate, is_inverse: bool) -> tuple[Matrix, list[tuple[int, int]]]:
    """Return the gate G to run, and all Pauli pairs P and Q for which Q G P is the one wanted.

    That is the device's own gate wherever Pauli operators can turn it into its inverse.
    """
    native = _unitary(gate)
    wanted = native.conj().T if is_inverse else native
    for run in (native, wanted):
        overlaps = np.einsum("ij,qik,kl,plj->pq", wanted.conj(), PAULI_PAIRS, run, PAULI_PAIRS)
        if frames := [(p, q) for p, q in np.argwhere(np.abs(overlaps) > 4 - 1e-9).tolist()]:
            break
    return run, frames


@cache
def _pair_images(gate: Gate) -> Integers:
    if not is_clifford(gate):
        raise InputError(f"{gate.name} is no Clifford gate, so it has no Clifford circuits")
    return np.asarray(np.abs(pauli_transfer(_unitary(gate))).argmax(axis=0))


def _clifford_singles(uniforms: Floats, gates: list[dict[tuple[int, int], Gate]]) -> Matrix:
    """Draw Clifford gates. The last layer turns a random stabiliser into a product of Z.

    The mean of a uniformly random stabiliser is the fidelity (Flammia and Liu, "Direct Fidelity
    Estimation from Few Pauli Measurements"). Left to chance, most circuits would have no parity.
    """
    chosen = (len(_CLIFFORDS) * uniforms[..., 0]).astype(int)
    paulis = _Z * _input_string(uniforms)
    paulis[0] = paulis[0] if paulis.any() else _Z
    for layer, cycle in zip(chosen, gates, strict=False):
        paulis = _CLIFFORD_IMAGES[layer, paulis]
        for (a, b), gate in cycle.items():
            paulis[a], paulis[b] = divmod(_pair_images(gate)[4 * paulis[a] + paulis[b]], 4)
    for qubit in np.flatnonzero(paulis):
        fitting = np.flatnonzero(_CLIFFORD_IMAGES[:, paulis[qubit]] == _Z)
        chosen[-1, qubit] = fitting[int(len(fitting) * uniforms[-1, qubit, 0])]
    return np.asarray(_CLIFFORDS[chosen])
