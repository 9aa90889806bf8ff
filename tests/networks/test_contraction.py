import tracemalloc

import numpy as np
import pytest
from hypothesis import given, strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector

import qbrink
from hard_circuits import as_text, circuit_on, random_bits
from qbrink.kernels.contraction import pairwise
from qbrink.networks.contraction import Contraction, room_for
from qbrink.networks.planning import network_for
from qbrink.networks.search import find_tree
from qbrink.networks.steps import PairwiseStep, Tensor, Workspace
from qbrink.networks.trees import ContractionGoal, count

SPACE = Workspace(1 << 20, complex, 2)


def prepared(circuit, bits, dtype=complex, seed=0, seconds=0.1, **limits):
    goal = ContractionGoal(len(bits), reuse=True, for_speed=True, **limits)
    network = network_for(circuit, bits)
    tree = find_tree(network.shape, goal, seconds, seed, threads=2)
    return Contraction(network, tree, bits, dtype), tree, count(network.shape, tree, goal)


@given(st.lists(st.integers(0, 15), min_size=4, max_size=4), st.integers(0, 1000))
def test_a_step_equals_einsum_for_any_layout(sizes, seed):
    rng = np.random.default_rng(seed)
    while sum(sizes) > 19:
        sizes[rng.integers(4)] //= 2
    shared, own, summed, added = (
        group.tolist() for group in np.split(rng.permutation(sum(sizes)), np.cumsum(sizes)[:3])
    )
    big, small = (
        rng.permutation(shared + summed + more).astype(int).tolist() for more in (own, added)
    )
    rows = np.array([[0, 1], [0, 0], [1, 1]])
    a, b = (rng.normal(size=4 << len(legs)).view(complex) for legs in (big, small))
    step = PairwiseStep(big, small, sum(1 << i for i in shared + own + added), rows)
    found = step(Tensor(a, 3, 8.0), Tensor(b, -1, 0.25), SPACE)
    a, b = (
        a.reshape([2] * (len(big) + 1))[rows[:, 0]],
        b.reshape([2] * (len(small) + 1))[rows[:, 1]],
    )
    axes = ([50, *legs[::-1]] for legs in (big, small, step.legs))
    expected = 4 * np.einsum(a, next(axes), b, next(axes), next(axes), optimize=True).ravel()
    assert np.allclose(found.entries * 2.0**found.exponent, expected)
    assert found.largest <= np.abs(found.entries.view(float)).max() < 2 * found.largest


@pytest.mark.parametrize(
    ("layout", "gate", "bitstrings", "width"),
    [
        ("grid-4x5", "sycamore", 200, 13),
        ("grid-4x6", "haar", 1, 12),
        ("sycamore-7x4", "fsim(1.5, 0.5)", 20, 17),
        ("grid-4x6", "cz", 50, 13),
    ],
)
def test_sliced_contraction_equals_the_state_vector(layout, gate, bitstrings, width):
    circuit = circuit_on(layout, 10, gate)
    bits = random_bits(bitstrings, circuit.qubits)
    contraction, tree, _ = prepared(circuit, bits, np.complex64, width=width)
    assert tree.sliced
    expected = qbrink.amplitudes(circuit, as_text(bits), method="state-vector")
    found = contraction.summed(0, 1 << len(tree.sliced), threads=2)
    assert np.abs(found - expected).max() < 1e-4 * 2 ** (-circuit.qubits / 2)


def test_ranges_of_slices_add_up_and_threads_change_no_digit():
    contraction, tree, _ = prepared(circuit_on("grid-4x5", 12), random_bits(40, 20), width=15)
    whole = contraction.summed(0, end := 1 << len(tree.sliced))
    assert np.array_equal(whole, contraction.summed(0, end, threads=3))
    parts = [contraction.summed(*ends) for ends in ((0, 1), (1, 3), (3, end - 1), (end - 1, end))]
    assert np.allclose(sum(parts), whole, rtol=0, atol=1e-14)


