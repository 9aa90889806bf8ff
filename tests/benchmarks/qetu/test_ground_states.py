import math

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, SparsePauliOp, Statevector
from scipy.linalg import expm

import qbrink
from blocks import block_of, distance, function_of
from qbrink.benchmarks.qetu import levels
from qbrink.benchmarks.qetu.circuits import amplitude_test
from qbrink.benchmarks.qetu.evolution import Trotter, anticommuting_groups
from qbrink.circuits.hamiltonians import terms_of, without_constant
from qbrink.qsp import filters

NATIVE = ["u", "rx", "rzz", "cx", "cy", "cz"]


def random_hamiltonian(seed, qubits=3, terms=7):
    rng = np.random.default_rng(seed)
    labels = ["".join(rng.choice([*"IXYZ"], qubits)) for _ in range(terms)]
    return SparsePauliOp([*labels, "I" * qubits], rng.normal(size=terms + 1))


def dense(hamiltonian):
    return SparsePauliOp.from_list([(s[::-1], c) for s, c in hamiltonian.to_list()]).to_matrix()


def device(qubits, error=0, simulator="exact"):
    return qbrink.load_device(
        "depolarizing", qubits, two_qubit_error=error, gates=NATIVE, simulator=simulator
    )


@pytest.mark.slow
@pytest.mark.parametrize("control_free", [True, False])
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_the_block_is_the_function_within_trotters_bound(seed, order, control_free):
    hamiltonian, rng = random_hamiltonian(seed), np.random.default_rng(seed)
    series = rng.uniform(-0.24, 0.24, 7) * (1 - np.arange(7) % 2)
    exact = function_of(dense(hamiltonian), lambda e: chebval(np.cos((0.3 * e + 1.1) / 2), series))
    misses, options = [], {"trotter_order": order, "control_free": control_free}
    for steps in (1, 4):
        circuit = qbrink.qetu_circuit(
            hamiltonian,
            qbrink.find_phases(series),
            time=0.3,
            shift=1.1,
            trotter_steps=steps,
            **options,
        )
        misses.append(distance(block_of(circuit, [0], [1, 2, 3]), exact))
    terms = without_constant(terms_of(hamiltonian))[0]
    assert misses[1] < 6 * Trotter(4, order, control_free).error(terms, 0.3)
    assert misses[1] < 1.3 * misses[0] / 4**order < 0.1


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("seed", range(5))
def test_trotters_bound_holds_and_is_not_idle(seed, order):
    hamiltonian = random_hamiltonian(seed)
    terms, constant = without_constant(terms_of(hamiltonian))
    trotter = Trotter(2, order, control_free=False)
    flipped = QuantumCircuit(4)
    flipped.x(0)
    found = block_of(flipped.compose(trotter.oracle(terms, 0.2)).compose(flipped), [0], [1, 2, 3])
    missed = distance(found, expm(-0.2j * (dense(hamiltonian) - constant * np.eye(8))))
    assert missed <= trotter.error(terms, 0.2) < 30 * missed


@pytest.mark.parametrize(
    ("hamiltonian", "most"),
    [
        (qbrink.ising_hamiltonian(7), 1),
        (qbrink.heisenberg_hamiltonian(6), 2),
        (random_hamiltonian(1, 5, 60), 9),
    ],
)
def test_each_group_anticommutes_with_its_string(hamiltonian, most):
    terms = without_constant(terms_of(hamiltonian))[0]
    groups = anticommuting_groups(terms)
    assert len(groups) <= most
    assert sorted(term for _, members in groups for term in members) == sorted(terms)
    assert all(Pauli(k).anticommutes(Pauli(label)) for k, members in groups for label, _ in members)


