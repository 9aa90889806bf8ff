import math

import numpy as np
import pytest

from hard_circuits import recounted
from planted import qiskit_state
from qbrink import (
    InputError,
    Processor,
    contraction_cost,
    cost_against_memory,
    load_layout,
    measure_xeb,
    postselected_samples,
    random_circuit,
    read_contraction,
)
from qbrink.hardness.contraction.postselection import postselection_gain

pytestmark = pytest.mark.usefixtures("_untimed_searches")


def circuit_on(layout, depth, gate="iswap", seed=0):
    return random_circuit(Processor(load_layout(layout), gate), depth, seed)


@pytest.mark.parametrize(("kept", "candidates"), [(1, 8), (5, 4), (200, 30)])
def test_the_gain_is_that_of_gaussian_amplitudes(kept, candidates):
    rng, fidelity = np.random.default_rng(0), 0.3
    shape = 2, 1_000_000 // kept // candidates, kept * candidates
    ideal, other = (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / math.sqrt(2)
    rough = np.abs(math.sqrt(fidelity) * ideal + math.sqrt(1 - fidelity) * other)
    scores = np.take_along_axis(np.abs(ideal) ** 2, rough.argsort()[:, -kept:], 1).mean(axis=1) - 1
    error = scores.std() / math.sqrt(len(scores))
    assert abs(scores.mean() - fidelity * postselection_gain(kept, candidates)) < 3 * error < 0.03


@pytest.mark.parametrize(
    ("layout", "depth", "fidelity", "shots", "candidates"),
    [
        ("grid-4x4-ABCD", 20, 0.25, 800, 10),
        pytest.param("grid-4x4-ABCD", 20, 1, 80, 100, marks=pytest.mark.slow),
        pytest.param("grid-4x5-ABCD", 20, 0.125, 2000, 50, marks=pytest.mark.slow),
        pytest.param("grid-4x6-ABCD", 20, 0.0625, 4000, 20, marks=pytest.mark.slow),
    ],
)
def test_postselected_samples_score_as_the_model_says(layout, depth, fidelity, shots, candidates):
    circuit = circuit_on(layout, depth)
    found = postselected_samples(circuit, shots, fidelity=fidelity, candidates_per_shot=candidates)
    assert 0.95 * fidelity <= found.fidelity.value < 2.2 * fidelity
    scored = measure_xeb(circuit, found.samples).linear_xeb
    assert abs(scored.value - found.xeb.value) < 3 * found.xeb.stderr < 0.35 * found.xeb.value
    assert scored.value > 1.5 * found.fidelity.value
    if circuit.qubits == 16:
        ideal = 2**16 * np.abs(qiskit_state(circuit)) ** 2
        rows = [int(bits, 2) for bits in found.samples.bitstrings()]
        assert ideal[rows].mean() - 1 == pytest.approx(scored.value)


def test_postselection_needs_one_piece_with_many_bitstrings():
    circuit = circuit_on("grid-3x4", 12)
    for arguments in ((circuit, 100), (circuit.patched([range(4)]), 1)):
        with pytest.raises(InputError, match="one piece, with at least eight times"):
            postselected_samples(*arguments)
    few = contraction_cost(circuit, samples=100, xeb=0.5, seconds=0.05)
    assert (few.candidates, few.fidelity, few.xeb) == (None, 0.5, 0.5)
    assert few.fidelity_multiply_adds == few.multiply_adds


def test_matching_an_xeb_is_cheaper_than_matching_it_as_a_fidelity(tmp_path):
    circuit = circuit_on("grid-5x6-ABCD", 16)
    found = contraction_cost(circuit, samples=10, xeb=0.01, width=14, seconds=1.5, threads=1)
    assert found.xeb == pytest.approx(0.01)
    assert found.fidelity == pytest.approx(0.01 / postselection_gain(10, found.candidates))
    assert 1.5 < found.fidelity_multiply_adds / found.multiply_adds < 15
    found.save(path := tmp_path / "tree.json")
    again = read_contraction(path)
    assert (again.multiply_adds, again.xeb) == (recounted(path), found.xeb)
    assert again.multiply_adds == found.multiply_adds


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"xeb": 0.1}, "number of samples"),
        ({"xeb": 0.1, "samples": 5, "fidelity": 0.1}, "no fidelity"),
        ({"xeb": 1.5, "samples": 5}, "xeb"),
        ({"candidates": 10, "samples": 5}, "Give that XEB"),
        ({"xeb": 0.1, "samples": 5, "candidates": 2}, "candidates"),
        ({"start": 5}, "earlier cost or its file"),
    ],
)
def test_a_job_that_makes_no_sense_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        contraction_cost(circuit_on("chain-4", 2), **arguments)


@pytest.mark.slow
def test_more_memory_never_costs_more_and_each_tree_keeps_its_limit(tmp_path):
    found = cost_against_memory(
        circuit_on("sycamore-53", 16), samples=1000, xeb=0.01, seconds=4, threads=1
    )
    costs = [each.multiply_adds for each in found.values()]
    assert costs == sorted(costs, reverse=True)
    assert found["one GPU"].peak_bytes <= 128 << 30
    assert found["all RAM"].job.memory == 9408 << 40
    for name, each in found.items():
        each.save(path := tmp_path / f"{name}.json")
        assert read_contraction(path).multiply_adds == recounted(path) == each.multiply_adds
        assert each.multiply_adds <= each.fidelity_multiply_adds
