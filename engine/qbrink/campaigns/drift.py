"""Telling a change in a score from its noise."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

import scipy

from qbrink.support.estimate import Estimate

LEVEL = 0.001
"""The chance that one round of a steady score is flagged."""


@dataclass(frozen=True)
class Night:
    """One round's score.

    Attributes:
        score: The mean over its circuits. Its error includes the spread between them.
        shot_stderr: Its error for these very circuits.
        instances: How many independent values that error comes from.
        circuits: A hash of them, or None if their shots may be correlated.
    """

    score: Estimate
    shot_stderr: float
    instances: int
    circuits: str | None


@dataclass(frozen=True)
class Change:
    """A round's score less the mean of the rounds since the last drift."""

    change: float
    change_stderr: float
    p_value: float
    drift: bool


def changes(nights: Sequence[Night], least: float) -> Iterator[Change | None]:
    """Yield each round's change, which the first has not. Later rounds never alter one.

    A change below `least` is no drift, however significant.
    """
    baseline: list[Night] = []
    for night in nights:
        found = _change(night, baseline, least) if baseline else None
        baseline = [night] if found and found.drift else [*baseline, night]
        yield found


def _change(night: Night, baseline: Sequence[Night], least: float) -> Change:
    alike = [each for each in baseline if night.circuits and each.circuits == night.circuits]
    change = night.score.value - fmean(each.score.value for each in alike or baseline)
    if alike:
        # The spread between circuits is the same every night, and so cancels.
        earlier = fmean(each.shot_stderr**2 for each in alike) / len(alike)
        stderr, freedom = math.sqrt(night.shot_stderr**2 + earlier), math.inf
    else:
        # Earlier rounds may share their circuits, so their mean is no surer than each of them.
        stderr = math.sqrt(night.score.stderr**2 + fmean(each.score.stderr**2 for each in baseline))
        freedom = min(each.instances for each in (night, *baseline)) - 1
    p_value = float(2 * scipy.special.stdtr(freedom, -abs(change) / stderr)) if stderr else 1.0
    return Change(change, stderr, p_value, p_value < LEVEL and abs(change) >= least)
