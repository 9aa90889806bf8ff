"""Measured bitstrings from files, whose format is told by their content, and from objects."""

import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from qbrink.circuits.layout import MOST_QUBITS
from qbrink.circuits.samples import Samples, has_stray_ones
from qbrink.formats.circuits.reading import read_circuit
from qbrink.formats.samples import (
    braket_results,
    cirq_results,
    data_frames,
    ionq_results,
    plain,
    pytket_results,
    qiskit_results,
)
from qbrink.formats.samples.amplitudes import with_aligned_amplitudes, with_amplitudes
from qbrink.formats.samples.collector import merged
from qbrink.formats.samples.expected import Expected, expected_of
from qbrink.formats.samples.files import TextTable, content_of
from qbrink.formats.samples.names import is_in_order
from qbrink.formats.samples.tables.reading import read_table
from qbrink.support.checks import is_number, whole_number
from qbrink.support.errors import InputError, located, unknown


@dataclass(frozen=True)
class _Format:
    matches: Callable[[Any], bool]
    read: Callable[[Any, Expected], Samples]


# Each takes an object or a file's content. The first format that matches is used.
_FORMATS = (
    _Format(lambda s: isinstance(s, TextTable), lambda s, e: read_table(s.start, s.rest, e)),
    _Format(cirq_results.matches, cirq_results.read),
    _Format(pytket_results.matches, pytket_results.read),
    _Format(braket_results.matches, braket_results.read),
    _Format(qiskit_results.matches, qiskit_results.read),
    _Format(ionq_results.matches, ionq_results.read),
    _Format(data_frames.matches, data_frames.read),
    _Format(lambda _: True, plain.read),
)
_DAMAGE = (
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    OverflowError,
    RecursionError,
    SyntaxError,
    TokenError,
    zlib.error,
)


def read_samples(
    source: Any, circuit: Any, *, bit_order: str | None = None, amplitudes: Any = None
) -> Samples:
    """Read measured bitstrings from a file or from an object in memory.

    Args:
        source: The path of a file of shots, counts or amplitudes, as text, CSV, JSON, .npy or .npz,
            or of a job's result from IBM, Cirq, pytket, Braket or IonQ. "all.npz:name" picks one
            entry of an .npz or JSON file. It may also be a dictionary of counts, a list, array or
            DataFrame of shots, or one circuit's result from Qiskit, Cirq, pytket or Braket.
        circuit: The circuit that was measured, in any form that `read_circuit` accepts, or just the
            number of bits in a bitstring.
        bit_order: The order of the bits, for formats that do not fix one. It is "left-to-right",
            the default, if the first character is bit 0, or "right-to-left" if the last one is, as
            in Qiskit's counts. A decimal number counts as its binary digits.
        amplitudes: A file or a dictionary with the ideal amplitude of each measured bitstring, or
            an array of them in the order of the source.

    Returns:
        The bitstrings with their counts, and with their amplitudes if those are listed.

    >>> samples = read_samples({"0x1": 3, "0x6": 1}, 3)
    >>> list(samples.bitstrings()), samples.shots
    (['100', '011'], 4)
    """
    if is_number(circuit):
        expected = Expected(whole_number(circuit, "the number of bits", 1, MOST_QUBITS), bit_order)
    else:
        expected = expected_of(read_circuit(circuit), bit_order, name_of(circuit))
    (samples,) = samples_for(source, [expected])
    return samples if amplitudes is None else add_amplitudes(samples, amplitudes, expected)


def name_of(source: Any) -> str:
    """Return a file's name without its ending, or nothing for an object."""
    return Path(source).stem if isinstance(source, str | PathLike) else ""


def add_amplitudes(samples: Samples, source: Any, expected: Expected) -> Samples:
    """Return the samples with the amplitudes that another source lists."""
    with _opened(source, "the amplitudes") as content:
        if isinstance(content, list | tuple | np.ndarray) and not plain.is_record(content[0]):
            return with_aligned_amplitudes(samples, content)
    (listed,) = samples_for(source, [expected])
    with located(_label(source, "the amplitudes")):
        return with_amplitudes(samples, listed)


