import json

import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.quantum_info import random_unitary
from qiskit_aer import AerSimulator
from qiskit_aer.noise import pauli_error
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import RuntimeEncoder
from qiskit_ibm_runtime.fake_provider import FakeFez

from planted import qiskit_state, white_noise_counts
from qbrink import InputError, Noise, Processor, load_layout, measure_xeb, random_circuit
from qbrink.circuits.circuit import piece_of

GRID = Processor(load_layout("grid-3x4-ABCD"))


def planted(depth, fidelity, shots, seed, processor=GRID):
    circuit = random_circuit(processor, depth, seed)
    ideal = np.abs(qiskit_state(circuit)) ** 2
    return circuit, white_noise_counts(ideal, fidelity, shots, np.random.default_rng(seed))


def near(estimate, truth):
    return abs(estimate.value - truth) < 3.5 * estimate.stderr < 0.2 * truth


def test_the_estimates_are_the_textbook_sums():
    circuit, counts = planted(16, 0.4, 3000, 0)
    ideal = np.abs(qiskit_state(circuit)) ** 2
    scaled = np.repeat([4096 * ideal[int(bits, 2)] for bits in counts], [*counts.values()])
    found = measure_xeb(circuit, counts, noise=Noise(error_per_cycle=0.05))
    assert found.linear_xeb.value == pytest.approx(scaled.mean() - 1)
    assert found.linear_xeb.stderr == pytest.approx(scaled.std(ddof=1) / np.sqrt(3000))
    assert found.log_xeb.value == pytest.approx(np.log(scaled).mean() + np.euler_gamma)
    assert found.normalised_xeb.value == pytest.approx(
        (scaled.mean() - 1) / (4096 * ideal @ ideal - 1)
    )
    assert found.digital_fidelity == pytest.approx(np.exp(-0.8))
    assert (found.shots, found.warnings, found.decay, found.over_patches) == (3000, (), None, None)


def test_circuits_of_several_depths_give_the_error_per_cycle():
    pairs = [
        planted(d, 0.9 * np.exp(-0.05 * d), 5000, d + k) for d in (8, 16, 24) for k in range(3)
    ]
    found = measure_xeb(*zip(*pairs, strict=True))
    assert near(found.decay.error_per_cycle, 0.05)
    assert near(found.by_depth[16].normalised_xeb, 0.9 * np.exp(-0.8))
    assert found.linear_xeb.value == pytest.approx(
        np.mean([c.linear_xeb.value for c in found.per_circuit])
    )
    assert "differ in depth" in found.warnings[-1]


def test_a_patched_circuit_too_large_for_one_vector_gives_the_product():
    patches = np.arange(60).reshape(6, 10).tolist()
    circuit = random_circuit(Processor(load_layout("ring-60")), 30).patched(patches)
    rng, columns = np.random.default_rng(0), []
    for patch in patches:
        ideal = np.abs(qiskit_state(piece_of(circuit, patch))) ** 2
        outcomes = rng.choice(1024, 50_000, p=0.8 * ideal + 0.2 / 1024)
        columns.append(outcomes[:, None] >> np.arange(10)[::-1] & 1)
    found = measure_xeb(circuit, np.hstack(columns))
    assert near(found.over_patches.normalised_xeb, 0.8**6)
    assert found.linear_xeb.value > 10
    assert "product over patches" in found.warnings[0]


def test_a_job_on_a_devices_own_qubits_pairs_with_its_qpy_file(tmp_path):
    logical = [random_circuit(Processor(load_layout("ring-5"), "cz"), 6, seed) for seed in range(2)]
    native = transpile([c.to_qiskit() for c in logical], FakeFez(), seed_transpiler=0)
    with (tmp_path / "circuits.qpy").open("wb") as file:
        qpy.dump(native, file)
    result = SamplerV2(seed=1).run(native, shots=4000).result()
    (tmp_path / "result.json").write_text(json.dumps(result, cls=RuntimeEncoder))
    found = measure_xeb(tmp_path / "circuits.qpy", tmp_path / "result.json")
    assert found.shots == 8000
    assert measure_xeb(native, result).linear_xeb == found.linear_xeb
    assert [near(each.normalised_xeb, 1) for each in found.per_circuit] == [True, True]


def test_unmeasured_qubits_are_summed_over():
    circuit = QuantumCircuit(3, 1)
    circuit.ry(1.0, 0)
    circuit.cx(0, 2)
    circuit.measure(2, 0)
    assert measure_xeb(circuit, {"0": 5}).linear_xeb.value == pytest.approx(np.cos(1.0))


