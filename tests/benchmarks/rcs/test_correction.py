"""Corrected estimates against the true fidelity."""

import json

import numpy as np
import pytest

import planted_experiments as planted
import qbrink
from qbrink.benchmarks.rcs.correction import Observation
from qbrink.benchmarks.rcs.instances import layers_for
from qbrink.benchmarks.rcs.recipe import KINDS
from qbrink.circuits.noise import PlacedNoise
from qbrink.support.estimate import around
from qbrink.support.propagation import weighted_sum


def errors_over_seeds(name, gate, kind, depths, seeds, **options):
    """Return for each point and each fit its relative error, and whether its interval covers."""
    points, rates = [], []
    for seed in range(seeds):
        recipe = planted.recipe_on(name, gate, [kind], depths, seed=seed, **options)
        layout, rng = recipe.processor.layout, np.random.default_rng(seed)
        noise = planted.uneven_noise(layout, rng)
        calibration = planted.drifted(noise, rng) if seed % 2 else None
        observations = planted.observed(recipe, noise, kind, rng)
        found, fit, unit = planted.corrected(recipe, observations, calibration)
        truths = planted.true_fidelity(recipe.processor, noise, depths)
        points += zip((point.fidelity for point in found), truths, strict=True)
        rate = weighted_sum([unit], [fit.gate_scale]).estimate
        rates.append((rate, PlacedNoise(noise, layout).error_per_cycle))
    return [
        np.array([(e.value / t - 1, e.stderr / t, e.low <= t <= e.high) for e, t in each]).T
        for each in (points, rates)
    ]


def test_the_true_fidelity_here_is_the_mean_overlap_of_density_matrices():
    recipe = planted.recipe_on("grid-2x3-ABCD", "cz", ["full"], [8], circuits=100)
    noise = planted.uneven_noise(recipe.processor.layout, np.random.default_rng(0))
    overlaps = [
        qbrink.simulate_noisy(
            layers_for(recipe, each).circuit(), noise, fidelity=True
        ).fidelity.value
        for each in recipe.instances()
    ]
    read = np.mean(overlaps) * np.prod(1 - np.array(noise.readout_errors))
    assert planted.true_fidelity(recipe.processor, noise, [8])[0] == pytest.approx(read, rel=2e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_with_exact_scores_the_correction_removes_nearly_all_of_the_bias(kind):
    depths = [8, 16]
    recipe = planted.recipe_on("grid-2x4-ABCD", "cz", [kind], depths, circuits=36, shots=30_000)
    rng = np.random.default_rng(0)
    noise = planted.uneven_noise(recipe.processor.layout, rng, 0.002, 0.001, 0.02, 0.03)
    points, *_ = planted.corrected(recipe, planted.observed(recipe, noise, kind, rng), noise)
    truths = planted.true_fidelity(recipe.processor, noise, depths)
    assert [point.fidelity.value for point in points] == pytest.approx(truths, rel=0.025)
    assert max(abs(p.raw.value / t - 1) for p, t in zip(points, truths, strict=True)) > 0.05


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_intervals_cover_over_many_seeds_on_12_qubits(kind):
    found = errors_over_seeds("grid-3x4-ABCD", "cz", kind, [8, 16], 16, circuits=4, shots=1000)
    for errors, stderrs, covered in found:
        assert covered.mean() >= 0.85
        # Intervals must not cover only by being wide.
        assert 0.35 < np.sqrt(np.mean((errors / stderrs) ** 2)) < 1.4
    assert abs(found[0][0].mean()) < 0.035


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("name", "gate"), [("grid-4x4-ABCDCDAB", "iswap"), ("grid-4x5-ABCD", "cz")]
)
def test_every_kind_gives_the_fidelity_of_16_and_20_qubits(name, gate, kind):
    (errors, stderrs, _), _ = errors_over_seeds(name, gate, kind, [8, 16], 2, circuits=4)
    assert (np.abs(errors) < 3.5 * stderrs).all()
    assert np.median(stderrs) < 0.15


def test_a_depth_with_no_signal_does_not_pull_the_fit():
    recipe = planted.recipe_on("chain-6", "cz", ["clifford"], [4, 8, 200], shots=5000)
    rng = np.random.default_rng(1)
    noise = planted.uneven_noise(recipe.processor.layout, rng, coupler=0.03)
    observations = planted.observed(recipe, noise, "clifford", rng)
    points, fit, _ = planted.corrected(recipe, observations, noise)
    assert (fit.depths, len(points)) == ([4, 8], 3)
    assert fit.gate_scale.value == pytest.approx(1, abs=3 * fit.gate_scale.estimate.stderr)
    silent = [Observation(o.shape, o.full, around(0, 0.01), o.shots) for o in observations]
    points, fit, _ = planted.corrected(recipe, silent, noise)
    assert (fit, {point.fidelity for point in points}) == (None, {None})


def test_nighthawks_counts_give_the_published_fit(reference_data):
    folder = reference_data / "data" / "nighthawk"
    published = json.loads((folder / "fidelity_vs_depth.json").read_text())["fit"]
    totals = json.loads((folder / "mirror_survival_totals.json").read_text())["depths"]
    rows = [
        (
            int(depth),
            hits,
            x["shots"] // 3,
            x["derived_cz_in_mirror"] / x["derived_cz_in_full_circuit"],
        )
        for depth, x in totals.items()
        for hits in x["hits_by_instance"]
    ]
    *counts, shares = zip(*rows, strict=True)
    found = qbrink.fit_survival(*counts, gate_shares=shares, weighting="equal")
    assert found.raw.amplitude.value == pytest.approx(published["prefactor"], rel=1e-6)
    assert found.raw.decay_constant.value == pytest.approx(
        published["fidelity_per_cycle"], rel=1e-7
    )
    on_cz = qbrink.fit_survival(*counts, gate_shares=shares, two_qubit_share=1, weighting="equal")
    rates = [each.error_per_cycle for each in (found.raw, found.corrected, on_cz.corrected)]
    assert rates[0].value < rates[1].value < rates[2].value < rates[1].high
    # The mirrors have 86% of the gates that a further cycle of the full circuit adds.
    assert rates[2].value == pytest.approx(rates[0].value / 0.86, rel=0.01)


def test_a_planted_decay_is_found_through_missing_gates():
    rng, depths = np.random.default_rng(0), np.repeat([4, 8, 16, 24], 5)
    shares = np.repeat([1, 0.9, 0.8, 0.85], 5)
    hits = rng.binomial(10**6, 0.5 * np.exp(-0.1 * depths * (0.4 + 0.6 * shares)))
    found = qbrink.fit_survival(depths, hits, 20 * [10**6], gate_shares=shares, two_qubit_share=0.6)
    assert found.corrected.error_per_cycle.value == pytest.approx(0.1, abs=3e-4)
    assert found.raw.error_per_cycle.value < 0.095
    with pytest.raises(qbrink.InputError, match="no more hits than shots"):
        qbrink.fit_survival([2, 4], [5, 11], [10, 10])
