"""Matching the names of a result's registers or columns to the bits of its circuit."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from qbrink.circuits.gate_sequence import BitLabel
from qbrink.circuits.samples import LEFT_TO_RIGHT, RIGHT_TO_LEFT, Samples
from qbrink.formats.samples.collector import merged
from qbrink.formats.samples.expected import Expected
from qbrink.support.errors import InputError
from qbrink.support.wording import shown

Bits = tuple[int, ...]

# Qiskit's importer and exporter and Cirq's exporter each put one of these before a name.
_PREFIXES = re.compile(r"\A(?:(?:esc|reg|m)?_+(?=.))+")
_WORD_OR_NUMBER = re.compile(r"[^\W\d_]+|[0-9]{1,18}")
_QUBIT_WORDS = (("q",), ("qb",), ("qubit",), ("node",))


@dataclass(frozen=True)
class Placement:
    """The circuit's bits for each name, and what had to be assumed."""

    bits: list[Bits]
    warnings: tuple[str, ...] = ()

    @property
    def places(self) -> list[int]:
        """The bits of all the names, one after another."""
        return [bit for bits in self.bits for bit in bits]

    def join(self, parts: Sequence[Samples], expected: Expected) -> Samples:
        """Return the samples that these parts make up."""
        whole = merged(parts, self.places, expected.bits)
        return replace(whole, warnings=(*whole.warnings, *self.warnings))


def bare(name: str) -> str:
    """Return a name without the prefixes that OpenQASM's exporters add."""
    return _PREFIXES.sub("", name.strip())


def _tokens(name: str) -> tuple[str | int, ...]:
    parts = _WORD_OR_NUMBER.findall(bare(name).lower())
    return tuple(int(part) if part.isascii() and part.isdigit() else part for part in parts)


def place_names(
    names: Sequence[str],
    widths: Sequence[int | None],
    expected: Expected,
    order_is_meant: bool = False,
) -> Placement:
    """Return where each named part goes. A width is None where the part's numbers do not show it.

    Names that the circuit does not know are taken in the order given, unless the circuit has
    several registers, or the names' own numbers are out of order and that order is not meant.
    """
    if found := matched(names, expected):
        for name, width, bits in zip(names, widths, found.bits, strict=True):
            if width not in (None, len(bits)):
                raise InputError(
                    f"register {name!r}: it has {width} bits, but the circuit's has {len(bits)}"
                )
        return found
    sizes = [width or (1 if names[1:] else expected.bits) for width in widths]
    is_ordered = order_is_meant or is_in_order(names, expected.order == RIGHT_TO_LEFT)
    if names[1:] and (expected.used_registers[1:] or not is_ordered):
        known = f"registers {shown(expected.used_registers)}" if expected.registers else "qubits"
        raise InputError(
            f"the names {shown([*names])} do not match the circuit's {known}, so their order is "
            "not known. Name them after the registers, or q0, q1, ... after the qubits."
        )
    if sum(sizes) != expected.bits:
        raise InputError(f"a shot has {sum(sizes)} bits, but the circuit measures {expected.bits}")
    ends = accumulate(sizes)
    return Placement([(*range(end - size, end),) for size, end in zip(sizes, ends, strict=True)])


def matched(names: Sequence[str], expected: Expected) -> Placement | None:
    """Return the placement if the names account for every measured bit just once."""
    for match in (_by_label, _by_number):
        if found := match(names, expected):
            places = found.places
            if len({*places}) == len(places) and expected.written <= {*places}:
                return found
    return None


def is_in_order(names: Sequence[str], may_descend: bool = False) -> bool:
    """Tell whether names that differ only in their numbers have those in order."""
    tokens = [*map(_tokens, names)]
    if len({tuple(t if isinstance(t, str) else 0 for t in each) for each in tokens}) > 1:
        return True
    return tokens == sorted(tokens) or (may_descend and tokens == sorted(tokens, reverse=True))


