import numpy as np
import pytest

from qbrink import ques_theory, ques_times
from qbrink.circuits.ensembles import haar_unitaries


def sampled(qubits, time, count):
    """Return the eigenvalues' phases and the output of so many uniformly random U."""
    size = 1 << qubits
    blocks = haar_unitaries(count, 2 * size, np.random.default_rng(qubits))[:, :size, :size]
    values, vectors = np.linalg.eigh(blocks.conj().mT @ blocks)
    turns = np.exp(-1j * time * values)
    return turns, abs(np.einsum("cij,cj,cj->ci", vectors, turns, vectors[:, 0].conj())) ** 2


def agrees(values, mean):
    return abs(values.mean() - mean) < 3.5 * values.std() / len(values) ** 0.5


@pytest.mark.slow
@pytest.mark.parametrize(("qubits", "count"), [(1, 40_000), (2, 40_000), (4, 4000)])
@pytest.mark.parametrize("time", [1, 2.89, 4.81])
def test_the_means_agree_with_haar_sampling(qubits, count, time):
    theory, (turns, p), size = ques_theory(time, qubits), sampled(qubits, time, count), 1 << qubits
    assert agrees(p[:, 0], theory.zero)
    assert agrees(p[:, 0] ** 2, theory.zero_squared)
    assert agrees(size * (p[:, 1:] ** 2).sum(axis=1), theory.rest_squared)
    a = np.random.default_rng(0).permuted(turns, axis=1).T
    assert agrees((a[0] / a[1]).real, theory.h1)
    if qubits > 1:
        assert agrees((a[0] / a[1] * a[2] / a[3]).real, theory.h2)


@pytest.mark.parametrize("qubits", [3, 6, 12])
def test_theorem_13_as_printed_holds_to_the_first_order_in_one_over_n(qubits):
    n, theory = 2**qubits, ques_theory(3, qubits)
    h1, h2, below = theory.h1, theory.h2, (n + 1) * (n + 2) * (n + 3)
    assert theory.zero == pytest.approx(((n - 1) * h1 + 2) / (n + 1))
    square = (12 * (n + 1) + 12 * n * (n - 1) * h1 + (n - 1) * (n - 2) * (n - 3) * h2) / below
    # Bounded on both sides, since at three qubits 1 / n is about as large as the value itself.
    assert 0.5 < n * (square - theory.zero_squared) < 1.5
    rest = n * n + 3 * n + 6 - 2 * (n * n - n + 6) * h1 + (n - 2) * (n - 3) * h2
    assert 1 < n * (2 * (n - 1) * rest / below - theory.rest_squared) < 3


@pytest.mark.slow
def test_sampling_puts_the_threshold_at_2_89_and_not_at_the_published_2_26():
    times = ques_times()
    assert vars(times) == pytest.approx(
        {"threshold": 2.89, "optimal": 4.81, "published_threshold": 2.26}, abs=0.01
    )
    heavy = [128 * (sampled(7, t, 20)[1][:, 1:] ** 2).sum(axis=1).mean() for t in (2.26, 2.89)]
    assert heavy == pytest.approx([0.5, 1], abs=0.08)
    assert ques_times(12).optimal == pytest.approx(4.81, abs=0.005)


def test_large_sizes_tend_to_the_limit_smoothly():
    limit, sizes = ques_theory(3), (7, 8, 9, 10, 11, 12)
    gaps = [2**n * (ques_theory(3, n).h2 - limit.h2) for n in sizes]
    assert gaps == pytest.approx([gaps[-1]] * 6, rel=0.02)
    assert limit.gamma == pytest.approx(2 - 7 * limit.h1 + 4 * limit.h2)
