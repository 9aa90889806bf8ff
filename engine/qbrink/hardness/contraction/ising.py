"""A circuit as an Ising model at imaginary temperature: Boixo et al., Sec. V, Apps. C and H."""

import cmath
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qbrink.circuits.couplers import Pair, coupler
from qbrink.circuits.gates import Matrix
from qbrink.formats.circuits.reading import read_circuit
from qbrink.hardness.contraction.cost import MOST_SECONDS
from qbrink.networks.network import MOST_TENSORS, Shape
from qbrink.networks.search import find_tree
from qbrink.networks.trees import ContractionGoal, nodes_of
from qbrink.simulate.bits import all_bitstrings
from qbrink.support.arrays import Floats
from qbrink.support.checks import checked_seed, checked_threads, number_between
from qbrink.support.errors import InputError

_UNIT = math.pi / 4
_TOLERANCE = 1e-9
_MOST_SUMMED_SPINS = 30
_SPINS_AT_ONCE = 18
_UP = -1
"""Stands for a spin that is fixed at +1: a qubit in |0>, and the partner of a field."""


@dataclass(frozen=True, eq=False)
class IsingModel:
    """An Ising model whose partition function at imaginary temperature is a circuit's amplitude.

    The energy is H = constant + sum_i fields[i] s_i + sum_(i<j) couplings[i, j] s_i s_j, where a
    spin s is +1 for a bit 0 and -1 for a bit 1. The first G spins are summed over, and the other m
    are fixed to the bits of a bitstring x. The amplitude of x is then 2^(-(G + m) / 2) sum_s exp(i
    pi H / 4).

    Attributes:
        spins: The number of spins that are summed over, called G by Boixo et al.
        outputs: For each qubit, the index of its last spin, or None if the qubit stays in |0>.
        constant: The constant term of H.
        fields: The local field on each spin, output spins included.
        couplings: The couplings that are not zero, keyed by (i, j) with i < j. Each CZ, X^(1/2) and
            Y^(1/2) gate gives 1 or -1.
    """

    spins: int
    outputs: tuple[int | None, ...]
    constant: float
    fields: Floats = field(repr=False)
    couplings: Mapping[Pair, float] = field(repr=False)

    def amplitude(self, bitstring: str) -> complex:
        """Return an amplitude as a partition function of at most 30 spins. Qubit 0 is first."""
        if len(bitstring) != len(self.outputs) or set(bitstring) - {"0", "1"}:
            raise InputError(f"give {len(self.outputs)} bits, each 0 or 1, not {bitstring!r}")
        if self.spins > _MOST_SUMMED_SPINS:
            raise InputError(
                f"the model has 2^{self.spins} paths, and only 2^{_MOST_SUMMED_SPINS} are summed "
                "one by one. Use `amplitudes`."
            )
        pairs = [*zip(self.outputs, bitstring, strict=True)]
        if (None, "1") in pairs:
            return 0j
        fixed = [1.0 - 2 * int(bit) for spin, bit in pairs if spin is not None]
        matrix, low = np.zeros((len(self.fields),) * 2), min(self.spins, _SPINS_AT_ONCE)
        for pair, strength in self.couplings.items():
            matrix[pair] = strength
        lows, total = _all_spins(low), 0j
        own = lows @ self.fields[:low] + ((lows @ matrix[:low, :low]) * lows).sum(axis=1)
        phases = np.exp(1j * _UNIT * own)
        for high in _all_spins(self.spins - low):
            rest = np.concatenate([high, fixed])
            # The rest acts on the low spins as fields, so their phases are a product.
            summed = phases
            for turn in np.exp(1j * _UNIT * (matrix[:low, low:] @ rest)):
                summed = summed[::2] * turn + summed[1::2] * turn.conjugate()
            energy = self.constant + rest @ self.fields[low:] + rest @ matrix[low:, low:] @ rest
            total += cmath.exp(1j * _UNIT * energy) * summed[0]
        return complex(total * 2 ** (-len(self.fields) / 2))

    def treewidth(self, *, seconds: float = 2, seed: int = 0, threads: int | None = None) -> int:
        """Return an upper bound on the treewidth of the couplings between the summed spins.

        The indices of each step in their contraction are a bag of a tree decomposition.
        """
        seconds = number_between(seconds, "seconds", 0.001, MOST_SECONDS)
        edges = tuple(pair for pair in sorted(self.couplings) if pair[1] < self.spins)
        if len(edges) > MOST_TENSORS:
            raise InputError(f"the search takes at most {MOST_TENSORS:,} couplings")
        # A spin with one coupling needs a second tensor, for its index to be summed.
        shape = Shape((*((spin,) for spin in _loose_ends(edges)), *edges))
        if len(edges) < 2:
            return len(edges)
        tree = find_tree(
            shape, ContractionGoal(), seconds, checked_seed(seed), threads=checked_threads(threads)
        )
        nodes = nodes_of(shape, tree, ContractionGoal())
        return max((nodes[a].legs | nodes[b].legs).bit_count() for a, b in tree.path) - 1

    def log10_path_fidelity(self, paths: float) -> float:
        """Return log10 of the fidelity of amplitudes that each sum Q paths drawn at random.

        That is Q / (Q + L - 1), of L = 2^spins paths in all. App. H gives Q^2 / (2^n L), which
        holds only where the Q phases all agree.
        """
        drawn = math.log2(number_between(paths, "paths", 1, 1e300))
        return (drawn - math.log2(math.ceil(paths) + (1 << self.spins) - 1)) * math.log10(2)


