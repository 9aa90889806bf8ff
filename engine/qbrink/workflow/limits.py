"""Bounds on a task's size, and the memory that every unit needs."""

from qbrink.support.errors import InputError

WORKING_BYTES = 300 << 20

ANY_MACHINE = 1 << 50

MOST_UNITS = 1_000_000


def require_few_units(count: int) -> None:
    """Refuse a task that is too large for one store."""
    if count > MOST_UNITS:
        raise InputError(f"the task asks for over {MOST_UNITS:,} simulations. Split it.")
