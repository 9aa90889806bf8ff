"""How a worker tells the driver that it ends for its time limit, which Ray sees as any crash."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import ray
from ray.exceptions import RayError
from ray.util.queue import Queue
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy


class OvertimeNotes:
    """The keys of the batches that passed their limit, in a queue on the driver's node."""

    def __init__(self) -> None:
        here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=True)
        # Ray may still put it on a node that is lost, and must then start it on another.
        restarts = {"max_restarts": -1, "max_task_retries": -1}
        self._queue = Queue(actor_options={"num_cpus": 0, "scheduling_strategy": here} | restarts)
        self._keys: set[str] = set()
        self._read()  # Waits for its process, which a worker would have no time for.

    def writer(self, key: str) -> Callable[[], None]:
        """Return what a batch's worker calls before it ends itself."""
        return partial(self._queue.put, key)

    def has(self, key: str) -> bool:
        """Tell whether a batch's worker has left its note."""
        self._read()
        return key in self._keys

    def _read(self) -> None:
        """A lost note only makes an overtime read as a crash, which must not end the run."""
        with suppress(RayError):
            self._keys.update(self._queue.get_nowait_batch(self._queue.size()))

    def close(self) -> None:
        """End the queue's process."""
        self._queue.shutdown(force=True)
