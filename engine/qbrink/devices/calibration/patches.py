"""The best connected patch of a device, up to all of it that works."""

import heapq
import math
import statistics
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import rustworkx

from qbrink.circuits.couplers import Pair, coupler
from qbrink.circuits.layout import Layout
from qbrink.circuits.noise import Noise
from qbrink.circuits.processor import Processor
from qbrink.devices.calibration.model import Calibration
from qbrink.support.errors import InputError

_BEAM_WIDTH = 1000
# Patches are ranked by the fidelity of a circuit this deep, in which each coupler has a gate every
# third cycle, as on a heavy-hex lattice.
_CYCLES = 24
_GATES_PER_COUPLER = _CYCLES // 3


@dataclass(frozen=True)
class Patch:
    """A connected set of a device's qubits, renumbered from 0. `best_patch` makes one.

    Attributes:
        processor: The patch's working couplers, in as few layers as possible, with their native
            gates.
        noise: The error rates that the device's calibration gives for the patch.
        physical_qubits: The device's own number for each qubit of the patch.
        left_out_qubits: If the patch is all of the device that can be used, the device's numbers of
            its other qubits, which are broken or cut off. It is empty for a smaller patch.
        broken_couplers: The couplers between the patch's qubits that do not work, by the device's
            numbers.
        coordinates: The row and column of each qubit on an IBM chip, where they are known.
    """

    processor: Processor
    noise: Noise
    physical_qubits: tuple[int, ...]
    left_out_qubits: tuple[int, ...] = ()
    broken_couplers: tuple[Pair, ...] = ()
    coordinates: tuple[tuple[float, float], ...] | None = field(
        default=None, compare=False, repr=False
    )


def patch_of(
    calibration: Calibration, name: str, qubits: int | None, layout: Layout | None = None
) -> Patch:
    """Return the best patch of the device with this name. A `layout` gives its layers."""
    if not calibration.couplers:
        broken = len(calibration.broken_couplers)
        cause = f"all {broken} are broken, or lack an error of their own or of their qubits"
        raise InputError(
            f"{name} has no working coupler: {cause if broken else 'it lists none'}. Choose "
            "another backend."
        )
    groups = rustworkx.connected_components(_graph(sorted(calibration.couplers)))
    largest = max(map(len, groups))
    size = qubits or largest
    if size > largest:
        raise InputError(
            f"{name} has at most {largest} qubits joined by working couplers, not "
            f"{size}. Ask for fewer, or choose another backend."
        )
    chosen = _search(calibration, [group for group in groups if len(group) >= size], size)
    patch = patch_on(calibration, chosen, layout)
    if size < largest:
        return patch
    others = set(range(calibration.all_qubits)) - set(chosen)
    return replace(patch, left_out_qubits=tuple(sorted(others)))


def _search(calibration: Calibration, groups: Sequence[set[int]], size: int) -> tuple[int, ...]:
    """Grow patches a qubit at a time, inside connected `groups` of at least that size."""
    if [len(group) for group in groups] == [size]:
        return tuple(sorted(groups[0]))
    qubit_cost = {
        number: -_CYCLES * math.log1p(-qubit.gate_error) - math.log1p(-qubit.readout_error)
        for number, qubit in calibration.qubits.items()
    }
    # A patch is a mask. The lowest qubit has the highest bit, so that it wins a tie.
    last = max(qubit_cost)
    bit = {qubit: 1 << last - qubit for qubit in qubit_cost}
    own_cost = {bit[qubit]: cost for qubit, cost in qubit_cost.items()}
    joins: dict[int, dict[int, float]] = {each: {} for each in own_cost}
    for (a, b), gate in calibration.couplers.items():
        joins[bit[a]][bit[b]] = joins[bit[b]][bit[a]] = -_GATES_PER_COUPLER * math.log1p(
            -gate.error
        )
    around = {each: sum(others) for each, others in joins.items()}

    def rank(patch: int) -> tuple[float, int, int]:
        # The mean coupler counts, not their sum, or a patch would be punished for having loops.
        # Where the errors are even, the most compact patch wins.
        on_qubits, on_couplers, couplers, _ = beam[patch]
        errors = on_qubits + (patch.bit_count() - 1) * on_couplers / (couplers or 1)
        return round(errors, 12), -couplers, -patch

    starts = (bit[qubit] for group in groups for qubit in group)
    beam = {each: (own_cost[each], 0.0, 0, around[each]) for each in starts}
    for _ in range(size - 1):
        grown = {}
        for patch in heapq.nsmallest(_BEAM_WIDTH, beam, key=rank):
            on_qubits, on_couplers, couplers, touched = beam[patch]
            border = touched & ~patch
            while added := border & -border:
                border ^= added
                new = [join for other, join in joins[added].items() if other & patch]
                grown[patch | added] = (
                    on_qubits + own_cost[added],
                    on_couplers + sum(new),
                    couplers + len(new),
                    touched | around[added],
                )
        beam = grown
    best = min(beam, key=rank)
    return tuple(qubit for qubit in sorted(bit) if bit[qubit] & best)


