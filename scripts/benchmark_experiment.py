"""The analysis of an experiment of Nighthawk's size, against scoring its patches with Aer.

Run it on a quiet machine with: scripts/benchmark experiment [FOLDER]
It takes ten minutes. The files are made in FOLDER, and are used again if they are there.

There are 180 patched circuits on 61 qubits: five partitions into three patches and five into four,
three circuits each, at 20 to 40 cycles. They are OpenQASM 3 with three rotations for each one-qubit
gate, and have four million shots in all, or forty.
"""

import json
import math
import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numba
import numpy as np
import psutil
from qiskit import transpile
from qiskit_aer import AerSimulator

import qbrink
from qbrink.benchmarks.rcs.partitions import balanced_partitions
from qbrink.benchmarks.rcs.scoring import Limits, score
from qbrink.circuits.circuit import piece_of, pieces_of_circuit
from qbrink.circuits.gates import euler_angles
from qbrink.circuits.layered import layers_of
from qbrink.circuits.samples import gathered
from qbrink.devices.simulated.simulators import ideal_probabilities
from qbrink.simulate.amplitudes import bits_of

CORES, SHOTS, DEPTHS = 2, 22_223, range(20, 41, 4)


def as_qasm(circuit):
    """Return OpenQASM 3 with no barriers."""
    lines = ['OPENQASM 3.0;\ninclude "stdgates.inc";\nbit[61] c;\nqubit[61] q;']
    for (a, b), matrix in zip(circuit.targets, circuit.matrices, strict=True):
        if b < 0:
            theta, phi, lam = euler_angles(matrix[:2, :2])
            turns = ("rz", lam - math.pi / 2), ("rx", theta), ("rz", phi + math.pi / 2)
            lines += [f"{name}({angle}) q[{a}];" for name, angle in turns]
        else:
            lines.append(f"cz q[{a}], q[{b}];")
    return "\n".join([*lines, *(f"c[{q}] = measure q[{q}];" for q in range(61))])


def drawn_shots(circuit, count, rng):
    """Return numbers with qubit q in bit q. Each patch is ideal or uniform, as published."""
    shots, fidelity = np.zeros(count, np.uint64), 0.3257 * 0.87167**circuit.depth
    for qubits in pieces_of_circuit(circuit):
        cumulative = np.cumsum(ideal_probabilities(piece_of(circuit, qubits)))
        ideal = np.searchsorted(cumulative, cumulative[-1] * rng.random(count))
        is_ideal = rng.random(count) < fidelity ** (len(qubits) / 61)
        outcomes = np.where(is_ideal, ideal, rng.integers(len(cumulative), size=count))
        for digit, qubit in enumerate(reversed(qubits)):
            shots |= (outcomes >> digit & 1).astype(np.uint64) << np.uint64(qubit)
    return shots


def make_files(folder):
    """Write the circuits, their shots, and ten times those shots."""
    layout, rng = qbrink.load_layout("nighthawk-61"), np.random.default_rng(0)
    partitions = [p for size in (21, 16) for p in balanced_partitions(layout, size, 5, 0)]
    for name in ("circuits", "shots", "tenfold"):
        (folder / name).mkdir(parents=True)
    for depth in DEPTHS:
        for number, patches in enumerate(3 * partitions):
            whole = qbrink.random_circuit(
                qbrink.Processor(layout, "cz"), depth, 100 * depth + number
            )
            name, circuit = f"d{depth}_{number}", whole.patched(patches)
            (folder / "circuits" / f"{name}.qasm").write_text(as_qasm(circuit))
            shots = drawn_shots(circuit, 10 * SHOTS, rng)
            np.savez(folder / "shots" / f"{name}.npz", shots=shots[:SHOTS])
            np.savez(folder / "tenfold" / f"{name}.npz", shots=shots)


def whole_analysis(folder, shots):
    """Return the command's seconds, the peak of all its processes' memory, and its answer."""
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile() as printed:
        command = [sys.executable, "-m", "qbrink", "experiment", "analyse", folder / "circuits"]
        command += [folder / shots, "--out", out, "--bit-order", "right-to-left", "--json"]
        start, peak = time.perf_counter(), 0
        running = psutil.Popen([*command, f"--workers={CORES}"], stdout=printed)
        while running.poll() is None:
            with suppress(psutil.Error):
                tree = [running, *running.children(recursive=True)]
                peak = max(peak, sum(each.memory_full_info().pss for each in tree))
                running.wait(1)
        seconds = time.perf_counter() - start
        printed.seek(0)
        return seconds, peak, json.load(printed)


def by_qbrink(circuit, samples):
    """Return the product of normalised XEB over the patches."""
    numba.set_num_threads(1)
    return score(circuit, samples, Limits(24)).raw.value


def for_aer(circuit):
    """Return each patch with its one-qubit gates merged and no barrier, so that Aer can fuse."""
    patches = []
    for qubits in pieces_of_circuit(circuit):
        piece = piece_of(circuit, qubits)
        spelled = layers_of(piece).circuit().to_qiskit()
        spelled.data = [i for i in spelled.data if i.name not in ("barrier", "measure")]
        spelled = transpile(spelled, basis_gates=["u", "cz"], optimization_level=0)
        spelled.save_statevector()
        patches.append((spelled, bits_of(piece)[::-1]))
    return patches


def by_aer(patches, samples):
    """Return the same product. Aer is quicker in double precision than in single."""
    simulator = AerSimulator(method="statevector", max_parallel_threads=1)
    product = 1.0
    for spelled, bits in patches:
        state = np.asarray(simulator.run(spelled, shots=1).result().get_statevector())
        scaled = len(state) * np.abs(state) ** 2
        product *= (scaled[gathered(samples, bits)].mean() - 1) / (np.mean(scaled**2) - 1)
    return float(product)


def timed(work, pool, *arguments):
    """Return the seconds for all the calls, and their results."""
    start = time.perf_counter()
    values = [*pool.map(work, *arguments)]
    return time.perf_counter() - start, values


def main():
    """Score the first circuit of each partition and depth both ways, then run the command."""
    with tempfile.TemporaryDirectory() as temporary:
        if not (folder := Path(sys.argv[1] if sys.argv[1:] else temporary, "nighthawk")).exists():
            make_files(folder)
        files = sorted(folder.glob("circuits/d*_?.qasm"))
        circuits = [*map(qbrink.read_circuit, files)]
        samples = [
            qbrink.read_samples(folder / f"shots/{file.stem}.npz", 61, bit_order="right-to-left")
            for file in files
        ]
        by_qbrink(circuits[0], samples[0])
        with ThreadPoolExecutor(CORES) as pool:
            own, ours = timed(by_qbrink, pool, circuits, samples)
        # Aer runs its jobs one at a time in each process.
        with ProcessPoolExecutor(CORES, get_context("spawn")) as pool:
            aer, theirs = timed(by_aer, pool, [*map(for_aer, circuits)], samples)
        difference = np.abs(np.divide(ours, theirs) - 1).max()
        print(f"Scoring {len(files)} circuits: qbrink {own:.1f} s, Aer {aer:.1f} s, ", end="")
        print(f"{aer / own:.1f} times as fast. The scores differ by {difference:.1g} at most.")
        for shots in ("shots", "tenfold"):
            seconds, peak, found = whole_analysis(folder, shots)
            total = sum(point["shots"] for point in found["points"])
            print(f"The whole command, {total:,} shots: {seconds:.0f} s, {peak / 2**30:.2f} GiB.")
            print(f"  {found['answer']}")


if __name__ == "__main__":
    main()
