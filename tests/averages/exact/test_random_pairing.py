import math
from functools import reduce
from itertools import permutations

import numpy as np
import pytest
from scipy.stats import unitary_group

from density_matrices import CLIFFORDS, DISCRETE, mean_of_all_circuits
from qbrink import InputError, Layout, Noise, Processor, load_layout
from qbrink.averages.chains import CHAINS, gate_matrix
from qbrink.averages.exact.random_pairing import _cycle_matrix, hamming_average, hamming_seconds
from qbrink.averages.transition.crossings import noise_crossing
from qbrink.circuits.noise import PlacedNoise
from qbrink.circuits.ramp import Ramp

EVERY_NOISE = Noise(
    error_per_cycle=0.2,
    qubit_errors=0.01,
    idle_errors=0.07,
    coupler_errors=0.05,
    readout_errors=0.03,
)
RANDOM_GATE = unitary_group.rvs(4, random_state=1)
# A swap with unequal phases: asymmetric, yet within the three-state chain.
LOPSIDED_GATE = np.diag(np.exp([0, 0.3j, 1.1j, 2.9j]))[[0, 2, 1, 3]]


def all_to_all(qubits, gate="haar", one_qubit_gates="haar"):
    return Processor(load_layout(f"all-to-all-{qubits}"), gate, one_qubit_gates=one_qubit_gates)


def averages(processor, noise, depths):
    return np.array(hamming_average(processor, PlacedNoise(noise, processor.layout), depths))


