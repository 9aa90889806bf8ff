"""The keys that every task file has, and the size of the sweep that it asks for."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from pydantic import Field, model_validator

from qbrink.support.errors import InputError
from qbrink.support.parameters import Spec, checked_range

TASK_FORMAT = 1

_MOST_VALUES_IN_ALL = 2_000_000


class TaskSpec(Spec):
    """The keys that every task has."""

    kind: str
    format: int = TASK_FORMAT
    title: str = ""
    seed: int = Field(0, ge=0)

    @model_validator(mode="before")
    @classmethod
    def _refuse_too_many_values(cls, task: Any) -> Any:
        if _values_in_ranges(task) > _MOST_VALUES_IN_ALL:
            raise InputError(
                f"the ranges hold over {_MOST_VALUES_IN_ALL:,} values. Split the task."
            )
        return task


def _values_in_ranges(value: Any, levels: int = 3) -> int:
    """Count them in a task's keys and in those of its tables, without listing any."""
    if isinstance(value, dict) and "stop" in value:
        with suppress(InputError):
            return checked_range(value)[2]
    if not levels or not isinstance(value, dict | list):
        return 0
    items = value.values() if isinstance(value, dict) else value
    return sum(_values_in_ranges(item, levels - 1) for item in items)


def sweep_size(tables: Iterable[Spec], *keys: str) -> int:
    """Return the combinations of some keys, summed over tables. It needs no layout to be built.

    A list counts for its distinct items, a whole number for itself, and anything else for one.
    """
    return sum(math.prod(_choices(getattr(table, key, None)) for key in keys) for table in tables)


def _choices(value: Any) -> int:
    if isinstance(value, list):
        return len({str(item).strip() for item in value})
    return value if isinstance(value, int) else 1
