"""What a reader knows of the samples before it sees them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Any

from qbrink.circuits.circuit import Circuit
from qbrink.circuits.gate_sequence import BitLabel, Register
from qbrink.circuits.samples import BIT_ORDERS
from qbrink.support.errors import InputError, unknown
from qbrink.support.wording import shown


@dataclass(frozen=True)
class Expected:
    """The bits of a circuit's samples.

    Attributes:
        bits: How many each sample has.
        order: The one that the user gave, for formats that fix none.
        registers: The circuit's, in the order of the bits.
        measured: The qubit in each bit, or nothing if no circuit was given.
        labels: Other names for some of the bits.
        circuit_name: That of the circuit's file without its ending, if it had one.
    """

    bits: int
    order: str | None
    registers: Sequence[Register] = ()
    measured: Sequence[int | None] = ()
    labels: Sequence[BitLabel] = ()
    circuit_name: str = ""

    def __post_init__(self) -> None:
        if self.order not in (None, *BIT_ORDERS):
            raise unknown("bit order", str(self.order), BIT_ORDERS)

    @cached_property
    def register_bits(self) -> dict[str, tuple[int, ...]]:
        """The bits of each register."""
        ends = accumulate(size for _, size in self.registers)
        return {
            name: (*range(end - size, end),)
            for (name, size), end in zip(self.registers, ends, strict=True)
        }

    @cached_property
    def written(self) -> frozenset[int]:
        """The bits that a measurement writes."""
        bits = range(self.bits)
        return frozenset(b for b in bits if not self.measured or self.measured[b] is not None)

    @cached_property
    def used_registers(self) -> list[str]:
        """The registers that a measurement writes."""
        return [name for name, bits in self.register_bits.items() if self.written & {*bits}]

    def narrower(self) -> Iterator[tuple[list[int], "Expected"]]:
        """Yield the bits that are left without unused registers, then without any unused bit."""
        in_registers = [bit for name in self.used_registers for bit in self.register_bits[name]]
        for kept in dict.fromkeys([(*in_registers,), (*sorted(self.written),)]):
            if 0 < len(kept) < self.bits:
                yield [*kept], self._with_only(kept)

    def _with_only(self, kept: Sequence[int]) -> "Expected":
        number = {bit: place for place, bit in enumerate(kept)}
        sizes = {name: sum(b in number for b in bits) for name, bits in self.register_bits.items()}
        return replace(
            self,
            bits=len(kept),
            registers=[(name, size) for name, size in sizes.items() if size],
            measured=[self.measured[bit] for bit in kept],
            labels=[
                (name, tuple(number[bit] for bit in bits))
                for name, bits in self.labels
                if all(bit in number for bit in bits)
            ],
        )

    def wrong_length(self, written: Any, length: int) -> InputError:
        """Return the error for a bitstring of another length."""
        lost = ". If a spreadsheet dropped leading zeros, export the column as text."
        return InputError(
            f"{shown(written)} has {length} bits, but the circuit measures {self.bits}"
            + (lost if length < self.bits and str(written).startswith("1") else "")
        )


def expected_of(circuit: Circuit, order: str | None, name: str) -> Expected:
    """Return what to expect of a circuit's samples."""
    return Expected(
        len(circuit.measured), order, circuit.registers, circuit.measured, circuit.bit_labels, name
    )
