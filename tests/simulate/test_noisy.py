import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import state_fidelity
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from scipy.stats import chisquare

from planted import mixed_circuit, qiskit_state
from qbrink import (
    GateNoise,
    InputError,
    Noise,
    Processor,
    average_xeb,
    load_layout,
    random_circuit,
    read_circuit,
    simulate_noisy,
)
from qbrink.circuits.noisy_circuit import with_noise
from qbrink.simulate.options import options_of
from qbrink.simulate.pauli_vector import exact_outcome

GATE_NOISE = GateNoise(one_qubit=0.004, two_qubit=0.02, preparation=0.03, readout=0.05)
UNEVEN = Noise(
    error_per_cycle=0.05,
    qubit_errors=[0.02, 0, 0.01, 0.03, 0],
    idle_errors=0.04,
    coupler_errors={(1, 0): 0.1, (2, 3): 0.02},
    readout_errors=[0.1, 0, 0.02, 0.05, 0.01],
)


@pytest.mark.parametrize("qubits", [1, 2, 5, 7])
def test_the_exact_method_equals_aers_density_matrix(qubits):
    circuit = mixed_circuit(qubits, 60, qubits)
    ours, aers = (
        simulate_noisy(circuit, GATE_NOISE, method=m, fidelity=True) for m in ("exact", "aer")
    )
    assert ours.probabilities == pytest.approx(aers.probabilities, abs=1e-12)
    assert ours.fidelity.value == pytest.approx(aers.fidelity.value, abs=1e-12)
    assert ours.ideal_probabilities == pytest.approx(abs(qiskit_state(circuit)) ** 2)


def test_the_exact_method_in_small_blocks_and_single_precision():
    noisy = with_noise(read_circuit(mixed_circuit(7, 80, 0)), GATE_NOISE)
    whole = exact_outcome(noisy, options_of("complex128", 1, 0), True)
    blocked = exact_outcome(noisy, options_of("complex64", 2, 0), True, local=10)
    assert blocked[0] == pytest.approx(whole[0], abs=1e-7)
    assert blocked[1] == pytest.approx(whole[1], abs=1e-6)


def test_shots_agree_with_an_aer_noise_model_that_qbrink_had_no_part_in():
    circuit, model = QuantumCircuit(3, 2), NoiseModel()
    for layer in range(4):
        circuit.ry(0.7 + layer, range(3))
        circuit.cx(layer % 3, (layer + 1) % 3)
    model.add_all_qubit_quantum_error(depolarizing_error(0.02 * 4 / 3, 1), "ry")
    model.add_all_qubit_quantum_error(depolarizing_error(0.06 * 16 / 15, 2), "cx")
    saved = circuit.copy()
    saved.save_density_matrix()
    mixed = AerSimulator(method="density_matrix", noise_model=model).run(saved).result().data()
    overlap = state_fidelity(mixed["density_matrix"].reverse_qargs(), qiskit_state(circuit))
    model.add_all_qubit_readout_error(ReadoutError([[0.9, 0.1], [0.1, 0.9]]))
    circuit.measure([2, 0], [0, 1])
    job = AerSimulator(noise_model=model).run(circuit, shots=200_000, seed_simulator=1)
    counts = [job.result().get_counts()[bits[::-1]] for bits in ("00", "01", "10", "11")]

    noise = GateNoise(one_qubit=0.02, two_qubit=0.06, readout=0.1)
    found = simulate_noisy(circuit, noise, fidelity=True)
    assert chisquare(counts, 200_000 * found.probabilities).pvalue > 0.001
    assert found.fidelity.value == pytest.approx(overlap)
    assert found.digital_fidelity == pytest.approx(0.98**12 * 0.94**4 * 0.9**2)


