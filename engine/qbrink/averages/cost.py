"""What the exact method and the sampler will cost, known before either is loaded or run."""

from collections.abc import Sequence
from dataclasses import dataclass

from qbrink.averages.chains import CHAINS, gate_matrix
from qbrink.averages.components import pieces_of
from qbrink.averages.exact.random_pairing import hamming_seconds
from qbrink.circuits.processor import Processor
from qbrink.support.checks import is_number, items_of, whole_number
from qbrink.support.errors import InputError, unknown
from qbrink.support.memory import format_bytes

PRECISIONS = {"float32": 4, "float64": 8}
MOST_DEPTH = 10_000

# Beyond this no machine holds the vector, and the size no longer fits the kernel's integers.
_MOST_BYTES = 1 << 50
_WORKING_BYTES = 256 << 20
_ENTRIES_PER_THREAD = 1 << 19
# Rough one-thread float32 costs, for plans and progress bars only.
_SECONDS_PER_ENTRY_AND_GATE = {2: 0.065e-9, 3: 0.36e-9}
_GATES_PER_MEASUREMENT = 8
_SECONDS_PER_CYCLE = 1e-4
_HAMMING_BYTES = 640 << 20

# Beyond this, the weights of the sampler's strata span more than a float can hold.
_MOST_SAMPLED_QUBITS = 512
# These also keep the sampler's budget, so a change to them changes which replicas are run.
_SECONDS_PER_WALKER_SITE_AND_STEP = 2.4e-9
_SECONDS_PER_STEP = 8e-4


@dataclass(frozen=True)
class Cost:
    """The memory and one-thread time of a calculation, and the most threads it can use."""

    memory_bytes: int
    seconds: float
    threads: int


def checked_depths(depths: int | Sequence[int], least: int = 0) -> list[int]:
    """Return one depth or several as a list."""
    listed = [depths] if is_number(depths) else items_of(depths, "depths")
    if not listed:
        raise InputError("depths is empty. Give at least one.")
    return [whole_number(depth, "a depth", least, MOST_DEPTH) for depth in listed]


def checked_gates(processor: Processor, precision: str) -> None:
    """Refuse a precision that is not known, or a gate that has no chain."""
    if precision not in PRECISIONS:
        raise unknown("precision", str(precision), PRECISIONS)
    for gate in {processor.gate, *processor.coupler_gates.values()}:
        gate_matrix(gate, processor.one_qubit_gates)


def replica_cost(processor: Processor, depth: int, walkers: int, memory: int | None = None) -> Cost:
    """Return the cost of one replica, or refuse one that is too large or exceeds `memory`."""
    qubits, states = processor.layout.qubits, CHAINS[processor.one_qubit_gates].states
    if qubits > _MOST_SAMPLED_QUBITS:
        raise InputError(
            f"the sampler takes at most {_MOST_SAMPLED_QUBITS} connected qubits, not {qubits}. "
            "Use fewer, or the method mps if the layout is narrow."
        )
    steps = qubits // 4 + depth
    routes, pilot = 2 * depth * qubits * (8 * qubits + 4 * states**6), steps * (256 << 10)
    needed = _WORKING_BYTES + 2 * routes + pilot + walkers * (qubits + 128)
    if memory and needed > memory:
        raise InputError(
            f"the sampler needs {format_bytes(needed)} for {depth} cycles on {qubits} qubits, and "
            f"{format_bytes(memory)} is usable. Use fewer cycles."
        )
    per_step = _SECONDS_PER_STEP * (states - 1) + _SECONDS_PER_WALKER_SITE_AND_STEP * walkers * max(
        qubits, 32
    )
    return Cost(needed, steps * per_step, 1)


def exact_cost(
    processor: Processor, depths: Sequence[int], precision: str, memory: int | None = None
) -> Cost:
    """Return the cost, or refuse a calculation that has no chain or needs more than `memory`."""
    checked_gates(processor, precision)
    layout, states = processor.layout, CHAINS[processor.one_qubit_gates].states
    if layout.random_pairing:
        return Cost(_HAMMING_BYTES, hamming_seconds(processor, depths), 1)
    qubits = max(map(len, pieces_of(layout)))
    entries = states**qubits
    needed = entries * PRECISIONS[precision] + _WORKING_BYTES
    if needed > (memory or _MOST_BYTES):
        raise InputError(_too_big(qubits, states, precision, needed, memory or _MOST_BYTES))
    gates = max(depths) * sum(map(len, layout.layers)) / len(layout.layers)
    rate = _SECONDS_PER_ENTRY_AND_GATE[states] * PRECISIONS[precision] / 4
    seconds = entries * (gates + _GATES_PER_MEASUREMENT * len(depths)) * rate
    threads = max(1, entries // _ENTRIES_PER_THREAD)
    return Cost(needed, seconds + _SECONDS_PER_CYCLE * max(depths), threads)


def _too_big(qubits: int, states: int, precision: str, needed: int, memory: int) -> str:
    size = PRECISIONS[precision]
    fitting = sum(states**n * size + _WORKING_BYTES <= memory for n in range(1, 64))
    remedies = [f"Use the method auto, or at most {fitting} qubits"]
    if precision == "float64":
        remedies.append("float32, which needs half")
    if states == 3:
        remedies.append("Haar one-qubit gates, which need 2^n entries")
    limit = "no machine has that" if memory == _MOST_BYTES else f"{format_bytes(memory)} is usable"
    return (
        f"{qubits} qubits need {format_bytes(needed)} of memory ({states}^{qubits} entries in "
        f"{precision}), and {limit}. {', or '.join(remedies)}."
    )
