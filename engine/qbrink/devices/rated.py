"""A device with known errors: an IBM snapshot, a published chip, or a calibration file."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qbrink.circuits.gates import as_gate
from qbrink.circuits.layout import Layout
from qbrink.devices.calibration.coordinates import with_coordinates
from qbrink.devices.calibration.layer_fidelity import measured_calibration_of
from qbrink.devices.calibration.model import ENTANGLERS, Calibration
from qbrink.devices.calibration.patches import Patch, patch_of
from qbrink.devices.calibration.published import PUBLISHED
from qbrink.devices.calibration.reading import read_calibration
from qbrink.devices.names import ResolvedName, resolve_name
from qbrink.support.errors import InputError, located


@dataclass(frozen=True)
class RatedDevice:
    """A calibration, and the layers that it is run in.

    Attributes:
        name: For reports.
        source: Where the errors are from, to follow "The errors are".
        calibration: The errors.
        layout: Its layers, or None for as few as possible.
        ibm_name: The backend that a campaign would name, if it is IBM's.
        size: That of the patch that its name asked for, if it did.
        backend: The snapshot, if the errors are from one.
    """

    name: str
    source: str
    calibration: Calibration
    layout: Layout | None = None
    ibm_name: str | None = None
    size: int | None = None
    backend: Any = None

    def patch(self, qubits: int | None) -> Patch:
        """Return the best patch of a size, or all of the device that works."""
        patch = patch_of(self.calibration, self.ibm_name or self.name, qubits, self.layout)
        if self.layout or not (self.backend or self.ibm_name):
            return patch
        return with_coordinates(patch, self.calibration, self.backend)


def rated_device(backend: str, file: str, gate: str, folder: Path) -> RatedDevice:
    """Return what a backend's name and a calibration file stand for. Either may be empty."""
    if not (backend or file):
        raise InputError("give a backend, such as fake_fez or sycamore-70, or a calibration file")
    name = resolve_name(backend, folder)
    if name.is_ibm:
        device = replace(_ibm(name, file), size=name.size)
    elif file:
        device = _from_file(backend, _fixed_layout(name) if backend else None, file, name)
    else:
        device = _published(name)
    if not gate:
        return device
    as_gate(gate)
    couplers = {pair: replace(c, gate=gate) for pair, c in device.calibration.couplers.items()}
    return replace(
        device, calibration=replace(device.calibration, couplers=couplers), ibm_name=None
    )


def _fixed_layout(name: ResolvedName) -> Layout:
    if name.layout.random_pairing:
        raise InputError(
            f"{name.text} has no fixed couplers to assess. Use a phase-diagram task for it."
        )
    return name.layout


def _ibm(resolved: ResolvedName, file: str) -> RatedDevice:
    name = resolved.backend
    if file:
        device = _from_file(name, None, file, resolved)
        if any(each.gate not in ENTANGLERS for each in device.calibration.couplers.values()):
            raise InputError(
                f"{file} is not one of IBM's own files, so it does not name the gates of {name}. "
                "Leave out the backend, and give the gate."
            )
        return replace(device, ibm_name=name)
    if resolved.is_hardware:
        raise InputError(
            f"{name} is real hardware, whose calibration changes. `qbrink assess --backend {name}` "
            "saves it and assesses that. In a task, name such a file as the calibration."
        )
    backend = resolved.snapshot()
    source = f"those of the snapshot {name} in qiskit-ibm-runtime"
    calibration = measured_calibration_of(backend)
    return RatedDevice(name, source, calibration, ibm_name=name, backend=backend)


def _published(name: ResolvedName) -> RatedDevice:
    layout = _fixed_layout(name)
    if not (errors := name.published):
        raise InputError(
            f"{name.text} is a layout with no errors. Give a calibration file with it, or choose "
            f"an IBM backend or one of {', '.join(PUBLISHED)}."
        )
    source = f"the means of {errors.paper}, put on every qubit and coupler"
    return RatedDevice(name.text, source, errors.calibration_on(layout), layout)


def _from_file(name: str, layout: Layout | None, file: str, resolved: ResolvedName) -> RatedDevice:
    path = resolved.folder / os.path.expanduser(file)
    with located(str(path)):
        calibration = read_calibration(path, layout, resolved.default_gate)
    return RatedDevice(Path(name).name or path.stem, f"those in {path.name}", calibration, layout)
