"""What the name of a column says that it holds, in a table, in JSON or in an .npz file."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from qbrink.support.errors import InputError
from qbrink.support.wording import shown

# Of several such columns, the one whose name comes first here holds the counts.
COUNT_NAMES = (
    *("count", "counts", "occurrences", "num_occurrences", "hits"),
    *("shots", "frequency", "frequencies", "freq", "times"),
)
_INDEX = re.compile(
    r"|index|idx|id|unnamed: \d+|(?:shot|trial|row|repetition)(?:[ _]?(?:id|index|no|num|number))?"
)
_OUTCOME = re.compile(r"bit[ _]?strings?|outcomes?|states?|samples?")
_CIRCUIT_LABEL = re.compile(r"(?:circuit|instance)(?:[ _]?(?:i|id|index|name))?|depth|cycles?")
# pandas numbers the columns that have no name.
_COUNT_LIKE = re.compile(r"count|shots|freq|^n$|^num|^value$|^[01]$")


def is_index(name: str) -> bool:
    """Tell whether a column numbers the rows."""
    return bool(_INDEX.fullmatch(name.lower()))


def is_outcome(name: str) -> bool:
    """Tell whether a column holds whole outcomes."""
    return bool(_OUTCOME.fullmatch(name.lower()))


def is_circuit_label(name: str) -> bool:
    """Tell whether a column says which circuit a row is from."""
    return bool(_CIRCUIT_LABEL.fullmatch(name.lower()))


def is_no_outcome(name: str) -> bool:
    """Tell whether a column holds row numbers, counts or a circuit's label."""
    return is_index(name) or is_circuit_label(name) or name.lower() in COUNT_NAMES


def are_headings(words: Sequence[str]) -> bool:
    """Tell columns' names from a sentence, as NumPy writes its header as a comment."""
    return bool(words[1:]) and all(is_outcome(word) or is_no_outcome(word) for word in words)


def may_be_counts(name: str) -> bool:
    """Tell whether the only column beside the outcomes holds their counts."""
    return bool(_COUNT_LIKE.search(name.lower())) and not is_index(name)


def count_column(names: Sequence[str]) -> int | None:
    """Return the column that is named as that of the counts, if there is one."""
    lower = [name.lower() for name in names]
    return next((lower.index(name) for name in COUNT_NAMES if name in lower), None)


def require_one_circuit(name: str, labels: Iterable[Any]) -> None:
    """Refuse a column of circuits' labels that has more than one."""
    first, *others = dict.fromkeys(map(str, labels))
    if others:
        raise InputError(
            f"the column {name!r} has both {shown(first)} and {shown(others[0])}, so the rows are "
            "of several circuits. Save each circuit's rows to a file of its own."
        )
