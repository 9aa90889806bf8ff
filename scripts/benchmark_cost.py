"""The cost search against cotengra's, with equal time and cores, and beside Morvan's Table I.

Run it on a quiet machine with: scripts/benchmark cost
It takes 20 minutes, and exits with 1 if a target is missed.
QBRINK_REFERENCE_DATA may name a folder with the experiments' circuits. Without it, circuits are
drawn on the same layouts, which gives the same networks for one amplitude.
"""

import argparse
import math
import os
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import cotengra

import qbrink
from qbrink.networks.network import network_of, with_rounded_swaps

# Layout, cycles, gate, file; our target; Table I's one amplitude, samples and fidelity.
CIRCUITS = {
    "SYC-53": (
        *("sycamore-53", 20, "fsim(1.515, 0.52)", "sycamore/circuit_n53_m20_s0_e0_pABCDCDAB.qsim"),
        *(18.05, 6.44e17, 2.60e17, 2.24e-3),
    ),
    "ZCZ-56": (
        *(
            "zuchongzhi-56",
            20,
            "fsim(1.533, 0.52)",
            "zuchongzhi/circuit_n56_m20_s0_e0_pABCDCDAB.qsim",
        ),
        *(19.3, 6.24e19, 6.40e19, 6.62e-4),
    ),
    "ZCZ-60": (
        *(
            "zuchongzhi-60",
            24,
            "fsim(1.534, 0.52)",
            "zuchongzhi/circuit_n60_m24_s0_e0_pABCDCDAB.qsim",
        ),
        *(20.8, 1.32e21, 1.41e23, 3.66e-4),
    ),
    "SYC-70": (
        "sycamore-70",
        24,
        "fsim(0.4897*pi, 0.09*pi)",
        None,
        22.5,
        4.74e23,
        6.27e25,
        1.68e-3,
    ),
}
COTENGRA_SETTINGS = {
    "kahypar": {"methods": ["kahypar"], "reconf_opts": {}},
    "annealing": {
        "methods": ["kahypar", "greedy"],
        "simulated_annealing_opts": {},
        "reconf_opts": {},
    },
}
PARTS = ("amplitude", "cotengra", "sliced", "rounded", "samples")


def circuit_named(name):
    """Return the experiment's own circuit if it is at hand."""
    layout, depth, gate, file = CIRCUITS[name][:4]
    if file and (folder := os.environ.get("QBRINK_REFERENCE_DATA")):
        return qbrink.read_circuit(Path(folder, "data", file))
    return qbrink.random_circuit(qbrink.Processor(qbrink.load_layout(layout), gate), depth)


def ours(circuit, options, **job):
    """Return log10 of the multiply-adds, and the seconds that the whole call took."""
    start = time.perf_counter()
    found = qbrink.contraction_cost(
        circuit, seconds=options.seconds, threads=options.threads, seed=options.seed, **job
    )
    return math.log10(found.multiply_adds), time.perf_counter() - start


def theirs(circuit, options, settings):
    """Return the same for cotengra on the same simplified network."""
    shape = network_of(circuit, [0] * circuit.qubits).shape
    inputs = [[*map(cotengra.get_symbol, indices)] for indices in shape.inputs]
    sizes, start = {name: 2 for names in inputs for name in names}, time.perf_counter()
    limits = {"max_time": options.seconds, "max_repeats": 10**6, "optlib": "cmaes"}
    # Leaving the pool waits for its trials, which would otherwise slow the next measurement.
    with ProcessPoolExecutor(options.threads) as pool, warnings.catch_warnings(action="ignore"):
        search = cotengra.HyperOptimizer(parallel=pool, **limits, **settings)
        cost = search.search(inputs, (), sizes).contraction_cost()
        return math.log10(cost), time.perf_counter() - start


def report(what, result, against, is_met=True):
    """Print one line, and return whether it meets its target."""
    mark = "" if is_met else "  MISSED"
    print(f"{what:34}{result[0]:7.3f} in {result[1]:3.0f} s   {against}{mark}", flush=True)
    return is_met


def compare(name, options):
    """Yield whether each target for one circuit is met."""
    circuit, (target, amplitude, samples, fidelity) = circuit_named(name), CIRCUITS[name][4:]
    if {"amplitude", "cotengra"} & set(options.parts):
        own = ours(circuit, options)
        against = f"target {target}, Table I {math.log10(amplitude):.2f}"
        yield report(f"{name}, one amplitude", own, against, own[0] <= target)
    for label, settings in COTENGRA_SETTINGS.items() if "cotengra" in options.parts else ():
        other = theirs(circuit, options, settings)
        ratio = 10 ** (own[0] - other[0])
        yield report(
            f"  cotengra, {label}", other, f"ours is {ratio:.3g} of it, target 0.5", ratio <= 0.5
        )
    if name == "SYC-53" and "sliced" in options.parts:
        sliced = ours(circuit, options, width=30)
        yield report("  sliced to width 30", sliced, "target 19", sliced[0] <= 19)
    if name == "SYC-53" and "rounded" in options.parts:
        rounded, left = with_rounded_swaps(circuit)
        report("  gates rounded to swaps", ours(rounded, options), f"at a fidelity of {left:.2f}")
    if "samples" in options.parts:
        found = ours(circuit, options, samples=10**6, fidelity=fidelity)
        report(f"{name}, a million samples", found, f"Table I {math.log10(samples):.2f}")


def main():
    """Run the parts that were asked for, and fail if a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--circuits", nargs="+", choices=CIRCUITS, default=CIRCUITS)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    qbrink.contraction_cost(qbrink.boixo_circuit(4, 4, 20), seconds=0.01, width=4)  # Compiles.
    print("log10 complex multiply-adds")
    met = [is_met for name in options.circuits for is_met in compare(name, options)]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
