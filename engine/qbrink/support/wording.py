"""Numbers and times for people, however large they are."""

import math
from collections.abc import Sequence
from typing import Any

_YEAR = 365.25 * 86_400
_UNITS = (("s", 1, 120), ("min", 60, 7200), ("h", 3600, 172_800), ("days", 86_400, 2 * _YEAR))


def counted(number: int, noun: str) -> str:
    """Return a number of things.

    >>> counted(1, "qubit"), counted(2000, "shot")
    ('1 qubit', '2,000 shots')
    """
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def joined(items: Sequence[object]) -> str:
    """Return one or more items as a list in a sentence.

    >>> joined([1]), joined([1, 2, 3])
    ('1', '1, 2 and 3')
    """
    return " and ".join(filter(None, (", ".join(map(str, items[:-1])), str(items[-1]))))


def scientific(number: float) -> str:
    """Return a number, which may be an int beyond the range of floats, to three digits.

    >>> scientific(4096), scientific(1_234_567), scientific(3 * 10**400)
    ('4,096', '1.23e6', '3e400')
    """
    if number < 100_000:
        return f"{number:,}" if isinstance(number, int) else f"{number:.3g}"
    return power_of_ten(math.log10(number))


def power_of_ten(log10: float) -> str:
    """Return the number with this logarithm, to three digits.

    >>> power_of_ten(17.809), power_of_ten(17.99999), power_of_ten(1.4)
    ('6.44e17', '1e18', '25.1')
    """
    if 0 <= (exponent := math.floor(log10 + 2.2e-4)) < 3:
        return f"{10**log10:.3g}"
    return f"{max(1, 10 ** (log10 - exponent)):.3g}e{exponent}"


def duration(seconds: float) -> str:
    """Return a rough time.

    >>> duration(0.2), duration(100), duration(30_000)
    ('1 s', '100 s', '8.3 h')
    """
    if seconds < 7200:
        return f"{max(1, round(seconds))} s" if seconds < 120 else f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 172_800 else time_from_log10(math.log10(seconds))


def time_from_log10(log10_seconds: float) -> str:
    """Return a time to three digits.

    >>> [time_from_log10(each) for each in (-5, 3.181, 9.173, 400)]
    ['1e-05 s', '25.3 min', '47.2 years', '3.17e392 years']
    """
    for unit, length, limit in (*_UNITS, ("years", _YEAR, 1000 * _YEAR)):
        if log10_seconds < math.log10(limit):
            return f"{10**log10_seconds / length:.3g} {unit}"
    return f"{power_of_ten(log10_seconds - math.log10(_YEAR))} years"


def shown(value: Any) -> str:
    """Return a value for a message, cut short if need be."""
    text = repr(value)
    return text if len(text) <= 200 else f"{text[:200]}..."
