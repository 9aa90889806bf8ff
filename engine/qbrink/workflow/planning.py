"""What a task will take, worked out without computing anything."""

from array import array
from dataclasses import dataclass
from itertools import chain

import numpy as np

from qbrink.workflow.study import Studies
from qbrink.workflow.task_file import Task


@dataclass(frozen=True)
class Plan:
    """What a task will take. Times are rough, and leave out start-up and the report.

    Attributes:
        title: The task's title.
        units: About how many units of work there are. Each is one call on a worker, whose result is
            stored. The number that a root search needs is a guess.
        memory_bytes: The memory that the largest unit needs.
        cpu_seconds: The time that the task would take on one core.
        workers: The number of workers that `seconds` assumes.
        seconds: The time that the task would take on that many workers.
    """

    title: str
    units: int
    memory_bytes: int
    cpu_seconds: float
    workers: int
    seconds: float


def plan_loaded(loaded: Task, workers: int, studies: Studies) -> Plan:
    """Add up the units that a checked task begins with, and its guess at those that follow."""
    study = studies[loaded.data["kind"]](loaded.data)
    more = study.follow_ups(lambda _: None)
    seeds, times, memory = array("q"), array("d"), 0
    for unit in chain(study.units(), more.units):
        seeds.append(unit.seed)
        times.append(unit.seconds)
        memory = max(memory, unit.memory_bytes)
    distinct = np.unique(seeds, return_index=True)[1]
    seconds = float(np.take(times, distinct).sum()) + more.later_seconds
    count = len(distinct) + more.later_units
    return Plan(loaded.data["title"], count, memory, seconds, workers, seconds / workers)
