import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import qbrink
from hard_circuits import best_fidelity, circuit_on
from qbrink.circuits.circuit import selected
from qbrink.hardness.mps.entanglement import fidelity_bounds
from qbrink.hardness.mps.schmidt import schmidt


def operator_on(state, circuit, stages):
    """Apply some stages of a circuit by Qiskit. The state has an axis for each qubit."""
    part = selected(circuit, np.isin(circuit.stages, stages)).to_qiskit()
    vector = Statevector(state.T.ravel()).evolve(part.remove_final_measurements(inplace=False))
    return vector.data.reshape(state.shape).T


def truncated(state, left, bond):
    u, values, v = np.linalg.svd(state.reshape(1 << left, -1), full_matrices=False)
    kept = values[:bond] @ values[:bond]
    return ((u[:, :bond] * values[:bond]) @ v[:bond]).reshape(state.shape) / kept**0.5, kept


@pytest.mark.parametrize("period", [1, 3])
def test_two_blocks_equal_truncating_qiskits_state(period):
    circuit = circuit_on("grid-4x3", 12, "sycamore")
    start = np.zeros([2] * 12, complex)
    start.flat[0] = 1
    state, estimate = start, 1
    for first in range(0, 13, period):
        state = operator_on(state, circuit, range(2 * first, 2 * (first + period)))
        state, kept = truncated(state, 6, 10)
        estimate *= kept
    exact = operator_on(start, circuit, range(25))
    found = qbrink.simulate_mps(
        circuit, 10, form="two-block", cut=range(6), cycles_per_truncation=period
    )
    assert found.estimated_fidelity.value == pytest.approx(estimate, rel=1e-6)
    assert found.fidelity.value == pytest.approx(abs(np.vdot(exact, state)) ** 2, rel=1e-6)
    assert found.xeb.value == pytest.approx(4096 * (abs(exact * state) ** 2).sum() - 1, rel=1e-6)


@pytest.mark.parametrize("form", ["chain", "two-block"])
@pytest.mark.parametrize("middle", [None, 0, 3])
def test_a_full_bond_is_exact(form, middle):
    circuit = circuit_on("grid-2x3", 7, "haar")
    found = qbrink.simulate_mps(circuit, 8, form=form, middle_cycles=middle)
    assert (found.fidelity.value, found.estimated_fidelity.value) == pytest.approx((1, 1))
    assert found.fidelity.stderr == 0


@pytest.mark.slow
@pytest.mark.parametrize(("layout", "form"), [("chain-16", "chain"), ("grid-4x4", "two-block")])
def test_the_estimate_is_near_the_true_overlap_and_both_respect_the_bounds(layout, form):
    circuit = circuit_on(layout, 12, "sycamore")
    exact, before = schmidt(circuit, tuple(range(8))), 0
    for bond in (16, 32, 64):
        found = qbrink.simulate_mps(circuit, bond, form=form, cut=range(8))
        bounds = fidelity_bounds(bond, -np.log2(exact.purity), 8, 8)
        assert found.estimated_fidelity.value == pytest.approx(found.fidelity.value, rel=0.2)
        assert before < found.fidelity.value <= best_fidelity(exact, bond) + 1e-9
        assert best_fidelity(exact, bond) <= min(bounds.analytic, bounds.numerical) + 1e-9
        before = found.fidelity.value


@pytest.mark.slow
def test_a_closed_simulation_beats_an_open_one_and_its_errors_cover_all_bitstrings():
    circuit, options = (
        circuit_on("grid-3x3", 14, "sycamore"),
        {"form": "two-block", "middle_cycles": 4},
    )
    whole = qbrink.simulate_mps(circuit, 4, bitstrings=512, **options)
    assert (
        whole.fidelity.value > 2 * qbrink.simulate_mps(circuit, 4, form="two-block").fidelity.value
    )
    assert whole.estimated_fidelity.value == pytest.approx(whole.fidelity.value, rel=0.25)
    runs = [qbrink.simulate_mps(circuit, 4, bitstrings=60, seed=s, **options) for s in range(12)]
    for key in ("fidelity", "xeb"):
        truth, found = getattr(whole, key).value, [getattr(run, key) for run in runs]
        assert 0.5 < np.sqrt(np.mean([((e.value - truth) / e.stderr) ** 2 for e in found])) < 1.7


def test_a_long_chain_has_only_the_estimate():
    found = qbrink.simulate_mps(circuit_on("chain-60", 10, "cz"), 8)
    assert (found.fidelity, found.xeb) == (None, None)
    assert 0.1 < found.estimated_fidelity.value < 0.9999


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"form": "two-block"}, "needs .* of memory"),
        ({"form": "ring"}, "unknown form"),
        ({"form": "two-block", "cut": []}, "some of the qubits"),
        ({"cycles_per_truncation": 0}, "whole number"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(qbrink.InputError, match=message):
        qbrink.simulate_mps(circuit_on("sycamore-70", 8), 64, **options)


def test_a_closed_simulation_finds_the_few_bitstrings_of_a_ghz_state():
    source = QuantumCircuit(12)
    source.h(0)
    source.cx(range(11), range(1, 12))
    found = qbrink.simulate_mps(source, 4, form="two-block", middle_cycles=2)
    assert (found.fidelity.value, found.xeb.value) == pytest.approx((1, 2047))
