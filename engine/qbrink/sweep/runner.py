"""Run whatever units the store lacks, round after round, until none is called for."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import chain

from qbrink.sweep.head_watch import watching_head
from qbrink.sweep.nodes import head_address
from qbrink.sweep.progress import ProgressBar
from qbrink.sweep.resources import Resources
from qbrink.sweep.session import ray_session
from qbrink.sweep.store import Store
from qbrink.sweep.unit import FollowUps, Outcome, Unit, windows_of

# Each commit rewrites a page of the index for each unit, so small ones are saved together.
_SAVE_SECONDS = 0.5


class _Intake:
    """Hands out each unit that the store lacks once, and saves what comes back."""

    def __init__(self, store: Store, progress: ProgressBar) -> None:
        self._store, self._progress = store, progress
        self._unsaved: list[tuple[Unit, Outcome]] = []
        self._handed_out: set[str] = set()
        self._next_save = 0.0

    def missing(self, units: Iterable[Unit]) -> Iterator[list[Unit]]:
        for window in windows_of(units):
            new = {unit.id: unit for unit in window if unit.id not in self._handed_out}
            for identity in self._store.settled(new):
                del new[identity]
            self._handed_out.update(new)
            self._progress.found(window, new.values())
            yield [*new.values()]

    def finish(self, finished: list[tuple[Unit, Outcome]]) -> None:
        self._unsaved += finished
        self._progress.advance(unit for unit, _ in finished)
        if time.monotonic() >= self._next_save:
            self.save()

    def save(self) -> None:
        if self._unsaved:
            unsaved, self._unsaved = self._unsaved, []
            self._store.save(unsaved)
            self._handed_out.difference_update(unit.id for unit, _ in unsaved)
            self._next_save = time.monotonic() + _SAVE_SECONDS


def run_sweep(
    store: Store,
    units: Callable[[], Iterable[Unit]],
    follow_ups: Callable[[], FollowUps],
    resources: Resources,
) -> None:
    """Compute `units`, and then whatever `follow_ups` asks for in the light of the store.

    A unit that fails is recorded, and not tried again in this run. Ray starts only if there is
    something to do.
    """
    progress, more = ProgressBar(resources.show_progress), follow_ups()
    intake = _Intake(store, progress)
    if resources.show_progress:
        progress.expect(chain(units(), more.units), more)
    windows = _if_any(intake.missing(chain(units(), more.units)))
    if not windows:
        return
    with progress, ExitStack() as stack:
        stack.enter_context(ray_session(resources.address, resources.workers))
        stack.enter_context(watching_head(head_address(), progress.warn))
        # Only now, since Ray must not be imported before the session has set its environment.
        from qbrink.sweep.dispatch import Dispatcher

        dispatcher = stack.enter_context(closing(Dispatcher(resources, progress.warn)))
        while windows:
            try:
                for finished in dispatcher.run(windows):
                    intake.finish(finished)
            finally:
                intake.save()
            more = follow_ups()
            progress.expect(more.units, more)
            windows = _if_any(intake.missing(more.units))


def _if_any(windows: Iterator[list[Unit]]) -> Iterator[list[Unit]] | None:
    first = next(filter(None, windows), None)
    return chain([first], windows) if first else None
