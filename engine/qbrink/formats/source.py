"""What the readers of circuits and of samples share: other libraries' objects, and their JSON."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

from qbrink.support.errors import InputError

_COMMENT_LINE = re.compile(r"^[ \t]*+(?:#|//).*", re.MULTILINE)
_BARE_KEY = re.compile(r"([{,]\s*+)(\([01, ]++\)|\d++)(?=\s*+:)")
_COUNTER = re.compile(r"\A(\s*+)Counter\((.*)\)\s*+\Z", re.DOTALL)
_MOST_FIELDS = 1000


class JsonObject(dict[str, Any]):
    """A JSON object that also keeps each repeat of a key."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.pairs = pairs


def library_of(source: Any) -> set[str]:
    """Return the packages that define an object's class and its bases, without importing any."""
    return {kind.__module__.partition(".")[0] for kind in type(source).__mro__}


def keys_of(data: Any) -> dict[str, str]:
    """Return a table's keys by their lower case, or nothing for a table of outcomes or a list."""
    if not isinstance(data, Mapping) or len(data) > _MOST_FIELDS:
        return {}
    return {key.strip().lower(): key for key in data if isinstance(key, str)}


def field_of(data: Any, *names: str) -> Any:
    """Return a table's value for the first of these keys that it has in any case, or None."""
    keys = keys_of(data)
    values = (data[keys[name]] for name in names if name in keys)
    return next((value for value in values if value is not None), None)


def pairs_of(data: Mapping[Any, Any]) -> Iterable[tuple[Any, Any]]:
    """Return a table's entries, with every repeat of a key that its JSON had."""
    return data.pairs if isinstance(data, JsonObject) else data.items()


def parse_document(text: str) -> Any:
    """Return the content of JSON text. A dictionary of counts as Python prints it is read too."""
    text = _COMMENT_LINE.sub("", text)
    if '"' not in text:
        text = _BARE_KEY.sub(r'\1"\2"', _COUNTER.sub(r"\1\2", text)).replace("'", '"')
    try:
        return json.loads(text, object_pairs_hook=JsonObject)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: this is not valid JSON: {error.msg}") from None
    except ValueError:
        raise InputError("a number has too many digits") from None
    except RecursionError:
        raise InputError("the JSON is nested beyond Python's recursion depth") from None
