"""Measure the peak memory of `qbrink average-xeb` against the size of its vector.

Run it with: scripts/benchmark memory [GRID ...]
The default grids go up to 32 qubits, which need 16 GiB. It exits with 1 if the memory beyond that
of a tiny run exceeds 1.1 times the vector.
"""

import os
import subprocess
import sys
import time

from qbrink import load_layout

MEBIBYTE = 1 << 20
MAXRSS_UNIT = 1 if sys.platform == "darwin" else 1024


def measure(grid: str) -> tuple[int, float, str]:
    """Return the peak resident bytes, the seconds and the output of one command."""
    options = ["--layout", f"grid-{grid}", "--depth", "24", "--error-per-cycle", "0.3", "--json"]
    command = [sys.executable, "-m", "qbrink", "average-xeb", "--method", "exact", *options]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read().strip()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"the {grid} grid failed")
    return usage.ru_maxrss * MAXRSS_UNIT, time.perf_counter() - start, output


if __name__ == "__main__":
    measure("4x5")  # Compiles the kernels, which would count towards the constant.
    constant, _, _ = measure("2x2")
    print(f"constant: {constant / MEBIBYTE:.0f} MiB")
    ratios = []
    for grid in sys.argv[1:] or ["4x7", "5x6", "4x8"]:
        qubits = load_layout(f"grid-{grid}").qubits
        peak, seconds, output = measure(grid)
        ratios.append((peak - constant) / (4 << qubits))
        print(f"{qubits} qubits: {ratios[-1]:.4f} x 4 x 2^n bytes more, {seconds:.1f} s, {output}")
    sys.exit(max(ratios) > 1.1)
