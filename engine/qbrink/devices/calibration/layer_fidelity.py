"""IBM's measured layer fidelity, beside what the errors of the single gates give for it.

McKay et al., "Benchmarking Quantum Processor Performance at Scale", run the couplers of a chain in
two layers, all of a layer at once. The layer fidelity is the process fidelity of both together.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from qbrink.circuits.couplers import coupler
from qbrink.devices.calibration.model import Calibration, LayerFidelity, calibration_of

_LAYERS = 2


def measured_calibration_of(backend: Any) -> Calibration:
    """Return an IBM backend's `calibration_of`, with any layer fidelity that it reports."""
    return with_layer_fidelity(calibration_of(backend), backend.properties().to_dict())


def with_layer_fidelity(errors: Calibration, properties: Mapping[str, Any]) -> Calibration:
    """Add the layer fidelity from a backend's properties, if they have one that can be read."""
    try:
        return replace(errors, layer_fidelity=_longest_chain(properties, errors))
    except (KeyError, TypeError, ValueError):
        return errors


def _longest_chain(properties: Mapping[str, Any], errors: Calibration) -> LayerFidelity | None:
    """Return that of the longest measured chain whose couplers all work."""
    chains = {each["name"]: each["qubits"] for each in properties.get("general_qlists") or ()}
    listed = [
        each
        for each in properties.get("general") or ()
        if re.fullmatch(r"lf_\d+", each["name"]) and each["name"] in chains
    ]
    for each in sorted(listed, key=lambda each: -len(chains[each["name"]])):
        chain = chains[each["name"]]
        pairs = [*map(coupler, pairwise(chain))]
        if not (pairs and 0 < (each["value"] or 0) < 1 and {*pairs} <= errors.couplers.keys()):
            continue
        modelled = math.prod(1 - errors.couplers[pair].error for pair in pairs)
        modelled *= math.prod(1 - errors.qubits[qubit].gate_error for qubit in chain) ** _LAYERS
        if 0 < modelled < 1:
            return LayerFidelity(
                len(chain), each["value"], modelled, str(each.get("date", ""))[:10]
            )
    return None
