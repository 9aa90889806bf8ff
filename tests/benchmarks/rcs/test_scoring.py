"""Telling a circuit's kind and scoring its shots, against state vectors and density matrices."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit import transpile

import qbrink
from planted_experiments import recipe_on, uneven_noise
from qbrink.benchmarks.rcs.error_model import ErrorModel
from qbrink.benchmarks.rcs.instances import layers_for, mirror_outcome
from qbrink.benchmarks.rcs.rehearsal import rehearsed
from qbrink.benchmarks.rcs.scoring import Limits, score
from qbrink.circuits.gates import rotation
from qbrink.simulate.cancelling import certain_outcome, is_same_unitary
from qbrink.support.estimate import product_of_means
from trapped_ions import mirror_qasm

LIMITS = Limits(24)


def circuits_of(kind, name="grid-3x3-ABCD", gate="cz", depth=8, circuits=2):
    recipe = recipe_on(name, gate, [kind], [depth], circuits)
    return [layers_for(recipe, instance).circuit() for instance in recipe.instances()]


def ideal_shots(circuit, shots=4000):
    return qbrink.simulate_noisy(circuit, qbrink.Noise()).sample(shots)


@pytest.mark.parametrize("kind", ["full", "patched", "mirror", "clifford"])
@pytest.mark.parametrize("gate", ["cz", "iswap"])
def test_each_kind_is_told_from_its_gates_and_scores_one_with_no_noise(kind, gate):
    circuit, _ = circuits_of(kind, gate=gate)
    found = score(circuit, ideal_shots(circuit), LIMITS)
    assert (found.shape.kind, found.shape.depth, found.gate.name) == (kind, 8, gate)
    assert found.raw.value == pytest.approx(1, abs=4 * found.raw.stderr + 1e-9)


@pytest.mark.parametrize("kind", ["full", "patched", "mirror", "clifford"])
def test_shots_that_are_read_backwards_are_refused(kind):
    circuit, _ = circuits_of(kind, "grid-3x4-ABCD", depth=12)
    samples = rehearsed(circuit, qbrink.Noise(), 4000, 0)
    backwards = qbrink.read_samples([*samples.bitstrings()], circuit, bit_order="right-to-left")
    with pytest.raises(qbrink.InputError, match="read backwards"):
        score(circuit, backwards, LIMITS)


@pytest.mark.parametrize("basis", [["rz", "sx", "cz"], ["u", "cx"], ["rz", "rx", "rzz"]])
@pytest.mark.parametrize("gate", ["cz", "sycamore"])
def test_a_transpiled_mirror_keeps_its_outcome_and_its_depth(basis, gate):
    recipe = recipe_on("grid-6x6-ABCD", gate, ["mirror"], [12], circuits=2)
    instance = next(recipe.instances())
    designed, outcome = layers_for(recipe, instance).circuit(), mirror_outcome(recipe, instance)
    circuit = qbrink.read_circuit(transpile(designed.to_qiskit(), basis_gates=basis))
    found = score(circuit, qbrink.read_samples({outcome: 3, 36 * "0": 1}, circuit), LIMITS)
    assert (found.shape.kind, found.shape.depth, found.raw.value) == ("mirror", 12, 0.75)
    assert is_same_unitary(circuit, designed)


@pytest.mark.parametrize("seed", range(4))
def test_a_randomly_compiled_mirror_with_no_barriers_has_its_state_vectors_outcome(seed, tmp_path):
    text, outcome, graph = mirror_qasm(10, 4 + 2 * seed, np.random.default_rng(seed))
    (file := tmp_path / "x.qasm").write_text(text)
    circuit, bits = qbrink.read_circuit(file), "".join(map(str, outcome))
    assert abs(qbrink.amplitudes(circuit, [bits])[0]) == pytest.approx(1)
    assert certain_outcome(circuit) == outcome
    found = score(circuit, qbrink.read_samples({bits: 2}, circuit), LIMITS)
    assert found.shape.forward == tuple(tuple(sorted(map(tuple, map(sorted, c)))) for c in graph)


def test_a_mirror_with_one_wrong_gate_is_refused():
    circuit, _ = circuits_of("mirror", "grid-4x4-ABCD", depth=12)
    samples = qbrink.read_samples({16 * "0": 5}, circuit)
    for wrong in np.flatnonzero(circuit.targets[:, 1] < 0)[[0, 40, -1]]:
        matrices = circuit.matrices.copy()
        matrices[wrong, :2, :2] = rotation(0.3, 1) @ matrices[wrong, :2, :2]
        broken = replace(circuit, matrices=matrices)
        with pytest.raises(qbrink.InputError, match="does not undo"):
            score(broken, samples, LIMITS)
        assert not is_same_unitary(broken, circuit)


def test_a_clifford_circuits_score_is_that_of_its_density_matrix():
    layout = qbrink.load_layout("grid-3x3-ABCD")
    noise = uneven_noise(layout, np.random.default_rng(0), 0.004, 0.004, 0.02, 0.03)
    for circuit in circuits_of("clifford", circuits=4):
        exact = qbrink.simulate_noisy(circuit, noise).sample(10**10)
        found = score(circuit, exact, LIMITS)
        model = ErrorModel(9, found.gate, noise, is_calibrated=True)
        [predicted] = np.exp(model.ln_scores([found.shape], np.ones(2)))
        assert 0.05 < predicted < 0.6
        assert found.raw.value == pytest.approx(predicted, abs=5e-5)
        on_stim = score(circuit, rehearsed(circuit, noise, 100_000, 1), LIMITS).raw
        assert on_stim.value == pytest.approx(predicted, abs=4 * on_stim.stderr)


def test_a_clifford_circuit_with_a_uniform_output_is_refused():
    from qiskit import QuantumCircuit

    graph_state = QuantumCircuit(3)
    _ = graph_state.h(range(3)), graph_state.cz(0, 1), graph_state.cz(1, 2)
    circuit = qbrink.read_circuit(graph_state)
    with pytest.raises(qbrink.InputError, match="fixes no parity"):
        score(circuit, ideal_shots(circuit), LIMITS)


def test_a_contraction_gives_the_linear_xeb_of_a_state_vector():
    circuit, _ = circuits_of("elided", "grid-3x4-ABCD")
    samples = rehearsed(circuit, qbrink.Noise(), 300, 0)
    assert "too large" in score(circuit, samples, Limits(8)).unscored
    found = score(circuit, samples, Limits(8, contraction_seconds=60))
    assert found.shape.unnormalised == found.shape.pieces
    linear = qbrink.measure_xeb(circuit, samples).linear_xeb.value
    assert found.raw.value == pytest.approx(linear, rel=1e-4)


def test_the_error_of_a_product_allows_for_bursts_that_spoil_all_patches():
    rng, found = np.random.default_rng(0), []
    for _ in range(2000):
        scores = (rng.random(500) < 0.5) * 2.0 + rng.normal(0, 0.3, (3, 500))
        found.append(product_of_means(scores, np.ones(500, dtype=int)))
    spread = np.std([each.value for each in found])
    # With independent patches it would be 0.6 times as large.
    assert np.mean([each.stderr for each in found]) == pytest.approx(spread, rel=0.06)
