"""What the spectral method takes and what it costs, known before it is loaded or run."""

from qbrink.averages.chains import CHAINS
from qbrink.averages.cost import Cost, checked_gates
from qbrink.averages.exact.random_pairing import hamming_seconds
from qbrink.circuits.processor import Processor
from qbrink.support.checks import number_between
from qbrink.support.errors import InputError, unknown

METHODS = ("auto", "dense", "sparse")
TOLERANCE = 0.005
# Up to these sizes `auto` is dense: always, unless a small basis settles, and unless any does.
QUICK_DENSE_STATES, SMALL_DENSE_STATES, MOST_DENSE_STATES = 1 << 14, 1 << 17, 1 << 21

_MOST_ASKED_DENSE_STATES = 1 << 24


def state_count(processor: Processor) -> int:
    """Return the size of the whole basis."""
    return int(CHAINS[processor.one_qubit_gates].states ** processor.layout.qubits)


def checked_tolerance(tolerance: float, name: str) -> float:
    """Return the half-width that the interval of a critical value or a crossing should reach."""
    return number_between(tolerance, name, 1e-5, 1)


def spectral_cost(processor: Processor, method: str = "auto") -> Cost:
    """Return a rough cost, or refuse a processor or a method that cannot be used."""
    if method not in METHODS:
        raise unknown("method", str(method), METHODS)
    checked_gates(processor, "float64")
    if processor.layout.random_pairing:
        return Cost(1 << 30, hamming_seconds(processor, [10]), 1)
    if method == "dense" and state_count(processor) > _MOST_ASKED_DENSE_STATES:
        raise InputError(
            f"the dense method takes up to {_MOST_ASKED_DENSE_STATES:,} states, which is 24 "
            "qubits, or 15 with discrete one-qubit gates. Use the method auto."
        )
    is_small = state_count(processor) <= QUICK_DENSE_STATES
    return Cost(300 << 20 if is_small else 1 << 30, 0.2 if is_small else 2.0, 1)
