"""Qiskit's results: in memory, as `RuntimeEncoder` or `to_dict` saves them, and from IBM's API."""

import base64
import io
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qbrink.circuits.layout import MOST_QUBITS
from qbrink.circuits.samples import RIGHT_TO_LEFT, Samples
from qbrink.formats.samples.arrays import check_unpacked_size, declared_bytes
from qbrink.formats.samples.collector import Collector, row_chunks
from qbrink.formats.samples.entries import from_entries
from qbrink.formats.samples.expected import Expected
from qbrink.formats.samples.names import place_names
from qbrink.formats.source import field_of, keys_of, library_of, pairs_of
from qbrink.support.arrays import Bytes
from qbrink.support.checks import whole_number
from qbrink.support.errors import InputError, located
from qbrink.support.wording import shown

_MOST_HEADER_BYTES = 1 << 16


def parts(source: Any) -> list[Any] | None:
    """Return each circuit's part of a job's result."""
    if "qiskit" in library_of(source):
        if hasattr(source, "get_counts") and hasattr(source, "results"):
            return [each.to_dict() for each in source.results]
        return list(source) if type(source).__name__ == "PrimitiveResult" else None
    listed = field_of(_value(source), "pub_results", "results")
    return listed if isinstance(listed, list) and all(map(keys_of, listed)) else None


def matches(source: Any) -> bool:
    """Tell whether this is one circuit's result, some registers of it, or its counts."""
    if "qiskit" in library_of(source) or "__value__" in keys_of(source):
        return True
    if data := field_of(source, "data") if keys_of(field_of(source, "data")) else None:
        return bool({"header", "success"} & {*keys_of(source)}) or _are_registers(data)
    return isinstance(source, dict) and _are_registers(source)


def _are_registers(data: Mapping[str, Any]) -> bool:
    return bool(keys_of(data)) and all(map(_is_register, data.values()))


def _is_register(source: Any) -> bool:
    return hasattr(source, "num_bits") or "num_bits" in keys_of(_value(source))


def _value(source: Any) -> Any:
    # Qiskit's own decoder would import modules that the file names.
    inner = field_of(source, "__value__")
    return source if inner is None else inner


def read(source: Any, expected: Expected) -> Samples:
    """Return the samples of one circuit."""
    if hasattr(source, "hex_outcomes"):
        sizes = getattr(source, "creg_sizes", None)
        return _from_slots([*source.hex_outcomes().items()], sizes, expected)
    if _is_register(source):
        return _from_registers({"": source}, expected)
    if hasattr(source, "binary_probabilities"):
        raise InputError(
            "a quasi-distribution does not tell the error of an estimate. Give counts."
        )
    if "qiskit" in library_of(source):
        data = source.data if hasattr(source, "join_data") else source
        if not hasattr(data, "items"):
            raise InputError(f"expected counts or shots, not Qiskit's {type(source).__name__}")
        return _from_registers(dict(data.items()), expected)
    data = _value(field_of(outer := _value(source), "data") or outer)
    if (fields := field_of(data, "fields")) is not None:
        names = field_of(data, "field_names") or fields
        return _from_registers({name: fields[name] for name in names}, expected)
    if _are_registers(data):
        return _from_registers(data, expected)
    counts, memory = field_of(data, "counts"), field_of(data, "memory")
    if counts is None and memory is None:
        raise InputError("this result of Qiskit's has no counts. Does the circuit measure?")
    entries = [(key, 1) for key in memory] if counts is None else [*pairs_of(counts)]
    return _from_slots(entries, field_of(field_of(outer, "header"), "creg_sizes"), expected)


def _from_slots(entries: list[tuple[Any, Any]], sizes: Any, expected: Expected) -> Samples:
    """Return the samples for keys that hold all registers, which `sizes` names if it is known."""
    own = replace(expected, order=RIGHT_TO_LEFT)
    if not sizes or len(sizes) < 2 or sum(size for _, size in sizes) > MOST_QUBITS:
        return replace(from_entries(entries, own), format_order=RIGHT_TO_LEFT)
    names, widths = zip(*sizes, strict=True)
    whole = from_entries(entries, Expected(sum(widths), RIGHT_TO_LEFT, sizes))
    placement = place_names(names, widths, expected, order_is_meant=True)
    return placement.join([replace(whole, format_order=RIGHT_TO_LEFT)], expected)


def _from_registers(registers: Mapping[str, Any], expected: Expected) -> Samples:
    if not registers:
        raise InputError("this result of Qiskit's has no registers. Does the circuit measure?")
    found = []
    for name, register in registers.items():
        with located(f"register {name!r}"):
            found.append(_unpacked(*_packed(register)))
    widths = [part.bits for part in found]
    return place_names([*registers], widths, expected, order_is_meant=True).join(found, expected)


def _packed(register: Any) -> tuple[Bytes, int]:
    """Return a register's shots, each as one number with its highest byte first, and its width."""
    if hasattr(register, "num_bits"):
        return register.array, register.num_bits
    stored = _value(register)
    bits = whole_number(int(field_of(stored, "num_bits")), "num_bits", 1, MOST_QUBITS)
    if (shots := field_of(stored, "samples")) is not None:
        return _hex_rows(shots, bits), bits
    packed = base64.b64decode(_value(field_of(stored, "array")))
    check_unpacked_size(size := _unpacked_size(packed))
    saved = zlib.decompressobj().decompress(packed, _MOST_HEADER_BYTES + size)
    return np.load(io.BytesIO(saved), allow_pickle=False), bits


def _unpacked_size(packed: bytes) -> int:
    return declared_bytes(io.BytesIO(zlib.decompressobj().decompress(packed, _MOST_HEADER_BYTES)))


def check_packed_arrays(document: Any) -> None:
    """Refuse JSON whose registers together would unpack to too much, from their headers alone."""
    total, waiting = 0, [document]
    while waiting:
        item = waiting.pop()
        if isinstance(item, dict) and "num_bits" in item and "array" in item:
            total += _unpacked_size(
                base64.b64decode(_value(item["array"])[: 2 * _MOST_HEADER_BYTES])
            )
        elif isinstance(item, dict | list):
            waiting += item.values() if isinstance(item, dict) else item
    check_unpacked_size(total)


def _hex_rows(written: Sequence[str], bits: int) -> Bytes:
    size = (bits + 7) // 8
    check_unpacked_size(size * len(written))
    shots = [int(shot, 16) for shot in written]
    if (largest := max(shots, default=0)) >> bits:
        raise InputError(f"the shot {shown(hex(largest))} does not fit a register of {bits} bits")
    joined = b"".join(shot.to_bytes(size) for shot in shots)
    return np.frombuffer(joined, dtype=np.uint8).reshape(-1, size)


def _unpacked(packed: Bytes, bits: int) -> Samples:
    if packed.size != packed.shape[-2] * packed.shape[-1]:
        raise InputError("it holds a sweep of parameters. Give each circuit its own samples.")
    if not 0 <= 8 * packed.shape[-1] - bits < 8:
        raise InputError(f"its shots do not have the {bits} bits that it gives")
    collector, shots = Collector(Expected(bits, None)), packed.reshape(packed.shape[-2:])
    for chunk in row_chunks(len(shots), bits):
        collector.add_rows(np.unpackbits(shots[chunk], axis=1)[:, -bits:], RIGHT_TO_LEFT)
    return collector.finish()
