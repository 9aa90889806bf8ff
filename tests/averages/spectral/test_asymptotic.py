"""The spectral method against reference values, the dense operator, and curves over depth."""

import csv
import math

import numpy as np
import pytest

from irregular_layouts import GATES, irregular_processor, uneven_errors
from qbrink import (
    InputError,
    Layout,
    Noise,
    Processor,
    asymptotic_critical_noise,
    average_xeb,
    critical_noise,
    load_layout,
)
from qbrink.averages.spectral.ladders import SwapLadder
from qbrink.averages.spectral.modes import slowest_modes
from qbrink.averages.spectral.solve import seeds_on
from qbrink.averages.transition.asymptotic import ramp_for

slow = pytest.mark.slow


def processor_of(name, gate="iswap", one_qubit_gates="haar"):
    return Processor(load_layout(name), gate, one_qubit_gates=one_qubit_gates)


def growth_over_the_fidelity(processor, noise, depths):
    """Return the slope of ln(XEB / F^d), which in strong noise tends to ln(lambda / F)."""
    found = average_xeb(processor, noise, depths, precision="float64")
    return -np.diff(np.log(found.order_parameter))[0] / np.diff(depths)[0]


@pytest.mark.parametrize(
    ("name", "gate", "expected"),
    [
        ("chain-12", "cz", 0.26388),
        pytest.param("chain-16-link-8", "iswap", 0.32843, marks=slow),
        pytest.param("grid-4x4-ACBD", "iswap", 0.48427, marks=slow),
        pytest.param("grid-4x4-ABCDCDAB", "sycamore", 0.76169, marks=slow),
    ],
)
def test_the_dense_method_has_the_values_of_an_independent_program(name, gate, expected):
    found = asymptotic_critical_noise(processor_of(name, gate), method="dense")
    assert found.error_per_cycle.value == pytest.approx(expected, abs=5e-5)


@slow
def test_every_reference_value_holds(reference_data):
    with (reference_data / "reference/asymptotic-critical-noise.csv").open() as file:
        rows = [*csv.DictReader(file)]
    assert len(rows) >= 14
    for row in rows:
        name, expected = row["layout"], float(row["critical_error_per_cycle"])
        layout = reference_data / "data/layouts" / name if name.endswith(".json") else name
        found = asymptotic_critical_noise(processor_of(layout, row["gate"])).error_per_cycle
        assert found.high - found.low <= 0.01, name
        # That row is of a mode that truncation makes up: see the test of its sampled curves.
        if name != "sycamore-70-ABCDCDAB":
            assert found.value == pytest.approx(expected, abs=float(row["within"])), name


@pytest.mark.parametrize(
    ("name", "gate", "one_qubit_gates", "is_uneven", "depths"),
    [
        ("chain-12", "cz", "haar", False, [300, 360]),
        ("chain-12", "cz", "haar", True, [300, 360]),
        ("chain-10", "cz", "discrete", False, [200, 240]),
        ("all-to-all-60", "cz", "haar", False, [200, 240]),
    ],
)
def test_the_slopes_of_exact_curves_in_strong_noise_extrapolate_to_it(
    name, gate, one_qubit_gates, is_uneven, depths
):
    processor = processor_of(name, gate, one_qubit_gates)
    errors = uneven_errors(processor.layout, np.random.default_rng(1)) if is_uneven else None
    found, ramp = asymptotic_critical_noise(processor, errors), ramp_for(processor, errors)
    level = found.noise_scale or found.error_per_cycle.value
    near, far = (
        growth_over_the_fidelity(processor, ramp.at(factor * level), depths)
        for factor in (1.2, 1.3)
    )
    assert 1.2 - 0.1 * near / (far - near) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("seed", [0, *(pytest.param(k, marks=slow) for k in range(1, 10))])
def test_the_sparse_interval_holds_the_dense_value_on_irregular_layouts(seed):
    rng = np.random.default_rng(1000 + seed)
    processor = irregular_processor(12 + seed % 4, GATES[seed % 5], rng)
    errors = uneven_errors(processor.layout, rng)
    sparse, dense = (
        asymptotic_critical_noise(processor, errors, method=each) for each in ("sparse", "dense")
    )
    found = sparse.error_per_cycle
    assert found.low <= dense.error_per_cycle.value <= found.high < found.low + 0.01
    assert sparse.qubit_shares == pytest.approx(dense.qubit_shares, abs=0.03)


def sparse_rate(processor, error_per_cycle):
    ramp = ramp_for(processor, None)
    ladder = SwapLadder(processor, ramp, seeds_on(processor, ramp))
    for _ in range(4):
        ladder.climb()
    operator = ladder.operator
    return slowest_modes(operator, error_per_cycle, operator.fed_vector(), 0.3, 1e-5).rate


