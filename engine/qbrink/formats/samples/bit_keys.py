"""The ways of writing one bitstring."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from qbrink.circuits.samples import LEFT_TO_RIGHT, RIGHT_TO_LEFT
from qbrink.formats.samples.expected import Expected
from qbrink.support.errors import InputError
from qbrink.support.wording import shown

Key = tuple[str, str | None]
"""The bits as written, and their order if the way of writing fixes it."""

_HEX = re.compile(r"0x([0-9a-f]+)", re.IGNORECASE)
_TUPLE_MARKS = str.maketrans("()[],;\t", "       ")
_SEVERAL_LISTS = re.compile(r"[)\]][\s,;]*+[(\[]")
_WHOLE = re.compile(r"(0|[1-9]\d{0,3999})(?:\.0*)?", re.ASCII)
_SCIENTIFIC = re.compile(r"(\d)\.(\d{1,40})e[+-]?(\d{1,3})", re.ASCII | re.IGNORECASE)
_MOST_EXACT_FLOAT = 1 << 53


def whole_in(written: Any) -> int | None:
    """Return the whole number that is written, with no leading zeros and no digits lost.

    >>> [whole_in(each) for each in (12, "12", "1.200e+01", "012", "1.2e+03")]
    [12, 12, 12, None, None]
    """
    if isinstance(written, int | np.integer) and not isinstance(written, bool):
        return int(written) if written >= 0 else None
    text = str(written).strip() if isinstance(written, str | float) else ""
    if match := _WHOLE.fullmatch(text):
        return int(match[1]) if "." not in text or float(text) <= _MOST_EXACT_FLOAT else None
    if (match := _SCIENTIFIC.fullmatch(text)) and int(match[3]) <= len(match[2]):
        value = float(text)
        return int(value) if value.is_integer() and value <= _MOST_EXACT_FLOAT else None
    return None


def are_integers(keys: Iterable[Any], bits: int) -> bool:
    """Tell whether keys are decimal numbers, and not bitstrings that have lost leading zeros."""
    numbers = (whole_in(key) for key in keys)
    return any(n is not None and n >> bits == 0 and not is_binary(str(n)) for n in numbers)


def integer_bits(written: Any, bits: int) -> str:
    """Return the binary digits of a decimal number, the highest first."""
    if (number := whole_in(written)) is None or number >> bits:
        raise InputError(
            f"{shown(written)} is not a whole number below 2^{bits} with all its digits, as the "
            "other outcomes are"
        )
    return f"{number:0{bits}b}"


def is_binary(text: str) -> bool:
    """Tell whether text has only zeros and ones."""
    return not text.strip("01")


def read_key(written: Any, expected: Expected) -> Key:
    """Return the bits of a string, of registers with spaces between, of hex, or of a tuple.

    >>> expected = Expected(4, LEFT_TO_RIGHT)
    >>> [read_key(key, expected) for key in ("0010", "0x2", "(0, 0, 1, 0)")]
    [('0010', None), ('0010', 'right-to-left'), ('0010', 'left-to-right')]
    """
    if isinstance(written, list | tuple | np.ndarray):
        digits = [str(int(bit) if isinstance(bit, bool | np.bool_) else bit) for bit in written]
        bits = _joined(str(written), digits, expected)
        return bits, LEFT_TO_RIGHT if isinstance(written, tuple) else None
    if not isinstance(written, str):
        raise InputError(
            f"{shown(written)} is no bitstring. As a number it may have lost leading zeros."
        )
    text = written.strip()
    if text[:1] in ("(", "["):
        if _SEVERAL_LISTS.search(text):
            raise InputError(
                f"{shown(written)} has a list for each register, and providers differ in the order "
                "of the lists and of their bits. Write it as one tuple with bit 0 first."
            )
        return _joined(written, text.translate(_TUPLE_MARKS).split(), expected), LEFT_TO_RIGHT
    if match := _HEX.fullmatch(text):
        if (value := int(match[1], 16)).bit_length() > expected.bits:
            raise expected.wrong_length(written, value.bit_length())
        return f"{value:0{expected.bits}b}", RIGHT_TO_LEFT
    groups = text.removeprefix("0b").strip("|>⟩").split()
    bits = _joined(written, groups, expected)
    sizes = [size for _, size in reversed(expected.registers)]
    if len(groups) > 1 and len(sizes) > 1 and [*map(len, groups)] != sizes:
        raise InputError(
            f"{shown(written)} does not fit the circuit's registers, which in Qiskit's order, the "
            f"last first, have {sizes} bits"
        )
    # Spaces inside a circuit's only register, or between all bits, are just for the eye.
    are_registers = len(sizes) > 1 or (not sizes and len(groups) < len(bits))
    return bits, RIGHT_TO_LEFT if len(groups) > 1 and are_registers else None


def _joined(written: str, groups: Sequence[str], expected: Expected) -> str:
    if not is_binary(bits := "".join(groups)):
        raise InputError(f"{shown(written)} is no bitstring, as it holds more than 0 and 1")
    if len(bits) != expected.bits:
        raise expected.wrong_length(written, len(bits))
    return bits
