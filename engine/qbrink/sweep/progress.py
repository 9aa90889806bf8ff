"""A progress bar on stderr, or a line now and then where there is no terminal."""

import time
import warnings
from collections.abc import Collection, Iterable
from datetime import timedelta
from types import TracebackType
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from qbrink.sweep.unit import FollowUps, Unit

_LINE_SECONDS = 15


class ProgressBar:
    """Counts units, and weighs them by their estimated times to tell how long is left."""

    def __init__(self, visible: bool) -> None:
        self._console = Console(stderr=True, quiet=not visible, markup=False, highlight=False)
        self._live = self._console.is_interactive
        self._bar = Progress(
            BarColumn(),
            TextColumn("{task.description}"),
            console=self._console,
            disable=not self._live,
            redirect_stdout=False,
        )
        self._row = self._bar.add_task("starting Ray", total=None)
        self._done_units = self._left_units = 0
        self._done_work = self._left_work = 0.0
        self._next_line = 0.0
        # The time and the work done when the first units came back; start-up says nothing of pace.
        self._first: tuple[float, float] | None = None

    def expect(self, units: Iterable[Unit], more: FollowUps) -> None:
        """Set what is left: these units, and those that `more` says will come later."""
        self._left_units, self._left_work = more.later_units, more.later_seconds
        for unit in units:
            self._left_units += 1
            self._left_work += unit.seconds

    def found(self, expected: Collection[Unit], missing: Collection[Unit]) -> None:
        """Take it that of some expected units, only the missing ones will run."""
        self._left_units -= len(expected) - len(missing)
        self._left_work -= sum(u.seconds for u in expected) - sum(u.seconds for u in missing)

    def warn(self, message: str) -> None:
        """Print a line above the bar, or with no bar, issue a warning."""
        if self._console.quiet:
            warnings.warn(message, RuntimeWarning, stacklevel=1)
        else:
            self._console.print(f"qbrink: warning: {message}", soft_wrap=True)

    def advance(self, finished: Iterable[Unit]) -> None:
        """Count finished units, and redraw."""
        for unit in finished:
            self._done_units += 1
            self._left_units -= 1
            self._done_work += unit.seconds
            self._left_work -= unit.seconds
        now = time.monotonic()
        if self._done_units and not self._first:
            self._first = now, self._done_work
        pace = 1.0
        if self._first and self._done_work > self._first[1]:
            pace = (now - self._first[0]) / (self._done_work - self._first[1])
        left = timedelta(seconds=round(max(0, self._left_work) * pace))
        text = f"{self._done_units}/{self._done_units + self._left_units} units, about {left} left"
        self._show(text, force=False)

    def _show(self, text: str, force: bool) -> None:
        total = self._done_work + max(0, self._left_work)
        self._bar.update(self._row, description=text, completed=self._done_work, total=total)
        if not self._live and (force or time.monotonic() >= self._next_line):
            self._next_line = time.monotonic() + _LINE_SECONDS
            self._console.print(text)

    def __enter__(self) -> Self:
        if self._live:
            self._bar.start()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if error is None:
            self.expect([], FollowUps([]))
            self._show(f"{self._done_units} units run", force=True)
        if self._live:
            self._bar.stop()