@pytest.mark.parametrize(
    "row",
    [
        (2, 0.7442, 1.2884, 0.9988, 0.7686, 0.1824, 1.5708, 0.5301),
        (4, 0.3926, 0.5851, 0.9988, 0.9419, 0.0909, 1.5708, 0.3003),
        (6, 0.2887, 0.3773, 0.9988, 0.9717, 0.0605, 1.5708, 0.1703),
        (8, 0.2394, 0.2788, 0.9988, 0.9821, 0.0453, 1.5708, 0.0965),
    ],
)
def test_table_6_3_and_convergence_with_degree(row):
    qubits, hamiltonian = row[0], qbrink.ising_hamiltonian(row[0])
    degrees = [2 * qubits, 4 * qubits, 8 * qubits]
    found = [
        qbrink.prepare_ground_state(device(qubits + 1), hamiltonian, degree=d) for d in degrees
    ]
    assert (qubits, *np.round([*vars(found[0].scaling).values()], 4)) == row
    exact = np.linalg.eigvalsh(dense(hamiltonian))[0]
    errors = [each.noiseless_energy - exact for each in found]
    assert errors[0] > 10 * errors[1] > 0
    assert errors[2] < 1e-3 * abs(exact)  # Trotter's error is what remains.
    assert found[2].polynomial_energy == pytest.approx(exact, rel=1e-4)
    for each, degree in zip(found, degrees, strict=True):
        assert each.energy.value == pytest.approx(each.noiseless_energy, abs=4 * each.energy.stderr)
        assert each.two_qubit_gates == degree * ((qubits - 1) * 3 + 2 * qubits)  # Eq. 6.18


@pytest.mark.slow
def test_noise_degrades_the_energy_alike_on_both_simulators():
    def error(rate, simulator="exact"):
        options = {"degree": 20, "filter": "minimax", "shots": 400_000}
        own = device(5, rate, simulator)
        found = qbrink.prepare_ground_state(own, qbrink.ising_hamiltonian(4), **options)
        return 1 - found.energy.value / found.exact_energy

    errors = [error(rate) for rate in (0, 1e-5, 1e-4, 1e-3, 1e-2)]
    assert errors == sorted(errors)
    assert errors[1] < 0.03 < errors[2] < 0.2 < 0.4 < errors[3] < 0.9 < errors[4]
    assert error(1e-3, "aer") == pytest.approx(errors[3], abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("backend", "hamiltonian", "options"),
    [
        ("ideal", qbrink.heisenberg_hamiltonian(4), {}),
        ("ideal", qbrink.heisenberg_hamiltonian(4), {"control_free": False}),
        ("ideal", qbrink.ising_hamiltonian(6), {"multilevel": True, "initial": "+++0++"}),
        ("ideal", qbrink.ising_hamiltonian(4), {"multilevel": True, "amplifications": 1}),
        ("fake_fez", random_hamiltonian(4), {"initial": "-1+"}),
    ],
)
def test_other_hamiltonians_and_circuits_reach_the_ground_state(backend, hamiltonian, options):
    if backend != "ideal":
        backend = qbrink.load_device(backend, 4, noise_scale=0)
    found = qbrink.prepare_ground_state(
        backend, hamiltonian, trotter_order=2, shots=20_000, **options
    )
    exact = np.linalg.eigvalsh(dense(hamiltonian))[0]
    assert (found.exact_energy, found.noiseless_energy) == (
        pytest.approx(exact),
        pytest.approx(exact, 3e-3),
    )
    assert found.energy.value == pytest.approx(found.noiseless_energy, abs=4 * found.energy.stderr)
    assert found.polynomial_fidelity > 0.999


def test_shots_that_all_agree_still_have_an_error():
    hamiltonian = SparsePauliOp(["ZI", "IZ", "ZZ"], [1, 0.7, 0.2])
    found = qbrink.prepare_ground_state(
        "ideal", hamiltonian, initial="++", shots=1000, trotter_order=2.0
    )
    assert found.energy.low < found.noiseless_energy < found.energy.high


def test_amplification_raises_the_success_by_grovers_law():
    plain, amplified = (
        qbrink.prepare_ground_state(device(7), qbrink.ising_hamiltonian(6), amplifications=rounds)
        for rounds in (0, "auto")
    )
    assert plain.success_probability.value == pytest.approx(0.1703**2, rel=0.05)
    assert (amplified.amplifications, amplified.queries) == (4, 9 * plain.queries)
    assert amplified.success_probability.value == pytest.approx(
        math.sin(9 * 0.1711) ** 2, abs=0.003
    )
    assert amplified.noiseless_energy == pytest.approx(plain.noiseless_energy)


def test_the_multilevel_filter_is_cheap_for_a_wide_spectrum_that_fast_forwards():
    hamiltonian = SparsePauliOp(["XII", "IXI", "IIX"], [1, 10, 100])
    single, multiple = (
        qbrink.prepare_ground_state(
            "ideal", hamiltonian, multilevel=choice, accuracy=0.01, shots=999
        )
        for choice in (False, True)
    )
    assert len(multiple.degrees) == 6
    assert multiple.two_qubit_gates < single.two_qubit_gates / 6
    assert multiple.noiseless_energy == pytest.approx(-111, abs=0.05)


