import math
from functools import cache

import numpy as np
import pytest
from scipy.stats import sem, unitary_group

from noisy_layouts import side_by_side, uneven_noise
from qbrink import Layout, Noise, Processor, RunError, average_xeb, best_patch, load_layout
from qbrink.averages.bottlenecks import bottlenecks_of
from qbrink.averages.monte_carlo.pooling import PrecisionGoal, sampled_point
from qbrink.averages.monte_carlo.replica import ln_estimate
from qbrink.averages.monte_carlo.sampling_plan import route_of
from qbrink.circuits.noise import PlacedNoise


def sampled(processor, noise, depths, **options):
    return average_xeb(
        processor, noise, depths, method="sampled", **{"relative_error": 0.05} | options
    )


def errors_off(found, truth):
    return (found.xeb - truth) / found.xeb_stderr


def sum_over_all_paths(route):
    letters = "abcdefghij"[: route.sites]
    weights = np.zeros((route.states,) * route.sites)
    weights.flat[0] = 1
    for number, step in enumerate(route.steps, 1):
        for sites, shares in zip(step.gates, step.shares, strict=True):
            a, b, c, d = (letters[site] for site in sites)
            after = letters.replace(a, "X").replace(b, "Y")
            table = shares.reshape((route.states,) * 6)
            weights = np.einsum(f"{letters},{a}{b}{c}{d}XY->{after}", weights, table)
        if number == route.opening_steps:
            weights.flat[0] = 0
    return weights.sum()


@pytest.mark.slow
@pytest.mark.parametrize("depth", [2, 3, 5, 9])
@pytest.mark.parametrize(
    ("name", "gate", "ensemble"),
    [
        ("grid-2x4", "sqrt-iswap", "haar"),
        ("ring-7", unitary_group.rvs(4, random_state=1), "haar"),
        ("chain-6-link-4", "haar", "haar"),
        ("grid-2x3-AACD", "sycamore", "discrete"),
        ("chain-5", "cz", "discrete"),
    ],
)
def test_the_guides_cancel_along_every_route(name, gate, ensemble, depth):
    layout = load_layout(name)
    others = {layout.couplers[1]: "iswap"}
    processor = Processor(layout, gate, coupler_gates=others, one_qubit_gates=ensemble)
    noise = uneven_noise(layout, 0.4, np.random.default_rng(depth))
    exact = average_xeb(processor, noise, depth, precision="float64")
    xeb, total = (
        sum_over_all_paths(route_of(processor, PlacedNoise(noise, layout), depth, measured))
        for measured in (True, False)
    )
    assert xeb == pytest.approx(exact.xeb[0], rel=1e-10)
    assert (1 + total) / 2**layout.qubits == pytest.approx(exact.fidelity[0], rel=1e-10)


def test_tiny_populations_are_unbiased():
    processor, noise = Processor(load_layout("grid-3x3")), Noise(error_per_cycle=0.6)
    route = route_of(processor, PlacedNoise(noise, processor.layout), 4, measured=True)
    rng = np.random.default_rng(0)
    values = np.exp([ln_estimate(route, 128, rng) for _ in range(2000)])
    assert values.std() > 0.3 * values.mean() > 10 * sem(values)
    assert abs(values.mean() - average_xeb(processor, noise, 4).xeb[0]) < 3.5 * sem(values)


@pytest.mark.slow
def test_the_95_percent_interval_covers_the_truth_90_to_99_percent_of_the_time():
    rng = np.random.default_rng(0)
    layouts = [*map(load_layout, ("grid-4x4-ACBD", "grid-3x6", "heavy-hex-2x8", "ring-17"))]
    patches = [best_patch("fake_fez", 18), best_patch("fake_sherbrooke", 16)]
    off, fidelity_off = [], []
    for seed in range(100):
        depth, error = int(rng.choice([2, 3, 4, 6, 8, 12, 16, 24])), rng.uniform(0.05, 1.5)
        if seed % 5:
            layout = layouts[seed % 5 - 1]
            processor = Processor(layout, str(rng.choice(["iswap", "cz", "sycamore", "haar"])))
            noise = uneven_noise(layout, error, rng)
        else:
            processor, noise = (
                patches[seed % 2].processor,
                patches[seed % 2].noise.scaled(8 * error),
            )
        exact, found = (
            average_xeb(processor, noise, depth),
            sampled(processor, noise, depth, seed=seed),
        )
        off += [*errors_off(found, exact.xeb)]
        fidelity_off += [*(found.fidelity - exact.fidelity) / found.fidelity_stderr]
    assert 0.9 <= np.mean(np.abs(off) < 1.96) <= 0.99
    assert 0.9 <= np.mean(np.abs(fidelity_off) < 1.96) <= 0.99


