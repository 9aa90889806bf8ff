"""When rounds are due, and which of them run after a sleep. Times are POSIX seconds."""

import difflib
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from itertools import count, islice, takewhile
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from qbrink.support.errors import InputError, located
from qbrink.support.parameters import Spec, in_lower_case

_UNITS = {"s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60, "h": 3600}
_UNITS |= {"hr": 3600, "hour": 3600, "d": 86_400, "day": 86_400, "w": 604_800, "week": 604_800}
_LENGTH = re.compile(r"(\d{1,9}(?:\.\d+)?) *([a-z]+?)s?(?![a-z]) *")
_LONGEST = 400 * 86_400
_MOST_ROUNDS = 1_000_000
_MOST_AT_ONCE = 10
_YEARS = range(2000, 2200)


def seconds_in(length: Any) -> float:
    """Return the seconds in a length of time.

    >>> seconds_in("1d"), seconds_in("1 hour 30 min"), seconds_in("90s")
    (86400.0, 5400.0, 90.0)
    """
    text = length.strip().lower() if isinstance(length, str) and len(length) < 100 else "?"
    terms = _LENGTH.findall(text)
    if _LENGTH.sub("", text) or not all(unit in _UNITS for _, unit in terms) or "ms" in text:
        raise InputError(f'give a length with its unit, as "1d", "6h" or "90s", not {length!r}')
    if not 0 < (seconds := sum(float(n) * _UNITS[unit] for n, unit in terms)) <= _LONGEST:
        raise InputError(f"{length!r} must be above 0 and at most 400 days")
    return seconds


def _zone_name(name: str) -> str:
    names = {each.lower(): each for each in available_timezones() - {"localtime"}}
    if (key := name.strip().lower()) in names:
        return names[key]
    nearest = [names[each] for each in difflib.get_close_matches(key, names)]
    examples = " or ".join(map(repr, nearest or ["Europe/Berlin", "UTC"]))
    raise InputError(f"unknown time zone {name!r}. Give one such as {examples}.")


def _moment(value: Any) -> Any:
    if isinstance(value, str):
        with suppress(ValueError):
            value = (
                datetime.fromisoformat(value.strip().upper())
                if ":" in value
                else date.fromisoformat(value.strip())
            )
    if not isinstance(value, date) or value.year not in _YEARS:
        raise InputError(f"give a date or a time such as 2027-01-31 02:00:00, not {str(value)!r}")
    return value


Length = Annotated[float, BeforeValidator(seconds_in)]
_Moment = Annotated[Any, BeforeValidator(_moment)]


@dataclass(frozen=True)
class Due:
    """The `number`th time of a schedule. One that is not `run` stands for all missed before it."""

    number: int
    time: float
    run: bool


class Schedule(Spec):
    """The [schedule] table."""

    cron: str | None = None
    every: Length | None = None
    time_zone: Annotated[str, AfterValidator(_zone_name)] = "UTC"
    start: _Moment = None
    end: _Moment = None
    rounds: int | None = Field(None, ge=1, le=_MOST_ROUNDS)
    missed: Annotated[Literal["latest", "skip", "all"], BeforeValidator(in_lower_case)] = "latest"
    grace: Length = 3600.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.cron is None) == (self.every is None):
            raise InputError('give either cron, as "0 2 * * *", or every, as "1d"')
        if self.every is not None and self.every < 1:
            raise InputError("every must be at least a second")
        if self.cron is not None:
            with located(f"cron {self.cron!r}"):
                _check_cron(self.cron)
        if self.start and self.end and self._first(0) > self.last:
            raise InputError("the end is before the start")
        return self

    @property
    def zone(self) -> ZoneInfo:
        """That of `cron`, and of a start or end that has no offset of its own."""
        return ZoneInfo(self.time_zone)

    def _seconds(self, moment: date, time_of_day: time) -> float:
        whole = moment if isinstance(moment, datetime) else datetime.combine(moment, time_of_day)
        return whole.replace(tzinfo=whole.tzinfo or self.zone).timestamp()

    def _first(self, began: float) -> float:
        return self._seconds(self.start, time.min) if self.start else began

    @property
    def last(self) -> float:
        """The latest time at which a round can be due. A date includes its whole day."""
        return self._seconds(self.end, time.max) if self.end else math.inf

    @property
    def is_endless(self) -> bool:
        """Whether only the budget stops it."""
        return not self.end and not self.rounds

    def times(self, began: float, done: int = 0, latest: float = -math.inf) -> Iterator[float]:
        """Yield the times after the `latest` of `done` rounds. With no start, it is `began`."""
        first = self._first(began)
        if self.every:
            passed = max(0, math.floor((latest - first) / self.every)) if latest > first else 0
            every, steps = self.every, count(passed)
            times: Iterator[float] = (first + every * step for step in steps)
        else:
            before = datetime.fromtimestamp(max(first - 1, latest), UTC).astimezone(self.zone)
            times = (each.timestamp() for each in CronSim(self.cron or "", before))
        later = (each for each in times if each > latest and each >= first)
        left = None if self.rounds is None else max(0, self.rounds - done)
        return takewhile(lambda each: each <= self.last, islice(later, left))

    def due(self, now: float, began: float, done: int, latest: float) -> list[Due]:
        """Return the rounds to record now, in order."""
        passed = takewhile(lambda each: each <= now, self.times(began, done, latest))
        # Nothing is caught up once the campaign has ended.
        rule = "skip" if now > self.last + self.grace else self.missed
        if rule == "all":
            return [
                Due(n, each, True) for n, each in enumerate(islice(passed, _MOST_AT_ONCE), done + 1)
            ]
        if len(times := [*islice(passed, _MOST_ROUNDS + 1)]) > _MOST_ROUNDS:
            raise InputError(f"over {_MOST_ROUNDS:,} rounds have passed. Give a later start.")
        number = done + len(times)
        if not times or (rule == "skip" and now > times[-1] + self.grace):
            return [Due(number, each, False) for each in times[-1:]]
        missed = [Due(number - 1, each, False) for each in times[-2:-1]]
        return [*missed, Due(number, times[-1], True)]

    def shown(self, seconds: float) -> str:
        """Return a time as the campaign's zone has it."""
        return shown_time(seconds, self.time_zone)


def shown_time(seconds: float, zone: str) -> str:
    """Return a time for people.

    >>> shown_time(1_800_000_000, "Europe/Berlin")
    '2027-01-15 09:00 CET'
    """
    return datetime.fromtimestamp(seconds, ZoneInfo(zone)).strftime("%Y-%m-%d %H:%M %Z")


def _check_cron(expression: str) -> None:
    if len(expression.split()) != 5:
        raise InputError("give five fields: minute, hour, day of the month, month and weekday")
    try:
        CronSim(expression, datetime(_YEARS[0], 1, 1, tzinfo=UTC))
    except CronSimError as error:
        raise InputError(str(error).lower()) from None