@slow
@pytest.mark.parametrize(
    ("name", "gate", "noise", "depths", "method", "within"),
    [
        ("chain-100-link-8", "iswap", 0.45, [240, 320], "mps", 0.002),
        ("grid-8x8-ABCD", "cz", 0.9, [48, 64], "sampled", 0.02),
    ],
)
def test_on_large_layouts_its_rate_is_the_slope_of_deep_curves(
    name, gate, noise, depths, method, within
):
    processor = processor_of(name, gate)
    assert processor.layout.qubits >= 60
    curve = average_xeb(
        processor, Noise(error_per_cycle=noise), depths, method=method, relative_error=0.05
    )
    slope = -np.diff(curve.ln_xeb)[0] / np.diff(depths)[0]
    assert slope == pytest.approx(sparse_rate(processor, noise), abs=within)
    assert slope < noise - 3 * within


@slow
def test_sampled_curves_rule_out_a_mode_that_truncation_makes_up():
    """A mode's rate rises with the noise, and is K at its critical K. So 0.785 is too low."""
    processor = processor_of("sycamore-70-ABCDCDAB")
    curve = average_xeb(processor, Noise(error_per_cycle=0.85), [24, 40], relative_error=0.05)
    assert -np.diff(curve.ln_xeb)[0] / 16 > 0.81
    assert asymptotic_critical_noise(processor).error_per_cycle.low > 0.85


@slow
def test_an_accidental_crossing_of_discrete_gates_is_not_the_answer():
    processor = processor_of("grid-4x4-ACBD", "iswap", "discrete")
    found = critical_noise(processor)
    assert 0.42 < found.error_per_cycle <= 0.423
    named = critical_noise(processor, depths=[24, 32])
    assert named.error_per_cycle == pytest.approx(0.5259, abs=1e-3)
    assert "has not settled, or is an accident" in named.warnings[0]


@slow
def test_sycamore_70_has_a_value_for_discrete_gates():
    found = asymptotic_critical_noise(processor_of("sycamore-70", "sycamore", "discrete"))
    assert found.is_settled
    assert found.error_per_cycle.value > 0.7


@slow
def test_nighthawk_gains_most_without_its_two_corners(reference_data):
    processor = processor_of(reference_data / "data/layouts/nighthawk-61.json", "cz")
    found = asymptotic_critical_noise(processor, drop=4)
    assert (found.dropped_qubits, found.error_per_cycle.low > 0.47) == ((5, 6, 45, 53), True)


def test_the_best_qubit_to_drop_is_that_of_trying_each():
    ring = [[(0, 1), (2, 3), (4, 5), (6, 7)], [(1, 2), (3, 4), (5, 6), (7, 0)]]
    layers = [*ring, [(0, 8), (1, 5), (2, 6), (3, 7)]]

    def without(dropped):
        kept = [[(a, b) for a, b in layer if dropped not in (a, b)] for layer in layers]
        moved = [[(a - (a > dropped), b - (b > dropped)) for a, b in layer] for layer in kept]
        found = asymptotic_critical_noise(Processor(Layout(8, moved), "cz")).error_per_cycle
        return found.value if found else 0

    found = asymptotic_critical_noise(Processor(Layout(9, layers), "cz"), drop=1)
    assert found.dropped_qubits == (max(range(9), key=without),)
    assert found.error_per_cycle.value == pytest.approx(without(*found.dropped_qubits), abs=1e-3)
    assert found.processor.layout.qubits == 8


@slow
def test_a_better_order_of_the_layers_has_the_value_of_that_layout():
    found = asymptotic_critical_noise(processor_of("grid-3x4-ACBD"), reorder=True)
    layers = load_layout("grid-3x4-ACBD").layers
    again = Processor(Layout(12, [layers[place] for place in found.layer_order]))
    value = asymptotic_critical_noise(again, method="dense").error_per_cycle.value
    assert found.error_per_cycle.value == pytest.approx(value, abs=0.005)
    assert value > 1.05 * found.unchanged_error_per_cycle.value


@pytest.mark.parametrize(
    ("processor", "reason"),
    [
        (processor_of("chain-6", "fsim(0, 0)"), "some mode never decays"),
        (Processor(Layout(4, [[(0, 1), (2, 3)]])), "separate"),
    ],
)
def test_a_layout_with_no_transition_gets_a_reason_and_no_number(processor, reason):
    found = asymptotic_critical_noise(processor)
    assert (found.error_per_cycle, reason in found.reason) == (None, True)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("chain-6", {"drop": -1}, "drop must be"),
        ("chain-6", {"tolerance": math.nan}, "tolerance"),
        ("chain-6", {"method": "spares"}, "Did you mean 'sparse'"),
        ("chain-40", {"method": "dense"}, "the dense method takes up to"),
        ("all-to-all-8", {"drop": 1}, "random pairing has no weak qubits"),
    ],
)
def test_bad_input_is_named(name, options, message):
    with pytest.raises(InputError, match=message):
        asymptotic_critical_noise(processor_of(name), **options)
