import math
from functools import reduce

import numpy as np
import pytest

import qbrink
from hard_circuits import best_fidelity, circuit_on
from qbrink.circuits.gates import PAULI_PAIRS, as_gate
from qbrink.hardness.mps import random_states
from qbrink.hardness.mps.schmidt import Schmidt, schmidt

# How a random one-qubit gate moves the squared weights of I, X, Y and Z.
TWIRLS = {
    "haar": np.array([[3, 0, 0, 0], [0, 1, 1, 1], [0, 1, 1, 1], [0, 1, 1, 1]]) / 3,
    "discrete": np.array([[4, 0, 0, 0], [0, 1, 1, 2], [0, 1, 1, 2], [0, 2, 2, 0]]) / 4,
}


def exact_purities(layout, gate, singles, depth, left):
    """Return the mean purity after each cycle, from the weight of every Pauli string."""
    if gate == "haar":
        moves = np.pad(np.full((15, 15), 1 / 15), (1, 0)) + np.diag(np.arange(16) == 0)
    else:
        u = as_gate(gate).unitary
        moves = abs(np.einsum("pij,qji->pq", PAULI_PAIRS, u @ PAULI_PAIRS @ u.conj().T) / 4) ** 2
    weights = reduce(np.multiply.outer, [np.array([1.0, 0, 0, 1])] * layout.qubits)
    inside = tuple(slice(None) if qubit in left else 0 for qubit in range(layout.qubits))
    for cycle in range(depth):
        for qubit in range(layout.qubits):
            weights = np.moveaxis(np.tensordot(TWIRLS[singles], weights, (1, qubit)), 0, qubit)
        for pair in layout.layer(cycle):
            weights = np.tensordot(moves.reshape(4, 4, 4, 4), weights, ((2, 3), pair))
            weights = np.moveaxis(weights, (0, 1), pair)
        yield weights[inside].sum() / 2 ** len(left)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gate", "singles"),
    [("iswap", "discrete"), ("iswap", "haar"), ("cz", "haar"), ("haar", "haar")],
)
def test_clifford_purity_agrees_with_the_exact_average(gate, singles):
    layout = qbrink.load_layout("grid-3x3")
    processor = qbrink.Processor(layout, gate, one_qubit_gates=singles)
    found = qbrink.entanglement(processor, 10, cut=[0, 1, 3, 4], instances=1500, seed=2)
    for depth, exact in enumerate(exact_purities(layout, gate, singles, 10, found.left), 1):
        purity = found.purity(depth)
        assert purity.value == pytest.approx(exact, abs=3.5 * purity.stderr + 1e-12)
        assert purity.stderr < 0.03 * exact
    assert found.notes == ()


def test_it_agrees_with_state_vectors_of_circuits_that_are_not_clifford():
    draws = [circuit_on("grid-3x4", 6, seed=s, one_qubit_gates="discrete") for s in range(150)]
    processor = qbrink.Processor(qbrink.load_layout("grid-3x4"), one_qubit_gates="discrete")
    found = qbrink.entanglement(processor, 6, cut="columns", instances=2000)
    exact = [schmidt(circuit, found.left).purity for circuit in draws]
    error = math.hypot(np.std(exact) / 150**0.5, found.purity().stderr)
    assert found.left == (0, 1, 4, 5, 8, 9)
    assert found.purity().value == pytest.approx(np.mean(exact), abs=3 * error)


@pytest.mark.slow
def test_deep_wide_circuits_reach_the_purity_of_random_states():
    found = qbrink.entanglement(
        qbrink.Processor(qbrink.load_layout("all-to-all-140")), 30, instances=100
    )
    assert found.entropies[-1].value == pytest.approx(69, abs=3 * found.entropies[-1].stderr)


