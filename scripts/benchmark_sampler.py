"""Time the sampler on Sycamore-70 at 24 cycles, and compare it with plain Hamming strata.

Run it on a quiet machine with: scripts/benchmark sampler
It exits with 1 if a target is missed. Efficiency is the relative variance of an estimate times the
one-core seconds that it took, so less is better.
"""

import math
import sys
import time

import numba
import numpy as np

from qbrink import Noise, Processor, average_xeb, load_layout

LAYOUT, CYCLES = load_layout("sycamore-70"), 24
ERRORS_PER_CYCLE = (0, 0.2, 0.4, 0.6, 0.8)
TARGET_ERROR, TARGET_SECONDS = 0.01, 30
PLAIN_REPLICAS, PLAIN_WALKERS_PER_STRATUM = 24, 1500
FINE_LAYERS, GATES_PER_FINE_STEP = 6, 5
ISWAP = np.array([[9, 0, 0, 0], [0, 0, 3, 2], [0, 3, 0, 2], [0, 6, 6, 5]]) / 9


@numba.njit
def apply_gates(walkers, weights, pairs, decay, rng):
    """Draw each gate's outcome, and multiply by the noise on its occupied sites."""
    for walker, sites in enumerate(walkers):
        for a, b in pairs:
            state = 2 * sites[a] + sites[b]
            if state:
                draw = rng.random()
                out = 1 + (draw > ISWAP[1, state]) + (draw > 1 - ISWAP[3, state])
                sites[a], sites[b] = out >> 1, out & 1
                weights[walker] *= decay * decay if out == 3 else decay


@numba.njit
def resampled(walkers, weights, pairs, idle, each, rng):
    """Return `each` walkers for every count of occupied pairs and idle sites."""
    strata = np.zeros(len(weights), dtype=np.int64)
    for walker, sites in enumerate(walkers):
        for a, b in pairs:
            strata[walker] += sites[a] | sites[b]
        for site in idle:
            strata[walker] += sites[site]
    shares = np.bincount(strata, weights) / each
    owed, filled = rng.random(len(shares)), 0
    parents = np.empty((each + 1) * len(shares), dtype=np.int64)
    for walker, stratum in enumerate(strata):
        owed[stratum] += weights[walker] / shares[stratum]
        while owed[stratum] >= 1:
            owed[stratum] -= 1
            parents[filled] = walker
            filled += 1
    return walkers[parents[:filled]], shares[strata[parents[:filled]]]


def plain_replica(error_per_cycle, each, rng):
    """Return XEB from equal strata, with no guide, and the last layer summed exactly."""
    qubits = LAYOUT.qubits
    decay = 1 + 4 / 3 * math.expm1(-error_per_cycle / qubits)
    layers = [np.array(LAYOUT.layer(cycle)) for cycle in range(CYCLES)]
    idle = [np.setdiff1d(np.arange(qubits), layer) for layer in layers]
    occupied = np.repeat(np.arange(1, qubits + 1), each)
    walkers = rng.permuted(np.arange(qubits) < occupied[:, None], axis=1).view(np.uint8)
    weights = np.repeat([math.comb(qubits, k) / each for k in range(1, qubits + 1)], each)
    for cycle, layer in enumerate(layers[:-1]):
        weights *= decay ** walkers[:, idle[cycle]].sum(axis=1)
        step = GATES_PER_FINE_STEP if cycle >= CYCLES - FINE_LAYERS else len(layer)
        for first in range(0, len(layer), step):
            apply_gates(walkers, weights, layer[first : first + step], decay, rng)
            ahead = layers[cycle + 1], idle[cycle + 1]
            walkers, weights = resampled(walkers, weights, *ahead, each, rng)
    seen = np.array([1, decay / 3])
    of_pair, (first, second) = np.kron(seen, seen) @ ISWAP, layers[-1].T
    weights *= of_pair[2 * walkers[:, first] + walkers[:, second]].prod(axis=1)
    return weights @ seen[walkers[:, idle[-1]]].prod(axis=1)


def compare(error_per_cycle, rng):
    """Print one row, and tell whether it meets the target."""
    start, busy = time.perf_counter(), time.process_time()
    found = average_xeb(
        Processor(LAYOUT), Noise(error_per_cycle=error_per_cycle), CYCLES, threads=2
    )
    seconds, error = time.perf_counter() - start, found.relative_error[0]
    ours = error**2 * (time.process_time() - busy)

    busy = time.process_time()
    values = [
        plain_replica(error_per_cycle, PLAIN_WALKERS_PER_STRATUM, rng)
        for _ in range(PLAIN_REPLICAS)
    ]
    # Relative to the better estimate, since the plain one is too low more often than not.
    plain_error = np.std(values, ddof=1) / math.sqrt(len(values)) / found.xeb[0]
    plain = plain_error**2 * (time.process_time() - busy)
    apart = (np.mean(values) / found.xeb[0] - 1) / math.hypot(error, plain_error)
    print(
        f"{error_per_cycle:4} {found.xeb[0]:10.4g} {error:7.2%} {seconds:7.1f} {ours:11.2g}"
        f" {plain_error:12.1%} {apart:+8.1f} {plain:11.2g} {plain / ours:7.0f}",
        flush=True,
    )
    return error <= TARGET_ERROR and seconds <= TARGET_SECONDS and ours < plain


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    plain_replica(0, 10, generator)
    average_xeb(Processor(load_layout("chain-8")), Noise(), 4, method="sampled")
    print("   K        XEB   error seconds  efficiency  plain error   errors  efficiency   ratio")
    print(f"{'apart':>64}")
    met = [compare(error, generator) for error in ERRORS_PER_CYCLE]
    print(f"{TARGET_ERROR:.0%} within {TARGET_SECONDS} s: {'met' if all(met) else 'MISSED'}")
    sys.exit(not all(met))
