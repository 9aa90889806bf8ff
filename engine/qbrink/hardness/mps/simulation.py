"""Simulating one circuit with a truncated matrix product state: App. F3 of Morvan et al."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbrink.circuits.circuit import Circuit
from qbrink.circuits.gates import Matrix
from qbrink.formats.circuits.reading import read_circuit
from qbrink.hardness.mps.cuts import Cut, candidate_cuts
from qbrink.hardness.mps.entanglement import MOST_DEPTH, outer_cycles
from qbrink.hardness.mps.states import BoundedState, Gate, QubitChainState, TwoBlocks, log2_rank
from qbrink.simulate.bits import all_bitstrings, bits_in
from qbrink.simulate.options import options_of, require_memory
from qbrink.simulate.state import final_state
from qbrink.support.arrays import Floats
from qbrink.support.checks import checked_seed, whole_number
from qbrink.support.errors import InputError, unknown
from qbrink.support.estimate import Estimate, around, half_width, mean_over

FORMS = ("chain", "two-block")
MOST_EXACT_QUBITS = 24
LEAST_BITSTRINGS, BITSTRINGS, MOST_BITSTRINGS = 50, 200, 10**7

_MOST_BOND = 1 << 30
# Entries of complex128, with room for the copies that a decomposition makes.
_BYTES_PER_ENTRY = 4 * 16


@dataclass(frozen=True)
class MpsResult:
    """How close a truncated matrix product state (MPS) comes to a circuit's exact state.

    Attributes:
        estimated_fidelity: The product of the weights that the truncations kept. It is available at
            any size, but is neither an upper nor a lower bound.
        fidelity: The squared overlap with the exact state, or None above 24 qubits.
        xeb: The linear cross-entropy benchmark (XEB) that samples from the simulation would score,
            or None above 24 qubits.
        left: The qubits of the first block, or None for a chain.
    """

    estimated_fidelity: Estimate
    fidelity: Estimate | None
    xeb: Estimate | None
    left: Cut | None


def simulate_mps(
    circuit: Any,
    bond: int,
    *,
    form: str = "chain",
    cut: Any = "best",
    cycles_per_truncation: int = 1,
    middle_cycles: int | None = None,
    bitstrings: int = BITSTRINGS,
    seed: int = 0,
) -> MpsResult:
    """Simulate a circuit with a matrix product state (MPS) of bounded bond dimension.

    Up to 24 qubits, the result is also compared with the exact state.

    Args:
        circuit: The circuit, in any form that `read_circuit` accepts. Its measurements are ignored.
        bond: The largest bond dimension.
        form: "chain" has a tensor for each qubit, and truncates at each two-qubit gate. "two-block"
            has one tensor for each side of `cut`.
        cut: For two blocks, a list of the qubits in one of them, or "best" for the half with the
            fewest gates to the other half.
        cycles_per_truncation: For two blocks, the number of cycles between truncations.
        middle_cycles: None for an open simulation, which runs the whole circuit forwards. A number
            gives a closed simulation: the circuit is run forwards from its start and backwards from
            each bitstring, and this many cycles between are applied exactly.
        bitstrings: The number of bitstrings that a closed simulation draws, which sets its
            statistical errors. An open simulation has no such errors.
        seed: The seed of those bitstrings.

    Returns:
        The fidelity estimated from the truncations and, up to 24 qubits, the true fidelity and the
        linear cross-entropy benchmark (XEB).

    >>> from qbrink import Processor, load_layout, random_circuit
    >>> circuit = random_circuit(Processor(load_layout("chain-12"), "cz"), 16)
    >>> found = simulate_mps(circuit, bond=8)
    >>> round(found.fidelity.value, 1), round(found.estimated_fidelity.value, 1)
    (0.4, 0.4)
    """
    circuit, bond = read_circuit(circuit), whole_number(bond, "bond", 1, _MOST_BOND)
    period = whole_number(cycles_per_truncation, "cycles_per_truncation", 1, MOST_DEPTH)
    bitstrings = whole_number(bitstrings, "bitstrings", LEAST_BITSTRINGS, MOST_BITSTRINGS)
    rng, qubits = np.random.default_rng(checked_seed(seed)), circuit.qubits
    left = block_of(circuit, form, cut)
    require_memory(
        needed_bytes(circuit, bond, left, period, middle_cycles),
        f"a bond of {bond} on {qubits} qubits",
        'Lower the bond or the exact cycles. Two blocks take 2^(n/2) rows, and a "chain" does not.',
    )
    start: Callable[[Sequence[int]], BoundedState]
    start = QubitChainState if left is None else partial(TwoBlocks, left=left)
    cycles = [*_cycles(circuit)]
    whole = len(cycles), len(cycles)
    opening, closing = (
        whole if middle_cycles is None else outer_cycles(circuit.depth, middle_cycles)
    )
    state = _evolved(start([0] * qubits), cycles[:opening], period, bond)
    exact = exact_amplitudes(circuit) if qubits <= MOST_EXACT_QUBITS else None
    if middle_cycles is None:
        if exact is None:
            return MpsResult(around(state.kept, 0), None, None, left)
        return MpsResult(around(state.kept, 0), *_scores(exact, state.dense(), len(exact)), left)
    state.evolve([gate for cycle in cycles[opening:closing] for gate in cycle], None)
    backwards = [[(on, u.conj().T) for on, u in cycle[::-1]] for cycle in cycles[closing:][::-1]]
    # The last one-qubit gates count with the last cycle, not as one of their own.
    backwards[:2] = [[gate for cycle in backwards[:2] for gate in cycle]]
    drawn, weights = _drawn(exact, qubits, bitstrings, rng)
    ends = (_evolved(start(bits.tolist()), backwards, period, bond) for bits in drawn)
    found, kept = np.transpose([(end.overlap(state), end.kept * state.kept) for end in ends])
    mean = float(np.average(kept.real, weights=weights))
    error = (
        0 if weights is None else mean_over((kept.real - mean) * weights / weights.mean()).stderr
    )
    if exact is None:
        return MpsResult(around(mean, error), None, None, left)
    true = exact[drawn @ (1 << np.arange(qubits)[::-1])]
    return MpsResult(around(mean, error), *_scores(true, found, len(exact), weights), left)


def _drawn(
    exact: Matrix | None, qubits: int, count: int, rng: np.random.Generator
) -> tuple[NDArray[Any], Floats | None]:
    """Return bitstrings and their weights in a uniform mean, or all bitstrings and None."""
    if exact is None:
        return rng.integers(2, size=(count, qubits)), np.ones(count)
    if len(exact) <= count:
        return all_bitstrings(qubits), None
    # The likeliest bitstrings carry XEB, and uniform ones would mostly miss them.
    ideal = np.abs(exact) ** 2
    chances = (1 / len(ideal) + ideal / ideal.sum() + ideal**2 / (ideal @ ideal)) / 3
    places = rng.choice(len(ideal), count, p=chances)
    return bits_in(places, qubits), 1 / (len(ideal) * chances[places])


def block_of(circuit: Circuit, form: str, cut: Any) -> Cut | None:
    """Return the qubits of the first of two blocks, or None for a chain."""
    if form not in FORMS:
        raise unknown("form", str(form), FORMS)
    if circuit.qubits < 2:
        raise InputError("a matrix product state needs at least two qubits")
    pairs = [(a, b) for a, b in circuit.targets.tolist() if b >= 0]
    return candidate_cuts(cut, circuit.qubits, pairs, None)[0] if form == "two-block" else None


def needed_bytes(
    circuit: Circuit, bond: int, left: Cut | None, period: int, middle_cycles: int | None
) -> int:
    """Return about the most memory that a simulation takes."""
    qubits, stretch = circuit.qubits, max(middle_cycles or 0, period if left else 1)
    side = set(range(qubits // 2) if left is None else left)
    growth = np.zeros(circuit.depth + 1)
    for (a, b), matrix, stage in zip(
        circuit.targets, circuit.matrices, circuit.stages, strict=True
    ):
        if b >= 0 and (a in side) != (b in side):
            growth[stage // 2] += log2_rank(matrix)
    bits = math.ceil(max(growth[at : at + stretch].sum() for at in range(len(growth))))
    widest: int = min(bond << bits, 4 << min(len(side), qubits - len(side)))
    exact = 1 << qubits if qubits <= MOST_EXACT_QUBITS else 0
    if left is not None:
        return _BYTES_PER_ENTRY * (exact + widest * ((1 << len(side)) + (1 << qubits - len(side))))
    usual = widest if middle_cycles else min(bond, widest)
    return _BYTES_PER_ENTRY * (exact + (qubits // 2 + 8) * usual**2)


def exact_amplitudes(circuit: Circuit) -> Matrix:
    """Return a small circuit's state, with qubit 0 the highest bit."""
    state = final_state(circuit, options_of("auto", None, circuit.qubits))
    return state.amplitudes(np.arange(1 << circuit.qubits))


