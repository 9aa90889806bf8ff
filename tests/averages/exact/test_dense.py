import csv
import math

import numpy as np
import pytest
from scipy.stats import sem, unitary_group

from density_matrices import CLIFFORDS, DISCRETE, mean_of_all_circuits, sampled_circuits
from qbrink import InputError, Layout, Noise, Processor, average_xeb, load_layout
from qbrink.circuits.gates import as_gate
from qbrink.circuits.processor import gate_on

TRIANGLE = Layout(3, [[(0, 1)], [(2, 1)], [], [(0, 2)]])
EVERY_ERROR = {
    "error_per_cycle": 0.05,
    "qubit_errors": [0.01, 0.04, 0.0],
    "idle_errors": [0.03, 0.01, 0.05],
    "coupler_errors": {(0, 1): 0.08, (1, 2): 0.02},
    "readout_errors": [0.02, 0.05, 0.1],
}
ANY_UNITARY = unitary_group.rvs(4, random_state=5)
GATE_SETS = {"haar": CLIFFORDS, "discrete": DISCRETE}


def assert_matches_all_circuits(processor, noise, depths):
    found = average_xeb(processor, Noise(**noise), depths, precision="float64")
    for index, depth in enumerate(depths):
        expected = mean_of_all_circuits(
            processor.layout,
            lambda pair: gate_on(processor, pair).unitary,
            noise,
            depth,
            GATE_SETS[processor.one_qubit_gates],
        )
        assert (found.xeb[index], found.fidelity[index]) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    "gate", ["iswap", "cz", "ecr", "sycamore", "sqrt-iswap", "fsim(0.4, 1.1)", ANY_UNITARY]
)
def test_two_state_chain_is_the_mean_over_all_circuits(gate):
    assert_matches_all_circuits(Processor(TRIANGLE, gate), EVERY_ERROR, [1, 3, 6])


@pytest.mark.slow
@pytest.mark.parametrize("gate", ["iswap", "cz", "sycamore", "fsim(0, 0.7)"])
def test_three_state_chain_is_the_mean_over_all_circuits(gate):
    processor = Processor(TRIANGLE, gate, one_qubit_gates="discrete")
    assert_matches_all_circuits(processor, EVERY_ERROR, [1, 2, 3, 6])


@pytest.mark.slow
@pytest.mark.parametrize("one_qubit_gates", GATE_SETS)
def test_gates_may_differ_by_coupler(one_qubit_gates):
    others = {(2, 1): "cz", (2, 3): "sycamore"}
    layout = load_layout("ring-4")
    processor = Processor(layout, coupler_gates=others, one_qubit_gates=one_qubit_gates)
    assert_matches_all_circuits(processor, {"error_per_cycle": 0.2}, [3])


@pytest.mark.slow
@pytest.mark.parametrize("one_qubit_gates", GATE_SETS)
@pytest.mark.parametrize("gate", ["iswap", "haar"])
def test_both_chains_match_sampled_random_circuits(gate, one_qubit_gates):
    processor = Processor(TRIANGLE, gate, one_qubit_gates=one_qubit_gates)
    found = average_xeb(processor, Noise(**EVERY_ERROR), 4)
    discrete, unitary = one_qubit_gates == "discrete", as_gate(gate).unitary
    samples = sampled_circuits(TRIANGLE, unitary, EVERY_ERROR, 4, discrete, 4000, seed=1)
    for mean, sample in zip((found.xeb[0], found.fidelity[0]), samples, strict=True):
        assert abs(mean - sample.mean()) < 4 * sem(sample) < 0.06 * mean


@pytest.mark.parametrize("gate", ["ecr", "cx", "sqrt-iswap", ANY_UNITARY])
def test_a_gate_with_no_three_state_chain_is_refused(gate):
    with pytest.raises(InputError, match="no three-state chain"):
        average_xeb(Processor(TRIANGLE, gate, one_qubit_gates="discrete"), Noise(), 4)