def mean_of_all_pairings(processor, noise, depths):
    """Evolve the weights of all strings, with each cycle averaged over all orders of the qubits."""
    n, chain = processor.layout.qubits, CHAINS[processor.one_qubit_gates]

    def on_occupied(factor, states=chain.states):
        return np.diag([1, *[factor] * (states - 1)])

    def on_all(factor):
        return reduce(np.kron, [factor] * n)

    gate = gate_matrix(processor.gate, processor.one_qubit_gates)
    pair = on_occupied(1 - 16 / 15 * noise.coupler_errors, len(gate)) @ gate
    idle = on_occupied(1 - 4 / 3 * noise.idle_errors)
    layer = reduce(np.kron, [pair] * (n // 2) + [idle] * (n % 2)).reshape([chain.states] * 2 * n)
    orders = [[*order, *(n + q for q in order)] for order in permutations(range(n))]
    mean_layer = sum(map(layer.transpose, orders)).reshape(chain.states**n, -1) / len(orders)
    errors = np.array([noise.qubit_errors, 1 - math.exp(-noise.error_per_cycle / n)])
    cycle = on_all(on_occupied(np.prod(1 - 4 / 3 * errors)) @ chain.mixing) @ mean_layer
    visible = on_all(chain.visible @ on_occupied(1 - 2 * noise.readout_errors))
    start = on_all(chain.mixing @ chain.start)
    weights = np.array([np.linalg.matrix_power(cycle, depth) @ start for depth in depths])
    return np.array([weights[:, 1:] @ visible[1:], weights.sum(axis=1) / 2**n])


@pytest.mark.parametrize(
    ("qubits", "gate", "one_qubit_gates"),
    [
        *((n, RANDOM_GATE, "haar") for n in (2, 3, 5, 6)),
        *((n, LOPSIDED_GATE, "discrete") for n in (2, 3, 4, 5)),
        (4, "haar", "haar"),
        (5, "sycamore", "discrete"),
    ],
)
def test_the_chain_is_the_mean_over_all_pairings(qubits, gate, one_qubit_gates):
    processor, depths = all_to_all(qubits, gate, one_qubit_gates), [0, 1, 2, 3, 11]
    expected = mean_of_all_pairings(processor, EVERY_NOISE, depths)
    np.testing.assert_allclose(np.exp(averages(processor, EVERY_NOISE, depths)), expected, 1e-12)


@pytest.mark.parametrize(
    ("gate", "one_qubit_gates", "gate_set"),
    [(RANDOM_GATE, "haar", CLIFFORDS), (LOPSIDED_GATE, "discrete", DISCRETE)],
)
def test_two_cycles_agree_with_density_matrices(gate, one_qubit_gates, gate_set):
    def mean_with(second):
        layout = Layout(3, [[(0, 1)], [second]])
        noise = {kind: [getattr(EVERY_NOISE, kind)] * 3 for kind in vars(EVERY_NOISE)}
        noise["error_per_cycle"] = EVERY_NOISE.error_per_cycle
        noise["coupler_errors"] = dict.fromkeys(layout.couplers, EVERY_NOISE.coupler_errors)
        return mean_of_all_circuits(layout, lambda _: gate, noise, 2, gate_set)

    expected = np.mean([mean_with(pair) for pair in permutations(range(3), 2)], axis=0)
    first_qubit_idle = Layout(3, [[(2, 1)]], random_pairing=True)
    processor = Processor(first_qubit_idle, gate, one_qubit_gates=one_qubit_gates)
    np.testing.assert_allclose(np.exp(averages(processor, EVERY_NOISE, [2]))[:, 0], expected, 1e-10)


@pytest.mark.slow
def test_deep_noiseless_circuits_reach_porter_thomas_at_a_size_that_overflows_floats():
    ln_xeb, ln_fidelity = averages(all_to_all(1040), Noise(), [0, 100])
    np.testing.assert_allclose(ln_xeb, [1040 * math.log(4 / 3), 0], atol=1e-9)
    np.testing.assert_allclose(ln_fidelity, 0, atol=1e-9)


@pytest.mark.parametrize("error_per_cycle", [0.3, 40, 1300])
def test_one_cycle_keeps_its_digits_at_any_noise(error_per_cycle):
    decay = 1 + 4 / 3 * math.expm1(-error_per_cycle / 1040)
    # The pairs are independent, and a Haar gate spreads 3 strings evenly over 6 + 9.
    xeb_of_pair, total_of_pair = (3 * (6 * x + 9 * x**2) / 15 for x in (decay / 3, decay))
    expected = [
        math.log(math.expm1(520 * math.log1p(xeb_of_pair))),
        520 * math.log((1 + total_of_pair) / 4),
    ]
    found = averages(all_to_all(1040), Noise(error_per_cycle=error_per_cycle), [1])
    np.testing.assert_allclose(found[:, 0], expected, rtol=0, atol=1e-9)


def test_in_strong_noise_the_lightest_strings_outlive_a_far_larger_bulk():
    n, decay = 1040, 1 + 4 / 3 * math.expm1(-3 / 1040)
    # Few occupied sites seldom meet, so each stays single with chance 2/5 and decays alone.
    shallow, deep = averages(all_to_all(n), Noise(error_per_cycle=3), [900, 901])[0]
    assert deep < math.log(np.finfo(float).tiny)
    assert deep - shallow == pytest.approx(math.log(2 / 5 * decay), abs=0.01)


def test_uniform_noise_reuses_the_matrix():
    _cycle_matrix.cache_clear()
    for level in np.linspace(0.1, 1, 10):
        averages(all_to_all(9), Noise(error_per_cycle=level, idle_errors=0.013), [2])
    assert _cycle_matrix.cache_info().misses == 1


def crossing(processor):
    ramp = Ramp(processor.layout, Noise(), "error_per_cycle")

    def ln_order_parameter(level, depth):
        return -level * depth - averages(processor, ramp.at(level), [depth])[0, 0]

    return noise_crossing(ln_order_parameter, ramp, 24, 32).level.value


@pytest.mark.parametrize(("gate", "limit"), [("haar", math.log(5 / 2)), ("iswap", math.log(3))])
def test_the_critical_noise_tends_to_the_rate_at_which_a_single_site_spreads(gate, limit):
    sizes = np.array([40, 80, 160])
    crossings = [crossing(all_to_all(qubits, gate)) for qubits in sizes]
    assert np.polyfit(1 / sizes, crossings, 2)[-1] == pytest.approx(limit, abs=0.001)


@pytest.mark.parametrize(
    ("processor", "message"),
    [
        (Processor(load_layout("chain-4")), "only for random pairing"),
        (all_to_all(2001), r"at most 2000 qubits\."),
        (all_to_all(61, "cz", "discrete"), 'at most 60 qubits, or one_qubit_gates = "haar"'),
        (all_to_all(4, "ecr", "discrete"), "no three-state chain"),
    ],
)
def test_what_the_chain_cannot_take_is_refused(processor, message):
    with pytest.raises(InputError, match=message):
        hamming_seconds(processor, [4])
    with pytest.raises(InputError, match=message):
        averages(processor, Noise(), [4])
