"""Sending batches to Ray while nodes come and go, and deciding what a lost one means."""

import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

import ray
from ray import cloudpickle, exceptions

from qbrink.support.errors import RunError
from qbrink.support.memory import format_bytes
from qbrink.sweep.backlog import Backlog, Batch
from qbrink.sweep.demand import NodeDemand
from qbrink.sweep.nodes import Node, living_nodes
from qbrink.sweep.overtime import OvertimeNotes
from qbrink.sweep.resources import Resources
from qbrink.sweep.unit import Outcome, Unit
from qbrink.sweep.version import code_version
from qbrink.sweep.worker import entry_point

_TRIES = 3
# A lost node is seldom a unit's fault, but one that takes its node down must not do so for ever.
_MOST_LOST_NODES = 10
_NODE_LOSSES = exceptions.NodeDiedError, exceptions.LocalRayletDiedError, exceptions.ObjectLostError
_TICK_SECONDS, _NODE_CHECK_SECONDS = 0.5, 1.0
_LEAST_WAITING, _MOST_HOMELESS = 5000, 20_000

Finished = list[tuple[Unit, Outcome]]


class Dispatcher:
    """Runs units on the Ray cluster that this process is connected to."""

    def __init__(self, resources: Resources, warn: Callable[[str], object]) -> None:
        self._backlog, self._warn = Backlog(resources.workers, resources.is_on_cluster), warn
        self._demand = NodeDemand(warn) if resources.is_on_cluster else None
        self._time_limit = resources.time_limit
        self._overtime = None if self._time_limit is None else OvertimeNotes()
        # Retries are counted here, as Ray's own have no bound after an out-of-memory kill.
        self._remote = ray.remote(max_retries=0)(entry_point())
        self._shaped: dict[tuple[int, int], Any] = {}
        self._running: dict[Any, tuple[Batch, str]] = {}
        self._refused: dict[str, str] = {}
        self._next_check = 0.0

    def close(self) -> None:
        """Withdraw what a program's own connection would otherwise keep."""
        if self._demand:
            self._demand.close()
        if self._overtime:
            self._overtime.close()

    def run(self, windows: Iterator[list[Unit]]) -> Iterator[Finished]:
        """Yield units with their outcomes as they finish, and an empty list now and then.

        A window is drawn only when few units wait, so memory does not grow with the sweep.
        """
        backlog, has_more = self._backlog, True
        while has_more or backlog.units or backlog.homeless or self._running:
            self._check_nodes()
            if has_more and backlog.units < _LEAST_WAITING:
                has_more = (window := next(windows, None)) is not None
                backlog.add(window or [])
            for batch in backlog.take([batch for batch, _ in self._running.values()]):
                self._submit(batch)
            if self._demand:
                self._demand.ask_for({batch.memory for batch in backlog.homeless})
            # They wait while there is other work, as a larger node may yet join.
            is_last = not (has_more or backlog.units or self._running)
            if is_last and self._demand and self._demand.is_awaited():
                time.sleep(_TICK_SECONDS)
            elif is_last or len(backlog.homeless) > _MOST_HOMELESS:
                yield [self._too_big(batch.units[0]) for batch in backlog.homeless]
                backlog.homeless.clear()
            is_hungry = has_more and backlog.units < _LEAST_WAITING
            yield self._collect(0 if is_hungry else _TICK_SECONDS)

    def _check_nodes(self) -> None:
        if time.monotonic() < self._next_check:
            return
        if (nodes := self._usable_nodes() or self._wait_for_nodes()) != self._backlog.nodes:
            for node in set(self._backlog.nodes) - set(nodes):
                if node.id not in self._refused:
                    self._warn(f"the node {node.name} has left. Its units go to the others.")
            self._backlog.set_nodes(nodes)
            for reference, (batch, _) in [*self._running.items()]:
                # Ray would keep it pending for ever.
                if not self._backlog.fits(batch) and not ray.wait([reference], timeout=0)[0]:
                    ray.cancel(reference)
                    self._backlog.put(self._running.pop(reference)[0])
        self._next_check = time.monotonic() + _NODE_CHECK_SECONDS

    def _usable_nodes(self) -> list[Node]:
        return [node for node in living_nodes() if node.id not in self._refused]

    def _wait_for_nodes(self) -> list[Node]:
        if self._refused and living_nodes():
            refusals = "; ".join(self._refused.values())
            raise RunError(
                f"no node has this qbrink, {code_version()}: {refusals}. Install it "
                "there. If its source has changed during the run, run the same command again."
            )
        with closing(NodeDemand(self._warn)) as demand:
            demand.ask_for({0})
            while not (nodes := self._usable_nodes()):
                if not demand.is_awaited():
                    raise RunError("no node has joined. Start one, and run the same command again.")
                time.sleep(_NODE_CHECK_SECONDS)
        return nodes

    def _submit(self, batch: Batch) -> None:
        if (shape := (batch.threads, batch.memory)) not in self._shaped:
            away = {"ray.io/node-id": f"!in({','.join(self._refused)})"} if self._refused else {}
            self._shaped[shape] = self._remote.options(
                name="run_batch", num_cpus=batch.threads, memory=batch.memory, label_selector=away
            )
        key = secrets.token_hex(16)
        note = self._overtime.writer(key) if self._overtime else None
        content = cloudpickle.dumps((batch.units, batch.threads, self._time_limit, note))
        self._running[self._shaped[shape].remote(code_version(), content)] = batch, key

    def _collect(self, seconds: float) -> Finished:
        finished: Finished = []
        if (references := [*self._running]) and ray.wait(references, timeout=seconds)[0]:
            for reference in ray.wait(references, num_returns=len(references), timeout=0)[0]:
                batch, key = self._running.pop(reference)
                try:
                    answer = ray.get(reference)
                except exceptions.RayError as error:
                    finished += self._after_loss(batch, key, error)
                    continue
                if isinstance(answer, dict):
                    self._refuse(answer["node"], answer["has"])
                    self._backlog.put(batch)
                else:
                    finished += zip(batch.units, answer, strict=True)
        return finished

    def _refuse(self, identity: str, has: str) -> None:
        if identity not in self._refused:
            name = next((node.name for node in living_nodes() if node.id == identity), identity)
            self._refused[identity] = f"the node {name} has {has}"
            self._warn(f"{self._refused[identity]}, not {code_version()}, and so gets no work.")
            self._shaped, self._next_check = {}, 0

    def _after_loss(self, batch: Batch, key: str, error: Exception) -> Finished:
        is_overtime = self._overtime is not None and self._overtime.has(key)
        if isinstance(error, _NODE_LOSSES):
            batch = replace(batch, lost_nodes=batch.lost_nodes + 1)
        else:
            batch = replace(batch, crashes=batch.crashes + 1)
        if batch.crashes < _TRIES and batch.lost_nodes < _MOST_LOST_NODES:
            # So that a unit that kills its worker takes no others with it.
            for single in batch.one_by_one():
                self._backlog.put(single)
            return []
        if batch.lost_nodes == _MOST_LOST_NODES:
            cause = f"its node was lost {_MOST_LOST_NODES} times"
        elif is_overtime:
            cause = (
                f"it passed the time limit of {self._time_limit:g} s, in the last of {_TRIES} tries"
            )
        elif isinstance(error, exceptions.OutOfMemoryError):
            cause = f"its node ran out of memory, in the last of {_TRIES} tries"
        else:
            cause = f"its worker failed {_TRIES} times ({type(error).__name__})"
        return [(unit, Outcome(None, f"{cause}\n\n{error}", 0)) for unit in batch.units]

    def _too_big(self, unit: Unit) -> tuple[Unit, Outcome]:
        needed, most = format_bytes(unit.memory_bytes), format_bytes(self._backlog.nodes[0].memory)
        cause = f"it needs {needed} of memory, and the largest node has {most}"
        return unit, Outcome(None, cause, 0)
