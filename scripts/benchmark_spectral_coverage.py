"""How often the sparse method's interval holds the dense critical noise, on irregular layouts."""

import argparse
import sys
from pathlib import Path

import numpy as np

from qbrink import asymptotic_critical_noise
from qbrink.averages.spectral.dense import DenseOperator
from qbrink.averages.spectral.modes import RootFinder, slowest_modes
from qbrink.averages.spectral.transfer import Transfer
from qbrink.circuits.ramp import Ramp

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from irregular_layouts import GATES, irregular_processor, uneven_errors


def dense_value(operator: DenseOperator, ramp: Ramp, guess: float) -> float:
    """Start the search at the sparse value, which saves steps and does not move the root."""
    root, start = RootFinder(ramp, guess), np.random.default_rng(0).standard_normal(operator.size)

    def rate_at(level: float) -> float:
        return slowest_modes(operator, level, start, ramp.error_per_cycle(level), 1e-6).rate

    root.solve(rate_at, 2e-4)
    return root.error_per_cycle


def main() -> None:
    """Print each layout that is missed, and then the totals."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--layouts", type=int, default=108)
    parser.add_argument("--first", type=int, default=0)
    arguments, covered, widths, errors = parser.parse_args(), 0, [], []
    for number in range(arguments.first, arguments.first + arguments.layouts):
        rng, qubits, gate = np.random.default_rng(number), 12 + number % 9, GATES[number % 5]
        processor = irregular_processor(qubits, gate, rng)
        noise = uneven_errors(processor.layout, rng)
        found = asymptotic_critical_noise(processor, noise, method="sparse").error_per_cycle
        assert found is not None
        ramp = Ramp(processor.layout, noise, "noise_scale")
        truth = dense_value(DenseOperator(Transfer(processor), ramp), ramp, found.value)
        covered += (is_covered := found.low <= truth <= found.high)
        widths.append((found.high - found.low) / 2)
        errors.append(abs(found.value - truth))
        if not is_covered:
            print(
                f"layout {number}, {qubits} qubits, {gate}: {found} misses {truth:.5f}", flush=True
            )
    print(f"{covered} of {arguments.layouts} intervals hold the dense value.")
    print(f"Half-widths: median {np.median(widths):.1e}, largest {max(widths):.1e}.")
    print(f"Errors: median {np.median(errors):.1e}, largest {max(errors):.1e}.")


if __name__ == "__main__":
    main()
