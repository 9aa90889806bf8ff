"""Telling the user of whatever an analysis leaves out."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from qbrink.support.wording import joined

_MOST_NAMED = 12


def left_out_lines(left_out: Iterable[Sequence[str]], verb: str = "Left out") -> list[str]:
    """Return a sentence for each reason, with the names that it holds for.

    >>> left_out_lines([("a.qasm", "it has no shots"), ("b.qasm", "it has no shots")])
    ['Left out a.qasm and b.qasm: it has no shots.']
    """
    names: dict[str, dict[str, None]] = defaultdict(dict)
    for name, reason in left_out:
        names[reason.rstrip(".")][name] = None
    lines = []
    for reason, own in names.items():
        shown = [*own][:_MOST_NAMED]
        shown += (
            [f"{len(own) - len(shown)} more, which the report lists"]
            if len(own) > len(shown)
            else []
        )
        lines.append(f"{verb} {joined(shown)}: {reason}.")
    return lines
