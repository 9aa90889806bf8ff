"""Grouping a source's gates into cycles, from its barriers, its moments and its structure."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

from qbrink.formats.circuits.runs import MOST_PARTS, Runs
from qbrink.formats.circuits.written_gates import Barriers, WrittenGates
from qbrink.support.errors import InputError
from qbrink.support.wording import counted, joined

_REMEDY = "If that is wrong, give the depth, or put a barrier after each cycle."
_LEAST_TURN = 1e-6


@dataclass(frozen=True)
class Cycles:
    """The depth, each gate's stage as a `Circuit` holds it, and the doubt about them, if any.

    `depth_by_barriers` is another depth, if barriers set apart cycles with no two-qubit gate.
    """

    depth: int
    stages: list[int]
    doubt: str = ""
    depth_by_barriers: int | None = None


def find_cycles(gates: WrittenGates, depth: int | None) -> Cycles:
    """Return the likeliest cycles, or the likeliest of those that have this depth."""
    runs = Runs(gates := _with_true_origins(gates))
    whole_runs = runs.with_parts(None)
    if gates.barriers_are_complete:
        likeliest = _schedule(gates, whole_runs)
    else:
        likeliest = _inferred(gates, runs)
    by_barriers = _with_fenced_empty_cycles(gates, likeliest)
    if depth is None:
        return replace(likeliest, depth_by_barriers=by_barriers.depth if by_barriers else None)
    if depth == likeliest.depth:
        return replace(likeliest, doubt="")
    if by_barriers and depth == by_barriers.depth:
        return by_barriers
    possible = {likeliest.depth}
    spellings = dict.fromkeys([whole_runs, *map(runs.with_parts, range(1, MOST_PARTS + 1))])
    for continuing in spellings:
        for reading in (*_in_rounds(gates, continuing), _schedule(gates, continuing)):
            if reading.depth == depth:
                return reading
            possible.add(reading.depth)
    with_empty = _with_empty_cycles(gates, runs.likeliest(is_fenced=False).continuing)
    if with_empty and with_empty.depth == depth:
        return with_empty
    unfenced = _schedule(replace(gates, barriers={}), whole_runs)
    if unfenced.depth == depth:
        return unfenced
    if depth < likeliest.depth:
        raise InputError(
            f"the depth given is {depth}, but the gates can only be grouped into "
            f"{joined(sorted({*possible, unfenced.depth}))} cycles. A cycle has at most one "
            "two-qubit gate on each qubit."
        )
    doubt = (
        "the gates fill fewer cycles than the depth given, so the last cycles were taken to have "
        "no two-qubit gate. Barriers would tell which gate is in which cycle."
    )
    return Cycles(depth, likeliest.stages, doubt)


def doubt_about(depth: int, doubt: str) -> str:
    """Return a circuit's doubt about its cycles as a sentence that stands alone."""
    return f"The circuit was read as {counted(depth, 'cycle')}: {doubt}"


def _with_true_origins(gates: WrittenGates) -> WrittenGates:
    """Forget the origins that are no single two-qubit gate, such as whole subcircuits."""
    doubles = defaultdict(list)
    for number, origin in gates.origins.items():
        if gates.targets[number][1] >= 0:
            doubles[origin].append(frozenset(gates.targets[number]))
    kept = {o for o, pairs in doubles.items() if len(pairs) <= MOST_PARTS and len({*pairs}) == 1}
    is_whole = gates.gates_are_whole and len(kept) == len(doubles)
    origins = {number: origin for number, origin in gates.origins.items() if origin in kept}
    return replace(gates, origins=origins, gates_are_whole=is_whole)


def _inferred(gates: WrittenGates, runs: Runs) -> Cycles:
    is_fenced = _is_fenced(gates)
    spelling = runs.likeliest(is_fenced)
    earliest = _schedule(gates, spelling.continuing)
    in_rounds = [] if is_fenced else [*_in_rounds(gates, spelling.continuing)]
    taken, doubt = (*in_rounds, earliest)[0], spelling.doubt
    others = [each.depth for each in in_rounds] or [len(_busy_moments(gates, spelling.continuing))]
    if not doubt and taken.depth != earliest.depth:
        doubt = (
            "each round of one-qubit gates was taken to begin a cycle, but the two-qubit gates "
            "would also fit in fewer"
        )
    elif not doubt and any(depth > taken.depth for depth in others):
        doubt = (
            "each two-qubit gate was put in the earliest cycle that it fits, but the order in "
            "which they are written suggests more cycles"
        )
    elif not (doubt or is_fenced) and (longer := _with_empty_cycles(gates, spelling.continuing)):
        doubt = (
            "rounds of one-qubit gates with no two-qubit gate after them were not counted, but "
            f"with them there would be {longer.depth} cycles"
        )
    return replace(taken, doubt=doubt and f"{doubt}. {_REMEDY}")


