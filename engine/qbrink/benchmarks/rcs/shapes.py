"""What the mean score of a circuit depends on, and the full circuit that it stands for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import Self

import numpy as np

from qbrink.benchmarks.rcs.recipe import MIRROR
from qbrink.circuits.couplers import Pair, coupler
from qbrink.simulate.stabilisers import Flags
from qbrink.support.json_data import Data

Cycles = tuple[tuple[Pair, ...], ...]
"""The pairs that have a gate in each cycle, in ascending order."""


def as_cycles(layers: Iterable[Iterable[Sequence[int]]]) -> Cycles:
    """Return layers of pairs in the form in which they can be compared."""
    return tuple(tuple(sorted(coupler((a, b)) for a, b in layer)) for layer in layers)


@dataclass(frozen=True)
class Shape:
    """A circuit without its one-qubit gates.

    Attributes:
        kind: One of `KINDS`.
        cycles: Those of both halves, for a mirror.
        pieces: The sets of qubits whose XEBs are multiplied, if XEB is its score.
        unnormalised: Those of the pieces whose XEB could not be divided by the ideal one.
        supports: For each parity that scores a Clifford circuit, its packed `Parity.supports`.
    """

    kind: str
    cycles: Cycles
    pieces: tuple[tuple[int, ...], ...] = ()
    unnormalised: tuple[tuple[int, ...], ...] = ()
    supports: tuple[str, ...] = ()

    @classmethod
    def from_data(cls, data: Data) -> Self:
        """Return the shape whose attributes JSON has given back."""
        pieces, unnormalised = ((*map(tuple, data[key]),) for key in ("pieces", "unnormalised"))
        cycles = tuple((*map(tuple, cycle),) for cycle in data["cycles"])
        return cls(data["kind"], cycles, pieces, unnormalised, (*data["supports"],))

    @property
    def depth(self) -> int:
        """The number of cycles."""
        return len(self.cycles)

    @property
    def forward(self) -> Cycles:
        """The cycles that follow the order of the full circuit's."""
        return self.cycles[: self.depth // 2] if self.kind == MIRROR else self.cycles

    def unpacked_supports(self, qubits: int) -> Flags:
        """Return the supports as [parity, cycle, qubit]."""
        packed = np.array([np.frombuffer(bytes.fromhex(each), np.uint8) for each in self.supports])
        flags = np.unpackbits(packed, axis=1, count=(self.depth + 1) * qubits)
        return flags.reshape(len(packed), -1, qubits).astype(bool)


def packed_support(supports: Flags) -> str:
    """Return one entry of `Shape.supports`."""
    return np.packbits(supports).tobytes().hex()


class Pattern:
    """The gates of a full circuit, as far as the circuits that were cut from it show them.

    If it `is_known`, the first cycles are its whole period, and no circuit adds to them.
    """

    def __init__(self, cycles: Cycles, is_known: bool = False) -> None:
        self.is_known, self._seen, self._circuits = is_known, cycles, [cycles]

    def take(self, cycles: Cycles) -> bool:
        """Add a circuit's gates and return True, unless they conflict with those so far."""
        if self.is_known:
            whole = self.cycles(len(cycles))
            return all({*own} <= {*all_} for own, all_ in zip(cycles, whole, strict=True))
        if (seen := _merged(zip_longest(self._seen, cycles, fillvalue=()))) is None:
            return False
        self._seen = seen
        self._circuits.append(cycles)
        return True

    @cached_property
    def period(self) -> Cycles:
        """The cycles up to where they repeat. Ask for it only once all circuits are taken.

        A coupler that only the shallow circuits have is carried on to all depths this way.
        """
        seen = self._seen
        for length in () if self.is_known else range(1, len(seen)):
            layers = _merged(seen[start::length] for start in range(length))
            # ABCDCDAB ends as it begins, which is too little to call it ABCDCD twice.
            is_shown = layers and (3 * length <= 2 * len(seen) or len({*layers}) == length)
            if layers and is_shown and self._follows(layers):
                return layers
        return seen

    def _follows(self, layers: Cycles) -> bool:
        """Tell whether the circuits use each coupler at every turn that these layers give it."""
        for pair in {pair for layer in layers for pair in layer}:
            turns = [c for c in range(len(self._seen)) if pair in layers[c % len(layers)]]
            if all(pair in self._seen[c] for c in turns):
                continue
            uses = [[pair in own[c] for c in turns if c < len(own)] for own in self._circuits]
            longest = max((len(each) for each in uses if all(each)), default=0)
            # A deeper circuit may lack it wholly, or at first as an elided one does.
            if not longest or any(len(each) > longest and each != sorted(each) for each in uses):
                return False
        return True

    def cycles(self, depth: int) -> Cycles:
        """Return those of the full circuit of any depth."""
        return tuple(self.period[cycle % len(self.period)] for cycle in range(depth))


def _merged(groups: Iterable[Iterable[tuple[Pair, ...]]]) -> Cycles | None:
    """Return the union of each group of layers, or None if a qubit would have two gates in one."""
    layers = []
    for group in groups:
        pairs = {pair for layer in group for pair in layer}
        if len({qubit for pair in pairs for qubit in pair}) < 2 * len(pairs):
            return None
        layers.append(tuple(sorted(pairs)))
    return tuple(layers)


def patterns_of(shapes: Sequence[Shape], known: Cycles | None) -> list[Pattern]:
    """Return each circuit's. They share one where their gates fit together, first the `known`."""
    patterns, pattern_of = [Pattern(known, is_known=True)] if known else [], {}
    distinct = dict.fromkeys(shape.forward for shape in shapes)
    for cycles in sorted(distinct, key=lambda cycles: -sum(map(len, cycles))):
        if not (pattern := next((each for each in patterns if each.take(cycles)), None)):
            patterns.append(pattern := Pattern(cycles))
        pattern_of[cycles] = pattern
    return [pattern_of[shape.forward] for shape in shapes]
