import json

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2

import qbrink
from commands import answer, run
from planted import qiskit_state

SEED = np.random.default_rng(0).bytes(300_000)


class Lab:
    def __init__(self, layout, depth=20):
        self.circuit = qbrink.random_circuit(
            qbrink.Processor(qbrink.load_layout(layout), "sycamore"), depth
        )
        self.bits, self.ideal = self.circuit.qubits, np.abs(qiskit_state(self.circuit)) ** 2
        self.size = len(self.ideal)

    def honest(self, shots, fidelity=0.4, seed=0):
        chances = fidelity * self.ideal / self.ideal.sum() + (1 - fidelity) / self.size
        return np.random.default_rng(seed).choice(self.size, shots, p=chances)

    def text(self, indices):
        return [f"{index:0{self.bits}b}" for index in indices]

    def failed(self, indices, **options):
        checks = qbrink.check_samples(self.circuit, self.text(indices), **options)
        return {each.name for each in checks if not each.passed}

    def certified(self, indices, **options):
        return qbrink.certify_randomness(self.circuit, self.text(indices), SEED, **options)


@pytest.fixture(scope="module")
def large():
    return Lab("grid-4x4")


@pytest.fixture(scope="module")
def small():
    return Lab("ring-10", 30)


@pytest.mark.slow
@pytest.mark.parametrize("shots", [2000, 60_000])
@pytest.mark.parametrize("fidelity", [0.3, 1])
def test_honest_samples_pass_with_honest_p_values(small, large, shots, fidelity):
    for lab in (small, large):
        runs = (lab.text(lab.honest(shots, fidelity, seed)) for seed in range(3))
        checks = [c for each in runs for c in qbrink.check_samples(lab.circuit, each, honest=True)]
        assert min(each.p_value for each in checks) > 1e-3


@pytest.mark.parametrize("shots", [3000, 1_000_000])
def test_samples_with_gate_and_readout_noise_pass(small, shots):
    noise = qbrink.Noise(coupler_errors=0.005, readout_errors=0.02)
    truth = qbrink.simulate_noisy(small.circuit, noise)
    found = qbrink.certify_randomness(small.circuit, truth.sample(shots), SEED)
    limit = truth.linear_xeb.value / (small.size * small.ideal @ small.ideal - 1)
    assert 0.4 * limit < found.least_fidelity < limit


def test_uniform_and_reversed_samples_are_refused(large):
    with pytest.raises(qbrink.InputError, match=r"cannot be told from zero.*more shots"):
        large.certified(large.honest(20_000, 0))
    with pytest.raises(qbrink.InputError, match=r"cannot be told from zero.*reversed bit order"):
        large.certified(large.honest(20_000), bit_order="right-to-left")


def test_a_lopsided_classical_source_cannot_win_by_its_number_of_shots(small):
    rng = np.random.default_rng(0)
    sources = rng.dirichlet(np.full(small.size, 4), 30)
    lucky = sources[np.argmax(sources @ small.ideal)]
    counts = dict(
        zip(small.text(range(small.size)), rng.multinomial(10**8, lucky).tolist(), strict=True)
    )
    assert qbrink.measure_xeb(small.circuit, counts).linear_xeb.low > 0.02
    with pytest.raises(qbrink.InputError, match="cannot be told from zero"):
        qbrink.certify_randomness(small.circuit, counts, SEED)


def test_noise_that_dwells_on_one_string_gains_nothing_even_on_the_likeliest(small):
    rng = np.random.default_rng(0)
    shots = np.append(rng.integers(small.size, size=95_000), [small.ideal.argmax()] * 5000)
    assert qbrink.measure_xeb(small.circuit, small.text(shots)).linear_xeb.low > 0.2
    with pytest.raises(qbrink.InputError, match=r"cannot be told from zero.*not shots"):
        small.certified(shots)


