"""Choosing an experiment's qubits and its order of layers."""

import statistics
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import rustworkx

from qbrink.averages.spectral.advice import helpful_changes
from qbrink.averages.spectral.asymptote import Asymptote
from qbrink.averages.spectral.changes import changed
from qbrink.averages.spectral.limits import TOLERANCE
from qbrink.circuits.connectivity import joined_sets
from qbrink.circuits.processor import Processor
from qbrink.circuits.ramp import Ramp
from qbrink.devices.calibration.model import Calibration
from qbrink.devices.calibration.patches import Patch

# A coupler with so many times the median error costs more than it adds.
_OUTLIER = 4
# For weighing readout and couplers against the errors of one cycle.
_CYCLES, _LAYERS = 20, 4
# In couplers, for a qubit at the mean distance from the others. Without it, peninsulas are left.
_REMOTENESS_COST = 2


@dataclass(frozen=True)
class Placement:
    """The full circuit on some of a device's qubits.

    Attributes:
        processor: Its layers and gates, on qubits numbered from 0.
        device_qubits: The device's number for each.
        dropped_qubits: Those that were left out to raise the critical noise.
        is_reordered: Whether the layers were put in another order to raise it.
        asymptote: The critical noise after that.
    """

    processor: Processor
    device_qubits: list[int]
    dropped_qubits: list[int]
    is_reordered: bool
    asymptote: Asymptote


def without_outliers(calibration: Calibration) -> Calibration:
    """Return a calibration without the couplers that are far worse than the others."""
    limit = _OUTLIER * statistics.median(each.error for each in calibration.couplers.values())
    kept = {pair: c for pair, c in calibration.couplers.items() if c.error <= limit or not limit}
    return replace(calibration, couplers=kept)


def compact_sets(calibration: Calibration) -> Iterator[tuple[int, ...]]:
    """Yield connected sets of qubits, from the largest down, each one qubit less than the last.

    The qubit that goes is a remote one with few good couplers. The patch with the least error,
    which `best_patch` finds, tends to a tree, and that scrambles slowly and is easy to simulate.
    """
    couplers = {pair: each.error for pair, each in calibration.couplers.items()}
    worth = _OUTLIER * statistics.median(couplers.values())
    left = {*max(joined_sets(calibration.all_qubits, couplers), key=len)}
    while len(left) > 1:
        yield tuple(sorted(left))
        couplers = {pair: error for pair, error in couplers.items() if left.issuperset(pair)}
        graph: rustworkx.PyGraph[Any, Any] = rustworkx.PyGraph()
        graph.extend_from_edge_list([*couplers])
        values = {
            qubit: -each.gate_error - each.readout_error / _CYCLES
            for qubit, each in calibration.qubits.items()
        }
        for pair, error in couplers.items():
            for qubit in pair:
                values[qubit] += (worth - error) / _LAYERS
        members = sorted(left)
        remoteness = rustworkx.distance_matrix(graph)[np.ix_(members, members)].mean(axis=1)
        for qubit, share in zip(members, remoteness / remoteness.mean(), strict=True):
            values[qubit] -= _REMOTENESS_COST * share * worth / _LAYERS
        removable = left - rustworkx.articulation_points(graph)
        left.remove(min(removable, key=lambda qubit: (round(values[qubit], 12), qubit)))


def advised(patch: Patch, most_dropped: int) -> Placement:
    """Return a patch after the change that raises its margin to the critical noise most."""
    ramp = Ramp(patch.processor.layout, patch.noise, "noise_scale")
    best = helpful_changes(patch.processor, ramp, TOLERANCE, most_dropped)[-1]
    numbers = patch.physical_qubits
    return Placement(
        processor=changed(patch.processor, ramp, best.change)[0],
        device_qubits=[numbers[qubit] for qubit in best.change.kept_qubits(len(numbers))],
        dropped_qubits=[numbers[qubit] for qubit in best.change.dropped_qubits],
        is_reordered=bool(best.change.layer_order),
        asymptote=best.asymptote,
    )
