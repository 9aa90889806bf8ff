"""A small process that tidies up after a local Ray, however the driver ends.

When a driver is killed, two of Ray's agents stay for another minute and its folder stays for good.
The janitor reads process ids from a pipe, which closes when the driver ends.
"""

import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

_EXIT_SECONDS = 2


@contextmanager
def janitor_for(folder: Path) -> Iterator[Callable[[], None]]:
    """On leaving, remove `folder` and end the processes that were adopted.

    Yields a function that adopts the descendants that this process has started since entering.
    """
    command = [sys.executable, "-P", __file__, str(folder)]
    # In a session of its own, so that Ctrl-C does not reach it.
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        encoding="ascii",
        start_new_session=True,
    ) as janitor:
        earlier = set(psutil.Process().children(recursive=True))

        def adopt() -> None:
            for process in set(psutil.Process().children(recursive=True)) - earlier:
                print(process.pid, file=janitor.stdin, flush=True)

        yield adopt


def _tidy_up(folder: str) -> None:
    adopted = []
    for line in sys.stdin:
        with suppress(psutil.Error):
            adopted.append(psutil.Process(int(line)))
    killed = []
    for process in adopted:
        # psutil refuses if the id has passed to another process meanwhile.
        with suppress(psutil.Error):
            process.kill()
            killed.append(process)
    psutil.wait_procs(killed, _EXIT_SECONDS)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _tidy_up(sys.argv[1])
