"""Amazon Braket's results, in memory or as a task's results.json. Braket itself is not needed."""

from dataclasses import replace
from typing import Any

import numpy as np

from qbrink.circuits.samples import LEFT_TO_RIGHT, Samples
from qbrink.formats.samples.arrays import from_array
from qbrink.formats.samples.counts import counts_from_frequencies
from qbrink.formats.samples.entries import from_entries
from qbrink.formats.samples.expected import Expected
from qbrink.formats.samples.names import place_qubits
from qbrink.formats.source import field_of, keys_of, library_of
from qbrink.support.errors import InputError


def matches(source: Any) -> bool:
    """Tell whether this is one of Braket's objects."""
    return "braket" in library_of(source) or "braketschemaheader" in keys_of(source)


def read(source: Any, expected: Expected) -> Samples:
    """Return the samples, whose bits are matched to the circuit's by their qubits."""
    data = source if keys_of(source) else vars(source)
    qubits = field_of(data, "measuredqubits", "measured_qubits")
    rows, frequencies = field_of(data, "measurements"), field_of(data, "measurementprobabilities")
    if not qubits or (rows is None and not frequencies):
        raise InputError(
            "this object of Braket's holds no measurements. Give the result of one task with "
            "shots, or for a program set each entry's counts."
        )
    own = Expected(len(qubits), LEFT_TO_RIGHT)
    if rows is not None and len(rows):
        found = from_array(np.asarray(rows, dtype=np.int8), own)
    else:
        shots = field_of(field_of(data, "taskmetadata"), "shots")
        counts = counts_from_frequencies([*frequencies.values()], shots)
        found = from_entries(zip(frequencies, counts, strict=True), own)
    placement = place_qubits([*map(int, qubits)], expected)
    return placement.join([replace(found, format_order=LEFT_TO_RIGHT)], expected)
