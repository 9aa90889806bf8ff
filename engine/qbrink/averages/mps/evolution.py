"""Evolve a matrix product state at one bond, for XEB or for the fidelity.

What a compression drops changes the answer by its overlap with the final probe, evolved back to
that time. So the probe is first evolved backwards, and then guides the forward compressions,
which keep their overlap with it. The error left is the product of the errors of the two.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from qbrink.averages.chains import CHAINS
from qbrink.averages.mps.algebra import State, apply_operator, overlap, product_state
from qbrink.averages.mps.cost import (
    MOST_GUIDE_BYTES,
    MOST_SWEEP_BYTES,
    guide_bond,
    sweep_bytes,
    sweep_seconds,
)
from qbrink.averages.mps.operators import steps_of
from qbrink.averages.ordering import site_order
from qbrink.circuits.noise import FULLY_RANDOM, PlacedNoise
from qbrink.circuits.processor import Processor
from qbrink.support.arrays import Floats

# Each halving of the guides held repeats half of the backward sweeps, which are the cheaper ones.
_COST_OF_HALVING = 0.15


class Evolution:
    """A noisy circuit, ready to be evolved to any of the ascending `depths` at any rank."""

    def __init__(self, processor: Processor, noise: PlacedNoise, depths: Sequence[int]) -> None:
        chain, order = CHAINS[processor.one_qubit_gates], list(site_order(processor.layout))
        self._steps, self._ends = steps_of(processor, noise, depths)
        self._sites, self._states = len(order), chain.states
        self._occupied = np.arange(chain.states) > 0
        ones = np.ones((self._sites, chain.states))
        readout = 1 - noise.readout[order] / FULLY_RANDOM["readout_errors"]
        self._start = ones * (chain.mixing @ chain.start)
        self._visible = np.where(self._occupied, readout[:, None], 1) * chain.visible
        scrambled = ones * chain.members.sum(axis=1)
        # In this gauge no layer makes a vector longer, and the empty and the scrambled state of a
        # region are each as long as their share of XEB.
        self._balanced = scrambled**-0.5
        vacuum = ones * ~self._occupied
        self._kept_forwards = np.stack([vacuum, ones, self._visible], axis=1)
        self._kept_backwards = np.stack([vacuum, scrambled, self._start], axis=1)

    def run(self, fidelity: bool, target: int, rank: int) -> Floats:
        """Return ln XEB or ln fidelity, or NaN if not positive, up to the depth of index `target`.

        The compressions are aimed at that last depth, so the earlier ones are less accurate.
        """
        count = self._ends[target]
        probe = np.ones_like(self._visible) if fidelity else self._visible
        guides = self._guides(product_state(probe / self._balanced), 0, count, rank)
        gauges = self._gauges(fidelity, count)
        gauge = next(gauges)
        state = product_state(self._start * gauge)
        logarithms = []
        for done, end in zip([0, *self._ends], self._ends[: target + 1], strict=False):
            for number in range(done, end):
                before, gauge = gauge, next(gauges)
                operator = self._operator(number, before, gauge)
                change = (self._balanced / gauge)[:, :, None]
                guide = list(map(np.multiply, next(guides).tensors, change))
                kept = self._kept_forwards / gauge[:, None]
                random = np.random.default_rng([rank, number, 0])
                state = apply_operator(operator, state, kept, guide, rank, random)
            sign, ln_size = overlap(state, probe / gauge)
            if fidelity:
                logarithms.append(_ln_with_vacuum(sign, ln_size) - self._sites * math.log(2))
            else:
                # Before the first step, a zero is exact: discrete gates start XEB there.
                logarithms.append(ln_size if sign > 0 or end == 0 else math.nan)
        return np.array(logarithms)

    def seconds(self, target: int, rank: int) -> float:
        """Return the cost model's time for `run`, or infinity if that needs too much memory."""
        count, seconds = self._ends[target], 0.0
        for step, uses in Counter(self._steps[:count]).items():
            bonds = list(map(len, step.operator))
            if sweep_bytes(bonds, self._states, rank) > MOST_SWEEP_BYTES:
                return math.inf
            seconds += uses * sweep_seconds(bonds, self._states, rank)
        halvings = math.ceil(math.log2(max(1, count / self._guides_held(rank))))
        return seconds * (1 + _COST_OF_HALVING * halvings)

    def _operator(self, number: int, before: Floats, after: Floats) -> list[Floats]:
        change = after[:, :, None, None] / before[:, None, :, None]
        return list(map(np.multiply, self._steps[number].operator, change))

    def _gauges(self, fidelity: bool, count: int) -> Iterator[Floats]:
        """Yield the factor on each state of each site, before each step and after the last.

        In strong noise the scrambled state carries the fidelity but next to none of XEB, and the
        balanced gauge would lose it to rounding. So it is stretched until its length is what it
        will add to the fidelity: 1, less the errors to come. Errors beyond ln 2 a site do not
        count, as the fidelity stays above 2^-n.
        """
        errors = [step.errors for step in self._steps[:count]]
        to_come = np.minimum(sum(errors, np.zeros(self._sites)), math.log(2))
        for passed in [0, *errors]:
            to_come = np.maximum(to_come - passed, 0)
            stretch = np.sqrt((16 * np.exp(-2 * to_come) - 1) / 3)
            yield self._balanced * np.where(self._occupied & fidelity, stretch[:, None], 1)

    def _guides_held(self, rank: int) -> int:
        size = 8 * self._sites * self._states * guide_bond(rank) ** 2
        return max(2, MOST_GUIDE_BYTES // size)

    def _guides(self, last: State, first: int, end: int, rank: int) -> Iterator[State]:
        """Yield the probe as it is just after each step from `first` to `end`, given the `last`.

        They are found in the reverse order. Where they would fill the memory, the later half is
        passed through and found again.
        """
        if end - first <= self._guides_held(rank):
            guides = [last]
            for number in range(end - 1, first, -1):
                guides.append(self._step_back(guides[-1], number, rank))
            while guides:
                yield guides.pop()
            return
        middle, guide = (first + end) // 2, last
        for number in reversed(range(middle, end)):
            guide = self._step_back(guide, number, rank)
        yield from self._guides(guide, first, middle, rank)
        yield from self._guides(last, middle, end, rank)

    def _step_back(self, guide: State, number: int, rank: int) -> State:
        operator = self._operator(number, self._balanced, self._balanced)
        transposed = [tensor.transpose(0, 2, 1, 3) for tensor in operator]
        kept = self._kept_backwards * self._balanced[:, None]
        random = np.random.default_rng([rank, number, 1])
        return apply_operator(transposed, guide, kept, None, rank, random)


def _ln_with_vacuum(sign: float, ln_size: float) -> float:
    """Return the logarithm of a total weight plus the vacuum's, which is always 1."""
    if sign >= 0:
        return float(np.logaddexp(0, ln_size))
    return math.log(-math.expm1(ln_size)) if ln_size < 0 else math.nan
