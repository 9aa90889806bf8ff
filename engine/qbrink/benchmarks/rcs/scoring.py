"""Telling a circuit's kind from its gates, and scoring its shots as that kind needs."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from qbrink.averages.chains import gate_matrix
from qbrink.benchmarks.rcs.recipe import CLIFFORD, FULL, MIRROR, PATCHED
from qbrink.benchmarks.rcs.shapes import Cycles, Shape, as_cycles, packed_support
from qbrink.circuits.circuit import Circuit, piece_of, pieces_of_circuit, selected
from qbrink.circuits.gates import Gate, as_gate
from qbrink.circuits.layered import Layers, layers_of
from qbrink.circuits.samples import Samples
from qbrink.formats.circuits.builder import regrouped
from qbrink.simulate.amplitudes import bits_of
from qbrink.simulate.cancelling import certain_outcome
from qbrink.simulate.methods import Simulator
from qbrink.simulate.stabilisers import Parity, certain_parities, clifford_steps
from qbrink.support.arrays import Bytes, Floats, Integers
from qbrink.support.errors import InputError
from qbrink.support.estimate import Estimate, chance_of, mean_of, product_of_means
from qbrink.xeb.estimators import LEAST_CONTRAST
from qbrink.xeb.scoring import Piece

_MOST_PARITIES = 15
# Shares of the two-qubit gates that a parity must feel: at all, and beside the best parity.
_LEAST_COVERAGE, _LEAST_RELATIVE_COVERAGE = 0.4, 0.85
# On so few qubits even a random stabiliser can miss most gates, so any parity is taken.
_FEW_QUBITS = 24
_CLEARLY = 5
_GATES_SAMPLED = 32
_USUAL_GATES = (*map(Gate, ("cz", "iswap", "sycamore", "sqrt-iswap")),)


@dataclass(frozen=True)
class Limits:
    """The largest piece that gets a state vector, and the time for contracting a larger one."""

    state_vector_qubits: int
    contraction_seconds: float = 0


@dataclass(frozen=True)
class Score:
    """A circuit's shape and its raw score, or why it is too large to have one.

    The score is the survival of a mirror, the mean of a Clifford circuit's parities, or the product
    of XEB over the circuit's pieces.
    """

    shape: Shape
    gate: Gate
    raw: Estimate | None
    unscored: str = ""


def score(circuit: Circuit, samples: Samples, limits: Limits, claims_mirror: bool = False) -> Score:
    """Score a circuit whose qubits are all measured, or refuse one whose score would mislead."""
    if samples.shots < 2:
        raise InputError("a score with an error needs at least two shots")
    layers = layers_of(circuit)
    cycles, gate = as_cycles(layers.doubles), _typical_gate(layers)
    if (outcome := certain_outcome(circuit)) is not None:
        forward = _forward_half(circuit, cycles)
        survival = _survival(circuit, samples, outcome)
        shape = Shape(MIRROR, as_cycles(forward.doubles + forward.doubles[::-1]))
        return Score(shape, _typical_gate(forward), survival)
    if claims_mirror or _retraces_its_pairs(cycles):
        raise InputError(
            f"by its {'name' if claims_mirror else 'order of gates'} this is a mirror circuit, but "
            "its second half does not undo its first, so it has no certain outcome"
        )
    if clifford := clifford_shape(layers):
        return Score(clifford[0], gate, _mean_parity(circuit, samples, clifford[1]))
    return _xeb(circuit, samples, limits, Score(Shape(FULL, cycles), gate, None))


def clifford_shape(layers: Layers) -> tuple[Shape, list[Parity]] | None:
    """Return a Clifford circuit's shape and the parities that score it, or None for any other."""
    if not (steps := clifford_steps(circuit := layers.circuit())):
        return None
    cycles = as_cycles(layers.doubles)
    parities = _telling(certain_parities(circuit, steps, _MOST_PARITIES), cycles)
    supports = tuple(packed_support(each.supports) for each in parities)
    return Shape(CLIFFORD, cycles, supports=supports), parities


