"""Checks on single values, shared by the descriptions of layouts, gates and noise."""

import sys
from collections.abc import Iterable
from numbers import Real
from os import PathLike
from typing import Any, TypeVar

import numpy as np

from qbrink.support.errors import InputError
from qbrink.support.limits import MOST_SHOTS

Value = TypeVar("Value")


def is_number(value: Any) -> bool:
    """Tell whether a value is a real number that fits a float; True and False are not."""
    is_real = isinstance(value, Real) and not isinstance(value, bool)
    return is_real and bool(abs(_plain(value)) <= sys.float_info.max)


def _plain(value: Any) -> Any:
    """NumPy would round a limit to the value's own precision."""
    return value.item() if isinstance(value, np.generic) else value


def whole_number(value: Any, what: str, least: int, most: int) -> int:
    """Return `value` as an int if it is a whole number from `least` to `most`."""
    if not is_number(value) or value != int(value) or not least <= _plain(value) <= most:
        raise InputError(f"{what} must be a whole number from {least} to {most}, not {value!r}")
    return int(value)


def true_or_false(value: Any, what: str) -> bool:
    """Return a switch. The text "false" would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{what} must be True or False, not {value!r}")
    return bool(value)


def printable_name(value: Any, what: str) -> str:
    """Return a name or a path as text that a task file can hold."""
    if not isinstance(value, str | PathLike):
        raise InputError(f"{what} must be a name, not {value!r}")
    if not (text := str(value)).isprintable():
        raise InputError(f"{what} has a character that cannot be printed: {text!r}")
    return text


def checked_seed(seed: Any) -> int:
    """Return a seed as an int."""
    return whole_number(seed, "seed", 0, (1 << 63) - 1)


def checked_threads(threads: Any) -> int:
    """Return a number of threads, which by default is Numba's setting."""
    import numba

    return whole_number(numba.get_num_threads() if threads is None else threads, "threads", 1, 1024)


def number_between(value: Any, what: str, least: float, most: float) -> float:
    """Return `value` as a float if it is a number from `least` to `most`."""
    if not is_number(value) or not least <= _plain(value) <= most:
        raise InputError(f"{what} must be a number from {least:g} to {most:g}, not {value!r}")
    return float(value)


def instance_of(kind: type[Value], value: Any, example: str) -> Value:
    """Return `value` if it is of this kind."""
    if not isinstance(value, kind):
        raise InputError(
            f"expected a {kind.__name__}, not a {type(value).__name__}. Pass {example}."
        )
    return value


def items_of(value: Any, what: str) -> list[Any]:
    """Return the items of a list, tuple, set, range or array."""
    if not isinstance(value, list | tuple | set | frozenset | range | np.ndarray):
        raise InputError(f"{what} must be a list, not {value!r}")
    return list(value)


def whole_numbers(values: Iterable[Any], what: str, least: int, most: int) -> list[int]:
    """Return distinct whole numbers in ascending order."""
    return sorted({whole_number(value, what, least, most) for value in values})


def checked_shots(shots: int) -> int:
    """Return a number of shots that can give an error bar."""
    return whole_number(shots, "shots", 2, MOST_SHOTS)
