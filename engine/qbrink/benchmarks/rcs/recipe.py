"""All that decides an experiment's circuits. Manifests, campaign files and journals hold it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from pydantic import Field, model_validator

from qbrink.circuits.circuit import MOST_GATES
from qbrink.circuits.couplers import Pair
from qbrink.circuits.layout import Layout
from qbrink.circuits.processor import Processor
from qbrink.support.errors import InputError, unknown
from qbrink.support.limits import MOST_SHOTS
from qbrink.support.parameters import OneOrMore, Spec, Word

FULL, PATCHED, ELIDED, MIRROR, CLIFFORD = KINDS = (
    "full",
    "patched",
    "elided",
    "mirror",
    "clifford",
)
VERSION = 1
"""That of the rules that turn a recipe into circuits. Later versions must keep these too."""

MOST_DEPTH, MOST_INSTANCES = 1000, 1000


def kind_name(kind: str) -> str:
    """Return a kind of circuit as a sentence has it."""
    return kind.capitalize() if kind == CLIFFORD else kind


def method_of(kind: str) -> str:
    """Return the method that results name. Elided circuits count as patched ones there."""
    return PATCHED if kind == ELIDED else kind


class Group(Spec):
    """Circuits of one kind and depth. An elided one has all gates in its last `joined_cycles`."""

    kind: Word
    depth: int = Field(ge=1, le=MOST_DEPTH)
    circuits: int = Field(ge=2, le=MOST_INSTANCES)
    shots: int = Field(ge=2, le=MOST_SHOTS)
    joined_cycles: int = Field(0, ge=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kind not in KINDS:
            raise unknown("kind of circuit", self.kind, KINDS)
        if self.kind == MIRROR and self.depth % 2:
            raise InputError("a mirror's depth counts both halves, so it must be even")
        if (self.kind == ELIDED) != (0 < self.joined_cycles < self.depth):
            raise InputError("elided circuits, and no others, need joined_cycles below their depth")
        return self


@dataclass(frozen=True)
class Instance:
    """One circuit of a group, counted from 0."""

    group: Group
    number: int

    @property
    def name(self) -> str:
        """It names the circuit's files, and seeds its gates."""
        return f"{self.group.kind}_d{self.group.depth:03}_{self.number:02}"


class Recipe(Spec):
    """An experiment on qubits numbered from 0, whose numbers on the device are `device_qubits`."""

    version: int = VERSION
    seed: int = Field(0, ge=0)
    device_qubits: list[int]
    gate: Word
    coupler_gates: dict[str, Word] = Field(default_factory=dict)
    layers: list[list[list[int]]]
    partitions: list[list[list[int]]] = Field(default_factory=list)
    groups: OneOrMore[Group]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.version != VERSION:
            raise InputError(f"version {self.version} of a recipe is not known. Upgrade qbrink.")
        if (
            self.device_qubits != sorted({*self.device_qubits})
            or min(self.device_qubits or [0]) < 0
        ):
            raise InputError("device_qubits must be different qubits, in ascending order")
        gates = (self.processor.gate, *self.processor.coupler_gates.values())
        if any(gate.unitary is None for gate in gates):
            raise InputError('an experiment needs a fixed two-qubit gate, not "haar"')
        for partition in self.partitions:
            if sorted(qubit for patch in partition for qubit in patch) != [*range(self.qubits)]:
                raise InputError("each partition must hold every qubit once")
        if not self.partitions and any(each.kind in (PATCHED, ELIDED) for each in self.groups):
            raise InputError("patched and elided circuits need partitions")
        (kind, depth), times = Counter((g.kind, g.depth) for g in self.groups).most_common(1)[0]
        if times > 1:
            raise InputError(f"two groups have {kind} circuits of {depth} cycles. Remove one.")
        if 2 * self.qubits * max(each.depth for each in self.groups) > MOST_GATES:
            raise InputError(f"a circuit would have over {MOST_GATES:,} gates")
        return self

    @property
    def qubits(self) -> int:
        """How many there are."""
        return len(self.device_qubits)

    @cached_property
    def processor(self) -> Processor:
        """The layout and gates of the full circuit."""
        others = {_pair(name): gate for name, gate in self.coupler_gates.items()}
        return Processor(Layout(self.qubits, self.layers), self.gate, coupler_gates=others)

    def instances(self) -> Iterator[Instance]:
        """Yield every circuit."""
        return (Instance(group, n) for group in self.groups for n in range(group.circuits))

    def instance_named(self, name: str) -> Instance:
        """Return one of its circuits."""
        return next(instance for instance in self.instances() if instance.name == name)

    def partition_of(self, instance: Instance) -> list[list[int]]:
        """Return the patches of a circuit. Elided circuits all have the first partition."""
        if instance.group.kind == PATCHED:
            return self.partitions[instance.number % len(self.partitions)]
        return self.partitions[0] if instance.group.kind == ELIDED else [[*range(self.qubits)]]

    def pairs_of(self, instance: Instance) -> list[list[Pair]]:
        """Return the pairs that have a gate in each cycle of a circuit."""
        group, layout = instance.group, self.processor.layout
        if group.kind == MIRROR:
            forward = [[*layout.layer(cycle)] for cycle in range(group.depth // 2)]
            return forward + forward[::-1]
        patch_of = {q: k for k, patch in enumerate(self.partition_of(instance)) for q in patch}
        first_joined = group.depth - group.joined_cycles
        return [
            [(a, b) for a, b in layout.layer(c) if patch_of[a] == patch_of[b] or c >= first_joined]
            for c in range(group.depth)
        ]


def _pair(name: str) -> Pair:
    first, _, second = name.partition("-")
    if not (first.isdecimal() and second.isdecimal()):
        raise InputError(f'a key of coupler_gates is two qubits, as in "0-1", not {name!r}')
    return int(first), int(second)