def _typical_gate(layers: Layers) -> Gate:
    """Return the gate that scrambles most like the circuit's mean one, by name if it has one."""
    matrices = [matrix for cycle in layers.doubles for matrix in cycle.values()]
    spaced = matrices[:: -(-len(matrices) // _GATES_SAMPLED)]
    own = [*map(as_gate, {matrix.tobytes(): matrix for matrix in spaced}.values())]
    mean = np.mean([gate_matrix(gate, "haar") for gate in own], axis=0)
    return _nearest((*_USUAL_GATES, *own), mean)


def nearest_usual_gate(gate: Gate) -> Gate:
    """Return the named gate that scrambles most like this one."""
    return _nearest(_USUAL_GATES, gate_matrix(gate, "haar"))


def _nearest(gates: tuple[Gate, ...], chain: Floats) -> Gate:
    """Of those that are about as near, the first is taken."""
    return min(gates, key=lambda gate: round(np.abs(gate_matrix(gate, "haar") - chain).max(), 2))


def _retraces_its_pairs(cycles: Cycles) -> bool:
    """Tell whether each qubit meets its partners and then meets them again in reverse."""
    met: dict[int, list[int]] = {}
    for a, b in (pair for cycle in cycles for pair in cycle):
        met.setdefault(a, []).append(b)
        met.setdefault(b, []).append(a)
    is_symmetric = all(each == each[::-1] and len(each) % 2 == 0 for each in met.values())
    return is_symmetric and sum(len({*each}) > 1 for each in met.values()) > 1


def _forward_half(circuit: Circuit, cycles: Cycles) -> Layers:
    """With no barriers a reader may misplace the middle, so the first half is then read alone."""
    if len(cycles) % 2 == 0 and cycles == cycles[::-1]:
        return layers_of(
            replace(selected(circuit, circuit.stages < len(cycles)), depth=len(cycles) // 2)
        )
    total = Counter(circuit.targets[circuit.targets[:, 1] >= 0].ravel().tolist())
    seen, is_forward = Counter[int](), []
    for a, b in circuit.targets.tolist():
        seen.update((a, b) if b >= 0 else ())
        is_forward.append(2 * seen[a] <= total[a])
    return layers_of(regrouped(selected(circuit, np.array(is_forward)), None))


def _row_bytes(circuit: Circuit, samples: Samples, on_qubits: Integers) -> tuple[Bytes, Bytes]:
    """Return a bit for each qubit as a packed row, and as the row read backwards."""
    bits = np.zeros(samples.bits, dtype=np.uint8)
    bits[bits_of(circuit)] = on_qubits
    return np.packbits(bits), np.packbits(bits[::-1])


def _survival(circuit: Circuit, samples: Samples, outcome: list[int]) -> Estimate:
    masks = _row_bytes(circuit, samples, np.ones(circuit.qubits, dtype=np.int64))
    rows = _row_bytes(circuit, samples, np.array(outcome))
    forwards, backwards = (
        chance_of(int(samples.counts @ ((samples.packed & mask) == row).all(axis=1)), samples.shots)
        for mask, row in zip(masks, rows, strict=True)
    )
    # Few hits are needed, as a wrong string of many bits is never met by chance.
    least = max(2.0 ** (-circuit.qubits / 2), 2.5 / samples.shots, _CLEARLY * forwards.high)
    if backwards.value > least or (forwards.value == 0 and backwards.low > 2.0**-circuit.qubits):
        raise _reversed_error(backwards)
    return forwards


def _telling(parities: list[Parity], cycles: Cycles) -> list[Parity]:
    """Return those that feel the errors of about as many gates as a random stabiliser does."""
    times, a, b = np.transpose([(c, *pair) for c, cycle in enumerate(cycles) for pair in cycle])
    shares = [np.mean(each.supports[times, a] | each.supports[times, b]) for each in parities]
    if not parities or (
        max(shares) < _LEAST_COVERAGE and parities[0].supports.shape[1] > _FEW_QUBITS
    ):
        raise InputError(
            "this is a Clifford circuit whose ideal output fixes no parity that feels most of its "
            "gates, so its shots tell nothing of the fidelity. Let its last one-qubit gates turn a "
            "random stabiliser into a product of Z, as `qbrink experiment design` does"
        )
    least = _LEAST_RELATIVE_COVERAGE * max(shares)
    return [each for each, share in zip(parities, shares, strict=True) if share >= least]


def _mean_parity(circuit: Circuit, samples: Samples, parities: list[Parity]) -> Estimate:
    scores = np.zeros((2, len(samples.packed)))
    for parity in parities:
        masks = _row_bytes(circuit, samples, parity.supports[-1].astype(np.int64))
        for own, mask in zip(scores, masks, strict=True):
            is_odd = np.bitwise_count(np.bitwise_xor.reduce(samples.packed & mask, axis=1)) % 2
            own += parity.sign * (1 - 2.0 * is_odd) / len(parities)
    forwards, backwards = (mean_of(each, samples.counts) for each in scores)
    _refuse_if_reversed(forwards, backwards, 0)
    return forwards


def _xeb(circuit: Circuit, samples: Samples, limits: Limits, found: Score) -> Score:
    sets = [qubits for qubits in pieces_of_circuit(circuit) if len(qubits) > 1]
    large = tuple((*each,) for each in sets if len(each) > limits.state_vector_qubits)
    shape = Shape(PATCHED if sets[1:] else FULL, found.shape.cycles, (*map(tuple, sets),), large)
    if large and len(large[0]) == circuit.qubits and samples.amplitudes is not None:
        listed = 2.0**circuit.qubits * np.abs(samples.amplitudes) ** 2
        return replace(found, shape=shape, raw=mean_of(listed - 1, samples.counts))
    if large and not limits.contraction_seconds:
        return replace(found, shape=shape, unscored="it is too large for a state vector")
    forwards: list[Floats] = []
    backwards: list[Floats] = []
    for qubits in shape.pieces:
        method = "contraction" if qubits in large else "state-vector"
        simulator = Simulator(method, "complex64", None, limits.contraction_seconds, None)
        try:
            piece = Piece(piece_of(circuit, qubits), samples, simulator)
        except InputError as error:
            if qubits not in large:
                raise
            return replace(found, shape=shape, unscored=str(error).partition(". ")[0])
        if (ideal := piece.spectrum.ideal_xeb if piece.spectrum else 1) <= LEAST_CONTRAST:
            raise InputError(
                "the ideal output is uniform, so the shots tell nothing of the fidelity"
            )
        forwards.append((piece.forwards - 1) / ideal)
        backwards += [(piece.backwards - 1) / ideal] if piece.spectrum else []
    raw = product_of_means(np.array(forwards), samples.counts)
    if not large:
        # The outputs of unrelated circuits overlap by about this much.
        chance = 2.0 ** (-sum(map(len, sets)) / 2)
        _refuse_if_reversed(raw, product_of_means(np.array(backwards), samples.counts), chance)
    return replace(found, shape=shape, raw=raw)


def _refuse_if_reversed(forwards: Estimate, backwards: Estimate, chance: float) -> None:
    lead = backwards.value - 2 * abs(forwards.value)
    if lead > _CLEARLY * math.hypot(forwards.stderr, backwards.stderr, chance):
        raise _reversed_error(backwards)


def _reversed_error(backwards: Estimate) -> InputError:
    return InputError(
        f"the shots score far higher, {backwards.value:.3g}, if each is read backwards. Change the "
        "bit order, or check the circuit's measurements"
    )
