"""Qiskit targets for a few qubits: part of a backend, or an imagined device."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import rustworkx
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import QubitProperties
from qiskit.transpiler import InstructionProperties, Target

from qbrink.circuits.couplers import Pair, coupler, qubit_pair
from qbrink.circuits.layout import MOST_QUBITS, Layout
from qbrink.devices.calibration.model import ENTANGLERS, calibration_of
from qbrink.devices.names import load_layout
from qbrink.support.checks import items_of
from qbrink.support.errors import InputError, unknown

COUPLINGS = ("full", "linear", "rectangular")
DEFAULT_GATES = ("u", "cx")

_ONE_QUBIT_NAMES = ("rz", "sx", "x", "u1", "u2", "u3", "u", "r", "rx", "ry", "measure")
# One-qubit gates have this share of the two-qubit gates' depolarizing parameter, as in the papers.
_ONE_QUBIT_SHARE = 0.1

Readout = list[tuple[float, float]]
"""For each qubit, the chance that a 0 is read as 1, and that a 1 is read as 0."""


def part_of(backend: Any, physical: Sequence[int]) -> tuple[Target, Readout]:
    """Return the working gates on some of a backend's qubits, renumbered in that order."""
    whole, calibration = backend.target, calibration_of(backend)
    number = {qubit: place for place, qubit in enumerate(physical)}
    # Aer needs both times, and a T2 within its physical limit.
    times = [calibration.qubits[qubit] for qubit in physical]
    coherence = [QubitProperties(each.t1, min(each.t2, 2 * each.t1), None) for each in times]
    target = Target(num_qubits=len(physical), dt=whole.dt, qubit_properties=coherence)
    for name in sorted(set(whole.operation_names) & {*_ONE_QUBIT_NAMES, *ENTANGLERS}):
        working = {
            (*map(number.__getitem__, qubits),): InstructionProperties(
                each.duration, each.error or 0
            )
            for qubits, each in whole[name].items()
            if qubits and each and set(qubits) <= number.keys() and (each.error or 0) < 1
            if len(qubits) == 1 or coupler(qubits) in calibration.couplers
        }
        if working:
            target.add_instruction(whole.operation_from_name(name), working, name)
    reported = getattr(backend, "properties", lambda: None)()
    readout = []
    for qubit, each in zip(physical, times, strict=True):
        listed = reported.qubit_property(qubit) if reported else {}
        keys = "prob_meas1_prep0", "prob_meas0_prep1"
        up, down = (listed.get(key, [each.readout_error])[0] for key in keys)
        readout.append((float(up), float(down)))
    return target, readout


def imagined(qubits: int, coupling: Any, gates: Any, two_qubit_error: float) -> Target:
    """Return a device on which every gate depolarizes alike."""
    known = get_standard_gate_name_mapping()
    known = {name: gate for name, gate in known.items() if gate.num_qubits in (1, 2)}
    names = [str(name).strip().lower() for name in items_of(gates, "gates")]
    for name in set(names) - known.keys():
        raise unknown("gate", name, known)
    if {known[name].num_qubits for name in names} != {1, 2}:
        raise InputError("gates must name one-qubit gates and a two-qubit gate, as u and cx")
    pairs, target = couplers_of(coupling, qubits), Target(num_qubits=qubits)
    singles = [(qubit,) for qubit in range(qubits)]
    for name in dict.fromkeys([*names, "measure"]):
        is_double = known[name].num_qubits == 2
        error = 0.75 * two_qubit_error if is_double else 0.5 * _ONE_QUBIT_SHARE * two_qubit_error
        places = [*pairs, *(pair[::-1] for pair in pairs)] if is_double else singles
        each = InstructionProperties(error=error * (name != "measure"))
        target.add_instruction(known[name], dict.fromkeys(places, each))
    return target


def couplers_of(coupling: Any, qubits: int) -> list[Pair]:
    """Return a coupling map on so many qubits. Of a larger one, it is the part around qubit 0."""
    name = coupling.strip().lower() if isinstance(coupling, str) else None
    if name == "full":
        return [*combinations(range(qubits), 2)]
    if name in COUPLINGS:
        rows = 1 if name == "linear" else math.isqrt(qubits)
        down = [(q, q + 1) for q in range(qubits - 1) if (q + 1) % rows]
        return sorted(down + [(q, q + rows) for q in range(qubits - rows)])
    if name is not None or isinstance(coupling, Layout):
        pairs = [*(coupling if name is None else load_layout(coupling)).couplers]
    else:
        pairs = [qubit_pair(pair, MOST_QUBITS) for pair in items_of(coupling, "coupling")]
    graph: rustworkx.PyGraph[Any, Any] = rustworkx.PyGraph()
    graph.add_node(None)
    graph.extend_from_edge_list(pairs)
    reached = [qubit for layer in rustworkx.bfs_layers(graph, [0]) for qubit in sorted(layer)]
    if len(reached) < qubits:
        raise InputError(f"the coupling map joins {len(reached)} qubits to qubit 0, not {qubits}")
    number = {qubit: place for place, qubit in enumerate(sorted(reached[:qubits]))}
    return sorted({coupler((number[a], number[b])) for a, b in pairs if {a, b} <= number.keys()})
