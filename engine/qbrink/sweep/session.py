"""A connection to Ray: the program's own, one to a cluster, or one to a Ray started here."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from qbrink.support.environment import environment_with
from qbrink.support.errors import InputError
from qbrink.sweep.addresses import check_address, is_connected, is_loopback, named
from qbrink.sweep.local_ray import local_cpus, start_local_ray

_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}


@contextmanager
def ray_session(address: str | None, workers: int | None) -> Iterator[None]:
    """Connect to Ray while inside. A connection that the calling program made is used as it is."""
    if is_connected():
        if address:
            raise InputError("this program is connected to Ray already. Leave out address.")
        yield
        return
    with ExitStack() as stack:
        stack.enter_context(
            environment_with(
                RAY_USAGE_STATS_ENABLED="0",
                RAY_ENABLE_UV_RUN_RUNTIME_ENV="0",
                RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO="0",  # Or older versions print a tip on GPUs.
            )
        )
        on_terminate = signal.getsignal(signal.SIGTERM)
        if on_terminate is not None and threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGTERM, on_terminate)
        if address:
            _join(stack, address)
        else:
            start_local_ray(stack, workers or local_cpus(), **_QUIET)
        yield


def _join(stack: ExitStack, address: str) -> None:
    """Only Ray's public interface is used here, since the cluster decides Ray's version."""
    check_address(address)
    # Or Ray would put this machine's network address in place of 127.0.0.1.
    on_network = "0" if is_loopback(address) else "1"
    stack.enter_context(environment_with(RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=on_network))
    import ray

    stack.callback(ray.shutdown)
    try:
        ray.init(address=address, **_QUIET)
    except Exception as error:  # Its kinds of error differ between versions.
        raise InputError(
            f"cannot join the Ray cluster at {named(address)}: {error}\nCheck the address, and "
            f"that the cluster has this Python and Ray {ray.__version__}. Give its token in "
            "RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH, with RAY_AUTH_MODE=token."
        ) from None
