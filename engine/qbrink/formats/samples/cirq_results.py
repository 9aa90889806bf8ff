"""Cirq's results, in memory or as `cirq.to_json` saves them. Cirq itself is not needed."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbrink.circuits.samples import LEFT_TO_RIGHT, Samples
from qbrink.formats.samples.arrays import from_array
from qbrink.formats.samples.columns import from_columns
from qbrink.formats.samples.expected import Expected
from qbrink.formats.samples.names import place_names
from qbrink.formats.source import field_of, keys_of, library_of
from qbrink.support.errors import InputError, located


def matches(source: Any) -> bool:
    """Tell whether this is one of Cirq's objects."""
    return "cirq" in library_of(source) or "cirq_type" in keys_of(source)


def read(source: Any, expected: Expected) -> Samples:
    """Return the samples in a result, or in its DataFrame."""
    kind = field_of(source, "cirq_type") or type(source).__name__
    if kind == "pandas.DataFrame":
        columns = zip(source["columns"]["data"], zip(*source["data"], strict=True), strict=True)
        return from_columns({name: list(values) for name, values in columns}, expected)
    records = getattr(source, "records", None) or field_of(source, "records", "measurements")
    if not records:
        raise InputError(
            f"this is Cirq's {kind}, which holds no measurements. Give each circuit, then its "
            "samples."
        )
    found = []
    for key, record in records.items():
        with located(f"the key {key!r}"):
            found.append(_samples(record if isinstance(record, np.ndarray) else _unpacked(record)))
    widths = [part.bits for part in found]
    return place_names([*records], widths, expected).join(found, expected)


def _unpacked(record: Any) -> NDArray[Any]:
    if not record["binary"]:
        raise InputError("its outcomes are not all 0 or 1")
    bits = np.unpackbits(np.frombuffer(bytes.fromhex(record["packed_digits"]), dtype=np.uint8))
    if not 0 < (size := math.prod(map(int, record["shape"]))) <= len(bits):
        raise InputError("it has no shots, or fewer than its shape gives")
    return bits[:size].reshape(record["shape"])


def _samples(record: NDArray[Any]) -> Samples:
    if record.ndim == 3 and record.shape[1] > 1:
        raise InputError("it is measured more than once in a shot. Give each measurement a key.")
    found = from_array(record, Expected(record.shape[-1], LEFT_TO_RIGHT))
    return replace(found, format_order=LEFT_TO_RIGHT)
