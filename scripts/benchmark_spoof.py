"""The speed of the search for attacks, and how well its methods know their errors.

Run it on a quiet machine with: scripts/benchmark spoof speed [NIGHTHAWK.json]
Or with: scripts/benchmark spoof coverage [CASES] [METHOD ...]
"""

import sys
import time

import numpy as np

from qbrink import Processor, RunError, best_patch, load_layout, spoof_xeb
from qbrink.hardness.spoofing.search import quick_attacks

LAYOUTS = ("grid-4x4-ABCDCDAB", "grid-4x5-EFGH", "grid-3x7", "chain-20-link-8", "fake_fez-20")
GATES = ("cz", "iswap", "sycamore", "sqrt-iswap", "haar", "ecr", "fsim(pi/2, pi)")


def timed(function, *arguments):
    """Return a function's result and the CPU seconds that it took."""
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def speed(nighthawk=None):
    """Print the quick search beside the full one."""
    cases = [
        ("sycamore-53", Processor(load_layout("sycamore-53"), "sycamore"), 20),
        ("sycamore-70", Processor(load_layout("sycamore-70"), "iswap"), 24),
        *((f"fake_fez-{n}", best_patch("fake_fez", n).processor, 24) for n in (42, 60)),
        *(("fake_fez", best_patch("fake_fez").processor, depth) for depth in (12, 40)),
    ]
    if nighthawk:
        cases += [("nighthawk", Processor(load_layout(nighthawk), "cz"), d) for d in (32, 35, 36)]
    spoof_xeb(Processor(load_layout("chain-30")), 4, max_part_qubits=25, search_seconds=0)
    for name, processor, depth in cases:
        [quick], quick_seconds = timed(quick_attacks, processor, [depth])
        full, seconds = timed(spoof_xeb, processor, depth)
        print(
            f"{name}, {depth} cycles: {full.xeb} by {full.method} in {seconds:.0f} s, with parts "
            f"of {[*map(len, full.parts)]}. Quick: {quick.xeb.value:.3g} in {quick_seconds:.2f} s.",
            flush=True,
        )


def random_case(rng):
    """Return a layout's name, a gate, a depth and a part that was grown at random."""
    name, gate = (str(rng.choice(each)) for each in (LAYOUTS, GATES))
    layout = load_layout(name)
    part = {int(rng.integers(layout.qubits))}
    for _ in range(rng.integers(1, layout.qubits // 2)):
        edge = [pair for pair in layout.couplers if len(part.intersection(pair)) == 1]
        part.update(edge[rng.integers(len(edge))])
    return name, gate, int(rng.integers(2, 25)), sorted(part)


def coverage(cases="60", *methods):
    """Print how far each method is from the exact one, in units of its own error."""
    for method in methods or ("mps", "sampled"):
        rng, distances = np.random.default_rng(0), []
        for seed in range(int(cases)):
            name, gate, depth, part = case = random_case(rng)
            options = {"parts": [part], "seed": seed, "relative_error": 0.05, "budget_seconds": 8}
            processor = Processor(load_layout(name), gate)
            exact = spoof_xeb(processor, depth, **options).xeb.value
            try:
                found = spoof_xeb(processor, depth, method=method, **options).xeb
            except RunError:
                continue
            # The exact method rounds in float32.
            distances.append((found.value - exact) / (found.stderr + 1e-5 * abs(exact) or 1))
            if abs(distances[-1]) > 2:
                print(f"  {case}: {found} against {exact:.6g}", flush=True)
        inside = np.mean(np.abs(distances) < 2)
        print(
            f"{method}: {int(cases) - len(distances)} of {cases} refused, and {inside:.1%} of the "
            f"others in the 95% interval. Mean {np.mean(distances):+.2f} errors, worst "
            f"{max(distances, key=abs):+.2f}.",
            flush=True,
        )


if __name__ == "__main__":
    {"speed": speed, "coverage": coverage}[sys.argv[1]](*sys.argv[2:])
