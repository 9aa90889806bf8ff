"""Telling the user when the head is lost, since Ray then blocks and ends the whole process."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from qbrink.sweep.addresses import head_answers

_PERIOD_SECONDS, _MISSES = 2.0, 3


@contextmanager
def watching_head(address: str, warn: Callable[[str], object]) -> Iterator[None]:
    """Warn while inside if the head at an address stops answering."""
    is_over = threading.Event()

    def watch() -> None:
        # A head that never answered is out of this machine's reach, as behind Ray Client.
        misses = 0 if _answers(address) else None
        while misses is not None and not is_over.wait(_PERIOD_SECONDS):
            misses = 0 if _answers(address) else misses + 1
            if misses == _MISSES:
                warn(
                    f"Ray's head at {address} has stopped answering. Unless it is back within a "
                    "minute, Ray ends this program. The results so far are saved. To resume, start "
                    "the cluster again and run the same command, which does only the rest."
                )

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        is_over.set()


def _answers(address: str) -> bool:
    try:
        return head_answers(address, _PERIOD_SECONDS)
    except (OSError, ValueError):
        return False
