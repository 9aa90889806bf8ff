"""Sorting scored circuits into families, each of which has one full circuit at each depth."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from qbrink.benchmarks.rcs.recipe import ELIDED, FULL, PATCHED
from qbrink.benchmarks.rcs.shapes import Cycles, Pattern, Shape, as_cycles, patterns_of
from qbrink.circuits.connectivity import joined_sets
from qbrink.circuits.noise import PER_QUBIT_KINDS, Noise, noise_from_data
from qbrink.support.estimate import Estimate
from qbrink.support.json_data import Data, canonical_json

# With more patterns than this on the same qubits, each circuit is taken to have its own graph.
_MOST_PATTERNS = 4
_LEAST_CYCLES_TO_JOIN = 8


@dataclass(frozen=True)
class Member:
    """One circuit. `raw` is None if it is too large to score, and `full` has its full circuit."""

    label: str
    shape: Shape
    gate: str
    raw: Estimate | None
    shots: int
    full: Cycles = ()


@dataclass(frozen=True, eq=False)
class Family:
    """Circuits on the same qubits of one device.

    Attributes:
        source: What is known of the device.
        numbers: The circuits' own number for each qubit.
        pattern: That of the full circuit, or None if the graph differs between circuits.
        members: The circuits.
    """

    source: Data
    numbers: tuple[int, ...]
    pattern: Pattern | None
    members: list[Member]

    @property
    def qubits(self) -> int:
        """How many there are."""
        return len(self.numbers)

    @property
    def gate(self) -> str:
        """The usual two-qubit gate, as JSON text."""
        return Counter(each.gate for each in self.members).most_common(1)[0][0]

    @cached_property
    def by_kind(self) -> dict[str, list[Member]]:
        """The members that have a score."""
        kinds = defaultdict(list)
        for member in (each for each in self.members if each.raw):
            kinds[member.shape.kind].append(member)
        return dict(kinds)

    @cached_property
    def fulls(self) -> dict[int, Cycles]:
        """A full circuit at each depth that was run or planned, in ascending order."""
        found = {len(each.full): each.full for each in reversed(self.members)}
        if self.pattern and (planned := self.source["planned_depth"]):
            found[planned] = self.pattern.cycles(planned)
        return dict(sorted(found.items()))

    @property
    def headline_depth(self) -> int:
        """That of the deepest full circuit that is unscored or planned, or else the deepest."""
        sampled = [m.shape.depth for m in self.members if m.shape.kind == FULL and not m.raw]
        planned = self.source["planned_depth"] if self.pattern else None
        return max(sampled, default=0) or planned or max(self.fulls)

    @property
    def lacks_full_circuit(self) -> bool:
        """Whether it has patched circuits, and even its deepest full circuit ends in pieces."""
        full = self.fulls[max(self.fulls)]
        late = full[-max(_LEAST_CYCLES_TO_JOIN, len(full) // 2) :]
        pieces = joined_sets(self.qubits, (pair for cycle in late for pair in cycle))
        return PATCHED in self.by_kind and sum(len(piece) > 1 for piece in pieces) > 1

    @property
    def coordinates(self) -> list[list[float]] | None:
        """The row and column of each qubit, if the source has them."""
        listed = self.source["coordinates"]
        places = _places(self.numbers, len(listed)) if listed else None
        return [listed[place] for place in places] if places else None

    @cached_property
    def noise(self) -> Noise | None:
        """The source's errors on these qubits, if it has them for every gate of these circuits."""
        if not (data := self.source["errors"]):
            return None
        given = noise_from_data(data)
        lists = {
            kind: values
            for kind in PER_QUBIT_KINDS
            if isinstance(values := getattr(given, kind), Sequence)
        }
        if not (
            places := _places(self.numbers, min(map(len, lists.values()), default=self.qubits))
        ):
            return None
        own: Data = {kind: [values[place] for place in places] for kind, values in lists.items()}
        if not isinstance(errors := given.coupler_errors, Mapping):
            return replace(given, **own)
        circuits = {*self.fulls.values(), *(each.full for each in self.members)}
        circuits |= {each.shape.cycles for each in self.members}
        pairs = {pair for cycles in circuits for cycle in cycles for pair in cycle}
        if any((places[a], places[b]) not in errors for a, b in pairs):
            return None
        on_pairs = {(a, b): errors[places[a], places[b]] for a, b in sorted(pairs)}
        return replace(given, coupler_errors=on_pairs, **own) if any(on_pairs.values()) else None


def _places(numbers: Sequence[int], count: int) -> Sequence[int] | None:
    """Return where some qubits are in a list of `count`: in their order, or by their numbers."""
    if count == len(numbers):
        return range(count)
    return numbers if max(numbers) < count else None


def member_of(label: str, result: Data) -> Member:
    """Return the circuit that a scoring unit describes."""
    raw = Estimate(**result["raw"]) if result["raw"] else None
    shape = Shape.from_data(result["shape"])
    return Member(label, shape, canonical_json(result["gate"]), raw, result["shots"])


def families_of(
    source: Data, numbers: tuple[int, ...], members: Sequence[Member]
) -> Iterator[Family]:
    """Yield a family for each pattern, or one for all if nearly every circuit has its own."""
    patterns = patterns_of([each.shape for each in members], _known_layers(source, numbers))
    groups: dict[Pattern, list[Member]] = defaultdict(list)
    for member, pattern in zip(members, patterns, strict=True):
        shape, full = member.shape, pattern.cycles(member.shape.depth)
        if _is_elided(shape, full):
            shape = replace(shape, kind=ELIDED)
        groups[pattern].append(replace(member, shape=shape, full=full))
    at_one_depth = sum(len({each.shape.depth for each in own}) == 1 for own in groups.values())
    if len(groups) > _MOST_PATTERNS or (len(groups) > 1 and 2 * at_one_depth > len(groups)):
        yield Family(source, numbers, None, [each for own in groups.values() for each in own])
    else:
        yield from (Family(source, numbers, pattern, own) for pattern, own in groups.items())


def _is_elided(shape: Shape, full: Cycles) -> bool:
    """An elided circuit may still be in pieces, but it uses a coupler that it lacks elsewhere."""
    lacking = {p for own, all_ in zip(shape.cycles, full, strict=True) for p in {*all_} - {*own}}
    if shape.kind == PATCHED:
        return any(pair in lacking for cycle in shape.cycles for pair in cycle)
    return shape.kind == FULL and bool(lacking)


def _known_layers(source: Data, numbers: tuple[int, ...]) -> Cycles | None:
    if not (layers := source["layers"]):
        return None
    highest = max(qubit for layer in layers for pair in layer for qubit in pair)
    if not (places := _places(numbers, max(highest + 1, len(numbers)))):
        return None
    number = {place: own for own, place in enumerate(places)}
    return as_cycles(
        [(number[a], number[b]) for a, b in layer if {a, b} <= number.keys()] for layer in layers
    )
