"""Asking a cluster's autoscaler for a node that the cluster lacks.

The request is a task that does nothing. Ray withdraws it however the driver ends, whereas one made
with `request_resources` would outlive a killed driver, and replace other users' requests.
"""

import os
import time
from collections.abc import Callable, Collection
from typing import Any

import ray

from qbrink.support.checks import number_between
from qbrink.support.errors import InputError
from qbrink.support.memory import format_bytes

_WAIT_VARIABLE, _WAIT_SECONDS = "QBRINK_NODE_WAIT_SECONDS", "600"


def node_wait_seconds() -> float:
    """Return how long to wait for a node to join."""
    text = os.environ.get(_WAIT_VARIABLE) or _WAIT_SECONDS
    try:
        return number_between(float(text), _WAIT_VARIABLE, 0, 1e7)
    except ValueError:
        raise InputError(f"{_WAIT_VARIABLE} must be a number of seconds, not {text!r}") from None


class NodeDemand:
    """The sizes of memory that units wait for. One that was waited for in vain is not again."""

    def __init__(self, warn: Callable[[str], object]) -> None:
        self._warn, self._seconds = warn, node_wait_seconds()
        self._requests: dict[int, Any] = {}
        self._deadlines: dict[int, float] = {}

    def ask_for(self, sizes: Collection[int]) -> None:
        """Keep a request for a node with a CPU and each of these sizes, and for no other."""
        for size in self._requests.keys() - sizes:
            ray.cancel(self._requests.pop(size))
            # Its node came in time. If that leaves again, the autoscaler may well replace it.
            if time.monotonic() < self._deadlines[size]:
                del self._deadlines[size]
        if new := [size for size in sizes if size not in self._deadlines]:
            lack = f"has {format_bytes(max(new))} of memory" if max(new) else "offers a CPU"
            self._warn(
                f"no node {lack}. qbrink has asked the cluster's autoscaler, if it has one, for "
                f"such a node, and waits up to {self._seconds:g} s. {_WAIT_VARIABLE} sets the wait."
            )
            self._deadlines |= dict.fromkeys(new, time.monotonic() + self._seconds)
        for size in (size for size in sizes if size not in self._requests):
            self._requests[size] = ray.remote(memory=size)(lambda: None).remote()

    def is_awaited(self) -> bool:
        """Tell whether the wait for some request is not over."""
        return any(time.monotonic() < self._deadlines[size] for size in self._requests)

    def close(self) -> None:
        """Withdraw every request."""
        self.ask_for(())
