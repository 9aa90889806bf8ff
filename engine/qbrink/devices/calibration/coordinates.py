"""Where an IBM backend's qubits are on its chip. Only drawings use this."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from qbrink.devices.calibration.model import Calibration
from qbrink.devices.calibration.patches import Patch


def with_coordinates(patch: Patch, calibration: Calibration, backend: Any = None) -> Patch:
    """Return the patch with the first known coordinates under which every coupler is short."""
    for places in _candidates(calibration.all_qubits, backend):
        if len(places) == calibration.all_qubits == len({*places}) and all(
            math.dist(places[a], places[b]) < 1.5 for a, b in calibration.couplers
        ):
            return replace(patch, coordinates=tuple(places[q] for q in patch.physical_qubits))
    return patch


def _candidates(qubits: int, backend: Any) -> Iterator[Sequence[tuple[float, float]]]:
    with suppress(AttributeError, TypeError, ValueError):
        yield [(float(y), float(x)) for x, y in backend.configuration().coords]
    # A calibration file has none, but IBM's client knows its usual chips by their sizes.
    with suppress(ImportError, ValueError):
        from qiskit_ibm_runtime.visualization.embeddings import _get_qubits_coordinates

        yield [(float(row), float(column)) for row, column in _get_qubits_coordinates(qubits)]
