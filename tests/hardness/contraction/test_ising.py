import itertools

import networkx as nx
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import qbrink


def energies(model, spins):
    pairs = sum(j * spins[..., a] * spins[..., b] for (a, b), j in model.couplings.items())
    return model.constant + spins @ model.fields + pairs


@pytest.mark.parametrize(("rows", "columns", "depth"), [(1, 2, 1), (2, 3, 12), (3, 3, 11)])
def test_the_partition_function_is_the_amplitude(rows, columns, depth):
    circuit = qbrink.boixo_circuit(rows, columns, depth, seed=3)
    model, rng = qbrink.ising_model(circuit), np.random.default_rng(0)
    strings = ["".join(map(str, row)) for row in rng.integers(2, size=(4, circuit.qubits))]
    assert [*map(model.amplitude, strings)] == pytest.approx(qbrink.amplitudes(circuit, strings))
    assert set(model.couplings.values()) <= {1, -1}


def test_swaps_repeated_gates_and_idle_qubits_against_qiskit():
    source = QuantumCircuit(4, global_phase=0.7)
    source.h([0, 1]), source.t(0), source.cz(0, 1), source.cz(0, 1), source.cp(0.3, 1, 2)
    source.iswap(1, 2), source.sx(2), source.cp(1.1, 0, 2), source.ry(np.pi / 2, 0)
    model = qbrink.ising_model(source)
    found = [model.amplitude(f"{number:04b}") for number in range(16)]
    assert found == pytest.approx(Statevector(source).reverse_qargs().data)


def test_the_stated_formula_gives_the_amplitude_over_many_spins():
    circuit = qbrink.boixo_circuit(3, 3, 17, seed=1)
    model = qbrink.ising_model(circuit)
    assert 18 < model.spins <= 30
    assert model.amplitude("010011010") == pytest.approx(
        qbrink.amplitudes(circuit, ["010011010"])[0]
    )


@pytest.mark.slow
def test_path_sampling_has_the_fidelity_that_it_says():
    circuit, rng = qbrink.boixo_circuit(2, 4, 12, seed=2), np.random.default_rng(1)
    model, strings = qbrink.ising_model(circuit), [*itertools.product((0, 1), repeat=8)]
    exact = qbrink.amplitudes(circuit, ["".join(map(str, bits)) for bits in strings])
    paths, fidelities = 2**model.spins // 4, []
    for _ in range(8):
        spins = 1 - 2 * rng.integers(2, size=(256, paths, len(model.fields)), dtype=np.int8)
        spins[..., model.spins :] = 1 - 2 * np.array(strings)[:, None]
        found = np.exp(0.25j * np.pi * energies(model, spins)).sum(axis=1)
        fidelities.append(abs(np.vdot(exact, found)) ** 2 / np.vdot(found, found).real)
    assert np.mean(fidelities) == pytest.approx(10 ** model.log10_path_fidelity(paths), rel=0.15)


def test_the_treewidth_of_a_grid_of_spins_is_its_side():
    source = QuantumCircuit(30)
    source.h(range(30))
    for (a, b), (c, d) in nx.grid_2d_graph(5, 6).edges:
        source.cz(6 * a + b, 6 * c + d)
    source.h(range(30))
    assert qbrink.ising_model(source).treewidth(seconds=0.2) == 5


def test_the_bound_is_no_worse_than_min_fill():
    model = qbrink.ising_model(qbrink.boixo_circuit(5, 5, 25))
    graph = nx.Graph([pair for pair in model.couplings if pair[1] < model.spins])
    low = max(nx.core_number(graph).values())
    assert low <= model.treewidth(seconds=0.3) <= nx.approximation.treewidth_min_fill_in(graph)[0]


def test_other_gates_and_too_many_spins_are_refused():
    source = QuantumCircuit(1)
    source.rx(0.3, 0)
    with pytest.raises(qbrink.InputError, match="gate 1, on qubit 0"):
        qbrink.ising_model(source)
    with pytest.raises(qbrink.InputError, match=r"2\^\d+ paths"):
        qbrink.ising_model(qbrink.boixo_circuit(4, 4, 25)).amplitude("0" * 16)
