"""What runs inside a Ray worker."""

import faulthandler
import os
import pickle
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from qbrink.support.garbage import collect_less_often, collect_recent
from qbrink.support.json_data import canonical_json
from qbrink.sweep.unit import Outcome, Unit

_GRACE_SECONDS, _COMPILE_SECONDS = 5, 300


def entry_point() -> Callable[[str, bytes], Any]:
    """Return the function that Ray calls. It returns outcomes, or who refuses the batch.

    It is nested, so that it travels whole and runs also on a node whose qbrink differs.
    """

    def run_batch(version: str, batch: bytes) -> Any:
        try:
            from qbrink.sweep.version import code_version

            own = f"qbrink {code_version()}"
        except ImportError:
            own = "no qbrink, or an older one"
        if own != f"qbrink {version}":
            import ray

            return {"node": ray.get_runtime_context().get_node_id(), "has": own}
        from qbrink.sweep.worker import compute_batch

        return compute_batch(batch)

    return run_batch


def compute_batch(batch: bytes) -> list[Outcome]:
    """Compute the driver's units one after another. One that raises stops no other."""
    collect_less_often()
    import numba

    units, threads, time_limit, note_overtime = pickle.loads(batch)
    # Workers are reused, so the caps are set for every batch.
    numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
    with _thread_pools(len(sys.modules)).limit(limits=threads):
        if time_limit is None:
            return [*map(_run, units)]
        with _watchdog(time_limit, note_overtime) as restart:
            outcomes = []
            for unit in units:
                restart()
                outcomes.append(_run(unit))
            return outcomes


@lru_cache(maxsize=1)
def _thread_pools(_loaded_modules: int) -> Any:
    """Finding them takes milliseconds, so it is repeated only after an import."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _run(unit: Unit) -> Outcome:
    start = time.perf_counter()
    try:
        result = canonical_json(unit.compute())
    except Exception as error:
        message = f"{type(error).__name__}: {error}\n\n{traceback.format_exc()}"
        return Outcome(None, message, time.perf_counter() - start)
    finally:
        collect_recent()
    return Outcome(result, None, time.perf_counter() - start)


@contextmanager
def _watchdog(seconds: float, note_overtime: Callable[[], None]) -> Iterator[Callable[[], None]]:
    """End this process if the function yielded is not called again in time.

    Compiled code cannot be interrupted in any gentler way.
    """
    from numba.core import event

    deadline, is_over = time.monotonic() + seconds, threading.Event()

    def restart(allowed: float = seconds) -> None:
        nonlocal deadline
        deadline = time.monotonic() + allowed
        # For code that holds the interpreter's lock, and so keeps `watch` from running.
        faulthandler.dump_traceback_later(allowed + _GRACE_SECONDS, exit=True, file=2)

    def watch() -> None:
        while not is_over.wait(min(seconds, deadline - time.monotonic())):
            if time.monotonic() >= deadline:
                note_overtime()
                os._exit(1)

    class Compiling(event.Listener):  # type: ignore[misc]
        """A new node compiles for longer than a small unit may take, so the time starts anew."""

        depth = 0

        def on_start(self, _: Any) -> None:
            self.depth += 1
            restart(seconds + _COMPILE_SECONDS)

        def on_end(self, _: Any) -> None:
            self.depth -= 1
            restart(seconds + _COMPILE_SECONDS * bool(self.depth))

    threading.Thread(target=watch, daemon=True).start()
    try:
        with event.install_listener("numba:compiler_lock", Compiling()):
            yield restart
    finally:
        is_over.set()
        faulthandler.cancel_dump_traceback_later()
