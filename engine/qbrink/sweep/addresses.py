"""Which Ray cluster is meant, and whether its head answers."""

import os
import socket
import sys
import warnings

from qbrink.support.errors import InputError

VARIABLE = "RAY_ADDRESS"

_CONNECT_SECONDS = 10


def is_connected() -> bool:
    """Tell whether this program is connected to Ray. That does not import it."""
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


def chosen_address(address: str | None) -> str | None:
    """Return the cluster to join: that given, or the environment's. None stands for no other."""
    if address is None and not is_connected():
        address = os.environ.get(VARIABLE, "").strip() or None
        # `ray job submit` reads the same variable, to find a dashboard.
        if address and "://" in address:
            warnings.warn(
                f"{VARIABLE} is a URL, and not a head's HOST:PORT, so the work runs on this "
                "machine. To use that cluster, submit the command with `ray job submit`.",
                RuntimeWarning,
                stacklevel=1,
            )
            return None
    return None if address == "local" else address


def named(address: str) -> str:
    """Return an address, with where it comes from if the user may not know."""
    is_inherited = address == os.environ.get(VARIABLE, "").strip()
    return f"{address} (from {VARIABLE})" if is_inherited else address


def is_loopback(address: str) -> bool:
    """Tell whether an address stays on this machine."""
    return address.startswith(("127.0.0.1:", "localhost:"))


def check_address(address: str) -> None:
    """Refuse an address that no head answers at, which Ray would retry for minutes."""
    if address == "auto":
        return
    host, _, port = address.rpartition(":")
    if not host or "/" in host or not port.isdecimal() or int(port) > 65535:
        raise InputError(
            f'the address must be a head\'s HOST:PORT, "auto" or "local", not {named(address)}'
        )
    try:
        is_ray = head_answers(address)
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"no Ray cluster answers at {named(address)}: {error}. Start one, or give the address "
            '"local" to run on this machine.'
        ) from None
    if not is_ray:
        raise InputError(
            f"what answers at {named(address)} is no Ray head, whose port is usually 6379"
        )


def head_answers(address: str, seconds: float = _CONNECT_SECONDS) -> bool:
    """Tell whether what listens at HOST:PORT speaks gRPC. Raises OSError if nothing does."""
    host, _, port = address.rpartition(":")
    with socket.create_connection((host.strip("[]"), int(port)), seconds) as link:
        if os.environ.get("RAY_USE_TLS", "0") != "0":
            return True
        # An HTTP/2 server answers the client's preface with a frame of the type SETTINGS.
        link.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n")
        return link.recv(4, socket.MSG_WAITALL)[3:] == b"\x04"
