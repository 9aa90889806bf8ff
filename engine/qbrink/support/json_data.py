"""JSON data, as units, stores and journals hold it."""

import json
from typing import Any

Data = dict[str, Any]

_ENCODER = json.JSONEncoder(sort_keys=True, separators=(",", ":"), allow_nan=False)


def canonical_json(data: Any) -> str:
    """Return JSON text that does not depend on the order of keys."""
    return _ENCODER.encode(data)
