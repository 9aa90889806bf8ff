import csv
import math
from dataclasses import astuple

import numpy as np
import pytest
from scipy.stats import unitary_group
from threadpoolctl import threadpool_limits

from qbrink import Layout, Noise, Processor, average_xeb, load_layout
from qbrink.averages.mps import evolution as mps_evolution
from qbrink.averages.mps.convergence import mps_average
from qbrink.averages.mps.cost import mps_seconds
from qbrink.averages.mps.evolution import Evolution
from qbrink.circuits.noise import PlacedNoise

# Both sides round.
SLACK = 1e-12


def by_mps(processor, noise, depths, **limits):
    return mps_average(processor, PlacedNoise(noise, processor.layout), depths, **limits)


def at_one_rank(processor, noise, depth, fidelity, rank=4):
    evolution = Evolution(processor, PlacedNoise(noise, processor.layout), [depth])
    return evolution.run(fidelity, 0, rank)[0]


def assert_within_its_error(processor, noise, depths, **limits):
    found = by_mps(processor, noise, depths, **limits)
    exact = average_xeb(processor, noise, depths, method="exact", precision="float64", threads=1)
    assert np.all(abs(np.exp(found.ln_xeb) - exact.xeb) <= exact.xeb * (found.xeb_error + SLACK))
    ratio = np.exp(found.ln_fidelity) / exact.fidelity
    assert np.all(abs(ratio - 1) <= found.fidelity_error + SLACK)
    return found


def renumbered(name, seed):
    layout = load_layout(name)
    new = np.random.default_rng(seed).permutation(layout.qubits).tolist()
    return Layout(layout.qubits, [[(new[a], new[b]) for a, b in layer] for layer in layout.layers])


def every_error(layout, seed):
    random = np.random.default_rng(seed)
    return Noise(
        error_per_cycle=0.1,
        qubit_errors=random.uniform(0, 0.03, layout.qubits),
        idle_errors=random.uniform(0, 0.03, layout.qubits),
        coupler_errors={pair: random.uniform(0, 0.05) for pair in layout.couplers},
        readout_errors=random.uniform(0, 0.2, layout.qubits),
    )


@pytest.mark.parametrize(
    ("name", "gate", "one_qubit_gates"),
    [
        ("chain-2", "iswap", "haar"),
        ("ring-15", "haar", "haar"),
        ("grid-2x8", "cz", "haar"),
        ("grid-3x5", unitary_group.rvs(4, random_state=5), "haar"),
        ("grid-4x3-EFGH", "sycamore", "haar"),
        ("chain-11", "iswap", "discrete"),
        ("ring-9", "cz", "discrete"),
        ("grid-2x4", "sycamore", "discrete"),
    ],
)
def test_any_gates_noise_and_numbering_match_the_exact_method(name, gate, one_qubit_gates):
    layout = renumbered(name, seed=1)
    others = {layout.couplers[0]: "fsim(0, 0.7)"}
    processor = Processor(layout, gate, coupler_gates=others, one_qubit_gates=one_qubit_gates)
    found = assert_within_its_error(processor, every_error(layout, 2), [0, 1, 4, 9])
    assert found.converged
    assert max(*found.xeb_error, *found.fidelity_error) <= 1e-6


def test_a_layer_may_be_empty():
    layout = Layout(4, [[(1, 0), (2, 3)], [], [(2, 1), (0, 3)]])
    processor = Processor(layout, "fsim(0.4, 1.1)")
    assert assert_within_its_error(processor, every_error(layout, 3), [2, 7]).converged


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "gate", "one_qubit_gates", "error_per_cycle", "depths"),
    [
        ("grid-5x4-EFGH", "sycamore", "haar", 0.2, [3, 10]),
        ("grid-3x6", "iswap", "haar", 3, [9, 24]),
        ("ring-12", "sycamore", "discrete", 0.05, [4, 5, 6]),
        ("grid-3x4", "iswap", "discrete", 0.4, [8, 16]),
    ],
)
def test_the_error_holds_when_the_bond_stops_early(
    name, gate, one_qubit_gates, error_per_cycle, depths
):
    processor = Processor(load_layout(name), gate, one_qubit_gates=one_qubit_gates)
    noise = Noise(error_per_cycle=error_per_cycle)
    found = assert_within_its_error(processor, noise, depths, tolerance=0.1)
    assert found.converged
    assert found.xeb_error.max() > 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("error_per_cycle", [6, 16 * math.log(4) - 1e-3])
