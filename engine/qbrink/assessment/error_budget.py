"""Where a patch's error per cycle comes from."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

from qbrink.circuits.couplers import coupler
from qbrink.circuits.noise import Noise, PlacedNoise
from qbrink.studies.averages.cases import Case
from qbrink.support.json_data import Data

_MOST_COUPLERS = 10


def error_budget(case: Case) -> Data:
    """Return each kind's part of the error per cycle, and the readout's -ln of no error."""
    noise, layout = case.ramp.base, case.processor.layout
    kinds = ("coupler_errors", "qubit_errors", "idle_errors")
    alone = {kind: replace(Noise(), **{kind: getattr(noise, kind)}) for kind in kinds}
    parts = {kind: PlacedNoise(each, layout).error_per_cycle for kind, each in alone.items()}
    return parts | {"readout_errors": 0.0 - PlacedNoise(noise, layout).ln_digital_fidelity(0)}


def costliest_couplers(case: Case) -> list[Data]:
    """Return those that add most to the error per cycle, or none if all have the same error."""
    errors: Any = case.ramp.base.coupler_errors
    if len({*errors.values()}) == 1:
        return []
    layers, physical = case.processor.layout.layers, case.physical_qubits or ()
    uses = Counter(coupler(pair) for layer in layers for pair in layer)
    whole = case.ramp.error_per_cycle(1) * len(layers)
    shares = {pair: -count * math.log1p(-errors[pair]) / whole for pair, count in uses.items()}
    return [
        {"coupler": f"{physical[a]}-{physical[b]}", "error": errors[a, b], "share": shares[a, b]}
        for a, b in sorted(shares, key=lambda pair: (-shares[pair], pair))[:_MOST_COUPLERS]
    ]
