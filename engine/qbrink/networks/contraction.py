"""Contracting a network for many bitstrings at once, slice by slice."""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from threadpoolctl import threadpool_limits

from qbrink.circuits.gates import Matrix
from qbrink.kernels.contraction.pairwise import Entries
from qbrink.networks.network import Network
from qbrink.networks.steps import PairwiseStep, Tensor, Workspace
from qbrink.networks.trees import ContractionGoal, Count, SlicedTree, count, nodes_of
from qbrink.support.arrays import Integers

Bits = NDArray[np.uint8]

# Tensors that are kept leave gaps between them.
ROOM_PER_ENTRY = 1.5

# Rough one-thread costs in complex64: a multiply-add, an entry through memory, and a step.
_SECONDS = 1.2e-10, 1.2e-9, 1e-5


def room_for(counted: Count) -> int:
    """Return the entries to set aside for a contraction."""
    return math.ceil(ROOM_PER_ENTRY * counted.peak)


def rough_seconds(counted: Count, dtype: DTypeLike) -> float:
    """Return about how long a contraction takes on one thread, and 1e300 if it is longer."""
    amounts = (min(each, 10**300) for each in (counted.multiply_adds, counted.moved, counted.steps))
    seconds = sum(rate * amount for rate, amount in zip(_SECONDS, amounts, strict=True))
    return seconds * np.dtype(dtype).itemsize / 8


@dataclass(frozen=True, eq=False)
class _Operand:
    """A node's indices, lowest bit first, and the row of it that each bitstring uses."""

    legs: list[int]
    rows: int
    row_of: Integers | None


class Contraction:
    """A network, a tree and bitstrings, ready to sum any range of slices.

    A tensor has one row for each value that its output indices take among the bitstrings, as in
    Pan, Chen and Zhang, "Solving the sampling problem of the Sycamore quantum circuits".
    """

    def __init__(self, network: Network, tree: SlicedTree, bits: Bits, dtype: DTypeLike) -> None:
        """`bits` has a row for each bitstring, and a column for each of the network's outputs."""
        shape, self._tree, self._dtype = network.shape, tree, np.dtype(dtype)
        nodes = nodes_of(shape, tree, ContractionGoal(reuse=True))
        self._room = room_for(count(shape, tree, ContractionGoal(len(bits), reuse=True)))
        self._loops = [node.loops for node in nodes]
        self._leaves: list[tuple[Entries, int, list[int]]] = []
        self._steps: list[tuple[int, int, PairwiseStep]] = []
        columns = {index: bits[:, qubit] for qubit, index in enumerate(shape.outputs)}
        operands = dict(enumerate(self._arranged_leaves(network, columns)))
        for number, pair in enumerate(tree.path, len(shape.inputs)):
            big, small = sorted(pair, key=lambda n: -(operands[n].rows << len(operands[n].legs)))
            first, second = operands.pop(big), operands.pop(small)
            rows, row_of = _joined_rows(first, second)
            step = PairwiseStep(first.legs, second.legs, nodes[number].legs, rows)
            self._steps.append((big, small, step))
            operands[number] = _Operand(step.legs, len(rows), row_of)
        row_of = operands[len(nodes) - 1].row_of
        self._row_of = np.zeros(len(bits), dtype=np.int64) if row_of is None else row_of

    def _arranged_leaves(self, network: Network, columns: dict[int, Bits]) -> Iterator[_Operand]:
        """Store each tensor as [sliced indices, rows, legs]."""
        shifts = {index: shift for shift, index in enumerate(reversed(self._tree.sliced))}
        for indices, array in zip(network.shape.inputs, network.arrays, strict=True):
            sliced, outputs = ([i for i in indices if i in kind] for kind in (shifts, columns))
            legs = [i for i in indices if i not in sliced and i not in outputs]
            ordered = array.transpose([*map(indices.index, sliced + outputs + legs[::-1])])
            ordered = ordered.reshape(1 << len(sliced), 1 << len(outputs), -1)
            values, row_of = np.zeros(1, dtype=np.int64), None
            if outputs:
                digits = (columns[i].astype(np.int64) << b for b, i in enumerate(outputs[::-1]))
                values, row_of = np.unique(sum(digits), return_inverse=True)
            entries = np.ascontiguousarray(ordered[:, values].reshape(len(ordered), -1))
            # Simplifying can leave a tensor far below the range of complex64.
            exponent = math.frexp(np.abs(entries).max())[1]
            scaled = np.ldexp(entries.view(float), -exponent).view(complex).astype(self._dtype)
            self._leaves.append((scaled, exponent, [shifts[i] for i in sliced[::-1]]))
            yield _Operand(legs, len(values), row_of)

    def summed(self, first: int, stop: int, threads: int = 1) -> Matrix:
        """Return each bitstring's sum over the slices from `first` up to `stop`."""
        total: Any = 0
        for root in self._slices(first, stop, threads):
            parts = root.entries.astype(complex).view(float)
            total += np.ldexp(parts, root.exponent).view(complex)
        return np.asarray(total[self._row_of])

    def _slices(self, first: int, stop: int, threads: int) -> Iterator[Tensor]:
        loops, leaves, sliced = self._loops, len(self._leaves), len(self._tree.sliced)
        # The loops that are fixed over the whole range need nothing kept.
        fixed = sliced - (first ^ stop - 1).bit_length()
        results: dict[int, Tensor] = {}
        with (
            closing(Workspace(self._room, self._dtype, threads)) as space,
            threadpool_limits(1, "blas"),
        ):
            for number in range(first, stop):
                unchanged = -1 if number == first else sliced - (number ^ number - 1).bit_length()
                for node in [node for node in results if loops[node] > unchanged]:
                    del results[node]
                for node, (*pair, step) in enumerate(self._steps, leaves):
                    if loops[node] > unchanged:
                        big, small = (results.get(n) or self._leaf(n, number) for n in pair)
                        results[node] = step(big, small, space)
                        del big, small
                        for child in pair:
                            if max(loops[child], fixed) == max(loops[node], fixed):
                                results.pop(child, None)
                yield results[len(loops) - 1]

    def _leaf(self, node: int, number: int) -> Tensor:
        entries, exponent, shifts = self._leaves[node]
        values = sum((number >> shift & 1) << bit for bit, shift in enumerate(shifts))
        return Tensor(entries[values], exponent)


def _joined_rows(big: _Operand, small: _Operand) -> tuple[Integers, Integers | None]:
    """Return the pairs of rows that occur together, and each bitstring's pair."""
    if big.row_of is None or small.row_of is None:
        rows = np.zeros((big.rows * small.rows, 2), dtype=np.int64)
        rows[:, int(big.row_of is None)] = np.arange(len(rows))
        return rows, small.row_of if big.row_of is None else big.row_of
    pairs, row_of = np.unique(big.row_of * small.rows + small.row_of, return_inverse=True)
    return np.column_stack(np.divmod(pairs, small.rows)), row_of
