"""The search for the parts that give an attacker the highest XEB."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from qbrink.averages.components import Qubits
from qbrink.averages.cost import exact_cost
from qbrink.averages.mps.convergence import mps_sketch
from qbrink.averages.mps.cost import run_seconds
from qbrink.circuits.couplers import Pair
from qbrink.circuits.processor import Processor, gates_by_layer
from qbrink.hardness.spoofing.exact import exact_xeb
from qbrink.hardness.spoofing.omission import Factors, Parts, Piece, pieces_after_omission
from qbrink.hardness.spoofing.partitions import promising_partitions, tidied

_TRIES, _LEAST_PROPOSALS, _MOST_PROPOSALS = 32, 3, 12
_MOST_EXACT_QUBITS = 20
# This least MPS was right to three digits on parts of 40 qubits of Sycamore and Nighthawk.
_SKETCH_RANK = 4
_SECONDS_PER_QUBIT_AND_LAYER = 2e-5
_LEAST_GAIN = 1e-4


def best_parts(
    processor: Processor, depth: int, most_qubits: int, seconds: float, seed: int, threads: int
) -> Parts:
    """Return the best partition found in about so many one-core seconds, by a model of the cost.

    The most promising partitions are scored, and the best of them is improved by moving one or two
    qubits at a time. These scores have no error estimate, and so are never reported.
    """
    rng, judge = np.random.default_rng(seed), _Judge(processor, depth, threads)
    pairs = processor.layout.couplers
    proposals = promising_partitions(processor, depth, most_qubits, _TRIES, rng)[:_MOST_PROPOSALS]
    scores: dict[Parts, float] = {}
    for parts in proposals:
        if len(scores) < _LEAST_PROPOSALS or judge.seconds < seconds / 2:
            scores[parts] = judge.score(parts)
    starts = sorted(scores, key=lambda parts: -scores[parts])
    for parts in starts:
        untried = _neighbours(parts, pairs, most_qubits, rng)
        while judge.seconds < seconds and (changed := next(untried, None)):
            if changed not in scores:
                scores[changed] = judge.score(changed)
            if scores[changed] > scores[parts] + _LEAST_GAIN * abs(scores[parts]):
                parts, untried = changed, _neighbours(changed, pairs, most_qubits, rng)
    return max(scores, key=scores.__getitem__)


class _Judge:
    """Scores partitions by ln(1 + XEB), and counts the time that this should take."""

    def __init__(self, processor: Processor, depth: int, threads: int) -> None:
        self._processor, self._depth, self._threads = processor, depth, threads
        self._known: dict[Qubits, float] = {}
        self.seconds = 0.0

    def score(self, parts: Parts) -> float:
        """Return the score. In a large layout it leaves out the strings that straddle a cut."""
        qubits, layers = self._processor.layout.qubits, len(gates_by_layer(self._processor))
        self.seconds += _SECONDS_PER_QUBIT_AND_LAYER * qubits * layers
        if qubits <= _MOST_EXACT_QUBITS:
            pieces = pieces_after_omission(self._processor, parts)
            return sum(math.log1p(self._xeb(piece)) for piece in pieces)
        pieces = pieces_after_omission(self._processor, parts, Factors.separated)
        for piece in pieces:
            if piece.qubits not in self._known:
                self._known[piece.qubits] = math.log1p(self._xeb(piece))
        return sum(self._known[piece.qubits] for piece in pieces)

    def _xeb(self, piece: Piece) -> float:
        processor, depths = piece.processor, [self._depth]
        if processor is None or len(piece.qubits) <= _MOST_EXACT_QUBITS:
            self.seconds += exact_cost(processor, depths, "float32").seconds if processor else 0
            return float(exact_xeb(piece, depths, self._threads)[0])
        self.seconds += run_seconds(processor, self._depth, _SKETCH_RANK)
        [ln_xeb] = mps_sketch(processor, piece.damping, depths, _SKETCH_RANK)
        return 0.0 if math.isnan(ln_xeb) else math.exp(ln_xeb)


def _neighbours(
    parts: Parts, pairs: Sequence[Pair], most_qubits: int, rng: np.random.Generator
) -> Iterator[Parts]:
    """Yield in random order each move of a qubit across a cut, and then each pair of such moves."""
    part_of = [0] * sum(map(len, parts))
    for number, part in enumerate(parts):
        for qubit in part:
            part_of[qubit] = number
    ends = [*pairs, *((b, a) for a, b in pairs)]
    moves = sorted({(a, part_of[b]) for a, b in ends if part_of[a] != part_of[b]})
    singles = [[moves[each]] for each in rng.permutation(len(moves))]
    # A move into a full part needs a second one, out of it.
    doubles = [
        [into, out]
        for into in moves
        for out in moves
        if len(parts[into[1]]) == most_qubits and part_of[out[0]] == into[1]
    ]
    for change in [*singles, *(doubles[each] for each in rng.permutation(len(doubles)))]:
        after = list(part_of)
        for qubit, target in change:
            after[qubit] = target
        if np.bincount(after).max() <= most_qubits:
            yield tidied(after, pairs, most_qubits)
