import numpy as np
import pytest
from qiskit import QuantumCircuit

import qbrink
from hard_circuits import as_text, circuit_on, random_bits
from qbrink.hardness.contraction import frugal
from qbrink.networks.planning import LocalContractor, Sums


@pytest.mark.slow
@pytest.mark.parametrize("gate", ["sycamore", "haar"])
@pytest.mark.parametrize("fidelity", [1, 0.3, 0.1])
def test_samples_have_the_xeb_that_was_asked_for(gate, fidelity):
    circuit = circuit_on("grid-4x4", 16, gate)
    found = qbrink.frugal_samples(circuit, 20_000, fidelity=fidelity, seed=1)
    measured = qbrink.measure_xeb(circuit, found.samples).normalised_xeb
    assert found.samples.shots == 20_000
    assert found.fidelity.value == pytest.approx(fidelity, rel=0.05)
    assert measured.value == pytest.approx(fidelity, abs=3 * measured.stderr + 0.1 * fidelity)


def test_the_weight_of_some_slices_is_their_true_fidelity():
    circuit = circuit_on("grid-4x4", 16, "fsim(1.5, 0.5)")
    every = (np.arange(1 << 16)[:, None] >> np.arange(16) & 1).astype(np.uint8)
    sums = LocalContractor(np.dtype(complex), 2)(circuit, every, 1 / 8)
    part, whole = sums.summed(0, sums.planned), qbrink.amplitudes(circuit, as_text(every))
    weight = np.vdot(part, part).real
    assert sums.planned / sums.slices == 1 / 8
    assert abs(np.vdot(whole, part)) ** 2 / weight == pytest.approx(weight, rel=0.1)


def test_slices_that_weigh_too_little_are_doubled():
    asked = []

    def summed(first, stop):
        asked.append((first, stop))
        return np.full(4, 0.5 if first == 2 else 0.01)

    sums = Sums(8, 1, summed)
    weights, is_whole = frugal.candidate_weights(
        circuit_on("chain-2", 1), None, 0.2, lambda *_: sums
    )
    assert (asked, is_whole, weights.mean() > 0.2) == ([(0, 1), (1, 2), (2, 4)], False, True)


def test_small_pieces_and_measurements_are_sampled_exactly():
    source = QuantumCircuit(4, 4)
    source.h(0), source.cx(0, 2), source.x(3), source.measure([0, 2, 3], [3, 1, 0])
    found = qbrink.frugal_samples(source, 400)
    assert set(found.samples.bitstrings()) == {"1000", "1101"}


def test_a_peaked_output_is_refused():
    with pytest.raises(qbrink.InputError, match="too far from Porter-Thomas"):
        qbrink.frugal_samples(circuit_on("chain-30", 2, "cz"), 100)


def test_xeb_switches_to_contraction_beyond_a_state_vector():
    circuit, told = circuit_on("chain-44", 8, "haar"), []
    found = qbrink.measure_xeb(circuit, as_text(random_bits(50, 44)), announce=told.append)
    scaled = 2**44 * abs(qbrink.amplitudes(circuit, as_text(random_bits(50, 44)))) ** 2
    assert found.linear_xeb.value == pytest.approx(scaled.mean() - 1)
    assert (len(told), found.ideal_xeb) == (1, None)
    assert any("take the ideal output to be Porter-Thomas" in each for each in found.warnings)


def test_xeb_by_contraction_equals_that_by_state_vector():
    circuit = circuit_on("grid-3x4", 12).patched([range(8), range(8, 12)])
    shots = qbrink.frugal_samples(circuit, 500).samples
    first, second = (qbrink.measure_xeb(circuit, shots, method=m) for m in ("auto", "contraction"))
    assert second.linear_xeb.value == pytest.approx(first.linear_xeb.value)
    assert second.over_patches.log_xeb.value == pytest.approx(first.over_patches.log_xeb.value)


def test_a_flat_output_is_not_taken_for_a_peaked_one():
    source = QuantumCircuit(24)
    source.h(range(24))
    source.cz(range(23), range(1, 24))
    assert qbrink.frugal_samples(source, 10).clipped == 0
