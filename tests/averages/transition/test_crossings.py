import csv
import math

import numpy as np
import pytest

from qbrink import InputError, Layout, Noise, Processor, average_xeb, critical_noise, load_layout
from qbrink.averages.points import Point, doubted, exact_point, with_error
from qbrink.averages.transition.crossings import crossing_depths, depth_crossing, noise_crossing
from qbrink.averages.weak_link import cut_of
from qbrink.circuits.ramp import Ramp
from qbrink.support.estimate import exactly

UNIFORM = Ramp(load_layout("chain-16"), Noise(), "error_per_cycle")


def test_reference_crossings(reference_data):
    with (reference_data / "reference/crossings.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert rows
    for row in rows:
        layout = load_layout(reference_data / f"data/layouts/{row['layout']}.json")
        depths = int(row["depth_a"]), int(row["depth_b"])
        found = critical_noise(Processor(layout, row["gate"]), depths=depths)
        assert found.error_per_cycle == pytest.approx(float(row["error_per_cycle"]), abs=0.002), row


@pytest.mark.slow
@pytest.mark.parametrize(("gate", "stay"), [("iswap", 1 / 4), ("cz", 1 / 2)])
def test_weak_links_tend_to_the_formula_from_below(gate, stay):
    ratios = []
    for period in (12, 24, 60):
        layout = load_layout(f"chain-16-link-{period}")
        found = critical_noise(Processor(layout, coupler_gates={(7, 8): gate}))
        assert found.weak_link_estimate == pytest.approx(2 * math.log(1 / stay) / period)
        ratios.append(found.error_per_cycle / found.weak_link_estimate)
    assert 0.85 < ratios[0] < ratios[2] < 1
    assert ratios[2] > 0.95


@pytest.mark.slow
@pytest.mark.parametrize("name", ["chain-16", "ring-16", "grid-4x4-ACBD", "grid-4x4-bridges-1"])
def test_the_search_finds_the_last_change_of_sign_on_a_fine_grid(name):
    processor = Processor(load_layout(name))
    found = critical_noise(processor)
    levels = [step / 50 for step in range(1, 100)]
    curves = [average_xeb(processor, Noise(error_per_cycle=k), found.depths) for k in levels]
    rising = [c.order_parameter[1] > c.order_parameter[0] for c in curves]
    last = max(level for level, rises in zip(levels, rising, strict=True) if rises)
    assert last < found.crossing_error_per_cycle < last + 0.02


def test_scaled_noise_gives_the_same_transition_as_the_uniform_noise_that_it_equals():
    processor = Processor(load_layout("chain-16-link-8"))
    uniform, scaled = critical_noise(processor), critical_noise(processor, Noise(qubit_errors=0.01))
    assert scaled.error_per_cycle == pytest.approx(uniform.error_per_cycle, abs=1e-4)
    expected_error = -math.expm1(-uniform.error_per_cycle / 16)
    assert 0.01 * scaled.noise_scale == pytest.approx(expected_error, rel=1e-3)


def test_drift_is_the_distance_from_the_shallower_crossing():
    processor = Processor(load_layout("chain-16"))
    shallow, all_three = (critical_noise(processor, depths=d) for d in ([16, 24], [16, 24, 32]))
    assert shallow.depth_drift is None
    moved = all_three.error_per_cycle - shallow.error_per_cycle
    assert all_three.depth_drift == pytest.approx(moved, abs=3e-5)
    assert abs(moved) > 1e-3


def test_a_crossing_that_disagrees_with_deep_circuits_is_flagged():
    far, near = (critical_noise(Processor(load_layout(n))) for n in ("chain-16", "chain-16-link-8"))
    assert far.error_per_cycle > 1.05 * far.crossing_error_per_cycle
    assert f"cross at {far.crossing_error_per_cycle:.3f}, which disagrees" in far.warnings[0]
    assert (near.is_asymptotic, near.warnings) == (True, ())


def test_accidental_crossings_in_weak_noise_are_passed_over():
    def ln_order_parameter(level, depth):
        return depth * min(0.01 * (level - 0.03) * (level - 0.13), 0.5 * (0.7 - level))

    assert noise_crossing(ln_order_parameter, UNIFORM, 24, 32).level.value == pytest.approx(
        0.7, abs=2e-5
    )


@pytest.mark.parametrize(
    ("name", "reason"), [("grid-4x4-bridges-0", "separate pieces"), ("chain-8", "curves merge")]
)
def test_no_crossing_comes_with_a_reason(name, reason):
    found = critical_noise(Processor(load_layout(name)), depths=[16, 24, 32])
    assert found.error_per_cycle is None
    assert reason in found.no_crossing_reason


@pytest.mark.parametrize(
    "gates", [{"gate": "fsim(pi/2, pi)"}, {"coupler_gates": {(5, 6): np.eye(4)}}]
)
def test_gates_that_do_not_entangle_give_no_crossing(gates):
    found = critical_noise(Processor(load_layout("chain-12"), **gates))
    assert found.error_per_cycle is None
    assert "do not entangle" in found.no_crossing_reason


def test_a_crossing_that_only_the_shallower_depths_have_is_mentioned():
    processor = Processor(load_layout("chain-14"))
    shallow = critical_noise(processor, depths=[16, 24]).error_per_cycle
    reason = critical_noise(processor, depths=[16, 24, 32]).no_crossing_reason
    assert f"at 16 and 24 cycles they cross at {shallow:.3f}" in reason


def test_fixed_errors_past_the_transition_are_named_as_the_cause():
    ramp = Ramp(UNIFORM.layout, Noise(coupler_errors=0.06), "error_per_cycle")
    found = noise_crossing(lambda level, depth: -depth * (0.05 + level / 2), ramp, 24, 32)
    assert "under the listed errors alone" in found.reason


def test_readout_error_does_not_end_the_search():
    processor = Processor(load_layout("grid-4x4"))
    without, with_readout = (
        critical_noise(processor, Noise(coupler_errors=0.003, readout_errors=error))
        for error in (0, 0.02)
    )
    assert with_readout.error_per_cycle == pytest.approx(without.error_per_cycle, rel=0.05)


@pytest.mark.parametrize(
    "call",
    [
        lambda layout: critical_noise(layout),
        lambda layout: critical_noise(Processor(layout), 0.01),
        lambda layout: average_xeb(Processor(layout), 0.3, 8),
        lambda layout: average_xeb(layout, Noise(), 8),
        lambda layout: Processor("chain-4"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(call):
    with pytest.raises(InputError, match=r"expected a \w+, not a \w+\. Pass"):
        call(load_layout("chain-4"))


def test_curves_that_never_part_have_no_crossing():
    found = noise_crossing(lambda level, depth: 0.001 * depth, UNIFORM, 24, 32)
    assert found.level is None
    assert "highest noise" in found.reason


@pytest.mark.parametrize("depths", [[24], [24, 24], [24, 30]])
def test_depths_must_be_whole_periods_apart(depths):
    with pytest.raises(InputError, match=r"period, 8.*Try \[16, 24, 32\]"):
        crossing_depths(load_layout("chain-16-link-8"), depths)


def crossing_of_leads(leads, error=0.0):
    large = [Point(with_error(lead, error), exactly(1)) for lead in leads]
    found = depth_crossing([2, 4, 8, 10][: len(leads)], [exact_point(0, 1)] * len(leads), large)
    return found and (found.value, found.low, found.high)


def test_depth_crossing_needs_the_larger_system_to_lead_first():
    assert crossing_of_leads([3, 1, -3]) == (5, 5, 5)
    assert crossing_of_leads([3, 2, 1]) is None
    assert crossing_of_leads([-1, -2, -3]) is None
    assert crossing_of_leads([3, 1e-7, -1e-7]) is None


def test_depth_crossing_counts_only_leads_beyond_their_errors():
    assert crossing_of_leads([3, 1, -3], error=0.1) == pytest.approx((5, 4.8, 5.2))
    assert crossing_of_leads([3, 0.1, -0.1, 0.1], error=0.1) is None
    assert (
        depth_crossing(
            [1, 2, 3],
            [exact_point(0, 1)] * 3,
            [exact_point(1, 1), doubted("no"), exact_point(-1, 1)],
        )
        is None
    )


def test_the_weak_link_of_a_layout_without_halves_is_found():
    shuffle = [5, 2, 7, 0, 9, 4, 11, 1, 8, 3, 10, 6]
    layers = load_layout("chain-12-link-10").layers
    layout = Layout(12, [[(shuffle[a], shuffle[b]) for a, b in layer] for layer in layers])
    assert cut_of(Processor(layout)).links_per_cycle == pytest.approx(1 / 10)