def test_warnings_name_what_is_wrong():
    circuit, counts = planted(16, 0.3, 20_000, 1)
    backwards = {bits[::-1]: count for bits, count in counts.items()}
    assert "reversed bit order fits far better" in measure_xeb(circuit, backwards).warnings[0]
    assert not measure_xeb(circuit, backwards, bit_order="right-to-left").warnings
    (warning,) = measure_xeb(*planted(16, 0, 20_000, 2)).warnings
    assert "consistent with zero" in warning
    assert "not Porter-Thomas" in measure_xeb(*planted(4, 0.5, 1000, 1)).warnings[0]
    likeliest = {f"{i:012b}": 50 for i in np.argsort(np.abs(qiskit_state(circuit)))[-20:]}
    assert "linear and log XEB disagree" in measure_xeb(circuit, likeliest).warnings[1]


@pytest.mark.slow
def test_listed_amplitudes_are_checked_or_else_used(tmp_path):
    table = tmp_path / "amplitudes.txt"
    table.write_text(f"{'0' * 12} 0.5 0\n{'1' * 12} 0 0.5\n")
    assert any(
        "not this circuit's" in w for w in measure_xeb(random_circuit(GRID, 16), table).warnings
    )
    table.write_text(f"{'0' * 53} {2**-26} 0\n{'1' * 53} 0 {2**-26.5}\n")
    chip = random_circuit(Processor(load_layout("sycamore-53")), 12)
    found = measure_xeb(chip, table)
    assert (found.linear_xeb.value, found.normalised_xeb) == (pytest.approx(0.5), None)
    assert "used unchecked" in found.warnings[0]
    with pytest.raises(InputError, match="samples that list their amplitudes"):
        measure_xeb(chip, ["0" * 53, "1" * 53], max_seconds=0)


def test_too_few_shots_or_unpaired_lists_are_refused():
    circuit = random_circuit(GRID, 2)
    with pytest.raises(InputError, match="at least two shots"):
        measure_xeb(circuit, ["0" * 12])
    with pytest.raises(InputError, match="2 circuits need a list of as many"):
        measure_xeb([circuit, circuit], [{"0" * 12: 5}])


@pytest.mark.parametrize("turned", [False, True])
def test_a_spectator_qubit_is_left_out_of_the_product(turned):
    circuit, counts = planted(16, 0.4, 20_000, 3)
    wider = QuantumCircuit(13, 12).compose(circuit.to_qiskit(), range(12))
    wider.remove_final_measurements()
    if turned:
        wider.h(12)
    found = measure_xeb(wider, {bits + "0": count for bits, count in counts.items()})
    assert near(found.over_patches.normalised_xeb, 0.4)


def test_stray_ones_an_overruled_order_and_a_bare_decay_are_warned_of():
    bell = QuantumCircuit(2, 3)
    bell.h(0)
    bell.cx(0, 1)
    bell.measure([0, 1], [0, 1])
    assert "never measures" in " ".join(measure_xeb(bell, {"001": 500, "111": 500}).warnings)
    found = measure_xeb(bell, {"0x0": 500, "0x3": 500}, bit_order="left-to-right")
    assert found.linear_xeb.value == pytest.approx(1)
    assert "bit order given is not used" in found.warnings[0]
    pairs = [planted(depth, 0.5, 1000, 0) for depth in (16, 20)]
    assert "lacks the circuits' spread" in measure_xeb(*zip(*pairs, strict=True)).warnings[0]


def test_samples_of_another_circuit_are_named_however_many_shots_they_have():
    pairs = [planted(16, 0.9, 2_000_000, seed) for seed in range(6)]
    circuits, counts = zip(*pairs, strict=True)

    def silent(*arguments):
        return [w for w in measure_xeb(*arguments).warnings if "bit order, and samples" in w]

    assert not silent(circuits, counts)
    # Two unrelated outputs overlap by chance, by many times the error of so many shots.
    strangers = [measure_xeb(circuits[0], other).linear_xeb for other in counts[1:]]
    assert max(each.value / each.stderr for each in strangers) > 5
    assert all(silent(circuits[0], other) for other in counts[1:])
    (warning,) = silent(circuits, (*counts[:4], counts[5], counts[4]))
    assert warning.startswith("samples 5, samples 6: ")


