"""Time exact population dynamics against NumPy, qsim, its own in-cache rate and one thread.

Run it on a quiet machine with: scripts/benchmark kernel
It exits with 1 if a target is missed. NumPy's turn on the 4x7 grid takes most of the time.
"""

import argparse
import math
import sys
import time
from collections.abc import Callable
from functools import partial

import cirq
import numpy as np
import qsimcirq
from threadpoolctl import threadpool_limits

from qbrink import Layout, Noise, Processor, average_xeb, load_layout
from qbrink.averages.segments import segments_of
from qbrink.circuits.noise import PlacedNoise
from qbrink.kernels.blocking import plan_passes
from qbrink.kernels.population.evolution import evolve

CYCLES = 24
ERROR_PER_CYCLE = 0.3
IN_CACHE_LAYOUT, IN_CACHE_CYCLES = "grid-4x4-ABCDCDAB", 4000
QSIM_FUSED_SIZES = (2, 3, 4, 5)
ISWAP = np.array([[9, 0, 0, 0], [0, 0, 3, 2], [0, 3, 0, 2], [0, 6, 6, 5]]) / 9


def qbrink_xeb(layout: Layout, threads: int) -> float:
    """Return XEB by the public function, which plans, allocates, evolves and measures."""
    plan_passes.cache_clear()
    noise = Noise(error_per_cycle=ERROR_PER_CYCLE)
    return float(average_xeb(Processor(layout), noise, CYCLES, threads=threads).xeb[0])


def numpy_xeb(layout: Layout) -> float:
    """Return XEB by one float32 tensordot per gate, with the noise folded into the gates."""
    decay = 1 + 4 / 3 * math.expm1(-ERROR_PER_CYCLE / layout.qubits)
    held = np.ones(layout.qubits)
    state = np.ones((2,) * layout.qubits, dtype=np.float32)
    state.flat[0] = 0
    for cycle in range(CYCLES):
        for a, b in layout.layer(cycle):
            gate = (ISWAP * np.kron([1, held[a]], [1, held[b]])).astype(np.float32)
            state = np.tensordot(gate.reshape(2, 2, 2, 2), state, [(2, 3), (a, b)])
            state = np.moveaxis(state, (0, 1), (a, b))
            held[[a, b]] = 1
        held *= decay
    for factor in held:
        state = state[0] + np.float32(factor / 3) * state[1]
    return float(state)


def qsim_run(layout: Layout, fused_size: int) -> Callable[[], object]:
    """Return a call that has qsim apply the same iSWAPs, and nothing else, on two threads."""
    qubits = cirq.LineQubit.range(layout.qubits)
    circuit = cirq.Circuit(
        cirq.Moment(cirq.ISWAP(qubits[a], qubits[b]) for a, b in layout.layer(cycle))
        for cycle in range(CYCLES)
    )
    options = qsimcirq.QSimOptions(cpu_threads=2, max_fused_gate_size=fused_size)
    return partial(qsimcirq.QSimSimulator(options).compute_amplitudes, circuit, [0])


def in_cache_run(layout: Layout) -> Callable[[], object]:
    """Return a call of the bare kernel, with no set-up to slow it, on one block."""
    segments = segments_of(Processor(layout), PlacedNoise(Noise(), layout), [IN_CACHE_CYCLES])
    return partial(evolve, np.ones((layout.qubits, 2)), segments, np.float32, 1)


def fastest(runs: dict[str, Callable[[], object]], budget: float) -> dict[str, float]:
    """Return each run's least time. They take turns for `budget` seconds, to share slow spells."""
    best = dict.fromkeys(runs, math.inf)
    deadline = time.perf_counter() + budget
    while math.inf in best.values() or time.perf_counter() < deadline:
        for name, run in runs.items():
            start = time.perf_counter()
            run()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def nanoseconds_each(seconds: float, layout: Layout, cycles: int) -> float:
    """Return the time per entry and gate."""
    gates = sum(len(layout.layer(cycle)) for cycle in range(cycles))
    return 1e9 * seconds / gates / 2**layout.qubits


def compare(grid: str, budget: float) -> bool:
    """Print the times and ratios for one grid, and tell whether all targets are met."""
    layout, small = load_layout(f"grid-{grid}-ABCDCDAB"), load_layout(IN_CACHE_LAYOUT)
    fusions = {f"qsim, 2 threads, fusing {n}": qsim_run(layout, n) for n in QSIM_FUSED_SIZES}
    first_times = fastest(fusions, 0)
    qsim = min(first_times, key=first_times.__getitem__)
    one, two, cached, numpy = "qbrink, 1 thread", "qbrink, 2 threads", "in cache", "NumPy, 1 thread"
    runs = {
        one: partial(qbrink_xeb, layout, 1),
        two: partial(qbrink_xeb, layout, 2),
        qsim: fusions[qsim],
        cached: in_cache_run(small),
    }
    seconds = fastest(runs, budget)
    seconds[qsim] = min(seconds[qsim], first_times[qsim])
    in_cache = nanoseconds_each(seconds.pop(cached), small, IN_CACHE_CYCLES)
    expected = []
    with threadpool_limits(1):
        seconds |= fastest({numpy: lambda: expected.append(numpy_xeb(layout))}, budget)
    difference = abs(qbrink_xeb(layout, 2) / expected[0] - 1)

    print(f"\n{grid} grid, {layout.qubits} qubits, {CYCLES} cycles")
    rates = {name: nanoseconds_each(taken, layout, CYCLES) for name, taken in seconds.items()}
    for name, taken in seconds.items():
        print(f"  {name:28}{taken:9.3f} s {rates[name]:8.3f} ns per entry and gate")
    print(f"  {'qbrink, 1 thread, in cache':39} {in_cache:8.3f} ns per entry and gate")
    checks = [
        ("NumPy / qbrink, 1 thread", seconds[numpy] / seconds[one], 50, math.inf),
        ("qsim / qbrink, 2 threads", seconds[qsim] / seconds[two], 3, math.inf),
        ("this size / in cache", rates[one] / in_cache, 0, 2),
        ("1 thread / 2 threads", seconds[one] / seconds[two], 1.7, math.inf),
        ("XEB, relative to NumPy's", difference, 0, 1e-4),
    ]
    for name, ratio, least, most in checks:
        target = f"at least {least}" if least else f"at most {most}"
        print(
            f"  {name:28}{ratio:9.3g}   {target}: {'met' if least <= ratio <= most else 'MISSED'}"
        )
    return all(least <= ratio <= most for _, ratio, least, most in checks)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grids", nargs="*", default=["4x6", "4x7"])
    parser.add_argument("--seconds", type=float, default=60, help="how long to repeat runs for")
    arguments = parser.parse_args()
    met = [compare(grid, arguments.seconds) for grid in arguments.grids]
    sys.exit(not all(met))