def _lookup(labels: Iterable[BitLabel], key: Callable[[str], Hashable]) -> dict[Hashable, Bits]:
    meanings = defaultdict(set)
    for name, bits in labels:
        meanings[key(name)].add(bits)
    return {name: each.pop() for name, each in meanings.items() if len(each) == 1}


def _by_label(names: Sequence[str], expected: Expected) -> Placement | None:
    registers = [*expected.register_bits.items()]
    keys: list[Callable[[str], Hashable]] = [str, bare, _tokens]
    tables = [(key, _lookup(each, key)) for key in keys for each in (registers, expected.labels)]
    # Qiskit exports a register whose name is also a gate's, such as x, as x_0.
    tables.append((_tokens, _lookup(registers, lambda name: _tokens(re.sub(r"_\d+$", "", name)))))
    whole = _lookup(registers, _tokens)

    def bits_of(name: str) -> Bits:
        for key, table in tables:
            if bits := table.get(key(name)):
                return bits
        *stem, index = _tokens(name) or ("",)
        return whole.get((*stem,), ())[index : index + 1] if isinstance(index, int) else ()

    found = [*map(bits_of, names)]
    return Placement(found) if all(found) else None


def _by_number(names: Sequence[str], expected: Expected) -> Placement | None:
    """Match names such as q7 by their qubits, and such as bit7 by their place in a sample."""
    tokens = [*map(_tokens, names)]
    numbers = [each[-1] for each in tokens if each and isinstance(each[-1], int)]
    stems = {each[:-1] for each in tokens}
    if len(numbers) < max(2, len(names)) or len(stems) > 1:
        return None
    first, written = min(numbers), sorted(expected.written)
    by_place: list[Bits] | None = None
    if first <= 1 and sorted(numbers) == [*range(first, first + len(numbers))]:
        bits = range(expected.bits) if len(numbers) == expected.bits else written
        by_place = [(bits[n - first],) for n in numbers] if len(numbers) == len(bits) else None
    by_qubit = _qubit_bits(numbers, expected) if stems <= {*_QUBIT_WORDS} else None
    if by_qubit and by_place and by_qubit != by_place:
        warning = (
            "the circuit measures its qubits into bits of other numbers. The names were taken as "
            "the circuit's qubits; if they number the bits, call them bit0, bit1, ..."
        )
        return Placement(by_qubit, (warning,))
    return Placement(found) if (found := by_qubit or by_place) else None


def _qubit_bits(qubits: Sequence[int], expected: Expected) -> list[Bits] | None:
    """Return the bit that holds each qubit, or None unless these are just the measured ones."""
    bit_of = {qubit: bit for bit, qubit in enumerate(expected.measured) if qubit is not None}
    return [(bit_of[qubit],) for qubit in qubits] if sorted(qubits) == sorted(bit_of) else None


def place_qubits(qubits: Sequence[int], expected: Expected) -> Placement:
    """Return where the bits go that hold these qubits."""
    if not expected.measured:
        return Placement([(bit,) for bit in place_names([""], [len(qubits)], expected).places])
    if found := _qubit_bits(qubits, expected):
        return Placement(found)
    measured = [qubit for qubit in expected.measured if qubit is not None]
    raise InputError(
        f"it holds the qubits {shown([*qubits])}, but the circuit measures {shown(measured)}"
    )


def place_columns(
    names: Sequence[str], widths: Sequence[int | None], expected: Expected
) -> tuple[Placement, str | None]:
    """Place columns of no known format, and return the order of the bits if their names fix it.

    Single bits that are named in the circuit's own order still follow the user's bit order, since
    such names are often only a numbering of a bitstring's characters.
    """
    found = place_names(names, widths, expected)
    if any(bits[1:] for bits in found.bits):
        return found, None
    if found.places != [*range(expected.bits)]:
        return found, LEFT_TO_RIGHT
    is_reversed = expected.order == RIGHT_TO_LEFT
    return replace(found, bits=found.bits[::-1]) if is_reversed else found, None