def test_a_signal_that_has_decayed_is_not_blamed_on_the_pairing():
    pairs = [planted(depth, np.exp(-0.2 * depth), 5000, depth) for depth in (10, 12, 40, 60)]
    assert not any("consistent with" in w for w in measure_xeb(*zip(*pairs, strict=True)).warnings)


def test_a_circuit_with_a_uniform_output_has_no_weight():
    pair = Processor(load_layout("chain-2"), "cz")
    pairs = [planted(d, 0.9 ** random_circuit(pair, d).depth, 10**5, d, pair) for d in (2, 4, 8)]
    without = measure_xeb(*zip(*pairs, strict=True))
    for cycles in (2, 3):
        flat = QuantumCircuit(2)
        flat.h([0, 1])
        for _ in range(cycles):
            flat.cz(0, 1)
            flat.barrier()
        uniform = dict.fromkeys(["00", "01", "10", "11"], 25_000)
        found = measure_xeb(*zip(*pairs, (flat, uniform), strict=True))
        assert (found.decay, found.normalised_xeb) == (without.decay, without.normalised_xeb)
        assert any(w.startswith("samples 4: the ideal output is uniform") for w in found.warnings)


def test_a_fit_to_linear_xeb_says_so():
    pairs = [planted(depth, np.exp(-0.05 * depth), 2000, depth) for depth in (12, 20)]
    found = measure_xeb(*zip(*pairs, strict=True))
    assert not any("fitted to linear" in w for w in found.warnings)
    wide = [random_circuit(Processor(load_layout("chain-26")), depth) for depth in (4, 8)]
    keys = [f"{n:026b}" for n in range(400)]
    listed = [{k: 2**-13 * (x + n % 2) ** 0.5 + 0j for n, k in enumerate(keys)} for x in (1.3, 0.9)]
    found = measure_xeb(wide, [keys, keys], amplitudes=listed)
    assert found.decay.error_per_cycle.value == pytest.approx(np.log(0.8 / 0.4) / 4)
    assert any("depths 4 and 8 the decay is fitted to linear XEB" in w for w in found.warnings)


@pytest.mark.parametrize("pairs", [1, 2])
def test_the_pauli_error_of_two_qubits_is_the_one_that_aer_applied(pairs):
    error, rng, circuits, counts = 0.06, np.random.default_rng(0), [], []
    channel = pauli_error(
        [(a + b, 1 - error if a + b == "II" else error / 15) for a in "IXYZ" for b in "IXYZ"]
    )
    for depth in (2, 5, 9, 14):
        ideal, noisy = QuantumCircuit(2 * pairs), QuantumCircuit(2 * pairs)
        for _ in range(depth):
            for a in range(0, 2 * pairs, 2):
                gate = random_unitary(4, rng)
                ideal.unitary(gate, [a, a + 1])
                noisy.unitary(gate, [a, a + 1])
                noisy.append(channel, [a, a + 1])
            ideal.barrier()
        noisy.save_probabilities_dict()
        chances = AerSimulator(method="density_matrix").run(noisy).result().data()["probabilities"]
        circuits.append(ideal)
        counts.append({hex(outcome): round(p * 1e9) for outcome, p in chances.items()})
    decay = measure_xeb(circuits, counts).decay
    assert decay.pauli_error_per_cycle.value == pytest.approx(1 - 0.94**pairs, rel=1e-5)
    assert decay.decay_constant.value == pytest.approx((1 - 16 * error / 15) ** pairs, rel=1e-5)
    assert decay.pauli_error_per_cycle.stderr == pytest.approx(
        15 / 16 * decay.decay_constant.stderr, rel=0.01
    )


def test_amplitudes_beside_the_counts_spare_a_large_circuit_its_simulation(tmp_path):
    chip, keys = random_circuit(Processor(load_layout("sycamore-53")), 12), ["0" * 53, "1" * 53]
    (tmp_path / "a_counts.json").write_text(json.dumps({keys[0]: 3, keys[1]: 1}))
    listed = {keys[1]: str(2**-26.5 * 1j), keys[0]: str(2**-26 + 0j)}
    (tmp_path / "a_amplitudes.json").write_text(json.dumps(listed))
    found = measure_xeb(chip, tmp_path / "a_counts.json", max_seconds=0)
    assert found.linear_xeb.value == pytest.approx((3 * 2 + 1) / 4 - 1)
    assert "read from a_amplitudes.json" in found.warnings[0]
