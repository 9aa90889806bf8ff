"""Samples as JSON: counts, lists of shots, and the results of IBM's jobs."""

import base64
import io
import json
import math
import re
import zlib
from collections.abc import Iterable, Mapping, Sequence
from tokenize import TokenError
from typing import Any

import numpy as np

from qbrink.circuits.layout import MOST_QUBITS
from qbrink.circuits.samples import RIGHT_TO_LEFT, Samples
from qbrink.formats.samples.bit_keys import is_binary, read_count, read_key
from qbrink.formats.samples.collector import Collector, Expected
from qbrink.support.arrays import Bytes
from qbrink.support.checks import whole_number
from qbrink.support.errors import InputError, located
from qbrink.support.wording import shown

_WRAPPERS = ("counts", "samples", "memory", "bitstrings")
_COMMENT_LINE = re.compile(r"^[ \t]*(?:#|//).*", re.MULTILINE)
_BARE_TUPLE_KEY = re.compile(r"([{,]\s*)(\([01, ]+\))(?=\s*:)")
_MOST_ARRAY_BYTES = 1 << 31
_MOST_HEADER_BYTES = 1 << 16


class _Object(dict[str, Any]):
    """A JSON object with keys in lower case, which also keeps each repeat of a key."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__((key.lower(), value) for key, value in pairs)
        self.pairs = pairs


class EntryError(InputError):
    """A fault in the entry for `key`."""

    def __init__(self, message: str, key: Any) -> None:
        super().__init__(message)
        self.key = key


def read_json(text: str, expected: Sequence[Expected]) -> list[Samples]:
    """Return a set of samples for each circuit. A dictionary as Python prints it is read too."""
    text = _COMMENT_LINE.sub("", text)
    if '"' not in text:
        text = _BARE_TUPLE_KEY.sub(r'\1"\2"', text).replace("'", '"')
    try:
        sets = _sets(json.loads(text, object_pairs_hook=_Object))
        check_set_count(len(sets), len(expected))
        return [_samples(*pair) for pair in zip(sets, expected, strict=True)]
    except EntryError as error:
        if (place := text.find(json.dumps(error.key))) < 0:
            raise
        line = text.count("\n", 0, place) + 1
        raise InputError(f"line {line}: {error}") from None
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: this is not valid JSON: {error.msg}") from None
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        OverflowError,
        RecursionError,
        SyntaxError,
        TokenError,
        zlib.error,
    ) as error:
        raise InputError(
            f"this JSON is neither counts nor a sampler's result, or is damaged ({error!r:.100})"
        ) from None


def check_set_count(found: int, circuits: int) -> None:
    """Refuse a source that has not one set of samples for each circuit."""
    if found != circuits:
        raise InputError(
            f"it holds samples of {found} circuit(s), but is paired with {circuits}. Pair a job's "
            "result with a QPY file of the same circuits, or give each circuit its own samples."
        )


def _sets(data: Any) -> list[Any]:
    if isinstance(data, dict):
        if data.get("__type__") == "PrimitiveResult":
            return list(data["__value__"]["pub_results"])
        if isinstance(data.get("results"), list):
            return list(data["results"])
    listed = isinstance(data, list) and data and isinstance(data[0], dict)
    return data if listed and "bitstring" not in data[0] else [data]


def _samples(data: Any, expected: Expected) -> Samples:
    if isinstance(data, list):
        if data and isinstance(data[0], dict):
            rows = [(row["bitstring"], row["count"] if len(row) > 1 else 1) for row in data]
            return from_entries(rows, expected)
        return from_entries(((key, 1) for key in data), expected)
    if "__value__" in data:
        fields = data["__value__"]["data"]["__value__"]["fields"]
        return from_registers({k: _bit_array(v["__value__"]) for k, v in fields.pairs}, expected)
    if "data" in data:
        if "counts" in data["data"]:
            return _samples(data["data"]["counts"], expected)
        return from_registers({k: _hex_rows(v) for k, v in data["data"].pairs}, expected)
    for name in _WRAPPERS:
        if name in data and not any(key and is_binary(key) for key in data):
            return _samples(data[name], expected)
    return from_entries(data.pairs, expected)


def from_entries(entries: Iterable[tuple[Any, Any]], expected: Expected) -> Samples:
    """Return the samples for pairs of a key and a count."""
    rows, counts, orders = [], [], set()
    for key, count in entries:
        try:
            bits, order = read_key(key, expected)
            counts.append(read_count(count))
            orders.add(order)
            if len(orders) > 1:
                raise InputError(f"{shown(key)} is written in another way than the first key")
        except InputError as error:
            raise EntryError(str(error), key) from None
        rows.append(bits)
    collector = Collector(expected)
    collector.add_text("".join(rows), orders.pop() if orders else None)
    return collector.finish(counts)


def _bit_array(stored: Any) -> tuple[Bytes, int]:
    # Qiskit's own decoder would import modules that the file names.
    packed = base64.b64decode(stored["array"]["__value__"])
    header = io.BytesIO(zlib.decompressobj().decompress(packed, _MOST_HEADER_BYTES))
    is_first_version = np.lib.format.read_magic(header) == (1, 0)
    read = (
        np.lib.format.read_array_header_1_0
        if is_first_version
        else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read(header)
    if not 0 <= (size := math.prod(shape) * dtype.itemsize) <= _MOST_ARRAY_BYTES:
        raise InputError(f"a register's shots unpack to over {_MOST_ARRAY_BYTES >> 30} GiB")
    saved = zlib.decompressobj().decompress(packed, header.tell() + size)
    return np.load(io.BytesIO(saved), allow_pickle=False), int(stored["num_bits"])


def _hex_rows(stored: Any) -> tuple[Bytes, int]:
    bits = whole_number(int(stored["num_bits"]), "num_bits", 1, MOST_QUBITS)
    size = (bits + 7) // 8
    shots = [int(shot, 16) for shot in stored["samples"]]
    if (largest := max(shots, default=0)) >> bits:
        raise InputError(f"the shot {shown(hex(largest))} does not fit a register of {bits} bits")
    joined = b"".join(shot.to_bytes(size) for shot in shots)
    return np.frombuffer(joined, dtype=np.uint8).reshape(-1, size), bits


def from_registers(registers: Mapping[str, tuple[Bytes, int]], expected: Expected) -> Samples:
    """Return the samples in Qiskit's packed arrays, each with its number of bits."""
    known = dict(expected.registers)
    by_name = set(known) == set(registers)
    parts = []
    for name in reversed(known if by_name else list(registers)):
        packed, bits = registers[name]
        with located(f"register {name!r}"):
            if packed.size != packed.shape[-2] * packed.shape[-1]:
                raise InputError(
                    "it holds a sweep of parameters. Give each circuit its own samples."
                )
            if by_name and bits != known[name]:
                raise InputError(f"it has {bits} bits, but the circuit's has {known[name]}")
        parts.append(np.unpackbits(packed.reshape(packed.shape[-2:]), axis=1)[:, -bits:])
    rows = np.concatenate(parts, axis=1)
    if rows.shape[1] != expected.bits:
        raise InputError(
            f"a shot has {rows.shape[1]} bits, but the circuit measures {expected.bits}"
        )
    collector = Collector(expected)
    collector.add_rows(rows, RIGHT_TO_LEFT)
    return collector.finish()
