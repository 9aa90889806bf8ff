"""Time and memory of reading 70-bit shots, up to ten million: scripts/benchmark reading."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from qiskit.primitives import BitArray
from qiskit_ibm_runtime import RuntimeEncoder

BITS, SIZES = 70, (1_000_000, 10_000_000)
ENDINGS = {"one to a line": b"\n", "with CRLF": b"\r\n", "with counts": b",1\n"}
FORMATS = (*ENDINGS, ".npy", ".npz", "Qiskit's JSON", "JSON counts")
READ = f"""
import re, sys, time
from qbrink import read_samples
def peak():
    return int(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1]) << 10
before, start = peak(), time.perf_counter()
read_samples(sys.argv[1], {BITS})
print(time.perf_counter() - start, peak() - before)
"""


def write(path, shots, name):
    """Write random shots in a format."""
    bits = np.random.default_rng(0).integers(2, size=(shots, BITS), dtype=np.uint8)
    with path.open("wb") as file:
        if name in (".npy", ".npz"):
            (np.save if name == ".npy" else np.savez_compressed)(file, bits)
            return
        if name == "Qiskit's JSON":
            file.write(json.dumps(BitArray.from_bool_array(bits), cls=RuntimeEncoder).encode())
            return
        if name == "JSON counts":
            keys = (bits + ord("0")).view(f"S{BITS}").ravel().tolist()
            file.write(b'{"' + b'": 1, "'.join(keys) + b'": 1}')
            return
        ending = ENDINGS[name]
        for part in np.array_split(bits, 100):
            file.write(
                np.hstack([part + ord("0"), np.tile(list(ending), (len(part), 1)).astype(np.uint8)])
            )


def measure(path):
    """Return the seconds of a reading in a process of its own, and the memory that it adds."""
    seconds, added = subprocess.check_output([sys.executable, "-c", READ, path], text=True).split()
    return float(seconds), int(added)


if __name__ == "__main__":
    linear = True
    with tempfile.TemporaryDirectory() as folder:
        for name in FORMATS:
            found = []
            for shots in SIZES:
                write(path := Path(folder, "shots"), shots, name)
                found.append(measure(path))
                print(
                    f"{name:14}{shots:12,} shots {found[-1][0]:6.2f} s {found[-1][1] >> 20:5} MiB",
                    flush=True,
                )
            linear &= bool(max(np.divide(*found[::-1])) < 1.5 * SIZES[1] / SIZES[0])
    print(f"Linear in the file: {'met' if linear else 'MISSED'}")
    sys.exit(not linear)
