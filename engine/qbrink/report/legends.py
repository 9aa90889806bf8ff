"""Colours and legend entries for a family of ordered curves."""

_MOST_LEGEND_ENTRIES = 8


def shade(index: int, count: int) -> float:
    """Return the place on the colour gradient of one of `count` ordered curves."""
    return index / max(1, count - 1)


def legend_entry(name: str, index: int, count: int) -> str:
    """Return `name` for a few evenly spaced curves out of `count`, and "" for the rest."""
    return name if index in spread(count, _MOST_LEGEND_ENTRIES) else ""


def spread(count: int, most: int) -> list[int]:
    """Return up to `most` evenly spaced indices below `count`, the first and last among them.

    >>> spread(3, 5), spread(9, 3)
    ([0, 1, 2], [0, 4, 8])
    """
    return sorted({round(step * (count - 1) / (most - 1)) for step in range(most) if count})
