"""How often an experiment's corrected 95% intervals hold the true fidelity, and their bias.

Usage: scripts/benchmark experiment_coverage [SEEDS]

Each seed draws new uneven errors, circuits and shots. The analysis is given either a calibration
that has drifted from those errors, or none.
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import planted_experiments as planted
from qbrink.benchmarks.rcs.recipe import KINDS

CASES = (
    ("grid-3x4-ABCD", "cz", (8, 16, 24), 1),
    ("grid-4x4-ABCDCDAB", "iswap", (8, 12, 16), 1 / 2),
    ("grid-4x5-ABCD", "cz", (8, 16), 1 / 8),
)


def main() -> None:
    """Print a line for each layout, kind of circuit and calibration."""
    for name, gate, depths, share in CASES:
        rows = defaultdict(list)
        for seed in range(max(2, int(share * int(sys.argv[1] if sys.argv[1:] else 40)))):
            recipe, rng = (
                planted.recipe_on(name, gate, KINDS, depths, seed=seed),
                np.random.default_rng(seed),
            )
            noise = planted.uneven_noise(recipe.processor.layout, rng)
            truths = planted.true_fidelity(recipe.processor, noise, depths)
            calibrations = {"drifted": planted.drifted(noise, rng), "none": None}
            for kind in KINDS:
                observations = planted.observed(recipe, noise, kind, rng)
                for label, calibration in calibrations.items():
                    points, *_ = planted.corrected(recipe, observations, calibration)
                    rows[kind, label] += [
                        (f.low <= t <= f.high, f.value / t - 1, f.stderr / t, p.raw.value / t - 1)
                        for p, t in zip(points, truths, strict=True)
                        if (f := p.fidelity)
                    ]
        for (kind, label), found in rows.items():
            covered, bias, stderr, raw = np.mean(found, axis=0)
            print(
                f"{name:18} {kind:9} calibration {label:8} {len(found):4} points: {covered:4.0%} "
                f"covered, bias {bias:+.1%} (raw {raw:+.1%}), standard error {stderr:.1%}",
                flush=True,
            )


if __name__ == "__main__":
    main()
