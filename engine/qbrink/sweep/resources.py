"""Where units run, and how much memory they may count on there."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from qbrink.support.checks import whole_number
from qbrink.support.memory import format_bytes, usable_bytes
from qbrink.support.wording import counted
from qbrink.sweep.addresses import chosen_address, is_connected, named
from qbrink.sweep.local_ray import local_cpus
from qbrink.sweep.nodes import head_address, is_started_here, living_nodes
from qbrink.sweep.session import ray_session

_MOST_WORKERS = 100_000
# Each local worker is a process with its own copy of Numba, so a slip here could exhaust memory.
_MOST_WORKERS_PER_CPU = 4


@dataclass(frozen=True)
class Resources:
    """Where and how units run.

    Attributes:
        address: A Ray cluster to join, or None for the program's own connection or this machine.
        workers: The most CPUs to use.
        time_limit: The most seconds for one unit.
        show_progress: Whether to name the cluster and draw a bar on stderr.
    """

    address: str | None = None
    workers: int | None = None
    time_limit: float | None = None
    show_progress: bool = False

    @property
    def is_on_cluster(self) -> bool:
        """Whether the nodes may be other machines, of which more may join."""
        return bool(self.address) or (is_connected() and not is_started_here())


def checked_resources(
    address: str | None, workers: int | None, progress: bool, time_limit: float | None = None
) -> Resources:
    """Return what a user's arguments and environment ask for."""
    resources = Resources(chosen_address(address), None, time_limit, progress)
    return replace(resources, workers=checked_workers(workers, resources.is_on_cluster))


def checked_workers(workers: int | None, is_on_cluster: bool) -> int | None:
    """Return a number of workers for a cluster, or for this machine."""
    most = _MOST_WORKERS if is_on_cluster else _MOST_WORKERS_PER_CPU * local_cpus()
    return None if workers is None else whole_number(workers, "workers", 1, most)


@contextmanager
def with_known_nodes(resources: Resources) -> Iterator[tuple[Resources, list[int | None]]]:
    """Join any cluster. Yields the resources to use inside, and the memories to size work for.

    The first is the largest node's. None follows on a cluster, which may add a larger one.
    """
    if not (resources.address or is_connected()):
        yield resources, [usable_bytes()]
        return
    with ray_session(resources.address, resources.workers):
        nodes = living_nodes()
        memories: list[int | None] = [node.memory for node in nodes[:1]]
        if resources.is_on_cluster or not memories:
            memories.append(None)
        if resources.show_progress and resources.is_on_cluster:
            largest = f", the largest with {format_bytes(nodes[0].memory)}" if nodes else ""
            print(
                f"Using the Ray cluster at {named(resources.address or head_address())}: "
                f"{counted(sum(node.cpus for node in nodes), 'CPU')} on "
                f"{counted(len(nodes), 'node')}{largest}.",
                file=sys.stderr,
            )
        yield replace(resources, address=None), memories
