"""What to expect of one circuit, from the average over its one-qubit gates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qbrink.averages.average import average_xeb
from qbrink.averages.chains import gate_matrix
from qbrink.averages.components import noise_of
from qbrink.averages.monte_carlo.pooling import BUDGET_SECONDS
from qbrink.averages.spectral.asymptote import Asymptote
from qbrink.averages.transition.critical_noise import Transition, find_transition
from qbrink.circuits.circuit import Circuit, piece_of, used_qubits
from qbrink.circuits.couplers import Pair, coupler
from qbrink.circuits.gates import Gate, Matrix, as_gate
from qbrink.circuits.layout import Layout
from qbrink.circuits.noise import Noise, PlacedNoise
from qbrink.circuits.noisy_circuit import with_noise
from qbrink.circuits.processor import Processor, with_layer_gates
from qbrink.circuits.ramp import Ramp
from qbrink.formats.circuits.cycles import doubt_about
from qbrink.formats.circuits.reading import read_circuit
from qbrink.support.checks import instance_of
from qbrink.support.errors import InputError, RunError

_Cycle = dict[Pair, Gate]

# A search takes dozens of averages, so beyond 25 qubits it is quicker not to be exact.
_SEARCH_BYTES = 500 << 20
_CROSSING_TOLERANCE = 0.02
_MOST_PERIOD = 64
_ALIKE = 1e-3


@dataclass(frozen=True)
class Prediction:
    """Averages over all circuits with the same two-qubit gates, and Haar gates between them.

    Attributes:
        qubits: How many the circuit uses.
        depth: Its number of cycles.
        xeb: Linear XEB.
        xeb_stderr: As in `AverageXeb`.
        fidelity: The overlap with the ideal state, before readout.
        fidelity_stderr: As in `AverageXeb`.
        digital_fidelity: The chance of no error, readout included.
        error_per_cycle: K, from all gate and qubit errors.
        method: The one that gave the averages.
        phase: "weak" noise, in which XEB decays as the fidelity does, "strong", "near" the
            transition if K is within its interval, or "unknown".
        transition: That of the circuit's layers when they are repeated without end, if it was
            found.
        notes: How the circuit was read, and why the phase is unknown if it is.
    """

    qubits: int
    depth: int
    xeb: float
    xeb_stderr: float
    fidelity: float
    fidelity_stderr: float
    digital_fidelity: float
    error_per_cycle: float
    method: str
    phase: str
    transition: Transition | None
    notes: tuple[str, ...]


def predict_xeb(
    circuit: Any,
    noise: Noise,
    *,
    phase: bool = True,
    method: str = "auto",
    seed: int = 0,
    budget_seconds: float = BUDGET_SECONDS,
    threads: int | None = None,
) -> Prediction:
    """Return the average XEB and the noise phase for a circuit's own layout and gates.

    Args:
        circuit: As for `read_circuit`.
        noise: The errors, by the circuit's numbering of the qubits.
        phase: Whether to find the critical noise of deep circuits, which takes some seconds.
        method: As for `average_xeb`.
        seed: As for `average_xeb`.
        budget_seconds: As for `average_xeb`.
        threads: As for `average_xeb`.

    Returns:
        The mean XEB and fidelity of circuits like this one, and their noise phase.

    >>> from qbrink import Processor, load_layout, random_circuit
    >>> circuit = random_circuit(Processor(load_layout("chain-12-link-8")), 24)
    >>> [predict_xeb(circuit, Noise(error_per_cycle=k)).phase for k in (0.1, 0.6)]
    ['weak', 'strong']
    """
    instance_of(Noise, noise, "Noise(qubit_errors=0.001, coupler_errors=0.006)")
    whole = read_circuit(circuit)
    with_noise(whole, noise)  # Its messages count the qubits as the circuit does.
    used = used_qubits(whole)
    if hidden := sorted(set(used).difference(whole.measured)):
        raise InputError(
            f"qubit {hidden[0]} has gates but is not measured. Averages need them all."
        )
    own = piece_of(whole, used)
    if not any(cycles := _cycles(own)):
        raise InputError("the circuit has no two-qubit gate, so there is nothing to average")
    errors = _noise_on(noise, whole, used)
    layout = Layout(own.qubits, [[*cycle] for cycle in cycles])
    # The sampler judges bottlenecks and scrambling by each coupler's one gate.
    typical = Processor(layout, coupler_gates=_typical(cycles, []))
    processor = with_layer_gates(typical, [[*cycle.values()] for cycle in cycles])
    options: dict[str, Any] = {"method": method, "seed": seed, "budget_seconds": budget_seconds}
    found = average_xeb(processor, errors, own.depth, threads=threads, **options)
    error_per_cycle = PlacedNoise(errors, layout).error_per_cycle
    notes, transition, asymptote = _reading_notes(own, cycles), None, Asymptote()
    if phase:
        how = options | {"threads": threads}
        transition, asymptote = _transition(own.qubits, cycles, errors, notes, how)
    averages = ("xeb", "xeb_stderr", "fidelity", "fidelity_stderr", "digital_fidelity")
    return Prediction(
        qubits=own.qubits,
        depth=own.depth,
        **{name: float(getattr(found, name)[0]) for name in averages},
        error_per_cycle=error_per_cycle,
        method=found.method,
        phase=asymptote.phase_at(error_per_cycle),
        transition=transition,
        notes=tuple(notes),
    )


def _cycles(circuit: Circuit) -> list[_Cycle]:
    """Return each cycle's gate on each pair, with all that the circuit does to it in that cycle."""
    products: list[dict[Pair, Matrix]] = [{} for _ in range(circuit.depth)]
    pair_of: dict[int, Pair] = {}
    for (a, b), matrix, stage in zip(
        circuit.targets.tolist(), circuit.matrices, circuit.stages.tolist(), strict=True
    ):
        if stage % 2 == 0:
            continue
        if b >= 0:
            pair_of[a] = pair_of[b] = coupler((a, b))
        pair, tensor = pair_of[a], matrix if b >= 0 else np.kron(matrix[:2, :2], np.eye(2))
        if a != pair[0]:
            tensor = tensor.reshape(2, 2, 2, 2).transpose(1, 0, 3, 2).reshape(4, 4)
        products[stage // 2][pair] = tensor @ products[stage // 2].get(pair, np.eye(4))
    return [{pair: as_gate(cycle[pair]) for pair in sorted(cycle)} for cycle in products]


def _noise_on(noise: Noise, circuit: Circuit, used: Sequence[int]) -> Noise:
    """Return the noise on the qubits and couplers that a circuit uses, renumbered."""
    if isinstance(noise.coupler_errors, Mapping):
        couplers = {coupler((a, b)) for a, b in circuit.targets.tolist()}
        kept = {pair: e for pair, e in noise.coupler_errors.items() if coupler(pair) in couplers}
        noise = replace(noise, coupler_errors=kept)
    renumbered = noise_of(noise, circuit.qubits, tuple(used))
    return replace(renumbered, error_per_cycle=noise.error_per_cycle)


def _reading_notes(circuit: Circuit, cycles: Sequence[_Cycle]) -> list[str]:
    written, counted = int((circuit.targets[:, 1] >= 0).sum()), sum(map(len, cycles))
    doubts = [doubt_about(circuit.depth, circuit.cycle_doubt)] if circuit.cycle_doubt else []
    if written == counted:
        return doubts
    return [
        *doubts,
        f"Gates in a row on one pair count as one, with one coupler error: the circuit's {written} "
        f"two-qubit gates count as {counted}.",
    ]


def _transition(
    qubits: int, cycles: Sequence[_Cycle], noise: Noise, notes: list[str], options: dict[str, Any]
) -> tuple[Transition | None, Asymptote]:
    layers = [[*cycle] for cycle in cycles]
    period = next(
        (n for n in range(1, len(layers) // 2 + 1) if layers[n:] == layers[:-n]), len(layers)
    )
    if period > _MOST_PERIOD:
        notes.append(f"The phase is unknown, as the layers do not repeat in {_MOST_PERIOD} cycles.")
        return None, Asymptote()
    processor = Processor(Layout(qubits, layers[:period]), coupler_gates=_typical(cycles, notes))
    if PlacedNoise(noise, processor.layout).error_per_cycle:
        ramp = Ramp(processor.layout, noise, "noise_scale")
    else:
        ramp = Ramp(processor.layout, Noise(), "error_per_cycle")
    try:
        found, asymptote = find_transition(
            processor,
            ramp,
            depths=None,
            precision="float32",
            crossing_tolerance=_CROSSING_TOLERANCE,
            memory=_SEARCH_BYTES,
            **options,
        )
    except (InputError, RunError) as error:
        notes.append(f"The phase is unknown: {error}")
        return None, Asymptote()
    if found.no_crossing_reason:
        notes.append(f"There is no transition to compare with: {found.no_crossing_reason}.")
    notes += found.warnings
    return found, asymptote


def _typical(cycles: Sequence[_Cycle], notes: list[str]) -> dict[Pair, Gate]:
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
