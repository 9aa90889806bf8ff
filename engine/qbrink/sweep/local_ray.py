"""Starting Ray on this machine so that it reaches nothing else. Only this uses Ray's internals."""

import os
import secrets
import site
import sys
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil

from qbrink.support.environment import environment_with
from qbrink.support.errors import RunError
from qbrink.support.memory import usable_bytes
from qbrink.sweep.janitor import janitor_for

OLDEST_TRACED, NEWEST_TRACED = (2, 54), (2, 61)
"""The series of Ray that stay on loopback in a trace. Earlier ones listen on every address."""

_OBJECT_STORE_BYTES = 200 << 20
# Ray's socket paths add some 70 characters to this folder's, and may have 103 in all.
_LONGEST_TEMP_ROOT = 12
_UNUSED_STARTS = ("start_monitor", "start_api_server", "start_log_monitor")


def local_cpus() -> int:
    """Return how many CPUs this process may run on."""
    process = psutil.Process()
    return len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count() or 1


def require_traced_version(installed: str) -> None:
    """Refuse to start a Ray that is not known to stay on this machine."""
    series = tuple(int(part) for part in installed.split(".")[:2])
    if not OLDEST_TRACED <= series <= NEWEST_TRACED:
        oldest, newest = ("{}.{}".format(*each) for each in (OLDEST_TRACED, NEWEST_TRACED))
        raise RunError(
            f"qbrink can keep only Ray {oldest} to {newest} off the network, and Ray {installed} "
            f"is installed. Run `pip install 'ray=={newest}.*'`, or start a Ray of your own and "
            "give its address."
        )


def start_local_ray(stack: ExitStack, workers: int, **options: Any) -> None:
    """Start Ray and connect to it, until the stack closes."""
    require_traced_version(version("ray"))
    stack.enter_context(_on_loopback())
    import ray

    home = Path(tempfile.mkdtemp(prefix="qbrink-", dir=temp_root(sys.platform)))
    adopt_rays_processes = stack.enter_context(janitor_for(home))
    (token := home / "token").write_text(secrets.token_hex(32), "ascii")
    stack.enter_context(environment_with(RAY_AUTH_TOKEN=None, RAY_AUTH_TOKEN_PATH=str(token)))
    stack.enter_context(_with_this_process_auth_mode())
    stack.callback(ray.shutdown)
    try:
        with home_without_cloud_probe(home), _without_unused_processes():
            ray.init(
                address="local",
                num_cpus=workers,
                num_gpus=0,
                resources={"TPU": 0},  # Or Ray asks a metadata server.
                include_dashboard=False,
                object_store_memory=_OBJECT_STORE_BYTES,
                _memory=usable_bytes(),
                _temp_dir=str(home),
                **options,
            )
    except (OSError, RuntimeError, ValueError) as error:
        raise RunError(f"Ray did not start: {error}") from error
    adopt_rays_processes()


def temp_root(platform: str) -> str:
    """Return where Ray's folder goes. Windows has no /tmp, and no sockets in the file system."""
    usual = tempfile.gettempdir()
    return usual if platform == "win32" or len(usual) <= _LONGEST_TEMP_ROOT else "/tmp"


def home_without_cloud_probe(home: Path) -> AbstractContextManager[None]:
    """Ray asks cloud metadata addresses, even with statistics off, unless HOME holds this file."""
    (home / "ray_bootstrap_config.yaml").write_text("{}", "ascii")
    # Workers must still find packages installed with --user, and Numba's cache.
    if os.name == "posix" and os.path.isdir(library := os.path.expanduser("~/Library")):
        (home / "Library").symlink_to(library)  # macOS has no variable for its caches.
    return environment_with(
        HOME=str(home),
        USERPROFILE=str(home),  # The home folder on Windows.
        PYTHONUSERBASE=site.getuserbase(),
        XDG_CACHE_HOME=os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),
    )


def _with_this_process_auth_mode() -> AbstractContextManager[None]:
    """Ray's processes must ask for a token if this one sends it, as it does after a first start."""
    from ray._private.authentication.authentication_utils import is_token_auth_enabled

    return environment_with(**({"RAY_AUTH_MODE": "token"} if is_token_auth_enabled() else {}))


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


@contextmanager
def _on_loopback() -> Iterator[None]:
    """Set what Ray reads only once in a process, and leave it able to join a cluster afterwards."""
    is_new = "ray" not in sys.modules
    usual = os.environ.get("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", str(sys.platform == "linux"))
    # Before 2.61, Ray asks for its token only if told to before it is imported.
    auth = {"RAY_AUTH_MODE": "token"} if is_new else {}
    with environment_with(RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0", **auth):
        from ray._private import ray_constants
        from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

        afterwards = usual.lower() in ("1", "true") if is_new else ray_constants.ENABLE_RAY_CLUSTER
        ray_constants.ENABLE_RAY_CLUSTER = False
        AuthenticationTokenLoader.instance().reset_cache()
        try:
            yield
        finally:
            ray_constants.ENABLE_RAY_CLUSTER = afterwards
            AuthenticationTokenLoader.instance().reset_cache()
