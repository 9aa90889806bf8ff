import numpy as np
import pytest
from scipy import special, stats

from hard_circuits import first_cycles
from planted import qiskit_state
from qbrink import boixo_circuit, porter_thomas
from qbrink.simulate.spectrum import spectrum_of
from qbrink.xeb.porter_thomas import compared, converged_depth


def test_random_states_are_at_the_expected_values_with_the_stated_spread():
    draws = np.random.default_rng(0).dirichlet(np.ones(512), size=2000)
    found = [compared(spectrum_of(probabilities), 0) for probabilities in draws]
    sigmas = [each.entropy_sigmas for each in found]
    assert (np.mean(sigmas), np.std(sigmas)) == pytest.approx((0, 1), abs=0.07)
    assert np.mean([each.moments[:3] for each in found], axis=0) == pytest.approx(1, abs=0.03)
    assert np.var([each.ideal_xeb for each in found]) == pytest.approx(4 / 512, rel=0.15)
    assert np.mean([each.ks_p_value < 0.05 for each in found]) < 0.05


def test_each_depth_has_the_statistics_of_the_circuit_cut_there():
    circuit = boixo_circuit(3, 3, 60, seed=1)
    found = porter_thomas(circuit)
    for depth in (0, 7, 20, 60):
        chances, step = (
            np.abs(qiskit_state(first_cycles(circuit, depth))) ** 2,
            found.by_depth[depth],
        )
        assert step.entropy == pytest.approx(stats.entropy(chances))
        assert step.ideal_xeb == pytest.approx(512 * chances @ chances - 1, abs=1e-9)
        assert step.moments[-1] == pytest.approx(
            np.mean(chances**10) / (511 * special.beta(11, 511))
        )
        assert step.ks_distance == pytest.approx(stats.kstest(chances, "beta", (1, 511)).statistic)
    assert found.by_depth[0].ks_p_value < 1e-9 < 0.01 < found.by_depth[-1].ks_p_value
    outside = [abs(step.entropy_sigmas) > 4 for step in found.by_depth]
    assert outside[found.converged_depth - 1 :] == [True] + [False] * (61 - found.converged_depth)


def test_converged_means_staying_within_bounds():
    assert converged_depth([9, 1, -5, 3, 0]) == 3
    assert converged_depth([0, 0, 5]) is None
