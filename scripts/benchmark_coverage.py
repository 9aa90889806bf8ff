"""How often the sampler's 95% intervals hold the truth: scripts/benchmark coverage [small|large].

"small" draws cases of 16 to 30 qubits, which the exact method answers. "large" takes 60 qubits and
more, against the MPS and against the limit of deep noiseless circuits.
"""

import sys
from functools import cache

import numpy as np

from qbrink import Noise, Processor, RunError, average_xeb, best_patch, load_layout

SMALL_CASES = 200
LATTICES = (
    *("grid-4x4-ACBD", "grid-4x5", "grid-4x6-EGFH", "grid-5x5", "grid-3x7", "grid-2x10"),
    *("grid-6x4-ABCDCDAB-bridges-1", "grid-4x5-ACBD-bridges-2", "heavy-hex-2x9", "heavy-hex-2x11"),
    *("ring-20", "chain-24-link-8"),
)
PATCHES = (("fake_fez", 16), ("fake_fez", 22), ("fake_sherbrooke", 20), ("fake_torino", 24))
# Their exact answers take seconds each, so each comes up once in 25 cases.
LARGEST = ("grid-4x7", "grid-5x6-ACBD", "heavy-hex-2x13")
DEPTHS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
GATES = ("iswap", "cz", "sycamore", "haar", "sqrt-iswap")

NARROW = ("grid-30x2", "grid-50x2-ACBD", "grid-20x3", "heavy-hex-2x28", "heavy-hex-2x44")
WEAKLY_LINKED = ("chain-100-link-8", "ring-60-link-6", "grid-24x3-ABCDCDAB-bridges-1")
DEEP = ("sycamore-53", "zuchongzhi-60", "sycamore-70-ABCDCDAB", "grid-16x16")

patch_of = cache(best_patch)


def uneven_noise(layout, error_per_cycle, rng):
    """Return errors that differ several-fold from place to place."""
    each = error_per_cycle / layout.qubits

    def spread(count):
        return rng.lognormal(-0.32, 0.8, count).clip(max=5)

    return Noise(
        qubit_errors=0.4 * each * spread(layout.qubits),
        idle_errors=0.3 * each * spread(layout.qubits),
        coupler_errors=dict(
            zip(layout.couplers, 1.4 * each * spread(len(layout.couplers)), strict=True)
        ),
        readout_errors=0.02 * spread(layout.qubits),
    )


def small_cases():
    """Yield a name, a processor, noise, a depth and the truth."""
    rng = np.random.default_rng(0)
    for number in range(SMALL_CASES):
        depth, error = int(rng.choice(DEPTHS)), rng.uniform(0, 1.5)
        if number % 4 == 3:
            patch = patch_of(*PATCHES[rng.integers(len(PATCHES))])
            name, processor, noise = "IBM patch", patch.processor, patch.noise.scaled(8 * error)
        else:
            name = LARGEST[number % 25] if number % 25 < len(LARGEST) else rng.choice(LATTICES)
            layout = load_layout(str(name))
            processor = Processor(layout, str(rng.choice(GATES)))
            if layout.qubits == 16 and rng.random() < 0.5:
                processor = Processor(layout, "sycamore", one_qubit_gates="discrete")
            even = Noise(error_per_cycle=error)
            noise = uneven_noise(layout, error, rng) if number % 2 else even
        yield (
            name,
            processor,
            noise,
            depth,
            average_xeb(processor, noise, depth, method="exact").xeb[0],
        )


def large_cases():
    """Yield the same for layouts beyond the exact method."""
    rng = np.random.default_rng(1)
    for name in NARROW + WEAKLY_LINKED:
        layout = load_layout(name)
        for error in (0.1, 0.8):
            processor = Processor(layout, "cz" if "hex" in name else str(rng.choice(GATES)))
            noise, depth = uneven_noise(layout, error, rng), int(rng.choice([16, 24, 32]))
            truth = average_xeb(processor, noise, depth, method="mps", budget_seconds=40)
            yield name, processor, noise, depth, truth.xeb[0]
    fez = best_patch("fake_fez")
    for scale in (0.2, 1):
        noise = fez.noise.scaled(scale)
        truth = average_xeb(fez.processor, noise, 24, method="mps", budget_seconds=120)
        yield "fake_fez", fez.processor, noise, 24, truth.xeb[0]
    for name in DEEP:
        layout = load_layout(name)
        yield name, Processor(layout), Noise(), 48, (2**layout.qubits - 1) / (2**layout.qubits + 1)


def main(size="small"):
    """Print each case and the coverage, and fail unless that is from 90 to 99%."""
    cases, error = {"small": (small_cases, 0.01), "large": (large_cases, 0.02)}[size]
    scores, refused = [], 0
    for seed, (name, processor, noise, depth, truth) in enumerate(cases()):
        heading = f"{name:30} {processor.layout.qubits:3} {processor.gate.name:10} {depth:2} cycles"
        try:
            found = average_xeb(
                processor,
                noise,
                depth,
                method="sampled",
                seed=seed,
                relative_error=error,
                budget_seconds=60,
            )
        except RunError:
            refused += 1
            print(f"{heading}  {truth:9.3e}  refused", flush=True)
            continue
        scores.append((found.xeb[0] - truth) / found.xeb_stderr[0])
        outcome = f"{found.relative_error[0]:6.2%} {scores[-1]:+5.1f} standard errors"
        print(f"{heading}  {truth:9.3e} {outcome}", flush=True)
    covered = np.mean(np.abs(scores) < 1.96)
    print(f"\n{len(scores)} answered, {refused} refused. The 95% interval covers {covered:.1%}.")
    print(f"In standard errors: mean {np.mean(scores):+.2f}, worst {max(scores, key=abs):+.1f}.")
    # Too few large cases to pin the coverage down; none may be far out.
    return int(not (0.9 <= covered <= 0.99 if size == "small" else np.abs(scores).max() < 3.5))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
