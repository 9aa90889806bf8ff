"""Whether two-qubit gates in a row on one pair spell one gate, or belong to several cycles.

A transpiler writes an iSWAP as two CZ with fixed one-qubit gates between them. Two-qubit XEB has
the same shape, but its one-qubit gates are random.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from qbrink.circuits.couplers import Pair, coupler
from qbrink.circuits.gates import OTHER_END_FIRST, PAULIS, Matrix
from qbrink.formats.circuits.written_gates import WrittenGates

# Any gate can be spelled with three controlled gates. Cirq has taken up to nine for an fSim.
MOST_PARTS, _MOST_NEEDED_PARTS = 12, 3
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class _Gap:
    """The one-qubit gates between two gates of a run.

    Attributes:
        gate: The number of the two-qubit gate that follows.
        signature: Equal for gaps whose gates are equal up to a phase.
        tilts: Equal also for gaps that differ by Z rotations, which a transpiler moves past a CZ.
        scrambles: Whether both qubits are turned about another axis than Z, as a cycle does.
        parts_whole_gates: Whether the source says that the gates on either side are whole.
    """

    gate: int
    signature: bytes
    tilts: tuple[float, ...]
    scrambles: bool
    parts_whole_gates: bool


@dataclass
class _Run:
    """Gates in a row on one pair, with no barrier between them."""

    pair: Pair
    gaps: list[_Gap] = field(default_factory=list)

    @property
    def size(self) -> int:
        return len(self.gaps) + 1

    @property
    def signature(self) -> tuple[bytes, ...]:
        return tuple(gap.signature for gap in self.gaps)

    def continuing(self, parts: int) -> Iterator[int]:
        """Yield the gates that continue the one before, if each is spelled in so many parts."""
        length = self.size if self.size % parts else parts
        return (gap.gate for place, gap in enumerate(self.gaps, 1) if place % length)


@dataclass(frozen=True)
class Spelling:
    """The two-qubit gates that continue the one before, and the doubt about them, if any."""

    continuing: frozenset[int]
    doubt: str = ""


class Runs:
    """All the runs of a circuit."""

    def __init__(self, gates: WrittenGates) -> None:
        self._gates = gates
        self._runs: list[_Run] = []
        self._surely_continuing: set[int] = set()
        self._parts_of: dict[int, list[int]] = defaultdict(list)
        for number, origin in gates.origins.items():
            self._parts_of[origin].append(number)
        self._find()
        self._on_pair: dict[Pair, list[_Run]] = defaultdict(list)
        for run in self._runs:
            self._on_pair[run.pair].append(run)
        self._partners = Counter(qubit for pair in self._on_pair for qubit in pair)
        self._signatures = Counter(run.signature for run in self._runs)
        self._spelled_alike = {
            pair
            for pair, runs in self._on_pair.items()
            if runs[1:] and len({run.signature for run in runs}) == 1
        }
        sizes = Counter(run.size for run in self._runs if not self._is_alone(run))
        self._usual_size = max(sizes, key=sizes.__getitem__, default=1)

    def _find(self) -> None:
        gates = self._gates
        open_run: list[_Run | None] = [None] * gates.qubits
        singles: list[list[int]] = [[] for _ in range(gates.qubits)]
        last_double = [-1] * gates.qubits
        for number, (a, b) in enumerate(gates.targets):
            for qubits in gates.barriers.get(number, ()):
                for qubit in qubits:
                    open_run[qubit] = None
            if b < 0:
                singles[a].append(number)
                continue
            run, pair = open_run[a], coupler((a, b))
            between = singles[pair[0]], singles[pair[1]]
            is_open = run is open_run[b]
            if not (run and is_open and self._extend(run, last_double[a], number, between)):
                self._runs.append(run := _Run(pair))
            open_run[a] = open_run[b] = run
            last_double[a] = last_double[b] = number
            singles[a], singles[b] = [], []

    def _extend(self, run: _Run, first: int, second: int, between: Sequence[list[int]]) -> bool:
        """Add a gate to a run, unless it undoes the one before, as in the middle of a mirror."""
        gates, origins = self._gates, self._gates.origins
        if origins.get(first, -1) == origins.get(second, -2):
            self._surely_continuing.add(second)
            return True
        if self._cancel(run.pair, [first, *between[0], *between[1], second]):
            return False
        if not any(between):
            self._surely_continuing.add(second)
            return True
        turns = [
            reduce(np.matmul, (gates.matrices[n] for n in reversed(numbers)), PAULIS[0])
            for numbers in between
        ]
        are_whole = gates.gates_are_whole or (first in origins and second in origins)
        # Sorted, as the same spelling may be applied to a pair from either end.
        signatures = sorted(_without_phase(turn) for turn in turns)
        run.gaps.append(
            _Gap(
                gate=second,
                signature=b"".join(signatures),
                tilts=(tilts := tuple(sorted(round(abs(turn[0, 1]), 5) for turn in turns))),
                scrambles=all(tilts),
                parts_whole_gates=are_whole and any(n not in origins for ns in between for n in ns),
            )
        )
        return True

    def _cancel(self, pair: Pair, numbers: Sequence[int]) -> bool:
        """Tell whether gates on a pair, with all their other parts, come to the identity."""
        gates = self._gates
        origins = {gates.origins[number] for number in numbers if number in gates.origins}
        product = np.eye(4, dtype=complex)
        for number in sorted({*numbers}.union(*(self._parts_of[origin] for origin in origins))):
            (a, b), matrix = gates.targets[number], gates.matrices[number]
            if b >= 0:
                product = (matrix if a < b else matrix[OTHER_END_FIRST]) @ product
            elif a in pair:
                shape = (2, 8) if a == pair[0] else (2, 2, 4)
                product = (matrix @ product.reshape(shape)).reshape(4, 4)
        return bool(abs(np.trace(product)) > 4 - _TOLERANCE)

    def _is_alone(self, run: _Run) -> bool:
        """Tell whether a run is all that happens to its qubits, or one half of a mirror."""
        is_isolated = all(self._partners[qubit] == 1 for qubit in run.pair)
        return is_isolated and len(self._on_pair[run.pair]) <= 2

    def with_parts(self, parts: int | None) -> frozenset[int]:
        """Return the continuing gates if every gate has so many parts, or with None is a run."""
        chosen = (n for run in self._runs for n in run.continuing(parts or run.size))
        return frozenset((*self._surely_continuing, *chosen))

    def likeliest(self, is_fenced: bool) -> Spelling:
        """Return the best reading. In a fenced circuit, barriers seem to part all the cycles."""
        continuing, unsure_parts = set(self._surely_continuing), set()
        for run in self._runs:
            if run.gaps:
                parts, is_sure = self._parts(run)
                continuing.update(run.continuing(parts))
                if not is_sure and not (is_fenced and parts == run.size):
                    unsure_parts.add(parts)
        if not unsure_parts:
            return Spelling(frozenset(continuing))
        if unsure_parts == {1}:
            doubt = (
                "each of several two-qubit gates in a row on one pair was taken as a cycle, but "
                "they could be the parts of fewer gates"
            )
        else:
            doubt = (
                "several two-qubit gates in a row on one pair were taken as the parts of one gate, "
                "but each could be a cycle of its own"
            )
        return Spelling(frozenset(continuing), doubt)

    def _parts(self, run: _Run) -> tuple[int, bool]:
        """Return how many gates of a run spell one, and whether that is beyond doubt."""
        is_alone, period = self._is_alone(run), _period(run.signature)
        scrambles = any(gap.scrambles for gap in run.gaps)
        if is_alone and all(gap.parts_whole_gates for gap in run.gaps):
            return 1, scrambles and not period
        period = period or (_period([gap.tilts for gap in run.gaps]) if is_alone else None)
        if not scrambles:
            return run.size, not is_alone
        if period:
            return period, not is_alone and period == self._usual_size
        copies = self._signatures[run.signature]
        is_usual = run.pair in self._spelled_alike or 2 * copies > max(2, len(self._runs))
        if is_alone:
            return run.size if is_usual and run.size <= _MOST_NEEDED_PARTS else 1, False
        if is_usual:
            return run.size, True
        if self._usual_size > _MOST_NEEDED_PARTS and all(gap.scrambles for gap in run.gaps):
            return 1, False
        return run.size if run.size % self._usual_size else self._usual_size, False


def _without_phase(turn: Matrix) -> bytes:
    # Adding zero turns -0.0 into 0.0.
    return bytes((np.multiply.outer(turn, turn.conj()).round(5) + 0).tobytes())


def _period(gaps: Sequence[Hashable]) -> int | None:
    """Return the length of a spelling that a run repeats, with other gates between its copies."""
    size = len(gaps) + 1
    for parts in range(min(MOST_PARTS, size // 2), 1, -1):
        inside = gaps[: parts - 1]
        if (
            size % parts == 0
            and all(gaps[start : start + parts - 1] == inside for start in range(0, size, parts))
            and not set(gaps[parts - 1 :: parts]) <= set(inside)
        ):
            return parts
    return None
