"""Choosing an experiment's depths, and sharing a budget of shots among its circuits."""

import math
from collections.abc import Sequence

import numpy as np

from qbrink.averages.weak_link import scrambling_step
from qbrink.benchmarks.rcs.instances import is_clifford
from qbrink.benchmarks.rcs.recipe import (
    CLIFFORD,
    ELIDED,
    FULL,
    MIRROR,
    MOST_DEPTH,
    PATCHED,
    Group,
)
from qbrink.circuits.gates import Gate
from qbrink.circuits.noise import PlacedNoise
from qbrink.circuits.processor import Processor
from qbrink.support.errors import InputError
from qbrink.support.limits import MOST_SHOTS
from qbrink.xeb.pairing import QUICK_QUBITS

SHARES = {FULL: 0.25, PATCHED: 0.15, ELIDED: 0.05, MIRROR: 0.15, CLIFFORD: 0.4}
"""Of the shots. A Clifford circuit's one parity needs the most, and a product of patches few."""

_STANDARD_ERRORS, _LEAST_CLIFFORD_STANDARD_ERRORS = 5, 4
_DEPTHS, _LEAST_DEPTHS = 5, 4
# In units of `scrambling_step`: the least depth worth an experiment, and the most worth taking.
_LEAST_STEPS, _MOST_STEPS = 2, 10
_LEAST_SHOTS = 20
# Too large for a state vector, these get few circuits. Elided ones must stay cheap to contract.
_LARGE_FULL_CIRCUITS, _LARGE_ELIDED_CIRCUITS = 3, 5
_JOINED_CZ_CYCLES, _MOST_CONTRACTED_SHOTS = 4, 10_000


def least_resolved(shots: int) -> float:
    """Return the lowest fidelity that the full circuits' share of the shots resolves."""
    return _STANDARD_ERRORS / math.sqrt(SHARES[FULL] * shots)


def deepest_resolved(processor: Processor, noise: PlacedNoise, shots: int) -> int:
    """Return the last depth that is resolved and worth taking."""
    least = math.log(least_resolved(shots))
    depths = range(min(MOST_DEPTH, _MOST_STEPS * scrambling_step(processor)) + 1)
    return max((depth for depth in depths if noise.ln_digital_fidelity(depth) >= least), default=0)


def is_worth_running(processor: Processor, noise: PlacedNoise, shots: int) -> bool:
    """Tell whether the shots resolve a circuit that is deep enough to scramble."""
    return deepest_resolved(processor, noise, shots) >= _LEAST_STEPS * scrambling_step(processor)


def chosen_depths(processor: Processor, noise: PlacedNoise, shots: int) -> list[int]:
    """Return even depths up to the deepest that is resolved, in whole periods if enough fit."""
    deepest = deepest_resolved(processor, noise, shots)
    for unit in (math.lcm(2, processor.layout.period), 2):
        units = np.linspace(deepest // unit / 3, deepest // unit, _DEPTHS).round()
        if len(depths := sorted({unit * int(each) for each in units} - {0})) >= _LEAST_DEPTHS:
            break
    if len(depths) < 2:
        raise InputError(
            f"{shots:,} shots resolve the fidelity of these {processor.layout.qubits} qubits only "
            f"up to {deepest} cycles. Use fewer qubits, or a larger budget."
        )
    return depths


def allotted(
    processor: Processor, noise: PlacedNoise, depths: Sequence[int], shots: int, circuits: int
) -> list[Group]:
    """Return the groups of circuits. Within a kind, a depth's shots go as 1 / its fidelity."""
    is_large = processor.layout.qubits > QUICK_QUBITS
    gates = (processor.gate, *processor.coupler_gates.values())
    # A depth of its own, so that the elided circuits' point stands apart from the patched ones'.
    between = next(depth for depth in range(depths[-1] - 1, -1, -1) if depth not in depths)
    joined = _joined_cycles(gates) if is_large else between // 2
    # Before it has scrambled, the XEB of a patch is far above its fidelity.
    scrambled = [depth for depth in depths if depth >= scrambling_step(processor)]
    depths_of = {
        FULL: [*depths[-1:]] if is_large else [*depths],
        PATCHED: scrambled if scrambled[1:] else [*depths],
        ELIDED: [between] if 0 < joined < between else [],
        MIRROR: sorted({depth + depth % 2 for depth in depths}),
        CLIFFORD: [*depths] if all(map(is_clifford, gates)) else [],
    }
    counts = {FULL: _LARGE_FULL_CIRCUITS, ELIDED: _LARGE_ELIDED_CIRCUITS} if is_large else {}
    in_use, groups = sum(share for kind, share in SHARES.items() if depths_of[kind]), []
    for kind, own in depths_of.items():
        budget, count = shots * SHARES[kind] / in_use, min(circuits, counts.get(kind, circuits))
        while kind == CLIFFORD and len(own) > 2 and not _resolves_parity(noise, own, budget):
            own.pop()
        for depth, total in zip(own, _shared_out(noise, own, budget), strict=True):
            each = min(MOST_SHOTS, _rounded_down(total / count))
            if kind == ELIDED and is_large:
                each = min(each, _MOST_CONTRACTED_SHOTS)
            if each < _LEAST_SHOTS:
                raise InputError(
                    f"{shots:,} shots leave under {_LEAST_SHOTS} for some circuits. Use fewer "
                    "circuits or depths, or a larger budget."
                )
            last = joined if kind == ELIDED else 0
            groups.append(
                Group(kind=kind, depth=depth, circuits=count, shots=each, joined_cycles=last)
            )
    return groups


def _joined_cycles(gates: Sequence[Gate]) -> int:
    """A gate like CZ costs one bit to cut, and any other two."""
    is_like_cz = all(gate.name in ("cz", "cx", "ecr") for gate in gates)
    return _JOINED_CZ_CYCLES if is_like_cz else _JOINED_CZ_CYCLES // 2


def _shared_out(noise: PlacedNoise, depths: Sequence[int], shots: float) -> list[float]:
    ln_weights = np.array([-noise.ln_digital_fidelity(depth) for depth in depths])
    # A depth far beyond the others must not take all their shots.
    weights = np.maximum(np.exp(ln_weights - ln_weights.max(initial=0)), 0.05)
    return [*shots * weights / weights.sum()]


def _resolves_parity(noise: PlacedNoise, depths: Sequence[int], shots: float) -> bool:
    """A parity spans 3/4 of the qubits and a misreading flips it, so readout counts 1.5 times."""
    ln_signal = noise.ln_digital_fidelity(depths[-1]) + noise.ln_digital_fidelity(0) / 2
    deepest = _shared_out(noise, depths, shots)[-1]
    return math.exp(ln_signal) * math.sqrt(deepest) >= _LEAST_CLIFFORD_STANDARD_ERRORS


def _rounded_down(shots: float) -> int:
    """Keep two digits."""
    unit = 10 ** max(0, len(str(int(shots))) - 2)
    return int(shots // unit * unit)
