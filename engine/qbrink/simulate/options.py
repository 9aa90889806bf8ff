"""The precision and threads of a simulation, and whether it fits in memory."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qbrink.networks.planning import LocalContractor
from qbrink.support.checks import checked_threads, number_between
from qbrink.support.errors import InputError, unknown
from qbrink.support.memory import format_bytes, usable_bytes

_REALS = {"complex64": "float32", "complex128": "float64"}
_MOST_QUBITS_IN_DOUBLE = 20
# Asking the system takes a tenth as long as a small simulation.
_ALWAYS_FITS = 16 << 20


@dataclass(frozen=True)
class Options:
    """The type of a real number, and how many threads to use."""

    dtype: np.dtype[Any]
    threads: int

    @property
    def complex_dtype(self) -> np.dtype[Any]:
        """The type of a complex number."""
        return np.result_type(self.dtype, np.complex64)


def options_of(precision: str, threads: int | None, qubits: int) -> Options:
    """Return checked options. "auto" is complex128 where so many `qubits` take no time anyway."""
    if precision == "auto":
        precision = "complex128" if qubits <= _MOST_QUBITS_IN_DOUBLE else "complex64"
    if precision not in (*_REALS, *_REALS.values()):
        raise unknown("precision", str(precision), ["auto", *_REALS])
    return Options(np.dtype(_REALS.get(precision, precision)), checked_threads(threads))


def contractor_of(
    options: Options, max_seconds: float, announce: Callable[[str], object] | None
) -> LocalContractor:
    """Return what contracts circuits in this process."""
    limit = number_between(max_seconds, "max_seconds", 0, 1e12)
    return LocalContractor(options.complex_dtype, options.threads, limit, announce)


def fits_in_memory(needed: int, memory: int | None = None) -> bool:
    """Tell whether so many bytes fit in `memory`, by default this machine's."""
    return needed <= _ALWAYS_FITS or needed <= (memory or usable_bytes())


def require_memory(needed: int, what: str, remedy: str, memory: int | None = None) -> None:
    """Refuse a simulation that needs more bytes than `memory`, by default this machine's."""
    if not fits_in_memory(needed, memory):
        usable = memory or usable_bytes()
        raise InputError(
            f"{what} needs {format_bytes(needed)} of memory, and {format_bytes(usable)} is usable. "
            f"{remedy}"
        )