@pytest.mark.slow
def test_intervals_from_trajectories_cover_the_exact_values():
    circuit = random_circuit(Processor(load_layout("chain-5"), "cz"), 8)
    exact, covered = simulate_noisy(circuit, UNEVEN, fidelity=True), []
    for seed in range(60):
        found = simulate_noisy(circuit, UNEVEN, method="trajectories", fidelity=True, seed=seed)
        for name in ("linear_xeb", "log_xeb", "fidelity"):
            estimate = getattr(found, name)
            covered.append(estimate.low < getattr(exact, name).value < estimate.high)
    assert 0.88 < np.mean(covered) < 0.995
    assert np.abs(found.probabilities - exact.probabilities).sum() < 0.1


def test_few_trajectories_cover_although_harmless_errors_are_rare():
    circuit = random_circuit(Processor(load_layout("grid-2x4"), "sycamore"), 16)
    noise = Noise(error_per_cycle=0.1)
    exact, covered = simulate_noisy(circuit, noise, fidelity=True).fidelity.value, []
    for seed in range(100):
        options = {"method": "trajectories", "trajectories": 30, "seed": seed}
        found = simulate_noisy(circuit, noise, fidelity=True, **options).fidelity
        covered.append(found.low < exact < found.high)
    assert np.mean(covered) >= 0.93


def test_trajectories_of_both_simulators_agree_beyond_aers_exact_size():
    circuit = random_circuit(Processor(load_layout("chain-13")), 4)
    ours, aers = (
        simulate_noisy(circuit, GATE_NOISE, method=method, fidelity=True, trajectories=60).fidelity
        for method in ("trajectories", "aer")
    )
    assert 0 < ours.stderr < aers.stderr / 2
    assert abs(ours.value - aers.value) < 3.5 * aers.stderr


@pytest.mark.slow
@pytest.mark.parametrize(("gate", "ensemble"), [("haar", "haar"), ("sycamore", "discrete")])
def test_the_mean_over_instances_is_the_population_dynamics(gate, ensemble):
    processor = Processor(load_layout("chain-5"), gate, one_qubit_gates=ensemble)
    average = average_xeb(processor, UNEVEN, 5)
    results = [
        simulate_noisy(random_circuit(processor, 5, s), UNEVEN, fidelity=True) for s in range(400)
    ]
    for name, expected in (("linear_xeb", average.xeb), ("fidelity", average.fidelity)):
        values = [getattr(result, name).value for result in results]
        assert abs(np.mean(values) - expected[0]) < 4 * np.std(values) / 20 < 0.15 * expected[0]
    assert results[0].digital_fidelity == pytest.approx(average.digital_fidelity[0])


def test_the_mean_over_random_pairings_is_the_population_dynamics():
    processor, noise = Processor(load_layout("all-to-all-5"), "cz"), Noise(error_per_cycle=0.2)
    results = [simulate_noisy(random_circuit(processor, 4, seed), noise) for seed in range(400)]
    values = [result.linear_xeb.value for result in results]
    expected = average_xeb(processor, noise, 4).xeb[0]
    assert abs(np.mean(values) - expected) < 4 * np.std(values) / 20 < 0.15 * expected


@pytest.mark.parametrize("method", ["exact", "trajectories", "aer"])
def test_x_on_qubit_0_comes_out_first(method):
    circuit = QuantumCircuit(3)
    circuit.x(0)
    found = simulate_noisy(circuit, Noise(), method=method)
    assert found.probabilities == pytest.approx(np.eye(8)[0b100])
    assert list(found.sample(5).bitstrings()) == ["100"]


def test_bad_noise_and_sizes_are_refused():
    circuit = random_circuit(Processor(load_layout("chain-24")), 2)
    with pytest.raises(InputError, match=r"needs .* Use the method trajectories"):
        simulate_noisy(circuit, Noise(), method="exact")
    with pytest.raises(InputError, match="5 values, but the circuit has 24 qubits"):
        simulate_noisy(circuit, UNEVEN)
    with pytest.raises(InputError, match="two_qubit must be a probability"):
        GateNoise(two_qubit=2)
