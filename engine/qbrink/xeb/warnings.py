"""Signs that an estimate from samples is not the fidelity that it seems to be."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import median

from qbrink.circuits.circuit import Circuit
from qbrink.circuits.samples import Samples, has_stray_ones
from qbrink.xeb.scoring import Scored

_CLEARLY, _ABOVE_ZERO = 5, 3
_LEAST_P_VALUE = 1e-4
_MOST_IDEAL_EXCESS = 0.1
_MOST_AMPLITUDE_MISMATCH = 0.01


def warnings_on(found: Scored, circuit: Circuit, samples: Samples) -> Iterator[str]:
    """Yield what a user should know about one circuit's estimates."""
    if fits_better_reversed(found):
        remedy = (
            "Check the circuit's measurements" if samples.format_order else "Change the bit order"
        )
        yield (
            "the reversed bit order fits far better: it gives a linear XEB of "
            f"{found.reversed_linear}. {remedy}."
        )
    if has_stray_ones(circuit.measured, samples).any():
        yield "there are ones in bits that the circuit never measures. Check the bit order."
    if found.amplitude_mismatch is None:
        yield "the circuit was not simulated, so the listed amplitudes are used unchecked."
    elif found.amplitude_mismatch > _MOST_AMPLITUDE_MISMATCH:
        yield "the listed amplitudes are not this circuit's. The simulated ones are used."
    if found.amplitude_mismatch is not None and found.ideal_xeb is None:
        yield (
            "a contraction gives only the samples' amplitudes, so the estimates take the ideal "
            "output to be Porter-Thomas, and the reversed bit order is not tried."
        )
    if found.is_uniform:
        yield (
            "the ideal output is uniform, so the samples tell nothing of the fidelity. The circuit "
            "has no weight in the normalised estimates or in a decay."
        )
    elif found.over_patches:
        yield (
            "the circuit is in separate pieces, so XEB of all the bits is not the fidelity. Use "
            "the product over patches, which leaves out qubits with no two-qubit gate."
        )
    elif found.ideal_xeb is not None and abs(found.ideal_xeb - 1) > _MOST_IDEAL_EXCESS:
        yield (
            f"the ideal output is not Porter-Thomas: with no error, linear XEB would be "
            f"{found.ideal_xeb:.3g}. Use the normalised estimate."
        )
    else:
        yield from _misfits(found)


def fits_better_reversed(found: Scored) -> bool:
    """Tell whether the samples score far higher when each is read backwards."""
    linear, backwards = found.whole.linear_xeb, found.reversed_linear
    if not backwards:
        return False
    lead = backwards.value - max(linear.value, 0)
    noise = math.hypot(linear.stderr, backwards.stderr) or found.shots**-0.5 / _CLEARLY / 2
    return bool(lead > max(_CLEARLY * noise, _ABOVE_ZERO * found.chance_score, linear.value))


def _noise_floor(found: Scored) -> float:
    """Return the standard deviation of the linear XEB of samples that belong to another circuit."""
    return math.hypot(found.whole.linear_xeb.stderr, found.chance_score)


def without_signal(results: Sequence[Scored]) -> list[int]:
    """Return the circuits whose XEB is consistent with zero or below where that needs explaining.

    Those are all of them if they have no signal together, or else those with none although the
    circuits of some depth that is no less have a clear one.
    """
    telling = [number for number, each in enumerate(results) if not each.is_uniform]
    values = {number: results[number].whole.linear_xeb.value for number in telling}
    floors = {number: _noise_floor(results[number]) for number in telling}
    silent = [n for n in telling if values[n] <= _ABOVE_ZERO * floors[n]]
    if sum(values.values()) > _ABOVE_ZERO * math.hypot(*floors.values()):
        by_depth = defaultdict(list)
        for number in telling:
            by_depth[results[number].depth].append(values[number] / results[number].contrast)
        typical = {depth: median(fidelities) for depth, fidelities in by_depth.items()}
        least = {d: max(f for other, f in typical.items() if other >= d) for d in typical}
        silent = [
            n
            for n in silent
            if least[results[n].depth] * results[n].contrast - values[n] > _CLEARLY * floors[n]
            and least[results[n].depth] * results[n].contrast > _CLEARLY * floors[n]
        ]
    return [number for number in silent if not fits_better_reversed(results[number])]


def _misfits(found: Scored) -> Iterator[str]:
    if (least := min(found.p_values, default=1)) < _LEAST_P_VALUE:
        yield f"the samples do not fit white noise on a Porter-Thomas output (p = {least:.1g})."
    for difference in found.differences:
        if abs(difference.value) > _CLEARLY * difference.stderr:
            yield f"linear and log XEB disagree by {difference}, so neither may be the fidelity."
