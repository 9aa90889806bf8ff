"""Building blocks for models of parameters, which are also the keys of task files."""

import copy
from decimal import Decimal
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from qbrink.support.checks import is_number, whole_number
from qbrink.support.errors import InputError, unknown

MOST_VALUES = 10_000

_RANGE_KEYS = ("start", "stop", "step", "count")
_RANGE_EXAMPLE = "{ start = 0, stop = 1, step = 0.1 }"


class Spec(BaseModel):
    """Named parameters with their defaults and limits, as a table of a task file gives them."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        for key in table if isinstance(table, dict) else ():
            if key not in cls.model_fields:
                raise unknown("key", key, cls.model_fields)
        return table

    @classmethod
    def key(cls, name: str) -> Any:
        """Return one key's default and limits, for a table that has only some of these keys."""
        return copy.copy(cls.model_fields[name])


def expand(value: Any) -> list[Any]:
    """Return the numbers that one number, a list or a range stands for. A range may reach `stop`.

    >>> expand({"start": 0, "stop": 0.3, "step": 0.1}), expand({"start": 1, "stop": 2, "count": 3})
    ([0.0, 0.1, 0.2, 0.3], [1.0, 1.5, 2.0])
    """
    numbers = _range(value) if isinstance(value, dict) else _as_list(value)
    if not numbers or len(numbers) > MOST_VALUES:
        raise InputError(f"give from 1 to {MOST_VALUES} values, not {len(numbers)}")
    for number in numbers:
        if not is_number(number):
            raise InputError(
                f"{number!r} is not a number. Give one without quotes, a list, or a range such as "
                f"{_RANGE_EXAMPLE}."
            )
    return numbers


def _range(table: dict[str, Any]) -> list[float]:
    start, stop, count = checked_range(table)
    # Decimals are rounded too, which must not move the last value past the end.
    if "count" in table:
        inner = (start + (stop - start) * index / (count - 1) for index in range(count - 1))
        return [*map(float, inner), float(stop)]
    step = Decimal(str(table["step"]))
    return [float(min(start + step * index, stop)) for index in range(count)]


def checked_range(table: dict[str, Any]) -> tuple[Decimal, Decimal, int]:
    """Return a range's start, its stop and its number of values."""
    for key, value in table.items():
        if key not in _RANGE_KEYS:
            raise unknown("key", key, _RANGE_KEYS)
        if not is_number(value):
            raise InputError(f"{key} must be a number, not {value!r}")
    if set(table) - {"step", "count"} != {"start", "stop"} or len(table) != 3:
        raise InputError(f"a range needs start, stop, and step or count, as in {_RANGE_EXAMPLE}")
    # In decimal, so that a value is the same float, and so the same unit, in any range that has it.
    start, stop = Decimal(str(table["start"])), Decimal(str(table["stop"]))
    if stop < start:
        raise InputError(f"stop, {stop}, is below start, {start}. Exchange them.")
    if "count" in table:
        return start, stop, whole_number(table["count"], "count", 2, MOST_VALUES)
    step = Decimal(str(table["step"]))
    if step <= 0 or (stop - start) / step >= MOST_VALUES:
        raise InputError(f"step must be above 0 and give at most {MOST_VALUES} values, not {step}")
    return start, stop, int((stop - start) / step) + 1


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def in_lower_case(value: Any) -> Any:
    """Return text trimmed and in lower case, and anything else as it is."""
    return value.strip().lower() if isinstance(value, str) else value


Item = TypeVar("Item")
Model = TypeVar("Model", bound=Spec)
Numbers = Annotated[list[float], BeforeValidator(expand)]
Word = Annotated[str, BeforeValidator(in_lower_case)]
OneOrMore = Annotated[list[Item], BeforeValidator(_as_list), Field(min_length=1)]


def validated(model: type[Model], table: dict[str, Any]) -> Model:
    """Return the checked table, or raise one InputError that names each wrong place."""
    try:
        return model.model_validate(table)
    except ValidationError as error:
        problems = [_describe(dict(problem)) for problem in error.errors()]
        raise InputError("\n  and ".join(problems[:5])) from None


def _describe(problem: dict[str, Any]) -> str:
    place = "".join(f" {p + 1}" if isinstance(p, int) else f": {p}" for p in problem["loc"])
    if problem["type"] == "value_error":
        message = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        message = "this key is missing. `qbrink new KIND` prints an example."
    elif problem["type"] == "too_short":
        message = "this list is empty. Give at least one."
    elif problem["type"] == "model_type":
        message = f"must be a table of keys, not {problem['input']!r}"
    else:
        message = f"{problem['msg'].replace('Input should', 'must')}, not {problem['input']!r}"
    return f"{place}: {message}".removeprefix(": ")