def test_the_counted_work_and_memory_are_what_a_run_takes(monkeypatch):
    # All bitstrings, so that every tensor has as many rows as the count allows for.
    circuit, every = (
        circuit_on("grid-3x4", 12, "haar"),
        np.arange(4096)[:, None] >> np.arange(12) & 1,
    )
    contraction, tree, counted = prepared(circuit, every.astype(np.uint8), width=12)
    done, contract = [], pairwise.contract

    def counting(*arguments):
        *_, bits, _, first, stop = arguments
        done.append((stop - first) << int(bits[:4].sum() + bits[6]))
        return contract(*arguments)

    monkeypatch.setattr(pairwise, "contract", counting)
    contraction.summed(0, 1 << len(tree.sliced))
    assert sum(done) == counted.multiply_adds
    monkeypatch.undo()

    circuit = circuit_on("grid-5x5", 14, "haar")
    contraction, tree, counted = prepared(circuit, random_bits(9, 25), entries=1 << 22)
    contraction.summed(0, 1)
    tracemalloc.start()
    contraction.summed(0, min(4, 1 << len(tree.sliced)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert tree.sliced
    assert counted.peak <= 1 << 22
    assert peak < 16 * room_for(counted) + (12 << 20)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_any_qiskit_circuit_gives_qiskits_amplitudes(seed):
    source = QuantumCircuit(7, global_phase=0.3)
    source.compose(
        random_circuit(5, 1 + seed, max_operands=2, seed=seed), [0, 1, 3, 4, 6], inplace=True
    )
    strings = [f"{number:07b}" for number in range(128)]
    expected = Statevector(source).reverse_qargs().data
    assert np.allclose(qbrink.amplitudes(source, strings, method="contraction"), expected)
    best = int(np.abs(expected).argmax())
    assert np.allclose(
        qbrink.amplitudes(source, [strings[best]], method="contraction"), expected[best]
    )


@pytest.mark.slow
def test_amplitudes_far_below_the_range_of_complex64_keep_their_digits():
    circuit, strings = circuit_on("chain-400", 5, "haar"), as_text(random_bits(3, 400))
    told = []
    single = qbrink.amplitudes(circuit, strings, announce=told.append)
    double = qbrink.amplitudes(circuit, strings, precision="complex128")
    assert (abs(double) > 0).all()
    assert abs(double).max() < 1e-55
    assert abs(single / double - 1).max() < 1e-3
    assert "400 qubits for 3 bitstrings" in told[0]


def test_a_wide_ghz_state_has_its_two_amplitudes():
    source = QuantumCircuit(80)
    source.h(0)
    source.cx(range(79), range(1, 80))
    found = qbrink.amplitudes(source, ["0" * 80, "1" * 80, "01" * 40])
    assert found == pytest.approx([0.5**0.5, 0.5**0.5, 0], abs=1e-6)


@pytest.mark.slow
def test_googles_thirty_qubit_amplitudes_are_reproduced_in_slices(reference_data):
    folder = reference_data / "data" / "sycamore"
    circuit = qbrink.read_circuit(folder / "circuit_n30_m14_s0_e0_pEFGH.qsim")
    samples = qbrink.read_samples(folder / "amplitudes_n30_m14_s0_e0_pEFGH_10000.txt", circuit)
    bits = np.unpackbits(samples.packed[:8], axis=1, count=30)
    contraction, tree, _ = prepared(circuit, bits, np.complex64, seconds=0.5, width=19)
    found = contraction.summed(0, 1 << len(tree.sliced), threads=2)
    assert tree.sliced
    assert np.abs(found - samples.amplitudes[:8]).max() < 1e-4 * 2**-15


@pytest.mark.slow
def test_two_trees_agree_on_fifty_three_qubits(reference_data):
    file = reference_data / "data" / "sycamore" / "circuit_n53_m10_s0_e0_pABCDCDAB.qsim"
    circuit, bits = qbrink.read_circuit(file), random_bits(1, 53)
    runs = [
        prepared(circuit, bits, np.complex64, seed, 0.7, width=w) for seed, w in ((0, 23), (1, 21))
    ]
    (first, second) = (each.summed(0, 1 << len(tree.sliced), 2) for each, tree, _ in runs)
    assert runs[0][1].path != runs[1][1].path
    assert 1e-10 < abs(first[0]) < 1e-7
    assert abs(first - second)[0] < 1e-4 * 2**-26.5


@pytest.mark.slow
def test_a_contraction_out_of_reach_is_refused_with_its_cost():
    with pytest.raises(qbrink.InputError, match=r"e\d\d multiply-adds.*years.*--max-seconds"):
        qbrink.amplitudes(circuit_on("sycamore-53", 20, "haar"), ["0" * 53])


def test_a_network_that_simplifies_to_a_tiny_number_keeps_it():
    source = QuantumCircuit(300)
    source.h(range(300))
    source.cz(range(299), range(1, 300))
    assert qbrink.amplitudes(source, ["0" * 300])[0] * 2**150 == pytest.approx(1, rel=1e-5)