def test_the_shallowest_circuits_need_no_walkers():
    processor = Processor(load_layout("grid-3x3"), "sycamore")
    noise = uneven_noise(processor.layout, 0.5, np.random.default_rng(1))
    found, exact = sampled(processor, noise, [0, 1]), average_xeb(processor, noise, [0, 1])
    np.testing.assert_allclose([found.xeb, found.fidelity], [exact.xeb, exact.fidelity], rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "gate", "error"), [("grid-30x2", "iswap", 0.2), ("heavy-hex-2x28", "cz", 0.9)]
)
def test_it_agrees_with_the_mps_beyond_the_exact_method(name, gate, error):
    processor = Processor(load_layout(name), gate)
    noise = uneven_noise(processor.layout, error, np.random.default_rng(2))
    truth, found = average_xeb(processor, noise, 16, method="mps"), sampled(processor, noise, 16)
    assert processor.layout.qubits >= 60
    assert abs(errors_off(found, truth.xeb)) < 3
    assert abs(found.fidelity - truth.fidelity) < 3 * found.fidelity_stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "ensemble"), [("sycamore-70-ABCDCDAB", "discrete"), ("grid-16x16", "haar")]
)
def test_deep_noiseless_circuits_anticoncentrate(name, ensemble):
    processor = Processor(load_layout(name), one_qubit_gates=ensemble)
    route = route_of(processor, PlacedNoise(Noise(), processor.layout), 32, measured=True)
    rng, size = np.random.default_rng(3), 2**processor.layout.qubits
    values = np.exp([ln_estimate(route, 4096, rng) for _ in range(16)])
    assert abs(values.mean() - (size - 1) / (size + 1)) < 3 * sem(values) < 0.2


@pytest.mark.slow
def test_it_finds_the_half_that_stays_empty_behind_a_weak_link():
    processor, noise = Processor(load_layout("chain-100-link-8")), Noise(error_per_cycle=0.8)
    truth = average_xeb(processor, noise, 48)
    assert truth.method == "mps"
    assert truth.xeb[0] == pytest.approx(1.291172e-11, rel=1e-5, abs=0)
    assert abs(errors_off(sampled(processor, noise, 48), truth.xeb)) < 3


def patches_in_a_row(count):
    """Return 4x4 grids, each joined to the next by one gate in eight cycles."""
    layout = side_by_side(["grid-4x4"] * count)
    links = [(16 * patch + 15, 16 * patch + 16) for patch in range(count - 1)]
    return Processor(Layout(layout.qubits, [*layout.layers[:7], links]))


def test_every_union_of_weakly_linked_parts_is_watched():
    processor = patches_in_a_row(3)
    found = bottlenecks_of(processor, PlacedNoise(Noise(), processor.layout), 24)
    parts = {tuple(sorted({qubit // 16 for qubit in region})) for region in found.regions}
    assert parts == {(0,), (1,), (2,), (0, 1), (0, 2), (1, 2)}
    assert {len(region) for region in found.regions} == {16, 32}
    grid = Processor(load_layout("grid-8x8"))
    assert not bottlenecks_of(grid, PlacedNoise(Noise(), grid.layout), 24).regions


def test_too_many_bottlenecks_are_refused():
    with pytest.raises(RunError, match=r"bottlenecks .* Try the method mps"):
        sampled(patches_in_a_row(7), Noise(error_per_cycle=0.3), 16)


@pytest.mark.slow
def test_an_estimate_that_a_few_walkers_carry_is_refused():
    processor = Processor(load_layout("heavy-hex-7x16"), "cz")
    with pytest.raises(RunError, match=r"a few walkers carry .* Raise the budget"):
        sampled(processor, Noise(error_per_cycle=0.5), 7, budget_seconds=1)


def drawn_points(draw):
    """Return the points of replicas that are drawn around 1, in standard errors from it."""
    processor, off = Processor(load_layout("chain-60")), []
    for seed in range(100):
        rng = np.random.default_rng(seed)
        result = cache(lambda job, r=rng: {"ln_xeb": math.log(draw(job[0], r)), "ln_fidelity": -1})
        point = sampled_point(processor, 16, PrecisionGoal(0.02, 60), lambda *job: job, result)
        if not point.doubt:
            off.append(-math.expm1(-point.ln_xeb.value) / point.ln_xeb.stderr)
    return np.abs(off)


def test_a_long_tail_widens_the_error_and_a_short_one_does_not():
    def long_tailed(walkers, rng):
        share = 0.25 * (8192 / walkers) ** 0.25
        return (
            1 - share + share * 0.7 * rng.pareto(1.7) + rng.normal(0, 0.1 * (8192 / walkers) ** 0.5)
        )

    long = drawn_points(long_tailed)
    short = drawn_points(lambda walkers, rng: rng.gamma(walkers / 200) * 200 / walkers)
    assert len(long) > 50
    assert np.mean(long < 1.96) >= 0.9
    assert len(short) == 100
    assert 0.9 <= np.mean(short < 1.96) <= 0.99


def test_it_stops_at_the_precision_or_at_the_budget():
    case = Processor(load_layout("grid-4x4")), Noise(error_per_cycle=0.5), 6
    rough, fine = sampled(*case), sampled(*case, relative_error=0.002)
    short = sampled(*case, relative_error=1e-5, budget_seconds=1)
    assert fine.relative_error < 0.002 < rough.relative_error
    assert 1e-5 < short.relative_error < rough.relative_error
    assert abs(errors_off(fine, average_xeb(*case).xeb)) < 3


def test_the_seed_decides_the_result_and_the_threads_do_not():
    case = Processor(load_layout("grid-3x4")), Noise(error_per_cycle=0.5), 4
    one, two, other = (
        sampled(*case, threads=t, seed=s).xeb[0] for t, s in [(1, 0), (2, 0), (2, 1)]
    )
    assert one == two != other
    assert math.isclose(one, other, rel_tol=0.05)