def _graph(pairs: Sequence[Pair]) -> "rustworkx.PyGraph[Any, Any]":
    graph: rustworkx.PyGraph[Any, Any] = rustworkx.PyGraph()
    graph.extend_from_edge_list(list(pairs))
    return graph


def _layers(pairs: Sequence[Pair]) -> list[list[Pair]]:
    graph = _graph(pairs)
    if rustworkx.is_bipartite(graph):
        colours = rustworkx.graph_bipartite_edge_color(graph)
    else:
        colours = rustworkx.graph_misra_gries_edge_color(graph)
    used = set(colours.values())
    return sorted([pair for i, pair in enumerate(pairs) if colours[i] == colour] for colour in used)


def processor_of(qubits: int, gates: Mapping[Pair, str], layout: Layout | None = None) -> Processor:
    """Return couplers with their native gates, in a layout or in as few layers as possible."""
    usual_gate = Counter(gates.values()).most_common(1)[0][0]
    other_gates = {pair: gate for pair, gate in gates.items() if gate != usual_gate}
    layout = layout or Layout(qubits, _layers(sorted(gates)))
    return Processor(layout, usual_gate, coupler_gates=other_gates)


def _part_of(layout: Layout, number: Mapping[int, int], working: Collection[Pair]) -> Layout:
    layers = [
        [(number[a], number[b]) for a, b in layer if {a, b} <= number.keys()]
        for layer in layout.layers
    ]
    places = layout.coordinates and [layout.coordinates[qubit] for qubit in number]
    return Layout(
        len(number), [[p for p in each if coupler(p) in working] for each in layers], places
    )


def patch_on(
    calibration: Calibration, physical: tuple[int, ...], layout: Layout | None = None
) -> Patch:
    """Return some working qubits, numbered in the order given."""
    number = {qubit: index for index, qubit in enumerate(physical)}
    couplers = {
        coupler((number[a], number[b])): gate
        for (a, b), gate in calibration.couplers.items()
        if a in number and b in number
    }
    gates = {pair: gate.gate for pair, gate in couplers.items()}
    processor = processor_of(len(physical), gates, layout and _part_of(layout, number, gates))
    layer_seconds = statistics.mean(
        max(couplers[coupler(pair)].seconds for pair in layer)
        for layer in processor.layout.layers
        if layer
    )
    qubits = [calibration.qubits[qubit] for qubit in physical]
    noise = Noise(
        qubit_errors=[qubit.gate_error for qubit in qubits],
        # Rounded, since the last digit of exp varies between machines and would change unit ids.
        idle_errors=[round(qubit.idle_error(layer_seconds), 10) for qubit in qubits],
        coupler_errors={pair: gate.error for pair, gate in couplers.items()},
        readout_errors=[qubit.readout_error for qubit in qubits],
    )
    broken = tuple((a, b) for a, b in calibration.broken_couplers if a in number and b in number)
    return Patch(processor, noise, physical, broken_couplers=broken)