def samples_for(source: Any, expected: Sequence[Expected]) -> list[Samples]:
    """Return a set of samples for each circuit. Bits that no measurement writes may be missing."""
    found = []
    try:
        found = _read(source, expected)
        pairs = zip(expected, found, strict=True)
        if not any(each.measured and has_stray_ones(each.measured, s).any() for each, s in pairs):
            return found
    except InputError:
        if narrow := _read_narrower(source, expected):
            return narrow
        raise
    warning = "its outcomes were taken to leave out the bits that the circuit never measures."
    narrow = [replace(s, warnings=(*s.warnings, warning)) for s in _read_narrower(source, expected)]
    return narrow or found


def _read_narrower(source: Any, expected: Sequence[Expected]) -> list[Samples]:
    # A pipe cannot be read again.
    if isinstance(source, str | PathLike) and not _is_file(_path_and_key(source)[0]):
        return []
    for attempt in zip(*(each.narrower() for each in expected), strict=False):
        with suppress(InputError):
            found = _read(source, [narrow for _, narrow in attempt])
            triples = zip(found, attempt, expected, strict=True)
            return [merged([samples], kept, whole.bits) for samples, (kept, _), whole in triples]
    return []


def _read(source: Any, expected: Sequence[Expected]) -> list[Samples]:
    with _opened(source, "the samples") as content:
        if len(sets := _sets(content, expected)) != len(expected):
            raise InputError(
                f"it holds samples of {len(sets)} circuit(s), but is paired with {len(expected)}. "
                "Pair a job's result with a QPY file of the same circuits, or give each circuit "
                "its own samples."
            )
        return [_format_of(one).read(one, each) for one, each in zip(sets, expected, strict=True)]


def _format_of(source: Any) -> _Format:
    return next(each for each in _FORMATS if each.matches(source))


def _sets(source: Any, expected: Sequence[Expected]) -> list[Any]:
    """Return each circuit's part of a source."""
    if (parts := qiskit_results.parts(source)) is not None:
        return parts
    if isinstance(source, list) and source and _is_a_set(source[0]):
        return source
    if isinstance(source, np.ndarray) and source.ndim == 3 and len(source) == len(expected) > 1:
        return list(source)
    if isinstance(source, Mapping) and len(source) > 1:
        names = [each.circuit_name for each in expected]
        is_own = any(each.circuit_name in each.register_bits for each in expected)
        if not is_own and len({*names}) == len(names) and all(map(_has_set_named(source), names)):
            return [source[name] for name in names]
        if len(source) == len(expected) and all(map(_has_set_named(source), source)):
            if not is_in_order([*map(str, source)]):
                raise InputError(
                    "the numbers in its entries' names are out of order, so it is not clear which "
                    "belongs to which circuit. Name each after its circuit's file."
                )
            return [*source.values()]
    return [source]


def _is_a_set(item: Any) -> bool:
    if isinstance(item, Mapping):
        return not plain.is_record(item)
    return not isinstance(item, str | int | float | list | tuple | np.ndarray | np.generic)


def _has_set_named(source: Mapping[Any, Any]) -> Callable[[str], bool]:
    return lambda name: name in source and isinstance(source[name], Mapping | list | np.ndarray)


@contextmanager
def _opened(source: Any, what: str) -> Iterator[Any]:
    """Give an object or a file's content, and turn a failure on its shape into a message."""
    with located(_label(source, what)):
        try:
            if not isinstance(source, str | PathLike):
                yield source
                return
            path, key = _path_and_key(source)
            with content_of(path) as content:
                yield content if key is None else _entry(content, key)
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(
                f"this is neither counts nor a sampler's result, or is damaged ({error!r:.100})"
            ) from None


def _label(source: Any, what: str) -> str:
    return str(source)[:200] if isinstance(source, str | PathLike) else what


def _path_and_key(source: Any) -> tuple[Path, str | None]:
    """Split a name such as all.npz:first, unless a file has that very name."""
    name, _, key = str(source).rpartition(":")
    is_keyed = bool(key) and not _is_file(Path(source)) and _is_file(Path(name))
    return (Path(name), key) if is_keyed else (Path(source), None)


def _is_file(path: Path) -> bool:
    with suppress(OSError):
        return path.is_file()
    return False


def _entry(content: Any, key: str) -> Any:
    if not isinstance(content, Mapping):
        raise InputError("only an .npz file or a JSON object has entries to pick by name")
    if key not in content:
        raise unknown("entry", key, [*content][:100])
    return content[key]
