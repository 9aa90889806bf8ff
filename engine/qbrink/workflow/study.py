"""What every kind of study provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, ClassVar

from qbrink.report.content import Page, Table
from qbrink.support.json_data import Data
from qbrink.sweep.shards import WHOLE, Shard
from qbrink.sweep.unit import FollowUps, Unit, all_of
from qbrink.workflow.registry import Registry
from qbrink.workflow.task_spec import TaskSpec

Results = Callable[[Unit], Data | None]
"""Looks up a unit's result, which is None until it has one."""
Search = Callable[[Results], FollowUps]
"""Returns the units that it wants next."""


class Study(ABC):
    """Task file -> `resolve` -> task data -> units -> `reduce` -> summary -> `page` and `tables`.

    The task data and the summary are stored, so later versions must keep reading both.
    """

    spec: ClassVar[type[TaskSpec]]
    advice_files: ClassVar[tuple[str, ...]] = ()
    """Those of its `files` that are removed when a finished task no longer yields them."""

    @classmethod
    @abstractmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Check a task, and return it as JSON data that refers to no file or backend.

        Files are relative to `folder`. A unit that needs more than `memory` bytes is refused.
        """

    @abstractmethod
    def __init__(self, task: Data) -> None:
        """Take up the data that `resolve` returned."""

    @abstractmethod
    def units(self) -> Iterator[Unit]:
        """Yield the units that are known from the start."""

    def searches(self) -> Iterable[Search]:
        """Return the parts of the work that depend on earlier results, but not on each other."""
        return ()

    def units_of_shard(self, shard: Shard) -> Iterator[Unit]:
        """Yield a shard's share of `units`, less those that go with the search that wants them."""
        if shard == WHOLE:
            return self.units()
        taken = {unit.id for search in self.searches() for unit in search(lambda _: None).units}
        return (unit for unit in shard.share_of(self.units()) if unit.id not in taken)

    def follow_ups(self, results: Results, shard: Shard = WHOLE) -> FollowUps:
        """Return the units that the results so far call for. A shard has whole searches."""
        own = islice(self.searches(), shard.number - 1, None, shard.count)
        return all_of(search(results) for search in own)

    @abstractmethod
    def reduce(self, results: Results) -> Data:
        """Return the summary of whatever results there are. Its "answer" heads the report."""

    def files(self, results: Results) -> Iterable[tuple[str, bytes]]:
        """Return the name and content of each result that is a file of its own."""
        return ()

    @classmethod
    @abstractmethod
    def page(cls, summary: Data) -> Page:
        """Return the report on a summary."""

    @classmethod
    @abstractmethod
    def tables(cls, summary: Data) -> list[Table]:
        """Return a summary's numbers for export."""


Studies = Registry[Study]


def search_for(*units: Unit) -> Search:
    """Return the search that wants some units. A task may change those and keep its folder."""
    return lambda results: FollowUps([unit for unit in units if not results(unit)])


class MissingUnitsError(Exception):
    """Some units have no result yet."""

    def __init__(self, units: list[Unit]) -> None:
        self.units = units
