"""Changes to a layout that raise its critical noise: fewer qubits, or another order of layers."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from qbrink.averages.spectral.asymptote import Asymptote
from qbrink.averages.spectral.changes import Change, changed
from qbrink.averages.spectral.ladders import StringLadder, SwapLadder
from qbrink.averages.spectral.solve import seeds_on, solve
from qbrink.circuits.connectivity import joined_sets
from qbrink.circuits.processor import Processor
from qbrink.circuits.ramp import Ramp
from qbrink.support.errors import RunError

_BEAM, _LONGEST_MOVE, _CONFIRMED = 3, 4, 2
_MOST_ORDERED_LAYERS = 5
# A change must raise the critical level by this share, or it is within the rough values' errors.
_LEAST_GAIN = 0.005
# A change that raises the margin by less is not worth making.
_LEAST_WORTHWHILE_FACTOR = 1.02


@dataclass(frozen=True)
class Improvement:
    """A change, and the critical noise after it, with the qubits that are left renumbered."""

    change: Change
    asymptote: Asymptote


@dataclass(frozen=True)
class _Trial:
    change: Change
    level: float
    weakest: list[int]


class Adviser:
    """Ranks changes by a rough value from the smallest basis, and confirms the best in full.

    It raises the critical level of the ramp: the margin if errors are scaled, and else the critical
    error per cycle.
    """

    def __init__(self, processor: Processor, ramp: Ramp, base: Asymptote, tolerance: float) -> None:
        self._processor, self._ramp, self._tolerance = processor, ramp, tolerance
        self._base, self._seeds = base, seeds_on(processor, ramp)

    @property
    def unchanged(self) -> Improvement:
        """The layout as it is."""
        return Improvement(Change(), self._base)

    def best_order(self) -> Improvement:
        """Try the orders of the layers in which each is used equally often."""
        layers = self._processor.layout.layers[: self._processor.layout.period]
        first_uses = [layers.index(layer) for layer in dict.fromkeys(layers)]
        if len({layers.count(layer) for layer in layers}) > 1:
            return self.unchanged
        trials = [self._trial(Change(layer_order=order)) for order in _orders(first_uses)]
        return self._confirmed(trials, self.unchanged)

    def best_drop(self, most: int, start: Improvement) -> Improvement:
        """Leave out up to `most` qubits by a beam search, with the order of layers of `start`.

        Only a change at the slowest mode can help, but one qubit may make things worse until its
        neighbour goes too. So a move drops up to four of that mode's qubits at once.
        """
        first = _Trial(start.change, start.asymptote.level or 0, start.asymptote.weakest_qubits)
        trials = {first.change: first}
        for count in range(most):
            level = [each for each in trials.values() if len(each.change.dropped_qubits) == count]
            # Deep searches keep one path, or their time would grow without much gain.
            for trial in _ranked(level)[: _BEAM if count < 2 * _LONGEST_MOVE else 1]:
                for change in self._moves(trial, most):
                    if change not in trials:
                        trials[change] = self._trial(change)
        del trials[first.change]
        return self._confirmed([*trials.values()], start)

    def _moves(self, trial: _Trial, most: int) -> Iterator[Change]:
        layout, weakest = self._processor.layout, trial.weakest
        moves = [weakest[:length] for length in range(1, _LONGEST_MOVE + 1)] + [weakest[1:2]]
        for move in moves:
            gone = {*trial.change.dropped_qubits, *move}
            pairs = [pair for pair in layout.couplers if gone.isdisjoint(pair)]
            # Qubits that the move cuts off go too.
            kept = max(joined_sets(layout.qubits, pairs), key=len)
            if len(kept) >= max(3, layout.qubits - most):
                dropped = sorted(set(range(layout.qubits)).difference(kept))
                yield replace(trial.change, dropped_qubits=tuple(dropped))

    def _trial(self, change: Change) -> _Trial:
        processor, ramp = changed(self._processor, self._ramp, change)
        kept = change.kept_qubits(self._processor.layout.qubits)
        guess = self._base.critical.value if self._base.critical else 1
        ladder: SwapLadder | StringLadder
        if self._base.method == "pauli-strings":
            ladder = StringLadder(processor, ramp, guess)
        else:
            number = {qubit: place for place, qubit in enumerate(kept)}
            regions = _renumbered(self._seeds.regions, number)
            ladder = SwapLadder(
                processor, ramp, replace(self._seeds, regions=regions, rough_critical=2 * guess)
            )
        with suppress(RunError):
            ladder.climb()
        weakest = [kept[place] for place in np.argsort(-ladder.occupations.round(6), kind="stable")]
        return _Trial(change, ladder.level if ladder.values else 0, weakest)

    def _confirmed(self, trials: Sequence[_Trial], start: Improvement) -> Improvement:
        best = start
        for trial in _ranked(trials)[:_CONFIRMED]:
            to_beat = (1 + _LEAST_GAIN) * (best.asymptote.level or 0)
            if trial.level > to_beat:
                found = solve(*changed(self._processor, self._ramp, trial.change), self._tolerance)
                if found.is_settled and (found.level or 0) > to_beat:
                    best = Improvement(trial.change, found)
        return best


def helpful_changes(
    processor: Processor, ramp: Ramp, tolerance: float, most_dropped: int
) -> list[Improvement]:
    """Return the layout as it is, and then the changes that help, with the best last."""
    base = solve(processor, ramp, tolerance)
    if not (base.level and base.is_settled):
        return [Improvement(Change(), base)]
    adviser = Adviser(processor, ramp, base, tolerance)
    order = adviser.best_order()
    found = [adviser.best_drop(most_dropped, adviser.unchanged), order]
    if order.change.layer_order:
        found.append(adviser.best_drop(most_dropped, order))
    helpful = [
        each
        for each in {each.change: each for each in found}.values()
        if each.asymptote.critical
        and (each.asymptote.level or 0) > _LEAST_WORTHWHILE_FACTOR * base.level
    ]
    return [adviser.unchanged, *sorted(helpful, key=lambda each: each.asymptote.level or 0)]


def _ranked(trials: Sequence[_Trial]) -> list[_Trial]:
    """Put the best first. Each dropped qubit must be worth a little."""
    return sorted(
        trials, key=lambda t: -t.level * (1 - _LEAST_GAIN / 5) ** len(t.change.dropped_qubits)
    )


def _renumbered(
    regions: Sequence[frozenset[int]], number: Mapping[int, int]
) -> list[frozenset[int]]:
    inside = (frozenset(number[q] for q in region if q in number) for region in regions)
    return [region for region in dict.fromkeys(inside) if 1 < len(region) < len(number)]


def _orders(layers: Sequence[int]) -> list[tuple[int, ...]]:
    """Return the cyclic orders up to reversal, and for four layers those like ABCDCDAB."""
    if not 3 <= len(layers) <= _MOST_ORDERED_LAYERS:
        return []
    orders = [*permutations(layers)]
    if len(layers) == 4:
        orders += [(a, b, c, d, c, d, a, b) for a, b, c, d in orders]

    def least_form(order: tuple[int, ...]) -> tuple[int, ...]:
        return min(each[k:] + each[:k] for each in (order, order[::-1]) for k in range(len(order)))

    return sorted({*map(least_form, orders)})
