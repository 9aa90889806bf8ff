"""The ways of writing one bitstring, and one count."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from qbrink.circuits.samples import LEFT_TO_RIGHT, MOST_COUNT, RIGHT_TO_LEFT
from qbrink.formats.samples.collector import Expected
from qbrink.support.checks import is_number
from qbrink.support.errors import InputError
from qbrink.support.wording import shown

Key = tuple[str, str | None]
"""The bits as written, and their order if the way of writing fixes it."""

_HEX = re.compile(r"0x([0-9a-f]+)", re.IGNORECASE)
_TUPLE_MARKS = str.maketrans("()[],;\t", "       ")
# Three digits after a mark could be a thousand or a fraction.
_COUNT = re.compile(r"\+?(\d{1,13})(?:\.(?!000$)0*)?", re.ASCII)
_SCIENTIFIC = re.compile(r"\d\.?\d*e\+?\d\d?", re.ASCII | re.IGNORECASE)


def is_binary(text: str) -> bool:
    """Tell whether text has only zeros and ones."""
    return not text.strip("01")


def read_key(written: Any, expected: Expected) -> Key:
    """Return the bits of a string, of registers with spaces between, of hex, or of a tuple.

    >>> expected = Expected(4, [], LEFT_TO_RIGHT)
    >>> [read_key(key, expected) for key in ("0010", "0x2", "(0, 0, 1, 0)")]
    [('0010', None), ('0010', 'right-to-left'), ('0010', 'left-to-right')]
    """
    if isinstance(written, list | tuple | np.ndarray):
        digits = [str(int(bit) if isinstance(bit, bool | np.bool_) else bit) for bit in written]
        bits = _joined(str(written), digits, expected)
        return bits, LEFT_TO_RIGHT if isinstance(written, tuple) else None
    if not isinstance(written, str):
        raise InputError(f"{shown(written)} is no bitstring. As a number it loses leading zeros.")
    text = written.strip()
    if text[:1] in ("(", "["):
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


def read_count(written: Any) -> int:
    """Return a number of shots."""
    count = written
    if isinstance(written, str):
        if match := _COUNT.fullmatch(written.strip()):
            count = int(match[1])
        elif _SCIENTIFIC.fullmatch(written):
            count = float(written)
    if not is_number(count) or count != int(count) or not 0 <= count <= MOST_COUNT:
        raise InputError(
            f"{shown(written)} is no count. Give whole numbers of shots with no mark between "
            "thousands; probabilities do not tell the error of an estimate."
        )
    return int(count)
