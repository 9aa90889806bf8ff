"""Starting Ray on this machine so that it reaches nothing else, or joining a cluster."""

import logging
import os
import secrets
import signal
import site
import socket
import tempfile
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Any

import psutil

from qbrink.support.errors import InputError, RunError
from qbrink.support.memory import usable_bytes
from qbrink.sweep.janitor import janitor_for

_OBJECT_STORE_BYTES = 200 << 20
_CONNECT_SECONDS = 10
# Ray's socket paths add some 70 characters to this folder's, and may have 103 in all.
_LONGEST_TEMP_ROOT = 12
_UNUSED_STARTS = ("start_monitor", "start_api_server", "start_log_monitor")
_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}


def local_cpus() -> int:
    """Return how many CPUs this process may run on."""
    process = psutil.Process()
    return len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count() or 1


def check_address(address: str) -> None:
    """Refuse an address that no head answers at, which Ray would retry for minutes."""
    if address == "auto":
        return
    host, _, port = address.rpartition(":")
    if not host or "/" in host or not port.isdecimal() or int(port) > 65535:
        raise InputError(f'--address must be the head node\'s HOST:PORT or "auto", not {address!r}')
    try:
        with socket.create_connection((host.strip("[]"), int(port)), _CONNECT_SECONDS) as link:
            is_ray = os.environ.get("RAY_USE_TLS", "0") != "0" or _speaks_grpc(link)
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"no Ray cluster answers at {address} ({error}). Start one, or leave out --address to "
            "run on this machine."
        ) from None
    if not is_ray:
        raise InputError(f"what answers at {address} is no Ray head, whose port is usually 6379")


def _speaks_grpc(link: socket.socket) -> bool:
    """An HTTP/2 server answers the client's preface with a frame of the type SETTINGS."""
    link.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n")
    return link.recv(4, socket.MSG_WAITALL)[3:] == b"\x04"


@contextmanager
def ray_session(address: str | None, workers: int | None) -> Iterator[None]:
    """Connect to Ray while inside. A connection that the calling program made is used as it is."""
    loopback = address is None or address.startswith(("127.0.0.1:", "localhost:"))
    with ExitStack() as stack:
        stack.enter_context(
            _environment(
                RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0" if loopback else "1",
                RAY_USAGE_STATS_ENABLED="0",
                RAY_ENABLE_UV_RUN_RUNTIME_ENV="0",
            )
        )
        import ray

        if ray.is_initialized():
            if address:
                raise InputError("this program is connected to Ray already. Leave out address.")
        else:
            stack.enter_context(_ray_globals(loopback))
            if address:
                stack.callback(ray.shutdown)
                _join(address)
            else:
                _start(stack, workers or local_cpus())
        yield


def _join(address: str) -> None:
    import ray

    try:
        ray.init(address=address, **_QUIET)
    except (ConnectionError, RuntimeError, ValueError) as error:
        raise InputError(
            f"cannot join the Ray cluster at {address}: {error}\nCheck the address, and give the "
            "cluster's token in RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH."
        ) from None


def _start(stack: ExitStack, workers: int) -> None:
    import ray

    root = tempfile.gettempdir() if len(tempfile.gettempdir()) <= _LONGEST_TEMP_ROOT else "/tmp"
    home = Path(tempfile.mkdtemp(prefix="qbrink-", dir=root))
    adopt_rays_processes = stack.enter_context(janitor_for(home))
    (home / "token").write_text(secrets.token_hex(32), "ascii")
    stack.enter_context(_environment(RAY_AUTH_TOKEN=None, RAY_AUTH_TOKEN_PATH=str(home / "token")))
    stack.callback(ray.shutdown)
    try:
        with _home_without_cloud_probe(home), _without_unused_processes():
            ray.init(
                address="local",
                num_cpus=workers,
                num_gpus=0,
                resources={"TPU": 0},  # Or Ray asks a metadata server.
                include_dashboard=False,
                object_store_memory=_OBJECT_STORE_BYTES,
                _memory=usable_bytes(),
                _temp_dir=str(home),
                **_QUIET,
            )
    except (OSError, RuntimeError, ValueError) as error:
        raise RunError(f"Ray did not start: {error}") from error
    adopt_rays_processes()


@contextmanager
def _without_unused_processes() -> Iterator[None]:
    """Leave out the autoscaler, the API server and the log reader, a third of Ray's start-up.

    `ray.init` has no option for them.
    """
    from ray._private.node import Node

    own = {name: getattr(Node, name) for name in _UNUSED_STARTS}
    try:
        for name in own:
            setattr(Node, name, lambda *_, **__: None)
        yield
    finally:
        for name, start in own.items():
            setattr(Node, name, start)


def _home_without_cloud_probe(home: Path) -> AbstractContextManager[None]:
    """Ray asks cloud metadata addresses, even with statistics off, unless HOME holds this file."""
    (home / "ray_bootstrap_config.yaml").write_text("{}", "ascii")
    return _environment(
        HOME=str(home),
        # Workers must still find packages installed with --user, and Numba's cache.
        PYTHONUSERBASE=site.getuserbase(),
        XDG_CACHE_HOME=os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),
    )


@contextmanager
def _ray_globals(loopback: bool) -> Iterator[None]:
    """Set what Ray reads only once per process, and afterwards undo what it changes."""
    from ray._private import ray_constants
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

    was_enabled, on_terminate = ray_constants.ENABLE_RAY_CLUSTER, signal.getsignal(signal.SIGTERM)
    ray_constants.ENABLE_RAY_CLUSTER = not loopback
    AuthenticationTokenLoader.instance().reset_cache()
    try:
        yield
    finally:
        ray_constants.ENABLE_RAY_CLUSTER = was_enabled
        AuthenticationTokenLoader.instance().reset_cache()
        if on_terminate is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, on_terminate)


@contextmanager
def _environment(**changes: str | None) -> Iterator[None]:
    def apply(values: dict[str, str | None]) -> None:
        for name, value in values.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value

    before = {name: os.environ.get(name) for name in changes}
    apply(changes)
    try:
        yield
    finally:
        apply(before)
