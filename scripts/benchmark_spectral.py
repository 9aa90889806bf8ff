"""The spectral method against the sampled crossing, and `assess` against an earlier release.

Run it on a quiet machine with: scripts/benchmark spectral NIGHTHAWK.json [--released QBRINK]
QBRINK is the command of a clone at the release, whose kernels are compiled already.
Each time is from a fresh process, after a small problem has loaded the kernels.
"""

import argparse
import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time

from qbrink import Processor, asymptotic_critical_noise, critical_noise, load_layout
from qbrink.averages.transition.crossings import crossing_depths


def spectral(processor, tolerance):
    """Return the asymptotic value and its interval."""
    found = asymptotic_critical_noise(processor, tolerance=tolerance, method="sparse")
    return found.error_per_cycle.value, (found.error_per_cycle.low, found.error_per_cycle.high)


def sampled(processor, tolerance):
    """Return the crossing of the default depths and its interval, on all threads."""
    depths = crossing_depths(processor.layout, None)
    found = critical_noise(processor, depths=depths, method="sampled", crossing_tolerance=tolerance)
    return found.error_per_cycle, found.interval


def measure(method, layout, gate, tolerance, pipe):
    """Say when the clock starts, and then send the result, the seconds and the peak in MiB."""
    spectral(Processor(load_layout("chain-30"), "cz"), 0.1)
    if method is sampled:
        sampled(Processor(load_layout("chain-16"), "cz"), 0.1)
    processor = Processor(load_layout(layout), gate)
    pipe.send(None)
    start = time.perf_counter()
    found = method(processor, tolerance)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    pipe.send((found, time.perf_counter() - start, peak))


def timed(method, case, most_seconds):
    """Print and return a method's seconds, or the limit if it has not ended by then."""
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.Process(target=measure, args=(method, *case, theirs))
    process.start()
    theirs.close()
    ours.recv()
    seconds, outcome = most_seconds, "stopped before it had a value"
    if ours.poll(most_seconds):
        (value, (low, high)), seconds, peak = ours.recv()
        outcome = f"{value:.4f} ({low:.4f} to {high:.4f}), {peak} MiB"
    process.kill()
    print(f"  {method.__name__:9}{seconds:7.2f} s, {outcome}", flush=True)
    return seconds


def assess_seconds(command):
    """Return the time of `assess` on Fez in a new folder, from start to end."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        arguments = [*command, "assess", "--backend", "fake_fez"]
        subprocess.run(arguments, cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - start


def main():
    """Print each pair of times and their ratio."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nighthawk", help="the layout file of the 61-qubit experiment")
    parser.add_argument("--released")
    parser.add_argument("--most-seconds", type=float, default=600)
    arguments = parser.parse_args()
    for case in (
        (arguments.nighthawk, "cz", 0.005),
        ("fake_fez", "cz", 0.005),
        ("sycamore-70", "iswap", 0.01),
    ):
        print("{}, {}, to ±{}".format(*case))
        own, other = (timed(each, case, arguments.most_seconds) for each in (spectral, sampled))
        print(f"  {other / own:.0f} times as fast", flush=True)
    if arguments.released:
        own, other = map(assess_seconds, ([sys.executable, "-m", "qbrink"], [arguments.released]))
        print(f"assess: {own:.1f} s against {other:.1f} s, {other / own:.2f} times as fast")


if __name__ == "__main__":
    main()
