"""A device with known errors: an IBM snapshot, a published chip, or a calibration file."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

from qbrink.circuits.gates import as_gate
from qbrink.circuits.layout import Layout
from qbrink.circuits.tables import read_table
from qbrink.circuits.text import parse_json, read_text
from qbrink.devices import ibm_files, listed_errors
from qbrink.devices.backends import fake_backend
from qbrink.devices.calibration import ENTANGLERS, Calibration, calibration_of
from qbrink.devices.names import BACKEND_NAME, look_up
from qbrink.devices.patches import Patch, patch_of
from qbrink.errors import InputError, located

_USUAL_GATE = "iswap"


@dataclass(frozen=True)
class _Published:
    """An experiment's mean Pauli errors, with all gates running at once."""

    paper: str
    gate: str
    qubit_errors: float
    coupler_errors: float
    readout_errors: float


PUBLISHED = {
    # Its dressed two-qubit error, 0.0067, includes two one-qubit gates.
    "sycamore-70": _Published(
        "Morvan et al., “Phase transition in Random Circuit Sampling”",
        *("iswap", 0.0011, 0.0045, 0.013),
    ),
    "sycamore-53": _Published(
        "Arute et al., “Quantum supremacy using a programmable superconducting processor”",
        *("sycamore", 0.0016, 0.0062, 0.038),
    ),
    "zuchongzhi-56": _Published(
        "Wu et al., “Strong quantum computational advantage using a superconducting quantum "
        "processor”",
        *("iswap", 0.0014, 0.0059, 0.0452),
    ),
    "zuchongzhi-60": _Published(
        "Zhu et al., “Quantum computational advantage via 60-qubit 24-cycle random circuit "
        "sampling”",
        *("iswap", 0.0016, 0.006, 0.0226),
    ),
}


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
    """

    name: str
    source: str
    calibration: Calibration
    layout: Layout | None = None
    ibm_name: str | None = None
    size: int | None = None

    def patch(self, qubits: int | None) -> Patch:
        """Return the best patch of a size, or all of the device that works."""
        return patch_of(self.calibration, self.ibm_name or self.name, qubits, self.layout)


def rated_device(backend: str, file: str, gate: str, folder: Path) -> RatedDevice:
    """Return what a backend's name and a calibration file stand for. Either may be empty."""
    if not (backend or file):
        raise InputError("give a backend, such as fake_fez or sycamore-70, or a calibration file")
    if match := BACKEND_NAME.fullmatch(backend):
        device = _ibm(match[1].lower(), file, folder)
        device = replace(device, size=int(match[2]) if match[2] else None)
    elif file:
        device = _from_file(backend, _layout(backend, folder) if backend else None, file, folder)
    else:
        device = _published(backend, _layout(backend, folder))
    if not gate:
        return device
    as_gate(gate)
    couplers = {pair: replace(c, gate=gate) for pair, c in device.calibration.couplers.items()}
    return replace(
        device, calibration=replace(device.calibration, couplers=couplers), ibm_name=None
    )


def _layout(name: str, folder: Path) -> Layout:
    layout = look_up(name, folder)
    assert isinstance(layout, Layout)
    if layout.random_pairing:
        raise InputError(
            f"{name} has no fixed couplers to assess. Use a phase-diagram task for it."
        )
    return layout


def _ibm(name: str, file: str, folder: Path) -> RatedDevice:
    if file:
        device = _from_file(name, None, file, folder)
        if any(each.gate not in ENTANGLERS for each in device.calibration.couplers.values()):
            raise InputError(
                f"{file} is not one of IBM's own files, so it does not name the gates of {name}. "
                "Leave out the backend, and give the gate."
            )
        return replace(device, ibm_name=name)
    if name.startswith("ibm"):
        raise InputError(
            f"{name} is real hardware, whose calibration changes. `qbrink assess --backend {name}` "
            "saves it and assesses that. In a task, name such a file as the calibration."
        )
    source = f"those of the snapshot {name} in qiskit-ibm-runtime"
    return RatedDevice(name, source, calibration_of(fake_backend(name)), ibm_name=name)


def _published(name: str, layout: Layout) -> RatedDevice:
    chip = "-".join(name.lower().split("-")[:2])
    if not (rates := PUBLISHED.get(chip)):
        raise InputError(
            f"{name} is a layout with no errors. Give a calibration file with it, or choose an IBM "
            f"backend or one of {', '.join(PUBLISHED)}."
        )
    kinds = ("qubit_errors", "coupler_errors", "readout_errors")
    errors: listed_errors.Errors = {kind: getattr(rates, kind) for kind in kinds}
    calibration = listed_errors.calibration_from(errors, layout, rates.gate)
    source = f"the means of {rates.paper}, put on every qubit and coupler"
    return RatedDevice(name, source, calibration, layout)


def _from_file(name: str, layout: Layout | None, file: str, folder: Path) -> RatedDevice:
    path = folder / os.path.expanduser(file)
    with located(str(path)):
        calibration = read_calibration(path, layout)
    return RatedDevice(Path(name).name or path.stem, f"those in {path.name}", calibration, layout)


def read_calibration(path: Path, layout: Layout | None) -> Calibration:
    """Return the errors in qbrink's or IBM's JSON or CSV. They must cover any layout given."""
    text = read_text(path)
    if text.lstrip().startswith("{"):
        data = parse_json(text)
        if "gates" in data:
            return _within(ibm_files.calibration_in_properties(data), layout)
        errors = listed_errors.errors_in_json(data)
    else:
        keys, rows = read_table(text, listed_errors.has_own_headings)
        if ibm_files.has_ibm_headings(keys):
            return _within(ibm_files.calibration_in_table(keys, rows), layout)
        if not keys:
            raise InputError(
                "no line has a calibration's headings, such as qubit,partner,error,readout_error, "
                'and it is no JSON such as {"qubit_errors": 0.001, "coupler_errors": 0.005}'
            )
        errors = listed_errors.errors_in_table(keys, rows)
    return listed_errors.calibration_from(errors, layout, _USUAL_GATE)


def _within(calibration: Calibration, layout: Layout | None) -> Calibration:
    if not layout:
        return calibration
    used, working = {*layout.couplers}, calibration.couplers
    if missing := used - {*working, *calibration.broken_couplers}:
        raise InputError(
            "the layout has the coupler {}-{}, which the file lacks".format(*min(missing))
        )
    couplers = {pair: gate for pair, gate in working.items() if pair in used}
    return Calibration(calibration.qubits, couplers, (*sorted(used - {*working}),), layout.qubits)
