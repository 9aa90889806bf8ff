"""The time, which tests replace."""

import time


class Clock:
    """The wall clock, in POSIX seconds. It goes on while a laptop sleeps."""

    def now(self) -> float:
        """Return the time."""
        return time.time()

    def sleep(self, seconds: float) -> None:
        """Let some time pass."""
        time.sleep(seconds)
