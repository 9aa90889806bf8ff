"""The smallest pieces of a calculation, and how it asks for those that it lacks.

A calculation is written as if every job's result were at hand. Where one is not, it raises
`UnfinishedError`; the caller runs those jobs, in threads or as units on Ray, and calls it again.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from qbrink.averages.cost import Cost
from qbrink.support.json_data import Data

Item = TypeVar("Item")
Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class AveragingJob:
    """One run of a method.

    Attributes:
        method: "exact", "mps" or "sampled".
        parameters: All that decides the result, as JSON data.
        cost: What it takes.
        label: Names it in messages.
    """

    method: str
    parameters: Mapping[str, Any] = field(repr=False)
    cost: Cost
    label: str


LookUp = Callable[[AveragingJob], Data | None]


class UnfinishedError(Exception):
    """Some jobs must run first, and about `later_jobs` more will then take `later_seconds`."""

    def __init__(
        self, jobs: Sequence[AveragingJob], later_jobs: int = 0, later_seconds: float = 0
    ) -> None:
        self.jobs, self.later_jobs, self.later_seconds = list(jobs), later_jobs, later_seconds


def gather(work: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    """Return `work(item)` for all items, or ask at once for the jobs that any of them lacks."""
    values, lacking = [], UnfinishedError([])
    for item in items:
        try:
            values.append(work(item))
        except UnfinishedError as more:
            lacking.jobs += more.jobs
            lacking.later_jobs += more.later_jobs
            lacking.later_seconds += more.later_seconds
    if lacking.jobs:
        raise lacking
    return values


def results_of(jobs: Sequence[AveragingJob], look_up: LookUp) -> list[Data]:
    """Return the result of each job, or ask for those that have none."""
    results = [look_up(job) for job in jobs]
    if lacking := [job for job, result in zip(jobs, results, strict=True) if result is None]:
        raise UnfinishedError(lacking)
    return [result for result in results if result is not None]