@pytest.mark.parametrize("sides", [(9, 9), (8, 10), (7, 11)])
def test_the_marchenko_pastur_law_fits_a_random_state(sides):
    matrix = np.random.default_rng(0).normal(size=(1 << sides[0], 2 << sides[1])).view(complex)
    values = np.linalg.svd(matrix / np.linalg.norm(matrix), compute_uv=False) ** 2
    state, ratio = Schmidt(values, sides), random_states.ratio_of(*sides)
    for share in (1 / 32, 1 / 4, 3 / 4, 1):
        fidelity = random_states.kept_weight(share, ratio)
        assert fidelity == pytest.approx(best_fidelity(state, int(share * len(values))), rel=0.01)
        assert random_states.share_needed(fidelity, ratio) == pytest.approx(share, rel=1e-4)
    assert state.purity == pytest.approx(random_states.mean_purity(*sides), rel=0.01)
    assert state.p_value > 0.9
    assert random_states.purity_spread(*sides) == pytest.approx(
        np.std(values**2) * len(values) ** 0.5, rel=0.03
    )


def test_tiny_shares_keep_their_digits():
    for share in (1e-12, 1e-20, 1e-22, 1e-200):
        assert random_states.kept_weight(share, 1) / share == pytest.approx(4, rel=1e-6)
        assert random_states.share_needed(4 * share, 1) / share == pytest.approx(1, rel=1e-6)


def test_a_shallow_state_is_far_from_the_law():
    state = schmidt(circuit_on("grid-4x4", 6), tuple(range(8)))
    assert (state.p_value < 1e-10, state.purity_distance > 100) == (True, True)


def test_the_bounds_hold_for_the_mean_of_true_truncations():
    processor = qbrink.Processor(qbrink.load_layout("grid-4x3"))
    found = qbrink.entanglement(processor, 10, instances=500)
    for depth in (6, 10):
        states = [
            schmidt(qbrink.random_circuit(processor, depth, s), found.left) for s in range(20)
        ]
        for bond in (1, 4, 16):
            mean, bounds = (
                np.mean([best_fidelity(s, bond) for s in states]),
                found.fidelity_bounds(bond, depth),
            )
            assert bounds.random_state * 0.95 < mean < min(bounds.analytic, bounds.numerical)


def test_seventy_qubits_need_a_bond_of_order_ten_million():
    layout = qbrink.load_layout("sycamore-70-ABCDCDAB")
    processor = qbrink.Processor(layout, one_qubit_gates="discrete")
    # The paper averages over straight cuts. A search finds a better one than any of them.
    cuts = "best", "rows", "columns", "diagonal", "antidiagonal"
    found, *straight = (qbrink.bond_needed(processor, 24, 1e-4, cut=c, instances=100) for c in cuts)
    assert 6.5 < np.mean([math.log10(each.numerical) for each in straight]) < 7.5
    assert 1e6 < found.numerical < min(each.numerical for each in straight)
    assert found.numerical / found.analytic == pytest.approx(25, rel=0.1)
    assert found.memory_bytes == 2 * 8 * 2**35 * found.numerical


def test_the_best_cut_finds_a_bottleneck_and_a_shallow_circuit_needs_no_bond():
    processor = qbrink.Processor(qbrink.load_layout("grid-4x6-bridges-1"))
    assert qbrink.bond_needed(processor, 16, 0.5, instances=20).left == tuple(range(12))
    assert qbrink.bond_needed(processor, 3, 1, instances=2).numerical == 1


def test_gates_that_are_not_clifford_are_noted_or_refused():
    layout = qbrink.load_layout("chain-6")
    assert (
        "nearest Clifford" in qbrink.entanglement(qbrink.Processor(layout, "sycamore"), 4).notes[0]
    )
    with pytest.raises(qbrink.InputError, match="far from every Clifford"):
        qbrink.entanglement(qbrink.Processor(layout, "sqrt-iswap"), 4)


def test_the_numerical_bound_holds_for_an_unequal_cut():
    processor = qbrink.Processor(qbrink.load_layout("chain-12"), "cz")
    states = [schmidt(qbrink.random_circuit(processor, 12, s), (0, 1, 2)) for s in range(20)]
    bounds = qbrink.entanglement(processor, 12, cut=[0, 1, 2], instances=300).fidelity_bounds(1)
    assert np.mean([best_fidelity(state, 1) for state in states]) < bounds.numerical
    assert random_states.purity_spread(4, 66) > 0
