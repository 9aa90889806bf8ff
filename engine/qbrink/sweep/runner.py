"""Run whatever units the store lacks, round after round, until none is called for."""

from collections.abc import Callable, Iterable
from itertools import chain

from qbrink.sweep.cluster import ray_session
from qbrink.sweep.progress import ProgressBar
from qbrink.sweep.store import Store
from qbrink.sweep.unit import FollowUps, Unit


def distinct(units: Iterable[Unit]) -> list[Unit]:
    """Return each unit once."""
    return list({unit.id: unit for unit in units}.values())


def run_sweep(
    store: Store,
    units: Iterable[Unit],
    follow_ups: Callable[[], FollowUps],
    *,
    address: str | None = None,
    workers: int | None = None,
    show_progress: bool = False,
) -> None:
    """Compute `units`, and then whatever `follow_ups` asks for in the light of the store.

    A unit that fails is recorded and not tried again in this call. Ray starts only if there is
    something to do.
    """
    failed: set[str] = set()

    def missing(wanted: Iterable[Unit]) -> list[Unit]:
        return [u for u in distinct(wanted) if u.id not in failed and store.result(u) is None]

    more = follow_ups()
    pending = missing(chain(units, more.units))
    if not pending:
        return
    with ProgressBar(show_progress) as progress, ray_session(address, workers):
        # Only now, since Ray must not be imported before the session has set its environment.
        from qbrink.sweep.dispatch import Dispatcher

        dispatcher = Dispatcher(workers)
        while pending:
            seconds = sum(unit.seconds for unit in pending)
            progress.expect(len(pending) + more.later_units, seconds + more.later_seconds)
            for finished in dispatcher.run(pending):
                store.save(finished)
                failed.update(unit.id for unit, outcome in finished if outcome.error)
                progress.advance(unit for unit, _ in finished)
            more = follow_ups()
            pending = missing(more.units)
