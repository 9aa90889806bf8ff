"""Units that wait for a worker: how they are batched, and which batch goes next. Needs no Ray."""

import heapq
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, count
from math import inf

from qbrink.sweep.nodes import Node
from qbrink.sweep.unit import Unit

# Long enough to hide Ray's millisecond per task, short enough that an interruption loses little.
_BATCH_SECONDS = 0.2
_MOST_UNITS = 1000
# An autoscaler sees only the tasks that Ray holds. It is shown a CPU for each such stretch of the
# waiting work, which is about how long a node takes to start.
_SECONDS_WORTH_A_CPU, _MOST_WANTED_CPUS = 60, 2000


@dataclass(frozen=True, eq=False)
class Batch:
    """Units for one Ray task, with how often their worker and their node have been lost."""

    units: list[Unit]
    threads: int
    memory: int
    crashes: int = 0
    lost_nodes: int = 0

    @property
    def seconds(self) -> float:
        """Its units' estimated time on one CPU."""
        return sum(unit.seconds for unit in self.units)

    def one_by_one(self) -> Iterator["Batch"]:
        """Yield a batch for each unit."""
        return (replace(self, units=[unit], memory=unit.memory_bytes) for unit in self.units)


class Backlog:
    """Batches wait in lanes by how many nodes have the memory for them.

    Each lane is held to what its own nodes can run, so large units never keep small nodes idle.

    Attributes:
        units: How many wait, apart from the homeless.
        homeless: Batches that fit no node now.
    """

    def __init__(self, workers: int | None, may_grow: bool = False) -> None:
        self._workers, self._may_grow, self._order = workers, may_grow, count()
        self._lanes: dict[int, list[tuple[float, int, Batch]]] = {}
        self.homeless: list[Batch] = []
        self.units, self._seconds = 0, 0.0
        self.set_nodes([])

    def set_nodes(self, nodes: Sequence[Node]) -> None:
        """Sort the batches anew for these nodes, which have the most memory first."""
        self.nodes, self._sizes = nodes, [-node.memory for node in nodes]
        self._cpus = [0, *accumulate(node.cpus for node in nodes)]
        self._memory = [0, *accumulate(node.memory for node in nodes)]
        self._widest = [0, *accumulate((node.cpus for node in nodes), max)]
        waiting = [*self.homeless, *(batch for lane in self._lanes.values() for *_, batch in lane)]
        self._lanes, self.homeless, self.units, self._seconds = {}, [], 0, 0.0
        for batch in waiting:
            self.put(batch)

    def _lane(self, memory: int) -> int:
        return bisect_right(self._sizes, -memory)

    def fits(self, batch: Batch) -> bool:
        """Tell whether some node could run a batch as it was sent."""
        return batch.threads <= self._widest[self._lane(batch.memory)]

    def put(self, batch: Batch) -> None:
        """Let a batch wait. The longest go first, so that none is left to run alone at the end."""
        if lane := self._lane(batch.memory):
            batch = replace(batch, threads=min(batch.threads, self._widest[lane]))
            entry = -batch.units[0].seconds, next(self._order), batch
            heapq.heappush(self._lanes.setdefault(lane, []), entry)
            self.units += len(batch.units)
            self._seconds += batch.seconds
        elif len(batch.units) == 1:
            self.homeless.append(batch)
        else:
            for single in batch.one_by_one():
                self.put(single)

    def add(self, units: Sequence[Unit]) -> None:
        """Batch new units."""
        cpus = min(self._workers or self._cpus[-1], self._cpus[-1]) or 1
        fair_share = sum(unit.seconds for unit in units) / cpus
        small: dict[int, list[Unit]] = {}
        seconds: dict[int, float] = {}
        for unit in sorted(units, key=lambda unit: -unit.seconds):
            lane = self._lane(unit.memory_bytes)
            if unit.threads > 1 and (threads := min(cpus, self._threads(unit, fair_share))) > 1:
                self.put(Batch([unit], threads, unit.memory_bytes))
                continue
            small.setdefault(lane, []).append(unit)
            seconds[lane] = seconds.get(lane, 0) + unit.seconds
            if seconds[lane] >= min(_BATCH_SECONDS, fair_share) or len(small[lane]) == _MOST_UNITS:
                self._put_small(small.pop(lane))
                seconds[lane] = 0
        for rest in small.values():
            self._put_small(rest)

    def _put_small(self, units: list[Unit]) -> None:
        self.put(Batch(units, 1, max(unit.memory_bytes for unit in units)))

    def _threads(self, unit: Unit, fair_share: float) -> int:
        """Give a unit more threads only where they would idle: few units, or memory for few."""
        fitting = self.nodes[: self._lane(unit.memory_bytes)]
        cpus, memory = max(((n.cpus, n.memory) for n in fitting), default=(1, unit.memory_bytes))
        for_time = round(unit.seconds / fair_share) if fair_share else 1
        for_memory = cpus // (memory // unit.memory_bytes)
        return max(1, min(unit.threads, cpus, max(for_time, for_memory)))

    def _queue_depth(self, running: Sequence[Batch]) -> float:
        """Return how many times the nodes' room Ray may be given to run or to queue.

        One batch queued behind each running one keeps workers busy. More are demand for new nodes.
        """
        if not self._may_grow:
            return 2
        work = self._seconds + sum(batch.seconds for batch in running)
        wanted = min(work / _SECONDS_WORTH_A_CPU, self._workers or _MOST_WANTED_CPUS)
        return max(2, wanted / (self._cpus[-1] or 1))

    def take(self, running: Sequence[Batch]) -> Iterator[Batch]:
        """Yield the batches that there is room for beside those running."""
        threads, memory = Counter[int](), Counter[int]()
        for batch in running:
            threads[lane := self._lane(batch.memory)] += batch.threads
            memory[lane] += batch.memory
        depth, is_limited = self._queue_depth(running), (self._workers or inf) < self._cpus[-1]
        most = self._workers if self._workers and is_limited else depth * self._cpus[-1]
        for lane in sorted(self._lanes):
            waiting = self._lanes[lane]
            while waiting:
                batch = waiting[0][-1]
                if threads.total() + batch.threads > most:
                    return
                if any(
                    sum(n for each, n in used.items() if each <= lane) + need > depth * room[lane]
                    for used, need, room in (
                        (threads, batch.threads, self._cpus),
                        (memory, batch.memory, self._memory),
                    )
                ):
                    break
                heapq.heappop(waiting)
                threads[lane] += batch.threads
                memory[lane] += batch.memory
                self.units -= len(batch.units)
                self._seconds -= batch.seconds
                yield batch
