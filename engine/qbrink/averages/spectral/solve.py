"""The asymptotic critical noise, by whichever form of the spectral method suits the layout."""

import math
from dataclasses import replace

import numpy as np

from qbrink.averages.spectral import random_pairing
from qbrink.averages.spectral.asymptote import Asymptote
from qbrink.averages.spectral.dense import DenseOperator
from qbrink.averages.spectral.ladders import Ladder, StringLadder, SwapLadder
from qbrink.averages.spectral.limits import (
    MOST_DENSE_STATES,
    QUICK_DENSE_STATES,
    SMALL_DENSE_STATES,
    state_count,
)
from qbrink.averages.spectral.modes import RootFinder, occupations, slowest_modes
from qbrink.averages.spectral.seeds import LARGE_REGION, Seeds, seeds_of
from qbrink.averages.spectral.transfer import Transfer
from qbrink.averages.weak_link import SEPARATE_PIECES, is_connected
from qbrink.circuits.processor import Processor
from qbrink.circuits.ramp import Ramp
from qbrink.support.arrays import Floats
from qbrink.support.estimate import between

_DENSE_TOLERANCE = 1e-6
# While it is this cheap, the basis grows until the error is far below the usual tolerance.
_QUICK_ENTRIES, _QUICK_TOLERANCE = 300_000, 5e-4
# The last rung can be three times this, and then takes about half a gibibyte.
_MOST_ENTRIES, _WIDEST_BEAM = 4_000_000, 16_000
# With discrete gates, a mode on few qubits counts only if Pauli strings find it within this.
_CONFIRMED_WITHIN = 0.02
# How much sooner than a still wall a moving one is allowed to set the transition.
_WALL_MARGIN = 1.5

_NEVER_STRONG = (
    "the slowest mode decays faster than the fidelity at the highest noise that can be set, short "
    "of an error becoming fully random"
)
_STRONG_FROM_THE_START = (
    "the listed errors alone are past the transition already (vary noise_scale to find where it is)"
)
_ALWAYS_STRONG = (
    "some mode never decays, as happens when the gates do not entangle all the qubits, so XEB "
    "exceeds the fidelity at any noise"
)
_NO_MODE = (
    "no slow mode was found. No short Pauli string returns to itself, as happens for exact iSWAP "
    "gates with discrete one-qubit gates, and no bottleneck holds a larger one. A real gate's "
    "conditional phase changes that, so give it, as in the gate sycamore"
)


def solve(processor: Processor, ramp: Ramp, tolerance: float, method: str = "auto") -> Asymptote:
    """Return the level on a ramp at which the slowest mode decays like the chance of no error."""
    if not is_connected(processor.layout):
        return Asymptote(reason=SEPARATE_PIECES)
    if processor.layout.random_pairing:
        return _over_hamming_weights(processor, ramp)
    seeds, states = seeds_on(processor, ramp), state_count(processor)
    if method == "dense" or (method == "auto" and states <= QUICK_DENSE_STATES):
        return _dense(processor, ramp, seeds.rough_critical / 2)
    swaps = _quick_ladder(processor, ramp, seeds, tolerance)
    if (
        method == "auto"
        and states <= SMALL_DENSE_STATES
        and swaps.error > min(tolerance, 2 * _QUICK_TOLERANCE)
    ):
        return _dense(processor, ramp, swaps.values[-1])
    found = _sparse(processor, ramp, seeds, swaps, tolerance)
    if method == "auto" and not found.is_settled and states <= MOST_DENSE_STATES:
        return _dense(processor, ramp, swaps.values[-1])
    return found


def seeds_on(processor: Processor, ramp: Ramp) -> Seeds:
    """Return the seeds for the spread of errors on a ramp."""
    return seeds_of(processor, ramp.at(min(0.3 / ramp.error_per_level, ramp.highest_level)))


def _result(
    ramp: Ramp, level: float, error: float, weights: Floats, method: str, states: int
) -> Asymptote:
    value, shares = ramp.error_per_cycle(level), weights / (weights.sum() or 1)
    found = Asymptote(method=method, basis_states=states, qubit_shares=tuple(shares.tolist()))
    if level >= ramp.highest_level:
        return replace(found, reason=_NEVER_STRONG, lower_bound=value)
    if value < 1e-4:
        return replace(found, reason=_ALWAYS_STRONG)
    if level <= 0:
        return replace(found, reason=_STRONG_FROM_THE_START)
    return replace(
        found, critical=between(value, max(0, value - error), value + error), level=level
    )


def _over_hamming_weights(processor: Processor, ramp: Ramp) -> Asymptote:
    root, qubits = RootFinder(ramp, 1), processor.layout.qubits
    root.solve(
        lambda level: random_pairing.slowest_rate(processor, ramp.at(level)), _DENSE_TOLERANCE
    )
    return _result(
        ramp, root.level, 10 * _DENSE_TOLERANCE, np.ones(qubits), "hamming-weights", qubits
    )


