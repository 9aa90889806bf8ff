"""Circuit-averaged XEB and fidelity by population dynamics on a matrix product state."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from qbrink.averages.chains import CHAINS
from qbrink.averages.mps.cost import ranks_for, state_bond
from qbrink.averages.mps.evolution import Evolution
from qbrink.circuits.noise import PlacedNoise
from qbrink.circuits.processor import Processor
from qbrink.support.arrays import Floats

# The error is the largest of the last three changes between bonds, each times its factor, the
# latest last. One change would not do: two bonds agree by chance in about one case of thirty.
_CHANGE_FACTORS = np.array([0.1, 1, 10])
_FEWEST_BONDS = 3
# A depth that the evolution only passes through has no guide, and its error falls more slowly.
_PASSING_FACTOR = 10
_ROUNDING_PER_SITE_AND_CYCLE = 2e-15
_XEB_SHARE = 2 / 3
_GAIN_OF_NEXT_BOND = 30
_WORK_OF_NEXT_BOND = 3
_MOST_SPARE_BONDS = 2


@dataclass(frozen=True, eq=False)
class MpsAverage:
    """Averages over all random circuits of a processor. Each array has one entry per depth.

    Attributes:
        ln_xeb: The natural logarithm of XEB; NaN if none was found that is positive.
        ln_fidelity: That of the overlap of the noisy state with the ideal one, before readout.
        xeb_error: A cautious estimate of the relative error of XEB. It is infinite if the value
            is meaningless, or if the budget did not cover three bonds.
        fidelity_error: The same for the fidelity.
        bond: The largest bond that was allowed to any evolution; 0 if none was run.
        converged: Whether every error is within the tolerance.
    """

    ln_xeb: Floats
    ln_fidelity: Floats
    xeb_error: Floats
    fidelity_error: Floats
    bond: int
    converged: bool


def mps_average(
    processor: Processor,
    noise: PlacedNoise,
    depths: Sequence[int],
    tolerance: float = 1e-6,
    most_seconds: float = 600,
) -> MpsAverage:
    """Return XEB and fidelity, from bonds that grow until the results stop changing.

    Args:
        processor: The layout and gates.
        noise: The errors.
        depths: Distinct numbers of cycles, in ascending order.
        tolerance: The relative error to reach.
        most_seconds: The budget. A fixed cost model keeps it, not the clock, so results repeat.
    """
    rounding = _rounding(processor, depths)
    ranks = ranks_for(CHAINS[processor.one_qubit_gates].states)
    with threadpool_limits(limits=1, user_api="blas"):
        evolution = Evolution(processor, noise, depths)
        xeb, fidelity = (
            _Refinement(evolution, is_fidelity, ranks, depths, rounding, tolerance)
            for is_fidelity in (False, True)
        )
        xeb.refine(_XEB_SHARE * most_seconds)
        fidelity.refine(most_seconds - xeb.seconds)
    return MpsAverage(
        ln_xeb=xeb.logarithms,
        ln_fidelity=np.minimum(fidelity.logarithms, 0),
        xeb_error=xeb.errors,
        fidelity_error=fidelity.errors,
        bond=max(xeb.bond, fidelity.bond),
        converged=bool(max(*xeb.errors, *fidelity.errors) <= tolerance),
    )


def mps_xeb(
    processor: Processor, noise: PlacedNoise, depth: int, tolerance: float, most_seconds: float
) -> tuple[float, float]:
    """Return ln XEB and its relative error as `mps_average` does, but spare the fidelity."""
    ranks = ranks_for(CHAINS[processor.one_qubit_gates].states)
    with threadpool_limits(limits=1, user_api="blas"):
        evolution = Evolution(processor, noise, [depth])
        xeb = _Refinement(
            evolution, False, ranks, [depth], _rounding(processor, [depth]), tolerance
        )
        xeb.refine(most_seconds)
    return float(xeb.logarithms[0]), float(xeb.errors[0])


def _rounding(processor: Processor, depths: Sequence[int]) -> Floats:
    return _ROUNDING_PER_SITE_AND_CYCLE * processor.layout.qubits * (np.array(depths) + 10)


def mps_sketch(
    processor: Processor, noise: PlacedNoise, depths: Sequence[int], rank: int
) -> Floats:
    """Return ln XEB at each depth from one run at one rank, which says nothing of its error."""
    with threadpool_limits(limits=1, user_api="blas"):
        return Evolution(processor, noise, depths).run(False, len(depths) - 1, rank)


class _Refinement:
    """The best values so far of XEB or of the fidelity, at every depth."""

    def __init__(
        self,
        evolution: Evolution,
        is_fidelity: bool,
        ranks: Sequence[int],
        depths: Sequence[int],
        rounding: Floats,
        tolerance: float,
    ) -> None:
        self.logarithms = np.full(len(rounding), np.nan)
        self.errors = np.full(len(rounding), np.inf)
        self.seconds = 0.0
        self.bond = 0
        self._spare_bonds = _MOST_SPARE_BONDS
        self._evolution, self._is_fidelity, self._ranks = evolution, is_fidelity, ranks
        self._depths, self._rounding = np.array(depths), rounding
        self._goals = np.maximum(tolerance, 100 * rounding)

    def refine(self, most_seconds: float) -> None:
        """Aim at each depth in turn, the deepest first, unless it converged on the way there."""
        for target in reversed(range(len(self.errors))):
            if self.errors[target] > self._goals[target]:
                self._aim_at(target, most_seconds)

    def _aim_at(self, target: int, most_seconds: float) -> None:
        # A depth that does not converge must leave time for the shallower ones.
        fair_limit = (self.seconds + most_seconds) / 2 if target else most_seconds
        runs: list[Floats] = []
        for rank in self._ranks:
            seconds = self.seconds + self._evolution.seconds(target, rank)
            limit = fair_limit if len(runs) >= _FEWEST_BONDS else most_seconds
            if seconds > limit or seconds == np.inf:
                break
            self.seconds, self.bond = seconds, max(self.bond, state_bond(rank))
            runs.append(self._evolution.run(self._is_fidelity, target, rank))
            errors = np.maximum(_errors_left(runs), self._rounding[: target + 1])
            if errors[target] <= self._goals[target] and not self._take_spare_bond(errors):
                break
        if runs:
            self._keep_better(runs[-1], errors)

    def _take_spare_bond(self, errors: Floats) -> bool:
        """Tell whether one more bond may finish the shallower depths sooner than aiming at each."""
        count = len(errors)
        excess = np.minimum(errors, self.errors[:count]) / self._goals[:count]
        close = self._depths[:count][(excess > 1) & (excess < _GAIN_OF_NEXT_BOND)]
        if not self._spare_bonds or close.sum() <= _WORK_OF_NEXT_BOND * self._depths[count - 1]:
            return False
        self._spare_bonds -= 1
        return True

    def _keep_better(self, logarithms: Floats, errors: Floats) -> None:
        known, known_errors = self.logarithms[: len(errors)], self.errors[: len(errors)]
        gap = _distance(logarithms, known)
        at_odds = gap > errors + known_errors
        better = (errors <= known_errors) & ~np.isnan(logarithms)
        known[better], known_errors[better] = logarithms[better], errors[better]
        known_errors[at_odds] = _relative(2 * gap[at_odds])


def _errors_left(runs: Sequence[Floats]) -> Floats:
    """Return the relative error of the last of some logarithms, found at growing bonds."""
    if len(runs) < _FEWEST_BONDS:
        return np.full(len(runs[-1]), np.inf)
    changes = _distance(np.array(runs[1:]), np.array(runs[:-1]))[-len(_CHANGE_FACTORS) :]
    errors = (changes * _CHANGE_FACTORS[-len(changes) :, None]).max(axis=0)
    errors[:-1] *= _PASSING_FACTOR
    return _relative(errors)


def _distance(first: Floats, second: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.where(first == second, 0, np.abs(first - second))


def _relative(ln_errors: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.where(np.isnan(ln_errors), np.inf, np.expm1(ln_errors))
