"""The process that holds IBM's client, so that a call that hangs can be ended for certain.

The client has no read time-out on most requests, and can loop while it lists jobs. In a thread,
such a call would go on after it had been given up.
"""

import atexit
import json
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from qbrink.devices.jobs.service import RateLimitError, ServiceError
from qbrink.support.errors import InputError

_START_SECONDS = 300
_kept = threading.local()


class ClientProcess:
    """Calls are lines of JSON. The process ends as soon as its input does, however that comes."""

    def __init__(self) -> None:
        self.environment = dict(os.environ)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "qbrink.devices.ibm.client"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # The client's warnings and logs can quote a request's headers.
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._replies = lines_of(self._process.stdout)
        self._reply("starting IBM's client", _START_SECONDS)

    @property
    def is_alive(self) -> bool:
        """Whether it can take a call."""
        return self._process.poll() is None

    def call(self, name: str, arguments: dict[str, Any], what: str, seconds: float) -> Any:
        """Return the result of one of `IbmClient`'s methods. `what` names it in errors."""
        assert self._process.stdin
        with suppress(BrokenPipeError):
            self._process.stdin.write(json.dumps([name, arguments]).encode() + b"\n")
            self._process.stdin.flush()
        reply = self._reply(what, seconds)
        if "input_error" in reply:
            raise InputError(reply["input_error"])
        if reply.get("wait"):
            raise RateLimitError(f"{what} failed: {reply['error']}", reply["wait"])
        if "error" in reply:
            raise ServiceError(f"{what} failed: {reply['error']}")
        return reply["result"]

    def _reply(self, what: str, seconds: float) -> Any:
        try:
            if (line := self._replies.get(timeout=seconds)).endswith(b"\n"):
                return json.loads(line)
            problem = "failed, as the client's process ended"
        except queue.Empty:
            problem = f"got no answer in {seconds:g} s"
        except BaseException:
            self.end()
            raise
        self.end()
        raise ServiceError(f"{what} {problem}")

    def end(self) -> None:
        """Stop the process, with any call in it."""
        assert self._process.stdin
        self._process.kill()
        self._process.wait()
        with suppress(BrokenPipeError):
            self._process.stdin.close()


def lines_of(pipe: IO[bytes] | None, exit_at_end: bool = False) -> "queue.Queue[bytes]":
    """Return a queue that gets a pipe's lines, and then an empty one."""
    lines: queue.Queue[bytes] = queue.Queue()

    def read() -> None:
        assert pipe
        with pipe:
            for line in pipe:
                lines.put(line)
        if exit_at_end:
            os._exit(0)
        lines.put(b"")

    threading.Thread(target=read, daemon=True).start()
    return lines


def client_process() -> ClientProcess:
    """Return this thread's process. It is kept between ticks, as it takes seconds to start."""
    process: ClientProcess | None = getattr(_kept, "process", None)
    if process and process.is_alive and _settings(process.environment) == _settings(os.environ):
        return process
    end_client_process()
    _kept.process = process = ClientProcess()
    atexit.register(process.end)
    return process


def end_client_process() -> None:
    """End this thread's process, if it has one."""
    if process := getattr(_kept, "process", None):
        process.end()
        atexit.unregister(process.end)
        _kept.process = None


@contextmanager
def leaving_no_client() -> Iterator[None]:
    """For public functions, after which no process that holds the token should stay."""
    try:
        yield
    finally:
        end_client_process()


def _settings(environment: Any) -> dict[str, str]:
    """Return the variables that decide the account, and where it is."""
    marks = ("QISKIT", "HOME", "_URL", "_PROXY")
    return {k: v for k, v in environment.items() if any(mark in k.upper() for mark in marks)}