def _dense(processor: Processor, ramp: Ramp, first_guess: float) -> Asymptote:
    operator, root = DenseOperator(Transfer(processor), ramp), RootFinder(ramp, first_guess)
    noise = np.random.default_rng(0).standard_normal(operator.size) / math.sqrt(operator.size)
    modes = None

    def rate_at(level: float) -> float:
        nonlocal modes
        start = noise if modes is None else modes.real_vector + 0.01 * noise
        modes = slowest_modes(operator, level, start, ramp.error_per_cycle(level), _DENSE_TOLERANCE)
        return modes.rate

    # The secant method's last step is far longer than the error that it leaves.
    root.solve(rate_at, 100 * _DENSE_TOLERANCE)
    assert modes is not None
    weights = occupations(operator, root.level, modes)
    return _result(ramp, root.level, 10 * _DENSE_TOLERANCE, weights, "dense", operator.size)


def _quick_ladder(processor: Processor, ramp: Ramp, seeds: Seeds, tolerance: float) -> SwapLadder:
    swaps = SwapLadder(processor, ramp, seeds)
    while swaps.error > min(tolerance, _QUICK_TOLERANCE) and not swaps.is_complete:
        if len(swaps.values) >= 3 and swaps.operator.entries > _QUICK_ENTRIES:
            break
        swaps.climb()
    return swaps


def _sparse(
    processor: Processor, ramp: Ramp, seeds: Seeds, swaps: SwapLadder, tolerance: float
) -> Asymptote:
    """Climb both ladders until one settles and the other does not contradict it."""
    strings = StringLadder(processor, ramp, swaps.values[-1])
    # In a small space the strings would take in the scrambled state, and bound nothing.
    widest = _WIDEST_BEAM if state_count(processor) > MOST_DENSE_STATES else 0
    if widest:
        strings.climb()
    needs_confirming = bool(widest) and processor.one_qubit_gates == "discrete"
    while True:
        if _swaps_hold(swaps, strings, tolerance, needs_confirming):
            return _from_swaps(ramp, swaps, strings)
        if (
            strings.error <= tolerance
            and _lower_end(swaps, strings, seeds) >= strings.bound - 2 * tolerance
        ):
            return _from_strings(ramp, strings, _lower_end(swaps, strings, seeds))
        if strings.beam <= widest:
            strings.climb()
        elif swaps.operator.entries < _MOST_ENTRIES and not swaps.is_complete:
            swaps.climb()
        else:
            return _unsettled(ramp, swaps, strings, seeds, needs_confirming)


def _is_unconfirmed(swaps: SwapLadder, strings: StringLadder) -> bool:
    is_short = swaps.occupations.sum() < LARGE_REGION / 2
    return bool(is_short and strings.bound > swaps.values[-1] + _CONFIRMED_WITHIN)


def _swaps_hold(
    swaps: SwapLadder, strings: StringLadder, tolerance: float, needs_confirming: bool
) -> bool:
    if needs_confirming and _is_unconfirmed(swaps, strings):
        return False
    return swaps.error <= tolerance and swaps.values[-1] - swaps.error <= strings.bound


def _lower_end(swaps: SwapLadder, strings: StringLadder, seeds: Seeds) -> float:
    """Return the least critical value that the strings, or a mode too large for them, could have.

    A large mode needs a bottleneck. It would also show on every rung of the other ladder, whose
    spurious modes only ever lower the value.
    """
    large = max(seeds.rough_critical_if_large / _WALL_MARGIN, _least_from_swaps(swaps))
    return min(strings.values[-1] - strings.error, large)


def _least_from_swaps(swaps: SwapLadder) -> float:
    return max(0, swaps.values[-1] - swaps.error)


def _capped(found: Asymptote, low: float, high: float) -> Asymptote:
    if found.critical is None:
        return found
    return replace(found, critical=between(found.critical.value, max(0, low), high))


def _from_ladder(ramp: Ramp, ladder: Ladder, method: str, states: int) -> Asymptote:
    return _result(ramp, ladder.level, 0, ladder.occupations, method, states)


def _from_swaps(ramp: Ramp, swaps: SwapLadder, strings: StringLadder) -> Asymptote:
    value, error = swaps.values[-1], swaps.error
    if strings.bound < value:
        return _from_strings(ramp, strings, min(value - error, strings.values[-1]))
    found = _from_ladder(ramp, swaps, "sparse", swaps.operator.size)
    return _capped(found, value - error, min(value + error, strings.bound))


def _from_strings(ramp: Ramp, strings: StringLadder, low: float) -> Asymptote:
    found = _from_ladder(ramp, strings, "pauli-strings", strings.search.size)
    return _capped(found, low, max(strings.bound, strings.values[-1]))


def _unsettled(
    ramp: Ramp, swaps: SwapLadder, strings: StringLadder, seeds: Seeds, needs_confirming: bool
) -> Asymptote:
    value, low = swaps.values[-1], _least_from_swaps(swaps)
    is_spurious = needs_confirming and _is_unconfirmed(swaps, strings)
    if is_spurious and not strings.values:
        return Asymptote(is_settled=False, lower_bound=low, reason=_NO_MODE, method="sparse")
    if strings.values and (is_spurious or strings.bound < value):
        found = _from_strings(
            ramp,
            strings,
            max(min(low, strings.values[-1] - swaps.error), _lower_end(swaps, strings, seeds)),
        )
    else:
        found = _from_ladder(ramp, swaps, "sparse", swaps.operator.size)
        # Its values may still be rising, so only the strings bound it from above.
        found = _capped(found, low, strings.bound if strings.values else value + swaps.error)
    reason = f"the value had not settled on {swaps.operator.size:,} basis states"
    return replace(found, is_settled=False, reason=found.reason or reason)