def test_tiny_xeb_keeps_its_digits(error_per_cycle):
    processor = Processor(load_layout("ring-16-link-4"))
    found = assert_within_its_error(processor, Noise(error_per_cycle=error_per_cycle), [60])
    assert found.converged
    assert found.ln_xeb[0] < math.log(1e-30)


@pytest.mark.slow
def test_reference_values_at_100_qubits(reference_data):
    with (reference_data / "reference/average-xeb.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["layout"].startswith("chain-100")]
    assert len(rows) == 3
    for row in rows:
        layout = load_layout(reference_data / f"data/layouts/{row['layout']}.json")
        noise = Noise(error_per_cycle=float(row["error_per_cycle"]))
        processor, depth = Processor(layout, row["gate"]), int(row["depth"])
        ln_xeb = at_one_rank(processor, noise, depth, fidelity=False)
        assert math.exp(ln_xeb) == pytest.approx(float(row["xeb"]), rel=1e-6, abs=0)
    found = by_mps(processor, noise, [depth])
    assert found.converged
    assert found.ln_xeb[0] == pytest.approx(ln_xeb, abs=1e-6)


def test_without_noise_xeb_runs_from_product_states_to_haar_states():
    found = by_mps(Processor(load_layout("chain-300")), Noise(), [0])
    assert found.ln_xeb[0] == pytest.approx(300 * math.log(4 / 3), rel=1e-12)
    deep = at_one_rank(Processor(load_layout("chain-60")), Noise(), 120, fidelity=False)
    assert deep == pytest.approx(0, abs=1e-8)


def test_a_sector_that_starts_at_2_to_the_minus_60_can_come_to_carry_the_fidelity():
    # With no gate between them, the fidelities of the two halves multiply. The noisy half ends
    # fully mixed, and so is empty in all that is left.
    half = load_layout("chain-60")
    layers = [[*layer, *((a + 60, b + 60) for a, b in layer)] for layer in half.layers]
    noise = Noise(qubit_errors=[0.2] * 60 + [0.002] * 60)
    both = at_one_rank(Processor(Layout(120, layers)), noise, 24, fidelity=True)
    quiet = at_one_rank(Processor(half), Noise(qubit_errors=0.002), 24, fidelity=True)
    assert both == pytest.approx(quiet - 60 * math.log(2), abs=1e-5)


@pytest.mark.slow
def test_a_fidelity_far_below_xeb_is_not_lost():
    processor, noise = Processor(load_layout("chain-160")), Noise(error_per_cycle=2)
    xeb, fidelity = (at_one_rank(processor, noise, 40, which) for which in (False, True))
    assert xeb - fidelity > math.log(1e18)
    # Errors that cancel each other add a little to the chance of no error at all.
    assert 0 < fidelity + 2 * 40 < 1
    finer = at_one_rank(processor, noise, 40, fidelity=True, rank=5)
    assert fidelity == pytest.approx(finer, abs=1e-10)


@pytest.mark.slow
def test_the_budget_stops_the_bond_and_says_so():
    processor, noise = Processor(load_layout("grid-4x5")), Noise(error_per_cycle=1)
    short = assert_within_its_error(processor, noise, [16], tolerance=1e-10, most_seconds=1.5)
    assert not short.converged
    assert 1e-10 < short.xeb_error[0] < 1
    nothing = by_mps(processor, noise, [16], most_seconds=0)
    assert (nothing.converged, nothing.bond, nothing.xeb_error[0]) == (False, 0, math.inf)


def test_results_repeat_whatever_the_threads_and_the_room_for_guides(monkeypatch):
    processor, noise = Processor(load_layout("grid-3x6")), Noise(error_per_cycle=0.6)
    with threadpool_limits(limits=1):
        first = by_mps(processor, noise, [11], tolerance=1e-3)
    monkeypatch.setattr(mps_evolution, "MOST_GUIDE_BYTES", 0)
    with threadpool_limits(limits=2):
        second = by_mps(processor, noise, [11], tolerance=1e-3)
    np.testing.assert_equal(astuple(first), astuple(second))


def test_the_expected_time_grows_steeply_with_width():
    names = ["chain-64", "grid-2x32", "grid-4x16", "grid-8x8"]
    chain, ladder, strip, square = (mps_seconds(Processor(load_layout(n)), [24]) for n in names)
    assert chain < ladder < 60
    assert ladder < strip < 600 < square