def _is_fenced(gates: WrittenGates) -> bool:
    """Tell whether two or more barriers part the two-qubit gates, and leave a qubit one partner."""
    partner: dict[int, int] = {}
    fences, is_pending = 0, False
    for number, (a, b) in enumerate(gates.targets):
        for qubits in gates.barriers.get(number, ()):
            for qubit in qubits:
                is_pending |= partner.pop(qubit, None) is not None
        if b >= 0:
            if partner.setdefault(a, b) != b or partner.setdefault(b, a) != a:
                return False
            fences, is_pending = fences + is_pending, False
    return fences >= 2


def _in_rounds(gates: WrittenGates, continuing: frozenset[int]) -> Iterator[Cycles]:
    """Yield the readings in which a round of one-qubit gates begins each cycle, the best first."""
    inside = _inside_gates(gates, continuing)
    by_clock = None
    for clock in _clocks(gates, continuing, inside):
        rank = {time: cycle for cycle, time in enumerate(sorted({*clock.values()}))}
        cycle_of = {number: rank[time] for number, time in clock.items()}
        reading = _schedule(gates, continuing, not_before=cycle_of)
        if all(reading.stages[number] // 2 == cycle for number, cycle in cycle_of.items()):
            by_clock = reading
            break
    by_order = _by_written_order(gates, continuing, inside)
    # Where they agree, the written order also keeps an idle qubit's gates in their own cycles.
    if by_clock and not (by_order and by_order.depth == by_clock.depth):
        yield by_clock
    if by_order:
        yield by_order


def _with_empty_cycles(gates: WrittenGates, continuing: frozenset[int]) -> Cycles | None:
    """Return the reading in which some cycles have no two-qubit gate, if the rounds show them.

    A pattern of layers for a large grid leaves such cycles on a line or on a small grid.
    """
    inside = _inside_gates(gates, continuing)
    clock = _one_qubit_clock(gates, inside, partial(_tilts, gates))
    if len(times := sorted({*clock.values()})) < 2:
        return None
    qubit = gates.targets[next(iter(clock))][0]
    own = (n for n, pair in enumerate(gates.targets) if pair == (qubit, -1) and n not in inside)
    end = sum(_tilts(gates, number) for number in own)
    gaps = [later - earlier for earlier, later in pairwise(times)]
    length = min(gaps)
    if 0 < times[0] < length:
        length = times[0]
    layers = defaultdict(set)
    for number, time in clock.items():
        layers[time].add(frozenset(gates.targets[number]))
    if len(gaps) % 2 and [*map(layers.get, times)] == [*map(layers.get, reversed(times))]:
        gaps[len(gaps) // 2] = length  # The middle of a mirror has several rounds.
    # One more round at either end is usual, to prepare a state or to change the basis.
    is_even = max(gaps) == length and max(times[0], end - times[-1]) <= 2 * length
    if is_even or not times[0] or any(time % length for time in (*times, end)):
        return None
    reading = _schedule(gates, continuing, {n: time // length - 1 for n, time in clock.items()})
    return replace(reading, depth=max(reading.depth, end // length - 1))


def _with_fenced_empty_cycles(gates: WrittenGates, reading: Cycles) -> Cycles | None:
    """Return the reading in which a fenced round of one-qubit gates alone is a cycle too.

    Patching leaves such cycles wherever it cuts all the couplers of a layer.
    """
    active = {qubit for pair in gates.targets for qubit in pair} - {-1}
    fences = [n for n, sets in gates.barriers.items() if any(active <= {*each} for each in sets)]
    cycles, layers = [], list[set[frozenset[int]]]()
    for start, stop in pairwise([0, *sorted(fences), len(gates.targets)] if fences else ()):
        block = gates.targets[start:stop]
        if {a for a, b in block if b < 0} == active or not layers:
            layers.append(set())
        pairs = {frozenset(pair) for pair in block if pair[1] >= 0}
        layers[-1] |= pairs
        cycles += [len(layers) - 1] * len(block)
    busy = [cycle for cycle, pairs in enumerate(layers) if pairs]
    used = [layers[cycle] for cycle in busy]
    # The middle of a mirror has several rounds too, and so may either end of any circuit.
    if not busy or len(busy) != reading.depth or busy[-1] - busy[0] < len(busy):
        return None
    if used == used[::-1] and sum(later > earlier + 1 for earlier, later in pairwise(busy)) == 1:
        return None
    stages = [2 * cycle + stage % 2 for cycle, stage in zip(cycles, reading.stages, strict=True)]
    for number, stage in enumerate(reading.stages):
        # A one-qubit gate after its block's two-qubit gate opens the next cycle.
        if stage % 2 == 0 and cycles[number] in busy and stage // 2 > busy.index(cycles[number]):
            stages[number] += 2
    return Cycles(max(len(layers) - 1, busy[-1] + 1), stages)


def _tilts(gates: WrittenGates, number: int) -> bool:
    """Tell whether a one-qubit gate is more than a Z rotation."""
    return bool(abs(gates.matrices[number][0, 1]) > _LEAST_TURN)


def _inside_gates(gates: WrittenGates, continuing: frozenset[int]) -> set[int]:
    """Return the gates that are later parts of a two-qubit gate, or one-qubit parts of one."""
    inside = {n for n in gates.origins if gates.targets[n][1] < 0} | continuing
    singles: dict[int, list[int]] = defaultdict(list)
    for number, (a, b) in enumerate(gates.targets if continuing else ()):
        if b < 0:
            singles[a].append(number)
        else:
            between = singles.pop(a, []) + singles.pop(b, [])
            inside.update(between if number in continuing else ())
    return inside


def _busy_moments(gates: WrittenGates, continuing: frozenset[int]) -> set[int]:
    return {t for n, t in gates.moments.items() if gates.targets[n][1] >= 0 and n not in continuing}


def _clocks(
    gates: WrittenGates, continuing: frozenset[int], inside: set[int]
) -> Iterator[Mapping[int, int]]:
    """Yield ways to tell the time of each two-qubit gate that do not rest on the written order."""
    counted_gates: list[Callable[[int], bool]] = [
        lambda _: True,
        # Z rotations often come with a two-qubit gate, as corrections of its phases.
        partial(_tilts, gates),
    ]
    for counts in counted_gates:
        if clock := _one_qubit_clock(gates, inside, counts):
            yield clock
    busy = _busy_moments(gates, continuing)
    singles = {t for n, t in gates.moments.items() if gates.targets[n][1] < 0 and n not in inside}
    if busy and not busy & singles:
        yield {n: t for n, t in gates.moments.items() if t in busy and n not in inside}


def _one_qubit_clock(
    gates: WrittenGates, inside: set[int], counts: Callable[[int], bool]
) -> dict[int, int]:
    """Return how many one-qubit gates precede each two-qubit gate, if all qubits keep in step."""
    ticks, clock, paired = [0] * gates.qubits, {}, set[int]()
    for number, (a, b) in enumerate(gates.targets):
        if number in inside:
            continue
        if b < 0:
            ticks[a] += counts(number)
        elif ticks[a] != ticks[b]:
            return {}
        else:
            clock[number] = ticks[a]
            paired.update((a, b))
    return clock if len({ticks[qubit] for qubit in paired}) == 1 else {}


def _by_written_order(
    gates: WrittenGates, continuing: frozenset[int], inside: set[int]
) -> Cycles | None:
    """End a cycle wherever every qubit gets a one-qubit gate before the next two-qubit gate."""
    active = {qubit for pair in gates.targets for qubit in pair} - {-1}
    ends, seen, first = [], set(), None
    for number, (a, b) in enumerate(gates.targets):
        if number in inside:
            continue
        if b < 0:
            seen.add(a)
            continue
        first = number if first is None else first
        if len(seen) == len(active):
            ends.append(number)
        seen = set()
    if not ends:
        return None
    barriers: Barriers = gates.barriers | {number: [range(gates.qubits)] for number in ends}
    reading = _schedule(replace(gates, barriers=barriers), continuing)
    # In an order that a transpiler chose, rounds turn up by accident, but not before every cycle.
    is_regular = ends[0] == first and reading.depth == len(ends)
    return reading if is_regular or reading.depth == _schedule(gates, continuing).depth else None


def _schedule(
    gates: WrittenGates, continuing: frozenset[int], not_before: Mapping[int, int] | None = None
) -> Cycles:
    """Put each two-qubit gate in the earliest cycle that the gates and barriers before it allow."""
    free_from, last_stage = [0] * gates.qubits, [0] * gates.qubits
    singles: list[list[int]] = [[] for _ in range(gates.qubits)]
    stages: list[int] = []
    for number, (a, b) in enumerate(gates.targets):
        for qubits in gates.barriers.get(number, ()):
            cycle = max((free_from[qubit] for qubit in qubits), default=0)
            for qubit in qubits:
                free_from[qubit] = cycle
        if b < 0:
            singles[a].append(number)
            stages.append(2 * free_from[a])
            continue
        if number in continuing:
            for single in singles[a] + singles[b]:
                stages[single] = last_stage[a]
        else:
            cycle = max(free_from[a], free_from[b], not_before[number] if not_before else 0)
            free_from[a] = free_from[b] = cycle + 1
            last_stage[a] = last_stage[b] = 2 * cycle + 1
        singles[a], singles[b] = [], []
        stages.append(last_stage[a])
    return Cycles(max(free_from), stages)
