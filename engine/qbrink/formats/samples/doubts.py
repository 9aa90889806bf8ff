"""Signs that row numbers, counts or a heading were read as something else."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from qbrink.circuits.samples import RIGHT_TO_LEFT, Samples

# Fewer numbers than this can fall into a pattern by chance.
_FEWEST, _LOOKED_AT = 12, 1000
_ROUND_NUMBERS = (100, 256)


def are_row_numbers(numbers: Sequence[int | None]) -> bool:
    """Tell whether numbers count up from zero or one."""
    return any([*numbers] == [*range(start, start + len(numbers))] for start in (0, 1))


def with_doubts(samples: Samples, order: str | None, as_numbers: bool) -> Samples:
    """Return the samples with warnings. `as_numbers` says that the outcomes were decimal."""
    if len(samples.packed) < _FEWEST:
        return samples
    start = replace(samples, packed=samples.packed[:_LOOKED_AT])
    step = -1 if order == RIGHT_TO_LEFT else 1
    outcomes = [int(bits[::step], 2) for bits in start.bitstrings()]
    counts = samples.counts[:_LOOKED_AT].tolist()
    found = [*_about_numbers(samples, outcomes, counts)] if as_numbers else []
    if are_row_numbers(counts) or counts == outcomes:
        found.append(
            "the numbers that were taken as counts go up by one, or repeat the outcomes. If each "
            "row is one shot, leave them out."
        )
    return replace(samples, warnings=(*samples.warnings, *found))


def _about_numbers(samples: Samples, outcomes: list[int], counts: list[int]) -> Iterator[str]:
    rows, size = len(samples.packed), 1 << samples.bits
    if are_row_numbers(outcomes) and rows < size - 1:
        yield (
            "the numbers that were taken as outcomes go up by one, as if they numbered the rows. "
            "If they do, leave them out."
        )
    # Outcomes of a random circuit are half of 2^n on average, and counts are seldom so large.
    elif rows == size and {*counts} == {1} and 4 * sum(outcomes) < size * len(outcomes):
        yield (
            f"its {rows:,} small numbers were taken as one shot each. If they are the counts of "
            'all outcomes in order, save them as {"counts": [...]} or with savez(counts=...).'
        )
    elif (outcomes[0], counts[0]) == (0, 1) and any(samples.shots % n == 1 for n in _ROUND_NUMBERS):
        yield (
            "its first 0 was taken as a shot, but it may be the heading that pandas gives a column "
            "with no name. If so, name the column."
        )
