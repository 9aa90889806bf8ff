"""The unit that corrects one kind of a family's circuits, and fits the error model to them."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from qbrink.benchmarks.rcs.correction import Correction, Observation
from qbrink.benchmarks.rcs.error_model import MOST_EXACT_XEB_QUBITS, STATE, ErrorModel, uncalibrated
from qbrink.benchmarks.rcs.linearised import predicted_scores
from qbrink.benchmarks.rcs.shapes import Cycles, Shape, as_cycles
from qbrink.circuits.gates import as_gate
from qbrink.circuits.noise import noise_from_data, noise_to_data
from qbrink.experiments.families import Family
from qbrink.support.estimate import Estimate
from qbrink.support.json_data import Data
from qbrink.sweep.unit import Attachment, Method, Unit
from qbrink.workflow.limits import WORKING_BYTES

_SECONDS, _SAMPLED_SECONDS = 5, 30


def _model_data(family: Family) -> Data:
    return {
        "qubits": family.qubits,
        "gate": json.loads(family.gate),
        "noise": noise_to_data(family.noise) if family.noise else None,
        "fulls": [*family.fulls.values()],
    }


def _model_in(data: Mapping[str, Any]) -> ErrorModel:
    qubits, gate = data["qubits"], as_gate(data["gate"])
    if data["noise"]:
        return ErrorModel(qubits, gate, noise_from_data(data["noise"]), is_calibrated=True)
    return uncalibrated(qubits, gate, as_cycles(data["fulls"][-1]))


def model_of(family: Family) -> ErrorModel:
    """Return the family's calibration as a model, or else even errors."""
    return _model_in(_model_data(family))


def _compute(parameters: Mapping[str, Any], _: int) -> Data:
    model, fulls = _model_in(parameters), [*map(as_cycles, parameters["fulls"])]
    own_fulls: list[Cycles] = [*map(as_cycles, parameters["own_fulls"])]
    observations = [
        Observation(Shape.from_data(shape), own_fulls[full], Estimate(**raw), shots)
        for shape, full, raw, shots in parameters["observations"]
    ]
    points, fit = Correction(model, observations, fulls).result()
    found: Data = {"points": [*map(asdict, points)], "fit": asdict(fit) if fit else None}
    if not model.is_calibrated:
        return found
    scores = predicted_scores(model, [each.shape for each in observations])
    depths, shots = np.transpose([(each.shape.depth, each.shots) for each in observations])
    means = [
        np.average(scores[depths == p.depth], weights=shots[depths == p.depth]) for p in points
    ]
    fidelities = predicted_scores(model, [Shape(STATE, cycles) for cycles in fulls])
    return found | {"predicted_raw": _finite(means), "predicted": _finite(fidelities)}


def _finite(values: Any) -> list[float | None]:
    return [float(value) if math.isfinite(value) else None for value in values]


_CORRECTION = Method("experiment-correction", 1, _compute)


def correction_unit(family: Family, kind: str) -> Unit:
    """Return the unit for the family's circuits of one kind."""
    members = family.by_kind[kind]
    fulls = {cycles: place for place, cycles in enumerate(dict.fromkeys(m.full for m in members))}
    observations = [[vars(m.shape), fulls[m.full], vars(m.raw), m.shots] for m in members]
    largest = max((len(piece) for each in members for piece in each.shape.pieces), default=0)
    is_sampled = largest > MOST_EXACT_XEB_QUBITS
    return Unit(
        _CORRECTION,
        {"kind": kind},
        label=f"{family.qubits} qubits, correcting the {kind} circuits",
        memory_bytes=WORKING_BYTES + (4 << min(largest, MOST_EXACT_XEB_QUBITS + 2)),
        seconds=_SAMPLED_SECONDS if is_sampled else _SECONDS,
        attachment=Attachment(
            _model_data(family) | {"own_fulls": [*fulls], "observations": observations}
        ),
    )