def _all_spins(count: int) -> Floats:
    return np.asarray(1.0 - 2.0 * all_bitstrings(count)[:, ::-1], dtype=float)


def _loose_ends(edges: tuple[Pair, ...]) -> list[int]:
    spins, counts = np.unique(edges, return_counts=True)
    return [*map(int, spins[counts == 1])]


class _Energy:
    """Collects the terms of H, each keyed by its two spins."""

    def __init__(self) -> None:
        self.terms: dict[Pair, float] = defaultdict(float)

    def add(self, entries: Matrix, first: int, second: int) -> None:
        """Add the phases of a 2x2 table over two spins' bits."""
        (none, of_second), (of_first, of_both) = np.angle(entries)
        # Of the equivalent couplings the weakest, and +1 before -1 whatever the rounding.
        joint = (none - of_second - of_first + of_both + math.pi - _TOLERANCE) % math.tau
        joint += _TOLERANCE - math.pi
        joint += math.tau * (joint < 2 * _TOLERANCE - math.pi)
        on_first, on_second = of_first - none + joint / 2, of_second - none + joint / 2
        for pair, angle in (
            ((first, second), joint / 4),
            ((first, _UP), -on_first / 2),
            ((second, _UP), -on_second / 2),
            ((_UP, _UP), none + (on_first + on_second) / 2 - joint / 4),
        ):
            self.terms[coupler(pair)] += angle / _UNIT


def ising_model(circuit: Any) -> IsingModel:
    """Map a circuit to the Ising model whose partition function gives its amplitudes.

    Each Feynman path of the circuit is one configuration of the spins.

    Args:
        circuit: The circuit, in any form that `read_circuit` accepts. Each gate must be diagonal,
            like T and CZ; or a diagonal gate times a swap, like iSWAP; or a one-qubit gate whose
            entries all have the same magnitude, like H, X^(1/2) and Y^(1/2). Measurements are
            ignored.

    Returns:
        The model's spins, fields and couplings.

    >>> from qbrink import boixo_circuit
    >>> model = ising_model(boixo_circuit(7, 6, depth=25))
    >>> model.spins, round(model.log10_path_fidelity(1e18))
    (198, -42)
    """
    circuit, energy = read_circuit(circuit), _Energy()
    latest, count = [_UP] * circuit.qubits, 0
    for number, (a, b) in enumerate(circuit.targets.tolist()):
        matrix = circuit.matrices[number, :2, :2] if b < 0 else circuit.matrices[number]
        if b < 0 and np.allclose(abs(matrix), math.sqrt(0.5), 0, _TOLERANCE):
            energy.add(matrix, count, latest[a])
            latest[a], count = count, count + 1
        elif _is_diagonal(matrix):
            table = np.repeat(matrix.diagonal(), 2 if b < 0 else 1).reshape(2, 2)
            energy.add(table, latest[a], _UP if b < 0 else latest[b])
        elif b >= 0 and _is_diagonal(unswapped := matrix[[0, 2, 1, 3]]):
            energy.add(unswapped.diagonal().reshape(2, 2), latest[a], latest[b])
            latest[a], latest[b] = latest[b], latest[a]
        else:
            raise InputError(
                f"gate {number + 1}, on qubit {a}, gives its paths unequal weights. An Ising model "
                "needs gates such as H, T, X^(1/2), Y^(1/2), CZ and iSWAP."
            )
    return _renumbered(energy.terms, latest, count, circuit.phase / _UNIT)


def _is_diagonal(matrix: Matrix) -> bool:
    return bool(np.abs(matrix - np.diag(matrix.diagonal())).max() < _TOLERANCE)


def _renumbered(
    terms: Mapping[Pair, float], latest: list[int], count: int, constant: float
) -> IsingModel:
    last = [spin for spin in latest if spin != _UP]
    order = sorted(set(range(count)) - set(last)) + last
    number = {spin: place for place, spin in enumerate(order)}
    fields, couplings = np.zeros(count), {}
    for (first, second), strength in terms.items():
        if second == _UP:
            constant += strength
        elif first == _UP:
            fields[number[second]] += strength
        else:
            # exp(i pi/2 s s') = i s s', so two CZs leave fields and no coupling.
            turns = math.ceil(strength / 2 - 0.5 - _TOLERANCE)
            fields[[number[first], number[second]]] += 2 * turns
            constant -= 2 * turns
            if abs(left := strength - 2 * turns) > _TOLERANCE:
                couplings[coupler((number[first], number[second]))] = round(left, 12)
    outputs = tuple(number.get(spin) for spin in latest)
    return IsingModel(count - len(last), outputs, constant % 8, (fields + 4) % 8 - 4, couplings)
