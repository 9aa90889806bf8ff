"""The keys of an analysis's task file, turned into the circuits to score."""

import os
from dataclasses import asdict
from pathlib import Path

from pydantic import Field

from qbrink.benchmarks.rcs.error_model import device_noise
from qbrink.circuits.noise import PER_QUBIT_KINDS, Noise, noise_to_data
from qbrink.circuits.samples import BIT_ORDERS
from qbrink.devices.names import resolve_name
from qbrink.devices.rated import RatedDevice, rated_device
from qbrink.experiments.gathering import gathered
from qbrink.experiments.left_out import left_out_lines
from qbrink.experiments.sources import source_of
from qbrink.experiments.units import state_vector_bytes
from qbrink.support.errors import InputError, unknown
from qbrink.support.json_data import Data
from qbrink.support.parameters import OneOrMore, Word
from qbrink.workflow.limits import ANY_MACHINE
from qbrink.workflow.task_spec import TaskSpec
from qbrink.xeb.pairing import QUICK_QUBITS

MAX_QUBITS, MAX_SECONDS = 28, 30.0

_MOST_CONTRACTION_BYTES = 7 << 30


class AnalysisSpec(TaskSpec):
    """The folders of an experiment, and what is known of the device beside them."""

    folders: OneOrMore[str]
    backend: str = ""
    calibration: str = ""
    bit_order: Word | None = None
    round: int | None = Field(None, ge=1)
    max_qubits: int = Field(MAX_QUBITS, ge=2, le=40)
    max_seconds: float = Field(MAX_SECONDS, ge=0, le=1e9)


def resolved(spec: AnalysisSpec, folder: Path, memory: int | None) -> Data:
    """Return the task data. It names each file by its hash, as the shots are too many to keep."""
    if spec.bit_order not in (None, *BIT_ORDERS):
        raise unknown("bit order", str(spec.bit_order), BIT_ORDERS)
    folders = [folder / os.path.expanduser(name) for name in spec.folders]
    ignored = [folder / os.path.expanduser(n) for n in (spec.backend, spec.calibration) if n]
    found = gathered(folders, _plain_source(spec, folder), ignored, spec.round)
    if not found.circuits:
        lines = "".join(f"\n  {line}" for line in left_out_lines(found.left_out))
        raise InputError(
            f"no circuit in {', '.join(map(str, folders))} has shots"
            f"{f' in round {spec.round}' if spec.round else ''}. Run its campaign, or put the "
            f"shots of each x.qasm in a file such as x_counts.json.{lines}"
        )
    sizes = range(QUICK_QUBITS, spec.max_qubits + 1)
    fitting = [n for n in sizes if state_vector_bytes(n) <= (memory or ANY_MACHINE)]
    return asdict(found) | {
        "title": spec.title or "Random circuit sampling experiment",
        "bit_order": spec.bit_order,
        "max_qubits": max(fitting, default=min(spec.max_qubits, QUICK_QUBITS)),
        "max_seconds": spec.max_seconds,
        "contraction_bytes": min(_MOST_CONTRACTION_BYTES, (memory or ANY_MACHINE) // 2),
    }


def _plain_source(spec: AnalysisSpec, folder: Path) -> Data:
    backend, file = spec.backend.strip(), spec.calibration.strip()
    if not (backend or file):
        return source_of()
    name = resolve_name(backend, folder)
    if not (file or name.is_ibm or name.published):
        layout = name.layout
        layers = None if layout.random_pairing else layout.layers
        return source_of(Path(backend).name, layers=layers, coordinates=layout.coordinates)
    device = rated_device(backend, file, "", folder)
    own = (
        {"layers": device.layout.layers, "coordinates": device.layout.coordinates}
        if device.layout
        else {}
    )
    return source_of(device.name, errors=_errors(device), errors_source=device.source, **own)


def _errors(device: RatedDevice) -> Data | None:
    """Return those of a named patch, or else of the whole device by its own numbers."""
    calibration = device.calibration
    if device.size:
        noise = device_noise(calibration, device.patch(device.size).physical_qubits)
        return noise_to_data(noise) if noise else None
    if not (noise := device_noise(calibration, working := sorted(calibration.qubits))):
        return None
    data = noise_to_data(noise)
    on_qubits: Data = {
        kind: [
            dict(zip(working, data[kind], strict=True)).get(q, 0)
            for q in range(calibration.all_qubits)
        ]
        for kind in PER_QUBIT_KINDS
    }
    on_couplers = {(working[a], working[b]): error for a, b, error in data["coupler_errors"]}
    return noise_to_data(Noise(coupler_errors=on_couplers, **on_qubits))
