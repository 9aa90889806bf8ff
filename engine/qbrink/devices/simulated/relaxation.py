"""Gates whose qubits relax by more than the gate's reported error allows.

Aer tops relaxation up to the reported error with depolarizing noise, but never cuts it down.
"""

import math
from collections.abc import Iterator
from typing import Any

from qbrink.devices.device import Device
from qbrink.support.wording import counted, joined

# Calibrations are no more certain than this share.
_TOLERANCE = 0.1


def relaxation_warnings(device: Device, noise_scale: float) -> tuple[str, ...]:
    """Return a warning on the gate with the largest excess, if Aer gives any gate one."""
    if not (found := [*_excessive(device.target, noise_scale)]):
        return ()
    simulated, reported, name, qubits = max(found, key=lambda each: each[0] - each[1])
    where = joined(sorted(device.physical_qubits[qubit] for qubit in qubits))
    others = len({(gate, frozenset(on)) for _, _, gate, on in found}) - 1
    return (
        f"Aer simulates {name} on {'qubits' if len(qubits) > 1 else 'qubit'} {where} of "
        f"{device.name} with an error of {simulated:.3g}, not the reported {reported:.3g}"
        + (f" (at noise scale {noise_scale:g})" if noise_scale != 1 else "")
        + ", as relaxation by T1 and T2 alone gives that much."
        + (f" The same holds for {counted(others, 'other gate')}." if others else "")
        + " Model and digital fidelities take the reported errors, and so are too high.",
    )


def _excessive(target: Any, scale: float) -> Iterator[tuple[float, float, str, tuple[int, ...]]]:
    if target.qubit_properties is None:
        return
    for name in sorted(set(target.operation_names) - {"measure"}):
        for qubits, gate in sorted(target[name].items()):
            coherence = [target.qubit_properties[qubit] for qubit in qubits]
            simulated = _infidelity(coherence, scale * (gate.duration or 0))
            if simulated > (1 + _TOLERANCE) * (reported := scale * gate.error):
                yield simulated, reported, name, qubits


def _infidelity(coherence: list[Any], seconds: float) -> float:
    """Return the average infidelity of relaxation on some qubits."""
    process = math.prod(
        (1 + math.exp(-seconds / each.t1) + 2 * math.exp(-seconds / each.t2)) / 4
        for each in coherence
    )
    return float((1 - process) / (1 + 0.5 ** len(coherence)))
