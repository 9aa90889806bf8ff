"""The processor whose random circuits have the two-qubit gates of a given circuit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from qbrink.averages.chains import gate_matrix
from qbrink.averages.components import noise_of
from qbrink.circuits.circuit import Circuit, piece_of, two_qubit_gates, used_qubits
from qbrink.circuits.couplers import Pair, coupler
from qbrink.circuits.gates import Gate, as_gate
from qbrink.circuits.layered import layers_of
from qbrink.circuits.layout import Layout
from qbrink.circuits.noise import Noise
from qbrink.circuits.processor import Processor, with_layer_gates
from qbrink.formats.circuits.cycles import doubt_about
from qbrink.support.errors import InputError

Cycle = dict[Pair, Gate]

_ALIKE = 1e-3


def used_piece(circuit: Circuit) -> Circuit:
    """Return a circuit on only the qubits that it uses, or refuse one that has no average."""
    used = used_qubits(circuit)
    if hidden := sorted(set(used).difference(circuit.measured)):
        raise InputError(
            f"qubit {hidden[0]} has gates but is not measured. Averages need them all."
        )
    if not two_qubit_gates(circuit):
        raise InputError("the circuit has no two-qubit gate, so there is nothing to average")
    return piece_of(circuit, used)


def processor_with(qubits: int, cycles: Sequence[Cycle]) -> Processor:
    """Return the processor that has a layer for each of the cycles."""
    layout = Layout(qubits, [[*cycle] for cycle in cycles])
    # The sampler judges bottlenecks and scrambling by each coupler's one gate.
    typical = Processor(layout, coupler_gates=typical_gates(cycles, []))
    return with_layer_gates(typical, [[*cycle.values()] for cycle in cycles])


def cycles_of(circuit: Circuit) -> list[Cycle]:
    """Return each cycle's gate on each pair, with all that the circuit does to it in that cycle."""
    return [
        {pair: as_gate(matrix) for pair, matrix in cycle.items()}
        for cycle in layers_of(circuit).doubles
    ]


def noise_on(noise: Noise, circuit: Circuit) -> Noise:
    """Return the noise on the qubits and couplers that a circuit uses, renumbered."""
    if isinstance(noise.coupler_errors, Mapping):
        couplers = {coupler((a, b)) for a, b in circuit.targets.tolist()}
        kept = {pair: e for pair, e in noise.coupler_errors.items() if coupler(pair) in couplers}
        noise = replace(noise, coupler_errors=kept)
    renumbered = noise_of(noise, circuit.qubits, tuple(used_qubits(circuit)))
    return replace(renumbered, error_per_cycle=noise.error_per_cycle)


def reading_notes(circuit: Circuit, cycles: Sequence[Cycle]) -> list[str]:
    """Return what a user should know of how the cycles and gates were counted."""
    written, counted = int((circuit.targets[:, 1] >= 0).sum()), sum(map(len, cycles))
    doubts = [doubt_about(circuit.depth, circuit.cycle_doubt)] if circuit.cycle_doubt else []
    if written == counted:
        return doubts
    return [
        *doubts,
        f"Gates in a row on one pair count as one, with one coupler error: the circuit's {written} "
        f"two-qubit gates count as {counted}.",
    ]


def typical_gates(cycles: Sequence[Cycle], notes: list[str]) -> dict[Pair, Gate]:
    """Return for each coupler the gate that scrambles most like its mean one."""
    uses: dict[Pair, list[Gate]] = {}
    for cycle in cycles:
        for pair, gate in cycle.items():
            uses.setdefault(pair, []).append(gate)
    typical, furthest = {}, 0.0
    for pair, gates in uses.items():
        matrices = np.array([gate_matrix(gate, "haar") for gate in gates])
        distances = np.abs(matrices - matrices.mean(axis=0)).max(axis=(1, 2))
        typical[pair], furthest = gates[distances.argmin()], max(furthest, distances.max())
    if furthest > _ALIKE:
        notes.append(
            "A coupler's gate changes with time, so the transition is for its typical one."
        )
    return typical
