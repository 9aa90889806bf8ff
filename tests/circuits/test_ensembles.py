import numpy as np
import pytest

from hard_circuits import first_cycles
from planted import qiskit_state
from qbrink import InputError, Processor, boixo_circuit, load_layout, random_circuit, read_circuit
from qbrink.circuits.circuit import pieces_of_circuit
from qbrink.circuits.ensembles import haar_unitaries
from qbrink.circuits.gates import HADAMARD, ROOT_X, ROOT_Y, T_GATE
from qbrink.circuits.noise import injected_error

NAMED = {"h": HADAMARD, "t": T_GATE, "x_1_2": ROOT_X, "y_1_2": ROOT_Y}
GRID = Processor(load_layout("grid-3x4-ABCD"), "sycamore", one_qubit_gates="discrete")


def lines_of(circuit):
    """Return (clock cycle, name, qubits) for each gate of one of Boixo's circuits."""
    return [
        (
            (stage + 1) // 2,
            "cz" if b >= 0 else next(k for k, v in NAMED.items() if np.allclose(v, matrix[:2, :2])),
            (a, b) if b >= 0 else (a,),
        )
        for (a, b), matrix, stage in zip(
            circuit.targets.tolist(), circuit.matrices, circuit.stages.tolist(), strict=True
        )
    ]


def check_one_qubit_gates(lines, qubits):
    for qubit in range(qubits):
        names = [name for _, name, on in lines if on == (qubit,)]
        assert names[:2] == ["h", "t"]
        assert all(np.array(names[1:]) != names[:-1])


def test_boixos_circuits_follow_the_placement_rules():
    lines = lines_of(boixo_circuit(5, 4, 40, seed=3))
    check_one_qubit_gates(lines, 20)
    in_cz = {(t, q) for t, name, on in lines if name == "cz" for q in on}
    singles = {(t, on[0]) for t, name, on in lines if name != "cz" and t}
    assert singles == {(t + 1, q) for t, q in in_cz if t < 40} - in_cz
    couplers = [on for t, name, on in lines if name == "cz" and t <= 8]
    assert sorted(couplers) == list(load_layout("grid-5x4").couplers)


def test_boixos_circuits_have_their_gates_where_a_published_one_has(reference_data):
    rows = [
        row.split() for row in (reference_data / "data/grcs/circuit_q24").read_text().splitlines()
    ]
    theirs = [(int(t), name, (*map(int, on),)) for t, name, *on in rows[1:]]
    check_one_qubit_gates(theirs, 24)
    ours = lines_of(boixo_circuit(4, 6, theirs[-1][0]))
    assert {(t, on) for t, _, on in ours} == {(t, on) for t, _, on in theirs}


def test_a_dense_circuit_gives_every_qubit_a_cz_in_every_cycle_and_wraps_around():
    lines = lines_of(boixo_circuit(4, 6, 8, dense=True))
    check_one_qubit_gates(lines, 24)
    for cycle in range(1, 9):
        assert sorted(q for t, name, on in lines if (t, name) == (cycle, "cz") for q in on) == [
            *range(24)
        ]
    assert len({frozenset(on) for _, name, on in lines if name == "cz"}) == 48
    with pytest.raises(InputError, match="even grid"):
        boixo_circuit(3, 4, 8, dense=True)


@pytest.mark.parametrize(
    "draw",
    [
        lambda d, s: random_circuit(Processor(load_layout("chain-4"), "haar"), d, s),
        lambda d, s: random_circuit(GRID, d, s),
        lambda d, s: boixo_circuit(3, 4, d, s),
    ],
)
def test_a_seed_fixes_a_circuit_whose_qasm_reads_back(draw, tmp_path):
    circuit = draw(9, 5)
    assert np.array_equal(circuit.matrices, first_cycles(draw(12, 5), 9).matrices)
    assert not np.array_equal(circuit.matrices, draw(9, 6).matrices)
    (tmp_path / "saved.qasm").write_text(circuit.to_qasm())
    again = read_circuit(tmp_path / "saved.qasm")
    assert again.depth == 9
    assert abs(np.vdot(qiskit_state(circuit), qiskit_state(again))) == pytest.approx(1, abs=1e-8)


def test_haar_gates_have_the_moments_of_the_unitary_group():
    traces = np.abs(np.trace(haar_unitaries(20_000, 4, np.random.default_rng(0)), axis1=1, axis2=2))
    assert [np.mean(traces**2), np.mean(traces**4)] == pytest.approx([1, 2], rel=0.05)


def test_patched_and_elided_circuits_lose_only_gates_across_the_cut():
    whole, top = random_circuit(GRID, 8), [[0, 1, 2, 3]]
    assert pieces_of_circuit(whole.patched(top)) == [[0, 1, 2, 3], [*range(4, 12)]]
    assert len(whole.targets) - len(whole.patched(top).targets) == 8
    elided = whole.patched(top, cycles=4)
    across = (elided.targets.max(axis=1) > 3) & np.isin(elided.targets.min(axis=1), top)
    assert (elided.stages[across] // 2).tolist() == [4, 4, 5, 5]
    with pytest.raises(InputError, match="qubit 1 is listed twice"):
        whole.patched([[0, 1], [1]])


def test_injected_rotations_have_the_stated_pauli_error():
    plain = boixo_circuit(1, 2, 10_000)
    noisy = plain.with_injected_noise(0.1, seed=1)
    is_new = ~np.isin(noisy.matrices[:, 0, 0], plain.matrices[:, 0, 0])
    errors = 1 - np.abs(np.trace(noisy.matrices[is_new], axis1=1, axis2=2) / 2) ** 2
    assert len(errors) == 2 * 10_001
    assert errors.mean() == pytest.approx(injected_error(0.1), rel=0.03)
