"""Pool the sampler's replicas, and call for more until the error is small enough and believable."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from qbrink.averages.cost import replica_cost
from qbrink.averages.jobs import AveragingJob, LookUp, UnfinishedError, results_of
from qbrink.averages.points import Point, doubted, with_error
from qbrink.averages.weak_link import link_strength
from qbrink.circuits.processor import Processor
from qbrink.support.arrays import Floats
from qbrink.support.checks import number_between
from qbrink.support.json_data import Data

BUDGET_SECONDS, BUDGET_RANGE = 300.0, (0.001, 1e8)

# With fewer, the standard error is itself too uncertain.
_LEAST_REPLICAS = 32
_LEAST_WALKERS, _WALKERS_PER_QUBIT, MOST_WALKERS = 1 << 13, 64, 1 << 18
# Replicas that differ by more than this have a long tail, most of which has not been seen yet.
_MOST_SPREAD = 0.3
# The L-skewness of ln XEB among replicas is about 0.04 where their standard error is honest, and
# 0.3 where half the intervals miss. It takes over a hundred replicas to tell which.
_SUSPECT_SKEW, _TAIL_SKEW, _REPLICAS_TO_TELL = 0.1, 0.14, 128
# A large system that has hardly scrambled has such a tail even where its replicas do not show it.
# Scrambling is in link strength per qubit: 4 for heavy-hex CZs at 16 cycles, 9 for Sycamore.
_LEAST_SCRAMBLING, _MOST_SAFE_QUBITS = 8, 32
_SPARE = 1.2
_MOST_GROWTH = 16
# The relative variance of one walker, for plans only.
_TYPICAL_VARIANCE = 120


@dataclass(frozen=True)
class PrecisionGoal:
    """When to stop: at this relative error of XEB, or after about so many seconds on one core."""

    relative_error: float
    budget_seconds: float

    def __post_init__(self) -> None:
        number_between(self.relative_error, "relative_error", 1e-6, 0.5)
        number_between(self.budget_seconds, "budget_seconds", *BUDGET_RANGE)


def sampled_point(
    processor: Processor,
    depth: int,
    goal: PrecisionGoal,
    replica: Callable[[int, int], AveragingJob],
    look_up: LookUp,
) -> Point:
    """Return the mean of as many `replica(walkers, number)` as the goal takes.

    Which those are depends only on their results, and the budget is kept by a cost model, not by
    the clock. So the answer does not depend on the machine or on the number of workers.
    """
    least = max(_LEAST_WALKERS, _power_of_two(2 * _WALKERS_PER_QUBIT * processor.layout.qubits - 1))
    walkers, count = least, _LEAST_REPLICAS
    sizes: list[int] = []
    results: list[Data] = []
    seconds_left, is_unscrambled = goal.budget_seconds, _is_unscrambled(processor, depth)
    while True:
        done, each = sizes.count(walkers), replica_cost(processor, depth, walkers).seconds
        seconds_left -= count * each
        try:
            results += results_of([replica(walkers, done + k) for k in range(count)], look_up)
        except UnfinishedError as lacking:
            if not sizes:
                more = _TYPICAL_VARIANCE / goal.relative_error**2 / walkers - count
                lacking.later_seconds = max(0, min(more * each, seconds_left))
                lacking.later_jobs = min(_LEAST_REPLICAS, int(lacking.later_seconds / each))
            raise
        sizes += [walkers] * count
        ln_xebs = np.array([result["ln_xeb"] for result in results])
        ln_xeb, error = _pooled(ln_xebs, sizes)
        largest = ln_xebs[-(done + count) :]
        spread = _pooled(largest, [1] * len(largest))[1] * math.sqrt(len(largest))
        skew, tail = _skew_and_tail(ln_xebs - ln_xeb, sizes)
        skew = math.inf if is_unscrambled else skew
        unsure = skew > _SUSPECT_SKEW and len(sizes) < _REPLICAS_TO_TELL
        count = min(_LEAST_REPLICAS, int(seconds_left / each))
        if spread <= _MOST_SPREAD and error <= goal.relative_error and unsure and count > 0:
            continue
        # The part of a long tail that is still unseen weighs about as much as the part seen.
        reported = math.hypot(error, tail) if skew > _TAIL_SKEW else error
        error = error if unsure else reported
        if spread <= _MOST_SPREAD and error <= goal.relative_error:
            break
        shortfall = _SPARE * (error / goal.relative_error) ** 2 - 1
        wanted = sum(sizes) * min(max(shortfall, 1 / 4), _MOST_GROWTH)
        affordable = seconds_left / each * walkers
        if spread > _MOST_SPREAD:
            wanted = max(wanted, 4 * walkers * _LEAST_REPLICAS)
        amount = max(1, min(wanted, affordable))
        larger = min(MOST_WALKERS, _power_of_two(amount / _LEAST_REPLICAS))
        if spread > _MOST_SPREAD and larger <= walkers:
            return doubted(_few_walkers(depth, spread, walkers))
        walkers = max(walkers, larger)
        if not (count := int(amount / walkers)):
            break
    ln_fidelity, fidelity_error = _pooled(np.array([r["ln_fidelity"] for r in results]), sizes)
    fidelity = math.exp(min(ln_fidelity, 0))
    return Point(
        ln_xeb=with_error(ln_xeb, reported),
        fidelity=with_error(fidelity, fidelity * fidelity_error),
        methods=frozenset({"sampled"}),
    )


def _pooled(logarithms: Floats, sizes: Sequence[int]) -> tuple[float, float]:
    """Return ln of the mean of replicas, each counting by its size, and its relative error."""
    values, shares = np.exp(logarithms - logarithms.max()), np.array(sizes) / sum(sizes)
    mean = float(shares @ values)
    variance = np.sum((shares * (values - mean)) ** 2) / (1 - shares @ shares)
    return math.log(mean) + float(logarithms.max()), math.sqrt(variance) / mean


def _is_unscrambled(processor: Processor, depth: int) -> bool:
    layout = processor.layout
    if layout.qubits <= _MOST_SAFE_QUBITS:
        return False
    uses = Counter(pair for cycle in range(depth) for pair in layout.layer(cycle))
    scrambling = sum(count * link_strength(processor, pair) for pair, count in uses.items())
    return scrambling < _LEAST_SCRAMBLING * layout.qubits


def _skew_and_tail(ln_ratios: Floats, sizes: Sequence[int]) -> tuple[float, float]:
    """Return the L-skewness of replicas over their mean, and how far that exceeds their median."""
    skews = medians = 0.0
    for size, count in Counter(sizes).items():
        ordered = np.sort(ln_ratios[np.equal(sizes, size)])
        medians += size * count * math.exp(np.median(ordered))
        if count > 3 and np.ptp(ordered) > 1e-9:
            skews += count * _l_skewness(ordered)
    return skews / len(sizes), max(0, 1 - medians / sum(sizes))


def _l_skewness(ordered: Floats) -> float:
    # SciPy has this, but its statistics take half a second to load.
    last, rank = len(ordered) - 1, np.arange(len(ordered))
    first, second = rank / last, rank * (rank - 1) / (last * (last - 1))
    return float(ordered @ (6 * second - 6 * first + 1) / (ordered @ (2 * first - 1)))


def _power_of_two(at_most: float) -> int:
    return 1 << int(at_most).bit_length() >> 1


def _few_walkers(depth: int, spread: float, walkers: int) -> str:
    remedy = "Try" if walkers == MOST_WALKERS else "Raise the budget in seconds, or try"
    return (
        f"at {depth} cycles a few walkers carry the sampler's estimate: replicas of {walkers:,} "
        f"still differ by {spread:.0%}, so it is probably too low. {remedy} the method mps, "
        "less noise, fewer qubits or, if the circuit is shallow, more cycles."
    )
