"""What to expect of one circuit, from the average over its one-qubit gates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qbrink.averages.average import average_xeb
from qbrink.averages.given_circuit import (
    Cycle,
    cycles_of,
    noise_on,
    processor_with,
    reading_notes,
    typical_gates,
    used_piece,
)
from qbrink.averages.monte_carlo.pooling import BUDGET_SECONDS
from qbrink.averages.spectral.asymptote import Asymptote
from qbrink.averages.transition.critical_noise import Transition, find_transition
from qbrink.circuits.layout import Layout
from qbrink.circuits.noise import Noise, PlacedNoise
from qbrink.circuits.noisy_circuit import with_noise
from qbrink.circuits.processor import Processor
from qbrink.circuits.ramp import Ramp
from qbrink.formats.circuits.reading import read_circuit
from qbrink.support.checks import instance_of
from qbrink.support.errors import InputError, RunError

# A search takes dozens of averages, so beyond 25 qubits it is quicker not to be exact.
_SEARCH_BYTES = 500 << 20
_CROSSING_TOLERANCE = 0.02
_MOST_PERIOD = 64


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
    own = used_piece(whole)
    cycles, errors = cycles_of(own), noise_on(noise, whole)
    processor = processor_with(own.qubits, cycles)
    options: dict[str, Any] = {"method": method, "seed": seed, "budget_seconds": budget_seconds}
    found = average_xeb(processor, errors, own.depth, threads=threads, **options)
    error_per_cycle = PlacedNoise(errors, processor.layout).error_per_cycle
    notes, transition, asymptote = reading_notes(own, cycles), None, Asymptote()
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


def _transition(
    qubits: int, cycles: Sequence[Cycle], noise: Noise, notes: list[str], options: dict[str, Any]
) -> tuple[Transition | None, Asymptote]:
    layers = [[*cycle] for cycle in cycles]
    period = next(
        (n for n in range(1, len(layers) // 2 + 1) if layers[n:] == layers[:-n]), len(layers)
    )
    if period > _MOST_PERIOD:
        notes.append(f"The phase is unknown, as the layers do not repeat in {_MOST_PERIOD} cycles.")
        return None, Asymptote()
    processor = Processor(
        Layout(qubits, layers[:period]), coupler_gates=typical_gates(cycles, notes)
    )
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
