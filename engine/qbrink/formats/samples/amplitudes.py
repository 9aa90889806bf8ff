"""Ideal amplitudes as JSON or a dictionary, and their pairing with measured counts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbrink.circuits.samples import Samples
from qbrink.formats.samples.entries import EntryError, from_entries
from qbrink.formats.samples.expected import Expected
from qbrink.formats.source import field_of, pairs_of
from qbrink.support.errors import InputError
from qbrink.support.wording import shown

MOST_AMPLITUDE = 1.001
_NO_COUNTS = (
    "it lists amplitudes but no counts, so each of its bitstrings was taken as one measured shot. "
    "If there is a file of counts, give that, and this one with --amplitudes."
)


def matches(source: Any) -> bool:
    """Tell whether this is a table from bitstrings to complex numbers."""
    if not isinstance(source, dict) or not source:
        return False
    key, value = next(iter(source.items()))
    if isinstance(key, str) and not key.lstrip().startswith((*"0123456789([|",)):
        return False
    if isinstance(value, list | tuple):
        return len(value) == 2 and any(isinstance(part, float) for part in value)
    is_text = isinstance(value, str) and "j" in value.lower()
    return is_text or isinstance(value, complex | np.complexfloating) or _parts(value) is not None


def read(source: Mapping[Any, Any], expected: Expected) -> Samples:
    """Return the bitstrings with their amplitudes, as one shot each."""
    entries = [*pairs_of(source)]
    samples = from_entries([(key, 1) for key, _ in entries], expected)
    values = []
    for key, value in entries:
        try:
            values.append(amplitude_in(value))
        except InputError as error:
            raise EntryError(str(error), key) from None
    return replace(samples, amplitudes=np.array(values), warnings=(_NO_COUNTS,))


def _parts(value: Any) -> tuple[Any, Any] | None:
    real, imaginary = field_of(value, "re", "real"), field_of(value, "im", "imag", "imaginary")
    return None if real is None or imaginary is None else (real, imaginary)


def amplitude_in(written: Any) -> complex:
    """Return an amplitude from text such as "(0.1+0.2j)", a pair, or a table of `re` and `im`."""
    try:
        if parts := _parts(written) or (written if isinstance(written, list | tuple) else None):
            real, imaginary = parts
            value = complex(float(real), float(imaginary))
        else:
            value = complex(written.replace(" ", "") if isinstance(written, str) else written)
        if abs(value) <= MOST_AMPLITUDE:
            return value
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{shown(written)} is no amplitude, which is a complex number up to 1 in size")


def with_amplitudes(samples: Samples, listed: Samples) -> Samples:
    """Return samples with the amplitudes that another source lists for their bitstrings."""
    if listed.amplitudes is None:
        raise InputError("it lists bitstrings, but no amplitudes")
    row_of = {row.tobytes(): number for number, row in enumerate(listed.packed)}
    rows = np.array([row_of.get(row.tobytes(), -1) for row in samples.packed])
    if (missing := (rows < 0) & (samples.counts > 0)).any():
        first = next(replace(samples, packed=samples.packed[missing][:1]).bitstrings())
        raise InputError(
            f"it has no amplitude for {missing.sum():,} of the measured bitstrings, such as "
            f"{shown(first)} with bit 0 first. Are both files of one circuit, in one bit order?"
        )
    return replace(samples, amplitudes=np.where(rows < 0, 0, listed.amplitudes[rows]))


def with_aligned_amplitudes(samples: Samples, written: Sequence[Any] | NDArray[Any]) -> Samples:
    """Return samples with an amplitude for each of their rows, in the same order."""
    if len(written) != len(samples.packed):
        raise InputError(
            f"there are {len(written)} amplitudes for {len(samples.packed)} bitstrings"
        )
    listed = written.tolist() if isinstance(written, np.ndarray) else written
    return replace(samples, amplitudes=np.array([*map(amplitude_in, listed)]))
