"""How far searches with different seeds agree, beside cotengra's best settings.

Run it on a quiet machine with: scripts/benchmark convergence
It takes 20 minutes or more, and exits with 1 if a target is missed.
"""

import argparse
import math
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

from benchmark_cost import CIRCUITS, COTENGRA_SETTINGS, circuit_named, report, theirs

import qbrink
from qbrink.hardness.contraction.request import checked_request
from qbrink.hardness.contraction.searching import options_for
from qbrink.networks.search import search_tree
from qbrink.networks.trees import count

SEEDS = range(5)
PARTS = ("nighthawk", "sycamore", "cotengra")
# Cycles, the seconds of a search, and the target.
NIGHTHAWK = ((32, 5, 18.7), (36, 5, 20.4))
SYCAMORE = ("SYC-70", "SYC-70-ABCDCDAB")
MOST_RATIO = 3


def nighthawk(depth):
    """Return a circuit like the experiment's."""
    return qbrink.random_circuit(qbrink.Processor(qbrink.load_layout("nighthawk-61"), "cz"), depth)


def over_seeds(circuit, options, **job):
    """Return log10 of the multiply-adds for each seed, and the seconds of the slowest call."""
    costs, slowest = [], 0
    for seed in SEEDS:
        start = time.perf_counter()
        found = qbrink.contraction_cost(circuit, seed=seed, threads=options.threads, **job)
        slowest = max(slowest, time.perf_counter() - start)
        costs.append(math.log10(found.multiply_adds))
        print(
            f"    seed {seed}: {costs[-1]:.2f}, halves {found.restart_spread:.2g} times apart, "
            f"{len(found.warnings)} warning(s)",
            flush=True,
        )
    return costs, slowest


def cotengras_samples(name, seconds, seed):
    """Return the samples' cost on cotengra's tree, for the network with its gates rounded."""
    request = checked_request(10**6, CIRCUITS[name][-1], "auto", None, None)
    part = options_for(circuit_named(name), request)[0][-1]
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        tree, _ = search_tree(part.shape, part.goal, seconds, seed, search="cotengra")
    return math.log10(count(part.shape, tree, part.goal).multiply_adds), time.perf_counter() - start


def main():
    """Run the parts that were asked for, and fail if a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--seconds", type=float, default=60, help="for Sycamore-70")
    parser.add_argument("--threads", type=int, default=2)
    options, met = parser.parse_args(), []
    qbrink.contraction_cost(nighthawk(12), seconds=0.01, memory="1GiB")  # Compiles.
    print("log10 complex multiply-adds")
    for depth, seconds, target in NIGHTHAWK if "nighthawk" in options.parts else ():
        costs, slowest = over_seeds(nighthawk(depth), options, seconds=seconds)
        what, worst = f"Nighthawk, {depth} cycles, worst seed", max(costs)
        met.append(report(what, (worst, slowest), f"target {target}", worst <= target))
    for name in SYCAMORE if "sycamore" in options.parts else ():
        job = {"samples": 10**6, "fidelity": CIRCUITS[name][-1], "seconds": options.seconds}
        costs, slowest = over_seeds(circuit_named(name), options, **job)
        ratio = 10 ** (max(costs) - min(costs))
        against = f"the seeds differ {ratio:.2g} times, target {MOST_RATIO}"
        met.append(
            report(f"{name}, best seed", (min(costs), slowest), against, ratio <= MOST_RATIO)
        )
    if "cotengra" in options.parts:
        brief = argparse.Namespace(seconds=NIGHTHAWK[0][1], threads=options.threads)
        found = theirs(nighthawk(32), brief, COTENGRA_SETTINGS["annealing"])[1]
        report("cotengra, Nighthawk, 32 cycles", found, "")
        # Its search for a sliced tree has one thread, so both circuits run side by side.
        with ProcessPoolExecutor(options.threads) as pool:
            seconds = options.seconds * options.threads
            trials = pool.map(cotengras_samples, SYCAMORE, [seconds] * 2, [0] * 2)
            for name, found in zip(SYCAMORE, trials, strict=True):
                report(f"cotengra, {name}", found, "")
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
