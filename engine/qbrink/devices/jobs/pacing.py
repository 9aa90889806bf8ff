"""Waiting between submits, so that they stay within the service's limit on their rate."""

from qbrink.devices.jobs.records import OPEN, Attempt, Request, is_simulated
from qbrink.devices.jobs.tick_context import TickContext

# A little over a minute, since the service counts by its own clock.
_WINDOW_SECONDS = 61.0
_MOST_SECONDS_IN_A_TICK = 1200.0
_NAP_SECONDS = 1.0
_RESUME_TIME = "submits resume"


class Pacer:
    """The waiting of one tick. The times are in the journal, so they hold across ticks."""

    def __init__(self, context: TickContext) -> None:
        self._context, self._seconds_left = context, _MOST_SECONDS_IN_A_TICK

    def pause(self, seconds: float) -> None:
        """Let no submit begin for so long."""
        self._context.journal.set(**{_RESUME_TIME: self._context.clock.now() + seconds})

    def wait_for_turn(self, request: Request) -> bool:
        """Return whether a request may be sent now, after waiting if the tick has time for that."""
        if is_simulated(request.backend):
            return True
        journal, clock = self._context.journal, self._context.clock
        turn = self._next_turn()
        if (seconds := max(0.0, turn - clock.now())) > self._seconds_left:
            journal.change(request, reason="waiting for the service's limit on the rate of submits")
            return False
        self._seconds_left -= seconds
        # In naps, so that a cancel does not wait for the turn.
        while journal.one(Request, request.id).state == OPEN:
            if clock.now() >= turn:
                return True
            clock.sleep(_NAP_SECONDS)
        return False

    def _next_turn(self) -> float:
        journal, most = self._context.journal, self._context.hardware.submits_per_minute
        real = {r.id for r in journal.all(Request, watched=True) if not is_simulated(r.backend)}
        times = sorted(each.time for each in journal.all(Attempt) if each.request in real)
        # A submit that was killed has a time in the future, by which it must have ended.
        counted = min(times[-most], self._context.clock.now()) if len(times) >= most else 0
        return max(counted + _WINDOW_SECONDS, journal.setting(_RESUME_TIME) or 0)
