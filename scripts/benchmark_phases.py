"""The default phase solver against nlft-qsp and pyqsp, on 0.9 cos(t x) at two degrees.

Run it on a quiet machine with: scripts/benchmark phases
It exits with 1 if a target is missed. Each solver's error is found by plain matrix products.
"""

import contextlib
import io
import sys
import time

import numpy as np
from nlft_qsp import ChebyshevQSPPhaseFactors
from pyqsp.angle_sequence import QuantumSignalProcessingPhases

import qbrink

# The degree, the t that needs about that degree, and each peer's target ratio.
CASES = ((1000, 900, {"nlft-qsp": 5, "pyqsp": 100}), (10_000, 9780, {"nlft-qsp": 5}))
POINTS = np.linspace(-0.99, 0.99, 67)
ENOUGH_SECONDS = 2


def by_pyqsp(series):
    """Return the phases from its Newton solver, which is the one for high degrees."""
    with contextlib.redirect_stdout(io.StringIO()):
        found = QuantumSignalProcessingPhases(
            np.polynomial.Chebyshev(series), method="sym_qsp", chebyshev_basis=True
        )
    return qbrink.Phases(np.real(found[0]), "wx-imaginary")


SOLVERS = {
    "qbrink": qbrink.find_phases,
    "nlft-qsp": lambda series: qbrink.Phases(
        np.real(ChebyshevQSPPhaseFactors.solve(series.tolist()).phi)
    ),
    "pyqsp": by_pyqsp,
}


def timed(name, series):
    """Print and return the best time of as many calls as fit in a few seconds, at least two."""
    times = []
    while sum(times) < ENOUGH_SECONDS or (len(times) < 2 and times[0] < 5 * ENOUGH_SECONDS):
        start = time.perf_counter()
        phases = SOLVERS[name](series)
        times.append(time.perf_counter() - start)
    exact = np.cos(np.outer(np.arccos(POINTS), np.arange(len(series)))) @ series
    error = np.abs(phases.evaluate(POINTS).real - exact).max()
    print(f"  {name:10}{min(times):9.4f} s, error {error:.1e}", end="")
    return min(times)


def main():
    """Time each solver at each degree."""
    is_met = True
    for degree, t, targets in CASES:
        series = 0.9 * qbrink.chebyshev_series(lambda x, t=t: np.cos(t * x), degree)
        print(f"Degree {degree}")
        own = timed("qbrink", series)
        print(", with its own check of the error")
        for name, target in targets.items():
            ratio = timed(name, series) / own
            print(f": {ratio:.0f} times as long, target {target}{'  MISSED' * (ratio < target)}")
            is_met &= ratio >= target
    sys.exit(not is_met)


if __name__ == "__main__":
    main()
