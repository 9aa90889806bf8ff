"""The ways of writing a number of shots."""

import re
from collections.abc import Sequence
from typing import Any

from qbrink.circuits.samples import MOST_COUNT
from qbrink.support.checks import is_number
from qbrink.support.errors import InputError
from qbrink.support.wording import shown

TOTAL_NAMES = ("total", "sum", "all", "grand total", "total shots", "total count")
THOUSANDS = r"[1-9]\d{0,2}(?:[,'\xa0\u202f]\d{3})+"
# Three digits after a point could be a thousand or a fraction.
_COUNT = re.compile(r"\+?(\d{1,13})(?:\.(?!000$)0*)?", re.ASCII)
_SCIENTIFIC = re.compile(r"\d\.?\d*e\+?\d\d?", re.ASCII | re.IGNORECASE)


def read_count(written: Any) -> int:
    """Return a number of shots."""
    count = written
    if isinstance(written, str):
        if match := _COUNT.fullmatch(written.strip()):
            count = int(match[1])
        elif _SCIENTIFIC.fullmatch(written):
            count = float(written)
        elif has_thousands(written):
            count = int(without_marks(written))
    if not is_number(count) or count != int(count) or not 0 <= count <= MOST_COUNT:
        raise InputError(
            f"{shown(written)} is no count. Give whole numbers of shots with no mark between "
            "thousands; probabilities do not tell the error of an estimate."
        )
    return int(count)


def has_thousands(written: Any) -> bool:
    """Tell whether a count is text with marks between thousands."""
    return isinstance(written, str) and len(written) < 20 and bool(re.fullmatch(THOUSANDS, written))


def without_marks(written: str) -> str:
    """Return only the digits."""
    return re.sub(r"\D", "", written)


def check_counts(counts: Sequence[int], total: int | None, had_thousands: bool) -> None:
    """Refuse counts that do not add up to their total, or whose commas may be decimal marks."""
    if total is not None and total != sum(counts):
        raise InputError(
            f"the counts add up to {sum(counts):,}, but their total is given as {total:,}. Are "
            "some missing?"
        )
    if had_thousands and total is None and not any(count % 1000 for count in counts):
        raise InputError(
            "every count ends in ,000, so the commas may mark thousands or decimals. Remove them."
        )


def counts_from_frequencies(frequencies: Sequence[Any], shots: Any) -> list[int]:
    """Return the counts that gave these fractions of a number of shots."""
    total = read_count(shots)
    exact = [float(frequency) * total for frequency in frequencies]
    counts = [*map(round, exact)]
    if sum(counts) != total or any(abs(a - b) > 0.05 for a, b in zip(exact, counts, strict=True)):
        raise InputError(
            f"the probabilities are not fractions of {total:,} shots. Those of an ideal simulator, "
            "or after error mitigation, do not tell the error of an estimate. Give raw counts."
        )
    return counts
