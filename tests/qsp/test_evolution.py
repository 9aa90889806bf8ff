import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

import qbrink
from qbrink import Phases, evolution_phases

BEST_TIME = 4.8096
X = np.cos(np.linspace(0, np.pi / 2, 2001))
H = 1.5707963
# Table 3 of the Supplement to Dong, Whaley and Lin, up to the middle of each symmetric list.
TABLE_3 = {
    3.027e-2: [-2.7731963, 2.7942520, -H, 2.5930970, -H, -0.6434012],
    9.406e-5: [
        -2.7731963,
        2.8229351,
        -H,
        -2.5716144,
        -H,
        -3.1056796,
        -H,
        -1.1677625,
        H,
        -0.6437954,
    ],
    1.644e-6: [
        *(-1.5893341, -0.3207550, 2.8668325, -2.9662972, -1.1921175, -0.4528806, 1.5270366),
        *(1.6658052, -0.2379487, -2.9130657, 0.3245889, 0.7863552, -1.3306612, -0.2863103),
    ],
}
TABLE_2 = {6: 5.543e-3, 8: 5.805e-4, 10: 5.230e-6, 14: 3.332e-6, 18: 9.535e-8, 20: 1.107e-8}


def true_error(phases, time):
    return np.abs(phases.evaluate(X) - np.exp(-1j * time * X**2)).max()


def through_qiskit(angles, x):
    """Return the corner of Fig. 1's circuit for a U whose block is the number x."""
    circuit = QuantumCircuit(1)
    for step, angle in enumerate(angles[::-1]):
        if step:
            circuit.ry((-1) ** step * 2 * np.arccos(x), 0)
        circuit.rz(-2 * angle, 0)
    return Operator(circuit).data[0, 0]


@pytest.mark.parametrize(("error", "half"), TABLE_3.items())
def test_the_printed_phases_give_the_printed_errors(error, half):
    phases = Phases(half + half[-2::-1], "circuit")
    # The seven printed digits move the smallest error by a few percent.
    assert true_error(phases, BEST_TIME) == pytest.approx(error, rel=2e-3, abs=2e-7)
    points = X[::20]
    found = -np.array([through_qiskit(phases.angles, x) for x in points])
    assert np.abs(found - np.exp(-1j * BEST_TIME * points**2)).max() == pytest.approx(
        error, rel=0.02, abs=2e-7
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("time", "degree", "published"),
    [
        *((1, degree, error) for degree, error in TABLE_2.items()),
        *((BEST_TIME, 2 * len(half) - 2, error) for error, half in TABLE_3.items()),
    ],
)
def test_own_phases_are_as_good_as_the_published_ones(time, degree, published):
    phases = evolution_phases(time, degree=degree)
    assert phases.degree == degree
    assert phases.max_error < 1.5 * published
    assert true_error(phases, time) == pytest.approx(phases.max_error, rel=0.01, abs=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize(("time", "error"), [(0, 1e-9), (-2, 1e-6), (60, 1e-3)])
def test_an_accuracy_is_reached_at_any_time(time, error):
    assert true_error(evolution_phases(time, error=error, convention="circuit"), time) <= error


@pytest.mark.slow
def test_a_high_degree_is_made_up_from_pieces():
    phases = evolution_phases(18, degree=70)
    assert (phases.degree, true_error(phases, 18) < 2e-3) == (70, True)


def test_repeating_phases_keeps_theorem_14():
    phases = evolution_phases(1, degree=8)
    for times in (1, 3, 10):
        assert true_error(phases.repeated(times), times) <= times**2 * phases.max_error


@pytest.mark.parametrize(
    ("options", "message"),
    [({"degree": 5}, "must be even, not 5"), ({}, "either"), ({"error": np.nan}, "error must be")],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(qbrink.InputError, match=message):
        evolution_phases(1, **options)


def test_a_time_is_split_only_where_that_fits_better():
    assert evolution_phases(7, degree=20).max_error < 1e-3