def _cycles(circuit: Circuit) -> Iterator[list[Gate]]:
    """Yield the gates of each cycle, and then the one-qubit gates that end the circuit."""
    rows = zip(circuit.stages // 2, circuit.targets.tolist(), circuit.matrices, strict=True)
    by_cycle: dict[int, list[Gate]] = {
        cycle: [((a,), u[:2, :2]) if b < 0 else ((a, b), u) for _, (a, b), u in group]
        for cycle, group in groupby(rows, key=lambda row: int(row[0]))
    }
    return (by_cycle.get(cycle, []) for cycle in range(circuit.depth + 1))


def _evolved(
    state: BoundedState, cycles: Sequence[list[Gate]], period: int, bond: int
) -> BoundedState:
    for first in range(0, len(cycles), period):
        state.evolve([gate for cycle in cycles[first : first + period] for gate in cycle], bond)
    return state


def _scores(
    true: Matrix, found: Matrix, size: int, weights: Floats | None = None
) -> tuple[Estimate, Estimate]:
    """Return the fidelity and XEB from some amplitudes. A sample's are jackknifed."""
    ideal, own = np.abs(true) ** 2, np.abs(found) ** 2
    terms = [true.conj() * found, ideal, own, ideal * own]
    terms = terms if weights is None else [term * weights for term in terms]

    def both(overlap: Any, ideal: Any, own: Any, product: Any) -> Any:
        with np.errstate(invalid="ignore"):
            return np.nan_to_num([abs(overlap) ** 2 / (ideal * own), size * product / own - 1])

    values, errors, count = both(*(term.sum() for term in terms)), np.zeros(2), len(true)
    if weights is not None:
        without_one = both(*(term.sum() - term for term in terms))
        values = count * values - (count - 1) * without_one.mean(axis=1)
        errors = math.sqrt(count - 1) * without_one.std(axis=1)
    fidelity, xeb = (
        around(v, e, half_width(e, count - 1)) for v, e in zip(values, errors, strict=True)
    )
    return fidelity, xeb
