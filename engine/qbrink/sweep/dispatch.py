"""Sending units to Ray in batches, with a bound on the work in flight."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import ray
from ray.exceptions import RayError

from qbrink.memory import format_bytes
from qbrink.sweep.unit import Outcome, Unit
from qbrink.sweep.worker import run_batch

# Long enough to hide Ray's millisecond per task, short enough that an interruption loses little.
_BATCH_SECONDS = 0.2
_TRIES = 3
_TICK_SECONDS = 0.5

Finished = list[tuple[Unit, Outcome]]


@dataclass(frozen=True)
class _Batch:
    units: list[Unit]
    threads: int
    tries: int = 0


class Dispatcher:
    """Runs units on the Ray cluster that this process is connected to."""

    def __init__(self, workers: int | None) -> None:
        self._workers = workers
        # Retries are counted here, as Ray's own have no bound after an out-of-memory kill.
        self._remote = ray.remote(max_retries=0)(run_batch)

    def run(self, units: Sequence[Unit]) -> Iterator[Finished]:
        """Yield units with their outcomes as they finish, and an empty list now and then."""
        nodes = [node["Resources"] for node in ray.nodes() if node["Alive"]]
        sizes = [(int(n["CPU"]), int(n.get("memory", 0))) for n in nodes if n.get("CPU", 0) >= 1]
        # A head node may have no CPUs to offer until an autoscaler sees demand.
        cpus = self._workers or sum(count for count, _ in sizes) or 1
        largest = max((memory for _, memory in sizes), default=None)
        if largest is not None:
            yield [(unit, _too_big(unit, largest)) for unit in units if unit.memory_bytes > largest]
            units = [unit for unit in units if unit.memory_bytes <= largest]
        waiting = deque(_batches(units, cpus, sizes))
        # One batch queued behind each running one keeps workers busy, unless the user's limit is
        # below what the cluster would run at once.
        limit = cpus if cpus < sum(count for count, _ in sizes) else 2 * cpus
        running: dict[Any, _Batch] = {}
        while waiting or running:
            while waiting and sum(b.threads for b in (waiting[0], *running.values())) <= limit:
                batch = waiting.popleft()
                memory = max(unit.memory_bytes for unit in batch.units)
                task = self._remote.options(num_cpus=batch.threads, memory=memory)
                running[task.remote(batch.units, batch.threads)] = batch
            ready, _ = ray.wait(list(running), timeout=_TICK_SECONDS)
            yield _collect(ready[0], running.pop(ready[0]), waiting) if ready else []


def _collect(reference: Any, batch: _Batch, waiting: deque[_Batch]) -> Finished:
    try:
        return list(zip(batch.units, ray.get(reference), strict=True))
    except RayError as error:
        if batch.tries + 1 < _TRIES:
            # One by one, so that a unit that kills its worker takes no others with it.
            waiting.extend(replace(batch, units=[u], tries=batch.tries + 1) for u in batch.units)
            return []
        message = f"its worker failed {_TRIES} times ({type(error).__name__})\n\n{error}"
        return [(unit, Outcome(None, message, 0)) for unit in batch.units]


def _too_big(unit: Unit, largest: int) -> Outcome:
    needed, offered = format_bytes(unit.memory_bytes), format_bytes(largest)
    return Outcome(None, f"it needs {needed} of memory, and the largest node has {offered}", 0)


def _batches(units: Sequence[Unit], cpus: int, nodes: list[tuple[int, int]]) -> Iterator[_Batch]:
    """Group units, longest first, so that no long one is left to run alone at the end."""
    fair_share = sum(unit.seconds for unit in units) / cpus
    small: list[Unit] = []
    small_seconds = 0.0
    for unit in sorted(units, key=lambda unit: -unit.seconds):
        if (threads := min(cpus, _threads(unit, fair_share, nodes))) > 1:
            yield _Batch([unit], threads)
            continue
        small.append(unit)
        small_seconds += unit.seconds
        if small_seconds >= min(_BATCH_SECONDS, fair_share):
            yield _Batch(small, 1)
            small, small_seconds = [], 0.0
    if small:
        yield _Batch(small, 1)


def _threads(unit: Unit, fair_share: float, nodes: list[tuple[int, int]]) -> int:
    """Give a unit more threads only where they would idle: few units, or memory for few."""
    fitting = [(cpus, memory) for cpus, memory in nodes if memory >= unit.memory_bytes]
    cpus, memory = max(fitting, default=(1, unit.memory_bytes))
    for_time = round(unit.seconds / fair_share) if fair_share else 1
    for_memory = cpus // (memory // unit.memory_bytes)
    return max(1, min(unit.threads, cpus, max(for_time, for_memory)))
