"""What the mean score of a circuit depends on, and the full circuit that it stands for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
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
    """The gates of a full circuit, as far as the circuits that were cut from it show them."""

    def __init__(self, cycles: Cycles = (), is_known: bool = False) -> None:
        self._partners: list[dict[int, int]] = []
        self.is_known = False
        self.take(cycles)
        self.is_known = is_known

    def take(self, cycles: Cycles) -> bool:
        """Add a circuit's gates and return True, unless they conflict with those so far."""
        if self.is_known:
            whole = self.cycles(len(cycles))
            return all({*own} <= {*all_} for own, all_ in zip(cycles, whole, strict=True))
        for partners, pairs in zip(self._partners, cycles, strict=False):
            if any(partners.get(a, b) != b or partners.get(b, a) != a for a, b in pairs):
                return False
        self._partners += [{} for _ in cycles[len(self._partners) :]]
        for partners, pairs in zip(self._partners, cycles, strict=False):
            partners |= dict(pairs) | {b: a for a, b in pairs}
        return True

    @property
    def period(self) -> Cycles:
        """The cycles up to where they repeat."""
        seen = as_cycles({coupler(pair) for pair in each.items()} for each in self._partners)
        if self.is_known:
            return seen
        return seen[: next((n for n in range(1, len(seen)) if seen[n:] == seen[:-n]), len(seen))]

    def cycles(self, depth: int) -> Cycles:
        """Return those of the full circuit of any depth."""
        period = self.period
        return tuple(period[cycle % len(period)] for cycle in range(depth))


def patterns_of(shapes: Sequence[Shape], known: Cycles | None) -> list[Pattern]:
    """Return each circuit's. They share one where their gates fit together, first the `known`."""
    patterns, pattern_of = [Pattern(known, is_known=True)] if known else [], {}
    distinct = dict.fromkeys(shape.forward for shape in shapes)
    for cycles in sorted(distinct, key=lambda cycles: -sum(map(len, cycles))):
        if not (pattern := next((each for each in patterns if each.take(cycles)), None)):
            patterns.append(pattern := Pattern(cycles))
        pattern_of[cycles] = pattern
    return [pattern_of[shape.forward] for shape in shapes]
