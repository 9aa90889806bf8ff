"""A device from a backend's name."""

from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import quantum_volume

from qbrink.circuits.connectivity import joined_sets
from qbrink.circuits.layout import MOST_QUBITS
from qbrink.devices.calibration.model import calibration_of
from qbrink.devices.device import Device
from qbrink.devices.names import IMAGINED, ResolvedName, best_patch, resolve_name
from qbrink.devices.simulated import targets
from qbrink.devices.simulated.simulators import ExactDevice, SimulatedDevice
from qbrink.support.checks import number_between, whole_number
from qbrink.support.errors import InputError, unknown

_SIMULATORS = {"aer": SimulatedDevice, "exact": ExactDevice}


def load_device(
    backend: Any,
    qubits: int,
    *,
    noise_scale: float = 1.0,
    two_qubit_error: float | None = None,
    coupling: Any = None,
    gates: Any = None,
    simulator: str = "aer",
) -> Device:
    """Return the best connected qubits of a backend, simulated with its noise.

    Args:
        backend: "ideal" for no noise, "depolarizing" for uniform gate noise, the name of a snapshot
            of an IBM calibration such as "fake_manila", or a Qiskit backend, whose calibration is
            read.
        qubits: How many qubits to use, ancillas included. There must be at least two.
        noise_scale: A factor on every error rate, and on the time for which qubits relax during
            each gate. With 0 there is no noise.
        two_qubit_error: The depolarizing parameter p of a two-qubit gate, in Qiskit Aer's
            convention rho -> (1 - p) rho + p I / 4. That of a one-qubit gate is p / 10. The backend
            "depolarizing" needs it, and no other takes it.
        coupling: The coupling map of "ideal" or "depolarizing": "full", which is the default,
            "linear", "rectangular", a layout, or a list of pairs of qubits.
        gates: The native gates of "ideal" or "depolarizing", by their names in Qiskit. By default
            they are u and cx.
        simulator: "aer" for Qiskit Aer, or "exact" for qbrink's faster simulator, in which gates
            only depolarize, so that nothing relaxes towards 0.

    Returns:
        A simulated `Device` with qubits numbered from 0. Of a calibrated backend's best patch,
        qubit 0 is the one with the lowest readout error.

    >>> load_device("fake_manila", 3).couplers
    ((0, 1), (0, 2))
    """
    qubits = whole_number(qubits, "the number of qubits", 2, MOST_QUBITS)
    scale = number_between(noise_scale, "noise_scale", 0, 1000)
    if simulator not in _SIMULATORS:
        raise unknown("simulator", str(simulator), _SIMULATORS)
    name = None
    if isinstance(backend, str):
        resolved = resolve_name(backend)
        name, backend = resolved.backend, _simulated_backend(resolved, qubits)
    if (two_qubit_error is None) == (name == "depolarizing"):
        raise InputError(
            'the backend "depolarizing" needs a two-qubit error, and no other takes one'
        )
    if name is not None and name in IMAGINED:
        error = number_between(two_qubit_error or 0, "the two-qubit error", 0, 1)
        target = targets.imagined(
            qubits,
            coupling="full" if coupling is None else coupling,
            gates=targets.DEFAULT_GATES if gates is None else gates,
            two_qubit_error=error,
        )
        device = _SIMULATORS[simulator](
            name, (*range(qubits),), qubits, target, [(0, 0)] * qubits, scale
        )
        if gates is not None:
            # Refuses gates that are not universal.
            trial = QuantumCircuit(qubits).compose(quantum_volume(2, 1, seed=0), device.couplers[0])
            device.compiled(trial)
        return device
    if coupling is not None or gates is not None:
        raise InputError("a backend has its own coupling map and gates. Leave them out.")
    return _simulated(backend, best_qubits(backend, qubits), _SIMULATORS[simulator], scale)


def best_qubits(backend: Any, qubits: int) -> tuple[int, ...]:
    """Return a backend's best patch, beginning with the qubit that has the best readout."""
    chosen, calibration = best_patch(backend, qubits).physical_qubits, calibration_of(backend)
    first = min(chosen, key=lambda qubit: calibration.qubits[qubit].readout_error)
    return first, *(qubit for qubit in chosen if qubit != first)


def device_on(backend: Any, physical: Sequence[int]) -> SimulatedDevice:
    """Return some given qubits of a backend, if they work and are connected."""
    calibration = calibration_of(backend)
    if broken := [qubit for qubit in physical if qubit not in calibration.qubits]:
        raise InputError(f"{backend.name} has no working qubit {broken[0]}")
    inside = filter(set(physical).issuperset, calibration.couplers)
    if sorted(physical) not in joined_sets(calibration.all_qubits, inside):
        raise InputError(
            f"{[*physical]} are not different qubits that working couplers of {backend.name} join"
        )
    return _simulated(backend, physical, SimulatedDevice, 1.0)


def _simulated(
    backend: Any, physical: Sequence[int], simulator: type[SimulatedDevice], scale: float
) -> SimulatedDevice:
    target, readout = targets.part_of(backend, physical)
    return simulator(
        name=backend.name,
        physical_qubits=tuple(physical),
        backend_qubits=backend.target.num_qubits,
        target=target,
        readout=readout,
        noise_scale=scale,
    )


def _simulated_backend(name: ResolvedName, qubits: int) -> Any:
    """Return the snapshot that a name stands for, or None for an imagined device."""
    if name.is_hardware:
        raise InputError(
            f"{name.backend} is real hardware, which needs a budget. Run it in a campaign (`qbrink "
            "new campaign`) or through `qbrink.ibm_device`, or use the snapshot "
            f"{name.snapshot_name}."
        )
    if name.published:
        raise InputError(
            f"{name.text} has published errors but no native gates to compile to. Use the backend "
            f'"depolarizing" with {name.text} as its coupling.'
        )
    name.require_size(qubits)
    return None if name.is_imagined else name.snapshot()