def test_the_amplitude_test_applies_its_polynomial_to_the_amplitude():
    circuit, series = QuantumCircuit(3), [0.1, 0, 0.5, 0, -0.3]
    circuit.h(1)
    circuit.cry(1.9, 1, 0)
    circuit.ry(0.7, 0)
    circuit.cx(0, 2)
    amplitude = math.sqrt(Statevector(circuit).probabilities([0])[0])
    chance = Statevector(amplitude_test(circuit, qbrink.find_phases(series))).probabilities([0])[0]
    assert chance == pytest.approx(chebval(amplitude, series) ** 2)


@pytest.mark.parametrize(
    "hamiltonian", [random_hamiltonian(2, 8, 30), qbrink.heisenberg_hamiltonian(7)]
)
def test_lanczos_agrees_with_dense_levels(hamiltonian, monkeypatch):
    arguments = terms_of(hamiltonian), "0101+101"[: hamiltonian.num_qubits]
    expected = levels.levels_of(*arguments)
    monkeypatch.setattr(levels, "_MOST_DENSE_QUBITS", 0)
    found = levels.levels_of.__wrapped__(*arguments)
    for key in ("ground", "excited", "highest", "overlap"):
        assert getattr(found, key) == pytest.approx(getattr(expected, key), abs=1e-10)
    means = [each.weights @ np.cos(3 * each.energies) for each in (found, expected)]
    assert means[0] == pytest.approx(means[1])


@pytest.mark.parametrize("seed", range(12))
def test_filters_keep_their_errors(seed):
    rng = np.random.default_rng(seed)
    kept, width, error = (
        rng.uniform(0.1, 2.5),
        10 ** rng.uniform(-2, -0.3),
        10 ** rng.uniform(-4, -0.6),
    )
    angles = np.linspace(0, math.pi, 40_001)
    values = chebval(np.cos(angles / 2), filters.step_filter(kept, kept + width, error))
    assert 1 - error <= values[angles <= kept].min() <= np.abs(values).max() < 1
    assert np.abs(values[angles >= kept + width]).max() <= error
    series, stated = filters.chebyshev_filter(filters.chebyshev_degree(width, error), width)
    values = chebval(np.cos(angles / 2), series)
    assert np.abs(values[angles >= width]).max() == pytest.approx(stated, rel=1e-3)
    assert (stated <= error, values[0]) == (True, pytest.approx(0.999))


@pytest.mark.parametrize(
    ("hamiltonian", "options", "message"),
    [
        (SparsePauliOp(["XZ", "ZI"], [1, 0.5j]), {}, "not Hermitian: the coefficient of IZ"),
        (SparsePauliOp(["XZ"], [math.nan]), {}, "must be finite"),
        (SparsePauliOp(["II"]), {}, "constant, so it has no gap"),
        (qbrink.ising_hamiltonian(3, 0), {}, "no gap"),
        (qbrink.heisenberg_hamiltonian(11), {}, "no gap"),
        (qbrink.heisenberg_hamiltonian(4), {"initial": "0000"}, "zero overlap"),
        (qbrink.ising_hamiltonian(11), {"initial": "-" + "+" * 10}, "zero overlap"),
        (qbrink.ising_hamiltonian(2), {"accuracy": 1e-14}, "cannot be reached"),
        (qbrink.ising_hamiltonian(4, 0.03), {}, "cannot be reached: the gap is so small"),
        (qbrink.ising_hamiltonian(8), {"shots": 100}, "succeeds with a chance of only"),
        (qbrink.ising_hamiltonian(2), {"degree": 7}, "must be even"),
        (qbrink.ising_hamiltonian(2), {"degree": 90, "filter": "minimax"}, "at most 28"),
        (qbrink.ising_hamiltonian(2), {"initial": "012"}, "each of the 2 qubits"),
        (qbrink.ising_hamiltonian(21), {}, "at most 20"),
        (np.eye(2), {}, "SparsePauliOp or a file"),
    ],
)
def test_bad_input_is_named(hamiltonian, options, message):
    with pytest.raises(qbrink.InputError, match=message):
        qbrink.prepare_ground_state("ideal", hamiltonian, **options)