def test_many_shots_hide_neither_a_cluster_nor_copies(small):
    rng, indices = np.random.default_rng(0), np.arange(small.size)
    chances = small.ideal * (indices < 256)
    assert {"bias", "repeats"} <= small.failed(
        rng.choice(indices, 10**5, p=chances / chances.sum())
    )
    assert "repeats" in small.failed(np.tile(small.honest(500), 200)[1:])


def test_one_poor_readout_is_no_fault(large):
    shots = large.honest(200_000, 0.1)
    lost = np.random.default_rng(1).random(len(shots)) < 0.35
    assert large.failed(shots & ~lost.astype(int)) == set()


def test_the_fidelity_can_be_capped_where_xeb_overstates_it():
    circuit = qbrink.random_circuit(qbrink.Processor(qbrink.load_layout("grid-3x4"), "sycamore"), 8)
    noisy = qbrink.simulate_noisy(circuit, qbrink.GateNoise(two_qubit=0.04))
    shots, cap = noisy.sample(10**6), noisy.digital_fidelity
    free, capped = (
        qbrink.certify_randomness(circuit, shots, SEED, max_fidelity=f) for f in (1, cap)
    )
    assert free.least_fidelity > capped.least_fidelity == cap
    assert free.output_bits > capped.output_bits


@pytest.mark.parametrize(("open_bits", "each"), [(5, 4), (12, 150)])
def test_clustered_samples_with_the_right_xeb_are_caught(large, open_bits, each):
    """A spoofer contracts with some qubits left open, and draws several strings from each batch."""
    rng, batches = np.random.default_rng(0), large.ideal.reshape(-1, 1 << open_bits)
    chosen = rng.choice(len(batches), 600 // each, replace=False)
    drawn = [rng.choice(1 << open_bits, each, False, batches[b] / batches[b].sum()) for b in chosen]
    indices = (chosen[:, None] << open_bits | np.array(drawn)).ravel()
    assert qbrink.measure_xeb(large.circuit, large.text(indices)).linear_xeb.value > 0.6
    assert large.failed(indices) - {"bias"} == {"hamming"}
    with pytest.raises(qbrink.InputError, match="hamming test fails"):
        large.certified(indices)


def test_samples_picked_for_their_probability_are_caught(large):
    rng, heaviest = np.random.default_rng(0), np.argsort(large.ideal)[::-1]
    assert "truncated_xeb" in large.failed(heaviest[:500])
    salted = np.append(heaviest[:100], rng.integers(large.size, size=2400))
    assert "truncated_xeb" in large.failed(salted)
    pairs = rng.integers(large.size, size=(5000, 2))
    assert "distribution" in large.failed(pairs[range(5000), large.ideal[pairs].argmax(axis=1)])


def test_copies_and_lost_order_are_caught(small, large):
    shots = large.honest(5000)
    assert "repeats" in large.failed(np.append(shots, shots[:500]))
    assert "repeats" in large.failed(np.unique(shots))
    dense = small.honest(50_000)
    assert "repeats" in small.failed(np.tile(dense, 2))
    grouped = sorted(dense, key=np.random.default_rng(0).permutation(small.size).__getitem__)
    for spoilt in (np.sort(dense), grouped, np.append(dense, dense[:99])):
        assert small.failed(spoilt, honest=True) == {"order"}
    assert large.failed(np.sort(shots), honest=True) == {"order"}


def test_the_entropy_follows_the_assumptions(large):
    shots = large.honest(10_000)
    honest, default, wary = (
        large.certified(shots, **o) for o in ({"honest": True}, {}, {"oversampling": 3})
    )
    assert 0.3 < default.least_fidelity < 0.4
    planned = qbrink.entropy_bounds(16, 10_000, default.least_fidelity, epsilon=5e-7)
    assert (honest.min_entropy_bits, default.min_entropy_bits) == pytest.approx(
        (planned.honest, planned.reordered), 0.01
    )
    assert 0 < wary.output_bits < default.output_bits < default.min_entropy_bits - 44
    assert large.certified(np.sort(shots)).output == default.output
    assert large.certified(shots, epsilon=1e-12).output_bits < default.output_bits


def test_counts_have_only_their_own_entropy(small):
    shots = small.honest(200_000)
    counts = dict(zip(small.text(range(small.size)), np.bincount(shots).tolist(), strict=True))
    found = qbrink.certify_randomness(small.circuit, counts, SEED)
    assert found.output == small.certified(shots).output
    assert 3000 < found.min_entropy_bits < np.log2(2 * np.pi * np.e * np.bincount(shots)).sum() / 2
    with pytest.raises(qbrink.InputError, match="lost the order"):
        qbrink.certify_randomness(small.circuit, counts, SEED, honest=True)


def test_circuits_that_are_not_random_are_refused():
    circuit = QuantumCircuit(8)
    circuit.h(0)
    with pytest.raises(qbrink.InputError, match="separate pieces"):
        qbrink.certify_randomness(circuit.measure_all(False), ["0" * 8] * 9, SEED)
    circuit.cx(0, range(1, 8))
    with pytest.raises(qbrink.InputError, match="far from Porter-Thomas"):
        qbrink.certify_randomness(circuit.measure_all(False), ["0" * 8] * 9, SEED)


def test_googles_samples_pass(reference_data):
    folder, name = reference_data / "data/sycamore", "m14_s0_e0_pEFGH"
    found = qbrink.certify_randomness(
        folder / f"circuit_n12_{name}.qsim", folder / f"counts_n12_{name}.json", SEED
    )
    assert 0.3 < found.least_fidelity < 0.38
    files = folder / f"circuit_n30_{name}.qsim", folder / f"amplitudes_n30_{name}_10000.txt"
    found = qbrink.certify_randomness(*files, SEED, honest=True, trust_amplitudes=True)
    assert (found.fidelity.value, len(found.warnings)) == (pytest.approx(0.076179, abs=1e-6), 2)


@pytest.fixture
def files(small, tmp_path):
    circuit = QuantumCircuit(small.bits).compose(
        small.circuit.to_qiskit().remove_final_measurements(False)
    )
    (tmp_path / "c.qasm").write_text(qasm2.dumps(circuit.decompose("unitary")))
    (tmp_path / "s.txt").write_text("\n".join(small.text(small.honest(5000))))
    (tmp_path / "seed").write_bytes(SEED)
    return ["randomness", "c.qasm", "s.txt", "--seed-file", "seed", "--out", "bits"]


@pytest.mark.slow
def test_the_command_writes_the_bits_and_states_its_assumptions(files, tmp_path):
    found = answer(*files, folder=tmp_path)
    alone = qbrink.certify_randomness(tmp_path / "c.qasm", tmp_path / "s.txt", SEED)
    assert (tmp_path / "bits").read_bytes() == alone.output
    assert found["min_entropy_bits"] > found["output_bits"] == 8 * len(alone.output)
    assert (tmp_path / "bits").stat().st_mode & 0o077 == 0
    assert "simulated by an adversary" in json.dumps(found)
    said = " ".join(run(*files, "--extractor", "HMAC", folder=tmp_path).stdout.split())
    assert ("hmac (heuristic)" in said, "simulated by an adversary" in said) == (True, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (["--bits", "80000"], "too little entropy"),
        (["--seed-file", "short"], "seed is too short"),
        (["--bit-order", "right-to-left"], "cannot be told from zero"),
        (["--out", "seed"], "would replace the input"),
    ],
)
def test_a_refusal_writes_nothing(files, tmp_path, change, message):
    (tmp_path / "short").write_bytes(SEED[:64])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = run(*files, *change, "--json", folder=tmp_path)
    assert (done.returncode, done.stdout, message in done.stderr) == (2, "", True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
