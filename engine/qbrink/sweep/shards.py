"""One of N shares of a task, for sites that have only job arrays."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

from qbrink.support.errors import InputError
from qbrink.sweep.unit import Unit

_MOST_SHARDS = 100_000


@dataclass(frozen=True)
class Shard:
    """Share `number`, from 1, of `count`."""

    number: int = 1
    count: int = 1

    def __str__(self) -> str:
        return f"{self.number}/{self.count}"

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read I/N.

        >>> Shard.parse("2/8")
        Shard(number=2, count=8)
        """
        match = re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", str(text))
        if not match or not 1 <= int(match[1]) <= int(match[2]) <= _MOST_SHARDS:
            raise InputError(
                f"a shard is I/N, as 2/8, with I from 1 to N and N up to {_MOST_SHARDS:,}, not "
                f"{text!r}"
            )
        return cls(int(match[1]), int(match[2]))

    def share_of(self, units: Iterable[Unit]) -> Iterator[Unit]:
        """Yield the units that fall to this shard. That follows from their ids alone."""
        if self.count == 1:
            return iter(units)
        return (unit for unit in units if unit.seed % self.count == self.number - 1)


WHOLE = Shard()
