"""Circuits, and recounts by cotengra alone, for the tests of classical hardness."""

import json
import math
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import cotengra
import numpy as np

import qbrink
from qbrink.circuits.circuit import selected


def circuit_on(layout, depth, gate="iswap", seed=0, **options):
    processor = qbrink.Processor(qbrink.load_layout(layout), gate, **options)
    return qbrink.random_circuit(processor, depth, seed)


def random_bits(count, qubits, seed=0):
    return np.random.default_rng(seed).integers(2, size=(count, qubits), dtype=np.uint8)


def as_text(bits):
    return ["".join(map(str, row)) for row in bits]


def cotengra_trees(path):
    for network in json.loads(Path(path).read_text())["networks"]:
        shape = network["inputs"], network["output"], network["size_dict"]
        tree = cotengra.ContractionTree.from_path(*shape, ssa_path=network["ssa_path"])
        for index in network["sliced"]:
            tree.remove_ind_(index)
        yield network, tree


def recounted(path):
    """Return a saved job's multiply-adds, from the indices that cotengra finds in each step."""
    saved, total = json.loads(Path(path).read_text()), 0
    reuse = saved["job"]["reuse"]
    for network in saved["networks"]:
        sliced = network["sliced"]
        # A sliced index has one value. Removing a thousand one by one would take minutes.
        shape = (
            network["inputs"],
            network["output"],
            network["size_dict"] | dict.fromkeys(sliced, 1),
        )
        tree = cotengra.ContractionTree.from_path(*shape, ssa_path=network["ssa_path"])
        summed = math.ceil(Fraction(network["fraction"]) * 2 ** len(sliced))
        for node, _, _ in tree.traverse():
            below = {index for leaf in tree.get_subgraph(node) for index in tree.inputs[leaf]}
            dense = 2 ** len(below & set(network["output"]))
            loops = [place for place, i in enumerate(sliced, 1) if i in below or not reuse]
            repeats = math.ceil(Fraction(summed, 2 ** (len(sliced) - max(loops, default=0))))
            total += repeats * tree.get_flops(node) // dense * min(dense, network["bitstrings"])
    return total


def first_cycles(circuit, depth):
    """Return so many cycles of a circuit, and the one-qubit gates that follow them."""
    return replace(selected(circuit, circuit.stages <= 2 * depth), depth=depth)


def best_fidelity(schmidt, bond):
    """Return the most that any state with this bond dimension across the cut can have."""
    return min(1.0, float(schmidt.weights[:bond].sum()))
