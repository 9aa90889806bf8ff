"""The units that find the cheapest way to match a size's XEB: by contraction, or by spoofing."""

import math
from collections.abc import Mapping
from typing import Any

from qbrink.circuits.circuit import Circuit
from qbrink.circuits.ensembles import random_circuit
from qbrink.circuits.processor import processor_from_data, processor_to_data
from qbrink.hardness.contraction.memories import RAM
from qbrink.hardness.contraction.plain_costs import log10_by_qubits, log10_by_state_vector
from qbrink.hardness.contraction.postselection import postselection_gain
from qbrink.hardness.contraction.request import (
    ENTRY_BYTES,
    LEAST_CANDIDATES,
    SimulationRequest,
    checked_request,
)
from qbrink.studies.averages.cases import Case
from qbrink.studies.hardness.classical import (
    SEARCH_BYTES,
    SEARCH_SECONDS,
    log10_cost,
    one_amplitude,
)
from qbrink.studies.hardness.goals import Goals, log10_shots_for
from qbrink.support.json_data import Data
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.limits import WORKING_BYTES

ONE_CONTRACTION = "one contraction for all samples"
CANDIDATES = 100
LONG_SEARCH_SECONDS = 10
"""For a circuit that the shots resolve, since a window may rest on its cost."""

_AMPLITUDE_SECONDS = 1
# An amplitude that costs more needs tensors so far beyond the RAM that slicing them takes
# a minute, and gives a cost far above this one.
_MOST_SLICED_LOG10 = 26


def xeb_to_match(case: Case, depth: int, goals: Goals) -> float:
    """Return the device's fidelity, or the least that the shots resolve if that is more.

    A circuit below that is of use only once the errors have fallen far enough to resolve it.
    """
    ln_fidelity = case.at_level(1.0).ln_digital_fidelity(depth)
    # Rounded, since the last digits vary between machines and would change a unit's id.
    return float(f"{max(math.exp(ln_fidelity), goals.least_resolved):.3g}")


def _matching(parameters: Mapping[str, Any], seed: int) -> Data:
    from qbrink.hardness.contraction.searching import Effort, options_for, searched

    processor, xeb = processor_from_data(parameters["processor"]), parameters["xeb"]
    circuit = random_circuit(processor, parameters["depth"], seed)
    samples = math.ceil(10 ** log10_shots_for(math.log(xeb)))
    amplitude = one_amplitude(circuit, _AMPLITUDE_SECONDS, seed)
    state_vector, contracted = log10_by_state_vector(circuit), log10_cost(amplitude)
    least = min(state_vector, log10_by_qubits(circuit, seed), contracted)
    # A few samples are post-selected from exact amplitudes, and the others are guessed.
    amplitudes = LEAST_CANDIDATES * math.ceil(
        samples * xeb / postselection_gain(1, LEAST_CANDIDATES)
    )
    if least > _MOST_SLICED_LOG10:
        ways = {"single amplitudes, with no limit on memory": least + math.log10(amplitudes)}
    else:
        request, memory = _request(circuit, samples, xeb), RAM.bytes or 0
        effort = Effort(parameters["seconds"] - _AMPLITUDE_SECONDS, seed)
        many = searched(request, options_for(circuit, request), effort, [amplitude])
        ways = {ONE_CONTRACTION: log10_cost(many)}
        if ENTRY_BYTES << circuit.qubits <= memory:
            ways["a state vector"] = state_vector
        if amplitude.peak_bytes <= memory:
            ways["single amplitudes"] = contracted + math.log10(amplitudes)
    way = min(ways, key=ways.__getitem__)
    return {"log10_multiply_adds": least, "log10_matching": ways[way], "way": way}


def _request(circuit: Circuit, samples: int, xeb: float) -> SimulationRequest:
    from qbrink.hardness.contraction.matching import usable_candidates

    request = checked_request(samples, xeb, RAM.bytes, None, None)
    selects = usable_candidates(circuit, samples, [CANDIDATES])
    return request.for_xeb(xeb, CANDIDATES) if selects else request


_MATCHING = Method("matching-cost", 1, _matching)


def matching_unit(case: Case, depth: int, goals: Goals) -> Unit:
    """Return the unit that costs one amplitude, and as many samples as resolve the device's XEB."""
    xeb = xeb_to_match(case, depth, goals)
    is_resolvable = goals.is_resolvable(case.at_level(1.0).ln_digital_fidelity(depth))
    seconds = LONG_SEARCH_SECONDS if is_resolvable else SEARCH_SECONDS
    processor = processor_to_data(case.processor)
    return Unit(
        _MATCHING,
        {"processor": processor, "depth": depth, "xeb": xeb, "seconds": seconds},
        f"{case.layout_name}, {depth} cycles, matching its XEB",
        task_seed=case.seed,
        memory_bytes=SEARCH_BYTES,
        seconds=seconds + SEARCH_SECONDS,
    )


def _spoofing(parameters: Mapping[str, Any], seed: int) -> Data:
    from qbrink.hardness.spoofing.search import quick_attacks

    processor, depths = (
        processor_from_data(parameters["processor"]),
        range(1, parameters["depth"] + 1),
    )
    attacks = quick_attacks(processor, depths, seed=seed)
    # Each part's state vector takes four multiply-adds for each entry and gate.
    costs = [
        math.log10(sum(2 * len(part) * depth << len(part) for part in attack.parts))
        for depth, attack in zip(depths, attacks, strict=True)
    ]
    return {"xeb": [attack.xeb.value for attack in attacks], "log10_multiply_adds": costs}


_SPOOFING = Method("quick-spoofing", 1, _spoofing)


def spoofing_unit(case: Case, deepest: int) -> Unit | None:
    """Return the unit that omits gates at every depth, unless an attacker need not omit any."""
    from qbrink.hardness.spoofing.search import MOST_PART_QUBITS

    layout = case.processor.layout
    if layout.qubits <= MOST_PART_QUBITS or layout.random_pairing:
        return None
    return Unit(
        _SPOOFING,
        {"processor": processor_to_data(case.processor), "depth": deepest},
        f"{case.layout_name}, spoofing",
        task_seed=case.seed,
        memory_bytes=WORKING_BYTES,
        seconds=1 + layout.qubits * deepest / 5000,
    )