@pytest.mark.slow
@pytest.mark.parametrize(("precision", "tolerance"), [("float32", 1e-4), ("float64", 1e-9)])
def test_reference_values(reference_data, precision, tolerance):
    with (reference_data / "reference/average-xeb.csv").open() as file:
        rows = list(csv.DictReader(file))
    checked = 0
    for row in rows:
        layout = load_layout(reference_data / f"data/layouts/{row['layout']}.json")
        if layout.qubits <= 20:
            noise = Noise(error_per_cycle=float(row["error_per_cycle"]))
            processor, depth = Processor(layout, row["gate"]), int(row["depth"])
            found = average_xeb(processor, noise, depth, precision=precision)
            expected = float(row["xeb"]), float(row["fidelity"])
            assert (*found.xeb, *found.fidelity) == pytest.approx(expected, rel=tolerance, abs=0), (
                row
            )
            checked += 1
    assert checked > 20


def test_without_noise_xeb_runs_from_product_states_to_haar_states():
    found = average_xeb(Processor(load_layout("grid-4x5")), Noise(), [0, 200])
    assert found.xeb == pytest.approx([(4 / 3) ** 20 - 1, (2**20 - 1) / (2**20 + 1)], rel=1e-5)
    assert found.fidelity == pytest.approx([1, 1], rel=1e-5)


def test_one_evolution_gives_the_same_as_one_for_each_depth():
    processor, noise = Processor(load_layout("grid-3x6")), Noise(error_per_cycle=0.7)
    together = average_xeb(processor, noise, [9, 2, 30, 9])
    apart = [average_xeb(processor, noise, depth).xeb[0] for depth in (9, 2, 30, 9)]
    assert together.depths == (9, 2, 30, 9)
    assert together.xeb == pytest.approx(apart, rel=1e-5, abs=0)
    assert together.digital_fidelity == pytest.approx(
        np.exp(-0.7 * np.array(together.depths)), rel=1e-6, abs=0
    )
    assert together.order_parameter == pytest.approx(together.digital_fidelity / together.xeb)


def test_xeb_far_below_the_smallest_float_keeps_its_digits():
    # A Haar gate on two qubits always leaves the same mixture, so each cycle is one factor.
    decay = 1 - 4 / 3 * (1 - math.exp(-1 / 2))
    per_cycle, last_cycle = (2 * decay + 3 * decay**2) / 5, (2 * decay + decay**2) / 5
    processor = Processor(Layout(2, [[(0, 1)]]), "haar")
    found = average_xeb(processor, Noise(error_per_cycle=1), 2000)
    assert found.xeb[0] == 0
    expected = 1999 * math.log(per_cycle) + math.log(last_cycle)
    assert found.ln_xeb[0] == pytest.approx(expected, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "one_qubit_gates"),
    [("chain-18-link-18", "haar"), ("grid-4x5-bridges-0", "haar"), ("ring-9", "discrete")],
)
@pytest.mark.parametrize("error_per_cycle", [0, 0.4, 3, 12])
def test_float32_agrees_with_float64(name, one_qubit_gates, error_per_cycle):
    processor = Processor(load_layout(name), "sycamore", one_qubit_gates=one_qubit_gates)
    noise = Noise(error_per_cycle=error_per_cycle, readout_errors=0.02)
    single, double = (
        average_xeb(processor, noise, [5, 24, 100], precision=p) for p in ("float32", "float64")
    )
    assert single.ln_xeb == pytest.approx(double.ln_xeb, abs=1e-5)
    assert single.fidelity == pytest.approx(double.fidelity, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("chain-46", {"depths": 4}, r"46 qubits need 256 TiB .* at most \d+ qubits"),
        ("chain-4", {"depths": -1}, "a depth must be a whole number"),
        ("chain-4", {"depths": [2.5]}, "a depth must be a whole number"),
        ("chain-4", {"depths": []}, "depths is empty"),
        ("chain-4", {"depths": 4, "precision": "float"}, "Did you mean 'float"),
        ("chain-4", {"depths": 4, "method": "exakt"}, "Did you mean 'exact'"),
        ("chain-4", {"depths": 4, "threads": 0}, "threads must be"),
    ],
)
def test_bad_arguments_are_refused(name, arguments, message):
    with pytest.raises(InputError, match=message):
        average_xeb(Processor(load_layout(name)), Noise(), **{"method": "exact"} | arguments)
