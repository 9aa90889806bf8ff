"""Samples as pairs of an outcome and its count."""

from collections.abc import Iterable, Sequence
from typing import Any

from qbrink.circuits.samples import MOST_COUNT, Samples
from qbrink.formats.samples.bit_keys import are_integers, integer_bits, read_key
from qbrink.formats.samples.collector import Collector, row_chunks
from qbrink.formats.samples.counts import TOTAL_NAMES, check_counts, has_thousands, read_count
from qbrink.formats.samples.doubts import with_doubts
from qbrink.formats.samples.expected import Expected
from qbrink.support.errors import InputError
from qbrink.support.wording import shown

_LOOKED_AT = 1000


class EntryError(InputError):
    """A fault in the entry for `key`."""

    def __init__(self, message: str, key: Any) -> None:
        super().__init__(message)
        self.key = key


def from_entries(
    entries: Iterable[tuple[Any, Any]], expected: Expected, as_integers: bool = False
) -> Samples:
    """Return the samples. The keys are decimal numbers if they show it, or with `as_integers`."""
    listed = list(entries)
    if not as_integers and (regular := _from_regular(listed, expected)):
        return regular
    as_integers = as_integers or are_integers((k for k, _ in listed[:_LOOKED_AT]), expected.bits)
    rows, counts, orders, total = [], [], set(), None
    for key, count in listed:
        try:
            if isinstance(key, str) and key.lower() in TOTAL_NAMES:
                total = read_count(count)
                continue
            bits, order = (
                (integer_bits(key, expected.bits), None) if as_integers else read_key(key, expected)
            )
            counts.append(read_count(count))
            orders.add(order)
            if len(orders) > 1:
                raise InputError(f"{shown(key)} is written in another way than the first key")
        except InputError as error:
            raise EntryError(str(error), key) from None
        rows.append(bits)
    check_counts(counts, total, any(has_thousands(count) for _, count in listed))
    collector = Collector(expected)
    collector.add_text("".join(rows), orders.pop() if orders else None)
    found = collector.finish(counts)
    return with_doubts(found, expected.order, as_numbers=True) if as_integers else found


def _from_regular(entries: Sequence[tuple[Any, Any]], expected: Expected) -> Samples | None:
    """Read plain bitstrings with plain counts all at once, unless one needs a closer look."""
    keys, counts = [key for key, _ in entries], [count for _, count in entries]
    if {*map(type, keys)} != {str} or {*map(type, counts)} != {int}:
        return None
    if {*map(len, keys)} != {expected.bits} or not 0 <= min(counts) <= max(counts) <= MOST_COUNT:
        return None
    collector = Collector(expected)
    for chunk in row_chunks(len(keys), expected.bits):
        if not collector.add_text("".join(keys[chunk]), None):
            return None
    return collector.finish(counts)
