"""Samples that are in memory already: counts, lists, arrays and Qiskit's results."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qbrink.circuits.samples import Samples
from qbrink.formats.samples.arrays import from_array
from qbrink.formats.samples.collector import Expected
from qbrink.formats.samples.json_file import from_entries, from_registers
from qbrink.support.errors import InputError


def job_parts(source: Any) -> list[Any]:
    """Return each circuit's part of a Qiskit job's result, or else the source alone."""
    if hasattr(source, "results") and hasattr(source, "get_counts"):
        return [source.get_counts(number) for number in range(len(source.results))]
    return list(source) if type(source).__name__ == "PrimitiveResult" else [source]


def from_object(source: Any, expected: Expected) -> Samples:
    """Return the samples of one circuit."""
    if isinstance(source, Samples):
        if source.bits != expected.bits:
            raise InputError(f"they have {source.bits} bits, but the circuit has {expected.bits}")
        return source
    if isinstance(source, np.ndarray):
        return from_array(source, expected)
    if isinstance(source, Mapping):
        # Qiskit's own class of counts says which order it has, where a plain dictionary does not.
        if hasattr(source, "hex_outcomes"):
            source = source.hex_outcomes()
        return from_entries(source.items(), expected)
    if isinstance(source, list | tuple):
        return from_entries(((key, 1) for key in source), expected)
    if hasattr(source, "num_bits"):
        return from_registers({"": (source.array, source.num_bits)}, expected)
    if hasattr(source, "join_data"):
        return from_registers({k: (v.array, v.num_bits) for k, v in source.data.items()}, expected)
    raise InputError(f"expected a file, counts or shots, not a {type(source).__name__}")
