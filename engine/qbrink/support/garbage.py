"""Python's garbage collector, in the processes that are qbrink's own."""

import atexit
import gc
from functools import cache

_YOUNG_OBJECTS = 50_000


@cache
def collect_less_often() -> None:
    """Save the third of their time that imports, Numba's compiler and an exit spend collecting."""
    gc.set_threshold(_YOUNG_OBJECTS, 20, 20)
    atexit.register(gc.freeze)


def collect_recent() -> None:
    """Free what was just left in cycles, as a few such objects can hold large arrays."""
    gc.collect(1)
