"""pytket's `BackendResult`, in memory or as its `to_dict` saves it. pytket itself is not needed."""

from typing import Any

import numpy as np

from qbrink.circuits.samples import LEFT_TO_RIGHT, Samples
from qbrink.formats.samples.collector import Collector, row_chunks
from qbrink.formats.samples.counts import read_count
from qbrink.formats.samples.expected import Expected
from qbrink.formats.samples.names import place_names
from qbrink.formats.source import field_of, keys_of, library_of
from qbrink.support.errors import InputError


def matches(source: Any) -> bool:
    """Tell whether this is one of pytket's results."""
    if "pytket" in library_of(source):
        return hasattr(source, "get_bitlist")
    bits = field_of(source, "bits")
    return (
        "qubits" in keys_of(source)
        and isinstance(bits, list)
        and all(isinstance(bit, list) and len(bit) == 2 and isinstance(bit[0], str) for bit in bits)
    )


def read(source: Any, expected: Expected) -> Samples:
    """Return the samples, whose bits are matched to the circuit's by their names."""
    data = source.to_dict() if hasattr(source, "get_bitlist") else source
    names = [f"{register}{index}" for register, index in field_of(data, "bits")]
    counts = None
    if shots := field_of(data, "shots"):
        outcomes = shots["array"]
    elif entries := field_of(data, "counts"):
        outcomes = [entry["outcome"]["array"][0] for entry in entries]
        counts = [read_count(entry["count"]) for entry in entries]
    else:
        raise InputError(
            "this object of pytket's holds no shots or counts. Give each circuit, then its samples."
        )
    packed, collector = np.array(outcomes, dtype=np.uint8), Collector(Expected(len(names), None))
    if packed.shape[1:] != ((len(names) + 7) // 8,):
        raise InputError(f"its outcomes do not have the {len(names)} bits that it names")
    for chunk in row_chunks(len(packed), len(names)):
        collector.add_rows(np.unpackbits(packed[chunk], axis=1, count=len(names)), LEFT_TO_RIGHT)
    placement = place_names(names, [1] * len(names), expected)
    return placement.join([collector.finish(counts)], expected)
