"""The transfer operator on selected Pauli strings, which bounds the critical noise from above.

In this basis no weight is negative, so leaving strings out can only lower the leading eigenvalue.
It suits swap-like and discrete gates, whose slowest modes are short strings that travel along a
closed path. There the basis of I and S needs large terms to cancel, and makes up modes that do not
exist.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from qbrink.averages.spectral.transfer import Transfer
from qbrink.circuits.noise import Noise
from qbrink.circuits.processor import Processor
from qbrink.kernels.spectral.states import hash_words, packed, string_lengths, weight_on_sites
from qbrink.kernels.spectral.strings import Cycle, Moves, Strings, advance
from qbrink.support.arrays import Floats
from qbrink.support.errors import RunError

_LONGEST_STRING = 12
_SEARCHED_CYCLES, _LEAST_PERIODS = 48, 3
# For each string of the beam, how many strings and moves one cycle may produce.
_ROOM, _MOVES = 4, 24
# Many small moves can add up to one string, so moves are followed below the beam's last string.
_MOVE_SHARE = 0.02
_KRYLOV_VECTORS, _MOST_RESTARTS, _TOLERANCE = 30, 100, 1e-6


@dataclass(frozen=True, eq=False)
class StringMode:
    """The slowest decay rate per cycle among the strings, and how often each qubit is in one."""

    rate: float
    occupations: Floats


class StringSearch:
    """A beam search for strings that return to themselves. It keeps all that it has found."""

    def __init__(self, processor: Processor) -> None:
        self._transfer = transfer = Transfer(processor, in_pauli_basis=True)
        self._words, digits = hash_words(transfer.qubits), range(1, transfer.states)
        states = [{qubit: digit} for qubit in range(transfer.qubits) for digit in digits]
        states += [
            {a: x, b: y} for a, b in processor.layout.couplers for x in digits for y in digits
        ]
        self._seeds = Strings(*packed(states, self._words), np.full(len(states), 1 / len(states)))
        self._found = [_taken(self._seeds, [])] * len(transfer.sites)

    @property
    def size(self) -> int:
        """How many strings are kept, over all cycles of the period."""
        return sum(len(each.hashes) for each in self._found)

    def _cycles(self, noise: Noise) -> list[Cycle]:
        cycles = []
        for layer in self._transfer.layers(noise):
            gate_at = np.empty(self._transfer.qubits + 1, np.int64)
            gate_at[layer.sites] = np.arange(len(layer.sites))[:, None]
            cycles.append(Cycle(layer.sites, layer.matrices, gate_at))
        return cycles

    def _moves(
        self, before: Strings, cycle: Cycle, threshold: float, after: Strings, known: int
    ) -> tuple[int, Moves]:
        room = _MOVES * max(len(before.hashes), len(after.hashes) // _ROOM, 1)
        moves = Moves(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room))
        states = self._transfer.states
        count, listed = advance(before, cycle, self._words, states, threshold, after, known, moves)
        return count, Moves(moves.after[:listed], moves.before[:listed], moves.weights[:listed])

    def search(self, noise: Noise, beam: int) -> None:
        """Evolve the seeds, keeping the `beam` largest strings in each cycle."""
        cycles, strings = self._cycles(noise), self._seeds
        period, visited = len(cycles), [[each] for each in self._found]
        for time in range(max(_SEARCHED_CYCLES, _LEAST_PERIODS * period)):
            if 0 < time < period:
                strings = _merged([strings, self._seeds])
            visited[time % period].append(strings)
            room = _ROOM * max(beam, len(strings.hashes))
            keys = np.zeros((room, strings.keys.shape[1]), np.uint64)
            after = Strings(keys, np.empty(room, np.uint64), np.empty(room))
            least = _MOVE_SHARE * strings.amplitudes.min() if len(strings.hashes) >= beam else 0.0
            count, moves = self._moves(strings, cycles[time % period], least, after, known=0)
            flows = np.bincount(
                moves.after, moves.weights * strings.amplitudes[moves.before], count
            )
            flows[string_lengths(keys[:count]) > _LONGEST_STRING] = 0
            if not flows.any():
                break
            largest = np.argsort(-flows, kind="stable")[: min(beam, np.count_nonzero(flows))]
            strings = _taken(after._replace(amplitudes=flows / flows.sum()), largest)
        self._found = [*map(_merged, visited)]
        self._keep_closed_paths(noise)

    def _matrices(self, noise: Noise) -> list[Any]:
        from scipy.sparse import csr_array  # Slow to load.

        matrices, following = [], [*self._found[1:], self._found[0]]
        for before, cycle, after in zip(self._found, self._cycles(noise), following, strict=True):
            least = _MOVE_SHARE * before.amplitudes.min(initial=1)
            _, moves = self._moves(before, cycle, least, after, known=len(after.hashes))
            shape = len(after.hashes), len(before.hashes)
            matrices.append(csr_array((moves.weights, (moves.after, moves.before)), shape))
        return matrices

    def _keep_closed_paths(self, noise: Noise) -> None:
        """Only strings that can come back to themselves count for an eigenvalue."""
        from scipy.sparse import csgraph, csr_array

        blocks = [each.tocoo() for each in self._matrices(noise)]
        starts = np.cumsum([0, *(len(each.hashes) for each in self._found)])
        rows = np.concatenate([m.row + starts[(t + 1) % len(blocks)] for t, m in enumerate(blocks)])
        columns = np.concatenate([m.col + starts[t] for t, m in enumerate(blocks)])
        graph = csr_array((np.ones(len(rows)), (rows, columns)), (starts[-1], starts[-1]))
        labels = csgraph.connected_components(graph, connection="strong")[1]
        returns = (np.bincount(labels)[labels] > 1) | (graph.diagonal() > 0)
        masks = np.split(returns, starts[1:-1])
        self._found = [*map(_taken, self._found, masks)]

    def slowest_mode(self, noise: Noise, expected_rate: float) -> StringMode:
        """Return the mode among the strings found so far, of which there must be some."""
        forwards = [math.exp(expected_rate) * each for each in self._matrices(noise)]
        backwards = [each.T for each in reversed(forwards)]
        right = _leading(forwards, self._found[0].amplitudes)
        # Equally slow modes may lie apart, and the left vector must have a part of the same one.
        left = _leading(backwards, right + 1e-6 * self._found[0].amplitudes * right.max())
        lefts = [left]
        for matrix in backwards:
            lefts.append(matrix @ lefts[-1])
        # With both eigenvectors the quotient's error is of second order.
        rate = expected_rate - math.log(lefts[-1] @ right / (left @ right)) / len(forwards)
        shares = np.zeros(self._transfer.qubits)
        for strings, matrix, left in zip(self._found, forwards, lefts[::-1], strict=False):
            shares += weight_on_sites(strings.keys, left * right / (left @ right), len(shares))
            right = matrix @ right
        return StringMode(rate, shares / len(forwards))


def _leading(matrices: Sequence[Any], start: Floats) -> Floats:
    """Return the Perron vector of a product. A closed path has other eigenvalues just as large."""
    from scipy.sparse import linalg

    def product(vector: Floats) -> Floats:
        return np.asarray(reduce(lambda v, matrix: matrix @ v, matrices, vector))

    if len(start) <= 2 * _KRYLOV_VECTORS:
        values, vectors = np.linalg.eig(product(np.eye(len(start))))
        return np.asarray(np.abs(vectors[:, values.real.argmax()]))
    operator = linalg.LinearOperator((len(start),) * 2, product, dtype=float)
    try:
        _, vectors = linalg.eigs(
            operator,
            k=1,
            which="LR",
            v0=start,
            ncv=_KRYLOV_VECTORS,
            maxiter=_MOST_RESTARTS,
            tol=_TOLERANCE,
        )
    except linalg.ArpackError as error:
        raise RunError(
            f"the slowest Pauli string could not be told from the others: {error}"
        ) from None
    return np.asarray(np.abs(vectors[:, 0]))


def _taken(strings: Strings, which: Any) -> Strings:
    return Strings(*(each[which] for each in strings))


def _merged(sets: Sequence[Strings]) -> Strings:
    """Return each string once, with its largest amplitude, the largest first."""
    joined = Strings(*map(np.concatenate, zip(*sets, strict=True)))
    order = np.argsort(-joined.amplitudes, kind="stable")
    return _taken(joined, order[np.sort(np.unique(joined.hashes[order], return_index=True)[1])])
