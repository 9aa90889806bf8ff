"""Signs that an estimate from samples is not the fidelity that it seems to be."""

import math
from collections.abc import Iterator

from qbrink.circuits.circuit import Circuit
from qbrink.circuits.samples import Samples
from qbrink.simulate.amplitudes import has_stray_ones
from qbrink.xeb.scoring import Scored

_CLEARLY = 5
_LEAST_P_VALUE = 1e-4
_MOST_IDEAL_EXCESS = 0.1
_MOST_AMPLITUDE_MISMATCH = 0.01


def warnings_on(found: Scored, circuit: Circuit, samples: Samples) -> Iterator[str]:
    """Yield what a user should know about one circuit's estimates."""
    linear, backwards = found.whole.linear_xeb, found.reversed_linear
    if backwards:
        lead = backwards.value - max(linear.value, 0)
        noise = math.hypot(linear.stderr, backwards.stderr) or found.shots**-0.5 / _CLEARLY / 2
        if lead > max(_CLEARLY * noise, linear.value):
            remedy = (
                "Check the circuit's measurements"
                if samples.format_order
                else "Change the bit order"
            )
            yield (
                f"the reversed bit order fits far better: it gives a linear XEB of {backwards}. "
                f"{remedy}."
            )
    if has_stray_ones(circuit, samples).any():
        yield "there are ones in bits that the circuit never measures. Check the bit order."
    if found.amplitude_mismatch is None:
        yield "the circuit is too large to simulate, so the listed amplitudes are used unchecked."
    elif found.amplitude_mismatch > _MOST_AMPLITUDE_MISMATCH:
        yield "the listed amplitudes are not this circuit's. The simulated ones are used."
    if found.amplitude_mismatch is not None and found.ideal_xeb is None:
        yield (
            "a contraction gives only the samples' amplitudes, so the estimates take the ideal "
            "output to be Porter-Thomas, and the reversed bit order is not tried."
        )
    if found.over_patches:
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


def _misfits(found: Scored) -> Iterator[str]:
    if (least := min(found.p_values, default=1)) < _LEAST_P_VALUE:
        yield f"the samples do not fit white noise on a Porter-Thomas output (p = {least:.1g})."
    for difference in found.differences:
        if abs(difference.value) > _CLEARLY * difference.stderr:
            yield f"linear and log XEB disagree by {difference}, so neither may be the fidelity."
