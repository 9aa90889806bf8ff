"""How much memory this process may use, and how to say it."""

from contextlib import suppress
from pathlib import Path

import psutil

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_SHARE_FOR_WORK = 0.85


def usable_bytes() -> int:
    """Return the memory of this machine or container, less a share for everything else."""
    limits = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return int(_SHARE_FOR_WORK * min(limits))


def format_bytes(count: int) -> str:
    """Return a size in binary units.

    >>> format_bytes(3 << 29)
    '1.5 GiB'
    """
    for power, unit in enumerate(("bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")):
        if count < 1000 << 10 * power:
            return f"{count / (1 << 10 * power):.3g} {unit}"
    return f"2^{count.bit_length() - 1} bytes"
