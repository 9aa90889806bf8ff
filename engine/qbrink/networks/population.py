"""Many short annealing runs, of which ever fewer of the best are annealed again."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from qbrink.networks.annealer import Annealer
from qbrink.networks.network import Shape
from qbrink.networks.runs import Found, Runs, bits_of
from qbrink.networks.trees import ContractionGoal, SlicedTree

# Two groups of trees go through these stages apart, so that they can be compared.
_GROUPS, _SURVIVORS = 2, (6, 4, 3, 2, 1, 1, 1, 1)
_LAST_STAGES = 2
_LATE_STAGES = 4
# Without slices a good start is soon polished, so more of the time goes to finding one.
_FRESH_SHARE_UNSLICED, _FRESH_SHARE_SLICED = 0.6, 0.45
# Of the fresh trees, this share compares stems with other starts. The rest follow the winner.
_COMPARING_SHARE = 0.25
_STEM_SHARE_IF_BETTER, _STEM_SHARE_IF_WORSE, _STEM_SHARE_UNTRIED = 0.45, 0.1, 0.3
_LATE_ALLOWANCE = 0.5
_LEAST_SWEEPS, _LEAST_COMPARED_RUNS = 30, 8

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Progress:
    """How well a search has converged, as ratios of costs. They are None for a very short one.

    Attributes:
        spread: Between the results of its two independent halves.
        late_fall: By which the best cost fell in about the last quarter of the search.
    """

    spread: float | None = None
    late_fall: float | None = None


class Population:
    """One search. Its result does not depend on which thread takes which run."""

    def __init__(
        self, shape: Shape, goal: ContractionGoal, annealer: Annealer, seed: int, threads: int
    ) -> None:
        self._shape, self._goal, self._annealer, self._threads = shape, goal, annealer, threads
        self._rng = np.random.default_rng(seed)

    def evolve(
        self, seconds: float, starts: Sequence[SlicedTree], starts_only: bool, by_clock: bool
    ) -> tuple[SlicedTree, Progress]:
        """Return the best tree. `starts` join the first group, or take the place of fresh trees."""
        annealer = self._annealer
        # A small network has nothing more to find after so many sweeps.
        enough = 200 + annealer.leaves**4 / 200
        sweeps = min(enough, seconds * self._threads / annealer.sweep_seconds)
        length = max(_LEAST_SWEEPS, round(3 * math.sqrt(sweeps)))
        count = max(1, round(sweeps / length))
        runs = Runs(self._shape, self._goal, annealer, length)
        share = _FRESH_SHARE_SLICED if annealer.slices else _FRESH_SHARE_UNSLICED
        fresh = 0 if starts_only else max(min(count, 4), round(share * count / runs.parts))
        # As they are too, since annealing a large network briefly can make it worse.
        plain = [] if starts_only else [annealer.fresh_tree(n, self._rng) for n in range(3)]
        found = [*map(annealer.fitted, (*starts, *plain))]
        runs.prepare(found[0][1], not starts_only, self._rng)
        began = time.monotonic()

        def allow(part: float) -> None:
            """On a slow machine every stage is cut short, so that the last ones still come."""
            runs.deadline = began + part * seconds if by_clock else math.inf

        allow(1 - _LATE_ALLOWANCE * (1 - share))
        begun = self._begin(runs, fresh)
        is_compared = len(begun) >= _GROUPS and count >= _LEAST_COMPARED_RUNS
        groups = [begun[n::_GROUPS] for n in range(_GROUPS)] if is_compared else [begun]
        groups[0] += found
        left, history, spread = max(0, count - fresh * runs.parts), [], None
        for stage, survivors in enumerate([*_SURVIVORS, *[1] * _LAST_STAGES]):
            if stage == len(_SURVIVORS) and is_compared:
                best = [min(group, key=bits_of) for group in groups]
                spread, groups = _ratio(*map(bits_of, best)), [best]
            history.append(min(bits_of(each) for group in groups for each in group))
            left -= (now := left // (len(_SURVIVORS) + _LAST_STAGES - stage))
            allow(1 - _LATE_ALLOWANCE * left / count)
            groups = self._stage(runs, groups, survivors, now)
        bits, tree = min(groups[0], key=bits_of)
        late_fall = _ratio(history[-_LATE_STAGES], bits) if count >= _LEAST_COMPARED_RUNS else None
        return tree, Progress(spread, late_fall)

    def _begin(self, runs: Runs, count: int) -> list[Found]:
        """Return so many fresh trees, and set how often the runs use stems.

        Stems win by far where there are many slices, but have no branches, which matter where
        there are few.
        """

        def fresh(numbers: Sequence[int], as_stems: Sequence[bool]) -> list[Found | None]:
            return self._run(
                [partial(runs.fresh, *each) for each in zip(numbers, as_stems, strict=True)]
            )

        numbers = [*range(2, count), 0, 1][:count]
        if not (runs.has_stems and count):
            runs.stem_share = _STEM_SHARE_UNTRIED
            return [*filter(None, fresh(numbers, [False] * count))]
        compared = min(count, max(4, round(_COMPARING_SHARE * count)))
        # In twos, so that each group of the search gets both kinds.
        as_stems = [place % 4 in (0, 3) for place in range(compared)]
        first = fresh(numbers[:compared], as_stems)
        scores = [(bits_of(each), kind) for each, kind in zip(first, as_stems, strict=True) if each]
        stems_won = min(scores, default=(0, True))[1]
        runs.stem_share = _STEM_SHARE_IF_BETTER if stems_won else _STEM_SHARE_IF_WORSE
        rest = fresh(numbers[compared:], [stems_won] * (count - compared))
        return [*filter(None, first + rest)]

    def _stage(
        self, runs: Runs, groups: list[list[Found]], survivors: int, count: int
    ) -> list[list[Found]]:
        """Keep each group's best, and share so many runs among them, the best first."""
        kept = [sorted(group, key=bits_of)[:survivors] for group in groups]
        ranked = [(group, n) for n in range(survivors) for group in kept if n < len(group)]
        # One tree is improved on several threads at once, since the others would be idle.
        jobs = [*islice(cycle(ranked), min(count, max(len(ranked), self._threads, _GROUPS)))]
        shares = [len(range(n, count, len(jobs))) for n in range(len(jobs))]
        children = self._run(
            [
                partial(runs.improved, g[n], share)
                for (g, n), share in zip(jobs, shares, strict=True)
            ]
        )
        for (group, n), child in zip(jobs, children, strict=True):
            group[n] = min(group[n], child, key=bits_of)
        return kept

    def _run(self, runs: Sequence[Callable[[Generator], _Result]]) -> list[_Result]:
        pool = ThreadPoolExecutor(self._threads)
        try:
            return list(pool.map(lambda run, rng: run(rng), runs, self._rng.spawn(len(runs))))
        finally:
            pool.shutdown(cancel_futures=True)


def _ratio(first_bits: float, second_bits: float) -> float:
    return float(2 ** min(1000, abs(first_bits - second_bits)))
