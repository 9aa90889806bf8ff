"""How much memory this process may use, and how to say it."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from qbrink.support.errors import InputError

_GROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_SHARE_FOR_WORK = 0.85
_SIZE = re.compile(r"(\d+\.?\d*(?:e\+?\d{1,2})?) *(?:([kmgtpe])(i?b?)|b|bytes)?")


def usable_bytes() -> int:
    """Return the memory of this machine, container or batch job, less a share for all else."""
    limits = [psutil.virtual_memory().total]
    for path in _limit_files():
        with suppress(OSError, ValueError):
            limits.append(int(path.read_bytes()))
    return int(_SHARE_FOR_WORK * min(limits))


def _limit_files() -> Iterator[Path]:
    """Yield the limit of this process's control group and of each above it, in both versions."""
    groups = [""]
    with suppress(OSError):
        listed = os.fsdecode(_OWN_GROUPS.read_bytes())
        groups += re.findall(r"^\d+:(?:memory)?:/(.*)", listed, re.MULTILINE)
    for group in {each for name in groups for each in (Path(name), *Path(name).parents)}:
        yield _GROUPS / group / "memory.max"
        yield _GROUPS / "memory" / group / "memory.limit_in_bytes"


def format_bytes(count: int) -> str:
    """Return a size in binary units.

    >>> format_bytes(3 << 29)
    '1.5 GiB'
    """
    for power, unit in enumerate(("bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")):
        if count < 1000 << 10 * power:
            return f"{count / (1 << 10 * power):.3g} {unit}"
    return f"2^{count.bit_length() - 1} bytes"


def parse_bytes(size: Any) -> int:
    """Return the bytes in a size. GB is decimal; GiB and a bare G are binary.

    >>> parse_bytes("128GiB") == parse_bytes("128 g") == 1 << 37, parse_bytes("1.5 MB")
    (True, 1500000)
    """
    text = str(size).strip().lower()
    if len(text) <= 100 and (match := _SIZE.fullmatch(text)):
        power = "kmgtpe".index(match[2]) + 1 if match[2] else 0
        if count := int(float(match[1]) * (1000 if match[3] == "b" else 1024) ** power):
            return count
    raise InputError(
        f"cannot read {size!r} as an amount of memory. Give one such as 128GiB or 12TB."
    )
