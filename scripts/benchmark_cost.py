"""The cost search against cotengra's, with equal time and cores, and beside Morvan's Table I.

Run it on a quiet machine with: scripts/benchmark cost
It takes 20 minutes, and exits with 1 if a target is missed.
QBRINK_REFERENCE_DATA may name a folder with the experiments' circuits. Without it, circuits are
drawn on the same layouts, which gives the same networks for one amplitude.
"""

import argparse
import math
import multiprocessing
import os
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from timeit import timeit

import cotengra
import numpy as np

import qbrink
from qbrink.networks.contraction import Contraction, rough_seconds
from qbrink.networks.network import network_of, with_rounded_swaps
from qbrink.networks.search import find_tree
from qbrink.networks.trees import ContractionGoal, count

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
# The paper names this order of the layers, where its authors' published graph has DABC.
CIRCUITS["SYC-70-ABCDCDAB"] = (
    "sycamore-70-ABCDCDAB",
    *CIRCUITS["SYC-70"][1:4],
    23.68,
    *CIRCUITS["SYC-70"][5:],
)
COTENGRA_SETTINGS = {
    "kahypar": {"methods": ["kahypar"], "reconf_opts": {}},
    "annealing": {
        "methods": ["kahypar", "greedy"],
        "simulated_annealing_opts": {},
        "reconf_opts": {},
    },
}
PARTS = ("amplitude", "cotengra", "brief", "sliced", "rounded", "samples", "running")


def circuit_named(name):
    """Return the experiment's own circuit if it is at hand."""
    layout, depth, gate, file = CIRCUITS[name][:4]
    if file and (folder := os.environ.get("QBRINK_REFERENCE_DATA")):
        return qbrink.read_circuit(Path(folder, "data", file))
    return qbrink.random_circuit(qbrink.Processor(qbrink.load_layout(layout), gate), depth)


def ours(circuit, options, **job):
    """Return log10 of the multiply-adds, and the seconds that the whole call took."""
    start = time.perf_counter()
    effort = {"seconds": options.seconds, "threads": options.threads, "seed": options.seed}
    found = qbrink.contraction_cost(circuit, **effort | job)
    return math.log10(found.multiply_adds), time.perf_counter() - start


class TimedSearch(cotengra.HyperOptimizer):
    """Notes when each trial ends, as the search itself waits for one past its time."""

    def _maybe_report_result(self, setting, trial):
        self.ended = [*getattr(self, "ended", ()), (trial["flops"], time.perf_counter())]
        super()._maybe_report_result(setting, trial)


def theirs(circuit, options, settings):
    """Return cotengra's best on the same simplified network: in time, and with its last trial."""
    shape = network_of(circuit, [0] * circuit.qubits).shape
    inputs = [[*map(cotengra.get_symbol, indices)] for indices in shape.inputs]
    sizes, start = {name: 2 for names in inputs for name in names}, time.perf_counter()
    limits = {"max_time": options.seconds, "max_repeats": 10**6, "optlib": "cmaes"}
    with ProcessPoolExecutor(options.threads) as pool, warnings.catch_warnings(action="ignore"):
        search = TimedSearch(parallel=pool, **limits, **settings)
        search.search(inputs, (), sizes)
        # Its trials in flight would slow the next measurement.
        for worker in multiprocessing.active_children():
            worker.terminate()
    trials = [(math.log10(cost), end - start) for cost, end in search.ended]
    in_time = [trial for trial in trials if trial[1] <= options.seconds] or trials[:1]
    return [(min(each)[0], each[-1][1]) for each in (in_time, trials)]


def report(what, result, against, is_met=True):
    """Print one line, and return whether it meets its target."""
    mark = "" if is_met else "  MISSED"
    print(f"{what:36}{result[0]:7.3f} in {result[1]:3.0f} s   {against}{mark}", flush=True)
    return is_met


def compare(name, options):
    """Yield whether each target for one circuit is met."""
    circuit, (target, amplitude, samples, fidelity) = circuit_named(name), CIRCUITS[name][4:]
    if {"amplitude", "cotengra"} & set(options.parts):
        own = ours(circuit, options)
        against = f"target {target}, Table I {math.log10(amplitude):.2f}"
        yield report(f"{name}, one amplitude", own, against, own[0] <= target)
    for label, settings in COTENGRA_SETTINGS.items() if "cotengra" in options.parts else ():
        other, late = theirs(circuit, options, settings)
        ratio = 10 ** (own[0] - other[0])
        yield report(
            f"  cotengra, {label}", other, f"ours is {ratio:.3g} of it, target 0.5", ratio <= 0.5
        )
        if late[0] < other[0]:
            report("    with its overtime", late, f"ours is {10 ** (own[0] - late[0]):.3g} of it")
    if "brief" in options.parts:
        report(f"{name}, a search of 2 s", ours(circuit, options, seconds=2), "")
    if name == "SYC-53" and "sliced" in options.parts:
        sliced = ours(circuit, options, width=30)
        yield report("  sliced to width 30", sliced, "target 19", sliced[0] <= 19)
    if name == "SYC-53" and "rounded" in options.parts:
        rounded, left = with_rounded_swaps(circuit)
        report(
            "  gates rounded to swaps",
            ours(rounded, options, seconds=20),
            f"at a fidelity of {left:.2f}",
        )
    if "samples" in options.parts:
        found = ours(circuit, options, samples=10**6, fidelity=fidelity)
        report(f"{name}, a million samples", found, f"Table I {math.log10(samples):.2f}")


def compare_running(options):
    """Time one amplitude of 53 qubits and 10 cycles on one tree, here and with cotengra's NumPy."""
    processor = qbrink.Processor(qbrink.load_layout("sycamore-53"), CIRCUITS["SYC-53"][2])
    network = network_of(qbrink.random_circuit(processor, 10), [0] * 53)
    goal = ContractionGoal(width=24, reuse=True, for_speed=True)
    tree = find_tree(network.shape, goal, 2, options.seed, threads=options.threads)
    inputs = [[*map(cotengra.get_symbol, indices)] for indices in network.shape.inputs]
    sizes = {name: 2 for names in inputs for name in names}
    peer = cotengra.ContractionTree.from_path(inputs, (), sizes, ssa_path=tree.path)
    for index in tree.sliced:
        peer.remove_ind_(cotengra.get_symbol(index))
    own = Contraction(network, tree, np.zeros((1, 53), dtype=np.uint8), np.complex64)
    arrays = [array.astype(np.complex64) for array in network.arrays]
    calls = {
        "qbrink, one thread": lambda: own.summed(0, peer.nslices)[0],
        "qbrink": lambda: own.summed(0, peer.nslices, options.threads)[0],
        "cotengra": lambda: peer.contract(arrays),
    }
    model = rough_seconds(count(network.shape, tree, goal), np.complex64)
    print(f"Running one tree, for which the model gives {model:.2f} s on one thread")
    for label, call in calls.items():
        amplitude, seconds = call(), timeit(call, number=1)
        print(f"  {label:20}{seconds:6.2f} s   {amplitude:.5e}")


def main():
    """Run the parts that were asked for, and fail if a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--circuits", nargs="+", choices=CIRCUITS, default=[*CIRCUITS][:4])
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    qbrink.contraction_cost(qbrink.boixo_circuit(4, 4, 20), seconds=0.01, width=4)  # Compiles.
    print("log10 complex multiply-adds")
    met = [is_met for name in options.circuits for is_met in compare(name, options)]
    if "running" in options.parts:
        compare_running(options)
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
