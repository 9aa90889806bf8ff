"""The changes to the whole device's layout that raise its margin, and the best layout of all."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from qbrink.assessment.summary import Advice
from qbrink.averages.choice import MethodChoice
from qbrink.averages.spectral.changes import Change, changed, most_dropped
from qbrink.averages.spectral.limits import TOLERANCE
from qbrink.studies.averages.cases import Case
from qbrink.studies.averages.slowest_mode import problem_in, problem_of
from qbrink.support.json_data import Data
from qbrink.sweep.unit import Method, Unit

LAYOUT_FILE = "improved-layout.json"


def _compute(parameters: Mapping[str, Any], _: int) -> Data:
    from qbrink.averages.spectral.advice import helpful_changes  # Numba is slow to load.

    problem = problem_in(parameters)
    found = helpful_changes(*problem, parameters["tolerance"], parameters["most_dropped"])[1:]
    changes = [
        asdict(each.change) | {"critical_error_per_cycle": critical.value, "margin": level}
        for each in found
        if (critical := each.asymptote.critical) and (level := each.asymptote.level)
    ]
    return {"changes": changes}


_ADVICE = Method("layout-advice", 1, _compute)


def advice_unit(case: Case) -> Unit:
    """Return the unit whose "changes" are those that help, with the best last."""
    most = most_dropped(case.processor.layout.qubits)
    parameters = problem_of(case, TOLERANCE) | {"most_dropped": most}
    return Unit(_ADVICE, parameters, f"{case.layout_name}, advice", memory_bytes=1 << 30, seconds=5)


def advice_of(case: Case, change: Data) -> Advice:
    """Return one of that unit's changes, with the device's own numbers for its qubits."""
    numbers = case.physical_qubits or ()
    return Advice(
        dropped_qubits=[numbers[qubit] for qubit in change["dropped_qubits"]],
        layer_order=change["layer_order"],
        critical_error_per_cycle=change["critical_error_per_cycle"],
        margin=change["margin"],
    )


def improved_case(data: Data, found: Data) -> Data:
    """Return the task data of a size after one of the changes."""
    case, change = (
        Case.from_data(data),
        Change(tuple(found["dropped_qubits"]), tuple(found["layer_order"])),
    )
    processor, ramp = changed(case.processor, case.ramp, change)
    kept = change.kept_qubits(case.processor.layout.qubits)
    numbers, places, period = case.physical_qubits or (), case.coordinates, processor.layout.period
    improved = replace(
        case,
        layout_name=f"the improved layout, {len(kept)} qubits",
        processor=processor,
        ramp=ramp,
        parts=[MethodChoice(tuple(range(len(kept))), case.parts[0].methods)],
        physical_qubits=[numbers[qubit] for qubit in kept],
        left_out_qubits=(),
        coordinates=[places[qubit] for qubit in kept] if places else None,
    )
    first, second = data["compared_depths"][:2]
    step = -(-(second - first) // period) * period
    compared = [first + step * k for k in range(len(data["compared_depths"]))]
    return data | improved.to_data() | {"compared_depths": compared}
