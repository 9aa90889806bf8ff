"""What omitted gates do to the population dynamics.

XEB is linear in two copies of a circuit: the ideal one, and the one that is sampled. Where the
second lacks a gate, only the part of a Pauli string that the gate leaves unchanged still counts.
So the gate's matrix is diagonal, with a factor for each way in which a string can occupy its pair.
See Gao et al., "Limitations of linear cross-entropy as a measure for quantum advantage".
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qbrink.averages.chains import CHAINS
from qbrink.averages.components import Qubits
from qbrink.circuits.connectivity import joined_sets
from qbrink.circuits.couplers import Pair, coupler
from qbrink.circuits.gates import Gate, pauli_transfer
from qbrink.circuits.layout import Layout
from qbrink.circuits.noise import FULLY_RANDOM, PlacedNoise
from qbrink.circuits.processor import Processor, gate_on, gates_by_layer, with_layer_gates
from qbrink.support.arrays import Floats
from qbrink.support.errors import InputError

Parts = tuple[Qubits, ...]
"""Disjoint sets of qubits that cover a layout."""

_IDENTITY = Gate("fsim(0,0)")
_ROUNDING = 1e-12


class Factors(NamedTuple):
    """What an omitted gate multiplies a Pauli string by, if that is on one qubit or on both."""

    second: float
    first: float
    both: float

    @property
    def excess(self) -> float:
        """By how much `both` exceeds the product of the others. If by 0, the two ends separate."""
        excess = self.both - self.first * self.second
        return excess if abs(excess) > _ROUNDING else 0.0

    def separated(self) -> "Factors":
        """Return the factors that act on each end as these do while the other end is empty."""
        return self._replace(both=self.first * self.second)


_KEPT = Factors(1.0, 1.0, 1.0)


@lru_cache(maxsize=4096)
def factors_of(gate: Gate) -> Factors:
    """Return the mean of the diagonal of a gate's Pauli transfer matrix, over each class.

    >>> [[round(9 * each) for each in factors_of(Gate(name))] for name in ("cz", "iswap", "ecr")]
    [[3, 3, 1], [0, 0, 3], [3, -3, -1]]
    """
    if (unitary := gate.unitary) is None:
        return Factors(0.0, 0.0, 0.0)
    classes = np.kron(CHAINS["haar"].members, CHAINS["haar"].members)[1:]
    means = classes @ pauli_transfer(unitary).diagonal() / classes.sum(axis=1)
    return Factors(*np.where(np.abs(means) < _ROUNDING, 0, means).tolist())


def require_spoofable(processor: Processor) -> None:
    """Refuse a processor for which the chain with omitted gates is not exact."""
    if processor.one_qubit_gates != "haar":
        raise InputError(
            "omitted gates have no chain under discrete one-qubit gates. Use Haar one-qubit gates."
        )
    if processor.layout.random_pairing:
        raise InputError(
            "random pairing has no fixed cut, so an attacker would choose the parts for each "
            "circuit. Draw a circuit with random_circuit, and pass that."
        )


def omitted_gates(processor: Processor, parts: Parts, depth: int) -> Iterator[Gate]:
    """Yield each gate between two parts, as often as `depth` cycles apply it."""
    part_of, gates = _part_of(parts), gates_by_layer(processor)
    for cycle in range(depth):
        layer = cycle % len(gates)
        for (a, b), gate in zip(processor.layout.layers[layer], gates[layer], strict=True):
            if part_of[a] != part_of[b]:
                yield gate


def separating_only_loses(processor: Processor, parts: Parts, depth: int) -> bool:
    """Tell whether XEB is at least what `Factors.separated` gives, as for CZ and iSWAP."""
    factors = [factors_of(gate) for gate in set(omitted_gates(processor, parts, depth))]
    if not any(each.excess for each in factors):
        return True
    return all(min(each) >= 0 and each.excess >= 0 for each in factors)


def _part_of(parts: Parts) -> dict[int, int]:
    return {qubit: number for number, part in enumerate(parts) for qubit in part}


class Damping(PlacedNoise):
    """The factors of omitted gates, in the place where the methods of averaging expect noise.

    Attributes:
        of_sites: The factor of each qubit in each layer, as [layer, qubit].
        of_pairs: For each layer, a row of `Factors` for each of its gates.
    """

    def __init__(self, of_sites: Floats, of_pairs: Sequence[Floats]) -> None:
        self.of_sites, self.of_pairs = of_sites, of_pairs
        self.readout = np.zeros(of_sites.shape[1])
        # These errors of about the same effect only tell the sampler which regions to watch.
        self.on_qubits = [FULLY_RANDOM["qubit_errors"] * (1 - abs(row[None])) for row in of_sites]
        self.on_gates = [
            FULLY_RANDOM["coupler_errors"] * (1 - abs(rows).mean(axis=1)) for rows in of_pairs
        ]

    def decays_in(self, cycle: int) -> tuple[Floats, Floats, float]:
        """Return the factors. They set no least product, so the weights are never rescaled."""
        layer = cycle % len(self.of_sites)
        return self.of_sites[layer], self.of_pairs[layer], 1.0

    @property
    def is_signed(self) -> bool:
        """Whether any factor is negative."""
        return any((each < 0).any() for each in (self.of_sites, *self.of_pairs))


@dataclass(frozen=True, eq=False)
class Piece:
    """Qubits whose weights evolve apart from all others, so that XEB + 1 multiplies over pieces.

    Attributes:
        qubits: Their numbers in the whole layout.
        processor: Their gates, renumbered from 0, or None for a single qubit. An omitted gate that
            does not separate is an identity here.
        damping: The factors of the omitted gates that touch them.
    """

    qubits: Qubits
    processor: Processor | None
    damping: Damping


def pieces_after_omission(
    processor: Processor, parts: Parts, change: Callable[[Factors], Factors] = lambda same: same
) -> list[Piece]:
    """Return the pieces of a processor less its gates between parts, whose factors may `change`."""
    qubits, part_of, gates = processor.layout.qubits, _part_of(parts), gates_by_layer(processor)
    of_sites = np.ones((len(gates), qubits))
    joining: list[dict[Pair, tuple[Gate, Factors]]] = [{} for _ in gates]
    for layer, kept in enumerate(joining):
        for (a, b), gate in zip(processor.layout.layers[layer], gates[layer], strict=True):
            if part_of[a] == part_of[b]:
                kept[a, b] = gate, _KEPT
            elif (factors := change(factors_of(gate))).excess:
                kept[a, b] = _IDENTITY, factors
            else:
                of_sites[layer, [a, b]] = factors.first, factors.second

    def piece(members: list[int]) -> Piece:
        number = {qubit: index for index, qubit in enumerate(members)}
        own = [{pair: each for pair, each in kept.items() if pair[0] in number} for kept in joining]
        of_pairs = [np.reshape([factors for _, factors in kept.values()], (-1, 3)) for kept in own]
        damping = Damping(of_sites[:, members], of_pairs)
        if len(members) == 1:
            return Piece(tuple(members), None, damping)
        layout = Layout(len(members), [[(number[a], number[b]) for a, b in kept] for kept in own])
        # The sampler judges bottlenecks and scrambling by each coupler's one gate.
        typical = {
            (number[a], number[b]): gate_on(processor, (a, b))
            if part_of[a] == part_of[b]
            else _IDENTITY
            for a, b in {coupler(pair) for kept in own for pair in kept}
        }
        own_gates = [[gate for gate, _ in kept.values()] for kept in own]
        alone = with_layer_gates(Processor(layout, coupler_gates=typical), own_gates)
        return Piece(tuple(members), alone, damping)

    return [*map(piece, joined_sets(qubits, (pair for kept in joining for pair in kept)))]
