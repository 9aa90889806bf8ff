"""From a device and a budget to the design of an experiment."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from qbrink.averages.spectral.changes import most_dropped
from qbrink.benchmarks.rcs import allocation
from qbrink.benchmarks.rcs.error_model import device_noise
from qbrink.benchmarks.rcs.partitions import balanced_partitions
from qbrink.benchmarks.rcs.placement import Placement, advised, compact_sets, without_outliers
from qbrink.benchmarks.rcs.recipe import (
    MOST_DEPTH,
    MOST_INSTANCES,
    Recipe,
    method_of,
)
from qbrink.circuits.layout import MOST_QUBITS
from qbrink.circuits.noise import Noise, PlacedNoise
from qbrink.devices.calibration.coordinates import with_coordinates
from qbrink.devices.calibration.layer_fidelity import measured_calibration_of
from qbrink.devices.calibration.patches import Patch, patch_on
from qbrink.devices.calibration.snapshots import REPETITION_SECONDS, snapshot_from
from qbrink.devices.names import resolve_name
from qbrink.devices.rated import RatedDevice, rated_device
from qbrink.experiments import campaign_file
from qbrink.experiments.design_files import ExperimentDesign, write_design
from qbrink.experiments.manifest import Manifest, read_manifest
from qbrink.support.checks import (
    checked_seed,
    is_number,
    items_of,
    number_between,
    whole_number,
    whole_numbers,
)
from qbrink.support.errors import InputError
from qbrink.support.parameters import validated
from qbrink.support.wording import duration, joined

SHOTS, CIRCUITS, PATCH_QUBITS = 1_000_000, 15, 21

_PARTITIONS, _LEAST_QUBITS, _MOST_SHOTS = 5, 4, 10**10
_File = str | PathLike[str]


def design_experiment(
    backend: _File = "",
    *,
    out: _File,
    calibration: _File | None = None,
    gate: str | None = None,
    shots: int | None = None,
    qpu_seconds: float | None = None,
    qubits: int | None = None,
    depths: int | Sequence[int] | None = None,
    circuits: int | None = None,
    patch_qubits: int | None = None,
    seed: int = 0,
    manifest: _File | None = None,
) -> ExperimentDesign:
    """Design a random circuit sampling experiment, and write its files. It spends no device time.

    The experiment has full circuits to sample, and patched, elided, mirror and Clifford circuits
    that verify their fidelity.

    Args:
        backend: An IBM snapshot such as "fake_miami", or with a size such as "fake_miami-64" for
            just that patch; a live backend such as "ibm_miami"; a chip with published errors such
            as "sycamore-70"; or a layout for `calibration`.
        out: The folder for the files.
        calibration: A JSON or CSV file of errors, as for `assess`.
        gate: The two-qubit gate, by default the device's own or "iswap".
        shots: The budget for all circuits together; by default a million.
        qpu_seconds: The budget as time on one of IBM's devices, in place of `shots`.
        qubits: How many to use; by default the most whose fidelity the budget resolves.
        depths: The numbers of cycles; by default five, up to the deepest that the budget resolves.
        circuits: How many there are of each kind at each depth; by default 15.
        patch_qubits: The size of the largest patch; by default 21.
        seed: For the partitions and the random gates.
        manifest: The manifest of an earlier design, whose files are then written again. No other
            argument but `out` goes with it.

    Returns:
        What was chosen, the predictions, and the path of the campaign file.

    >>> design_experiment("fake_miami", out="miami").campaign  # doctest: +SKIP
    """
    if manifest is not None:
        given = (calibration, gate, shots, qpu_seconds, qubits, depths, circuits, patch_qubits)
        if backend or seed or any(each is not None for each in given):
            raise InputError("a manifest holds the whole design, so give only it and the folder")
        return write_design(read_manifest(Path(manifest)), Path(out), [])
    circuits = whole_number(
        CIRCUITS if circuits is None else circuits, "circuits", 2, MOST_INSTANCES
    )
    patch_qubits = PATCH_QUBITS if patch_qubits is None else patch_qubits
    patch_qubits = whole_number(patch_qubits, "patch_qubits", 2, 32)
    if depths is not None:
        listed = [depths] if is_number(depths) else items_of(depths, "depths")
        if not (depths := whole_numbers(listed, "each depth", 2, MOST_DEPTH)):
            raise InputError("depths is empty. Give at least one.")
    device, seed = _device(str(backend).strip(), calibration, gate), checked_seed(seed)
    repetition = getattr(device.backend, "repetition_seconds", REPETITION_SECONDS)
    budget = _shots(device, shots, qpu_seconds, repetition)
    placement = _placed(device, qubits, budget)
    processor, numbers = placement.processor, placement.device_qubits
    errors = device_noise(device.calibration, numbers, processor.layout)
    assert errors is not None
    errors = _on_couplers(errors, placement)
    noise = PlacedNoise(errors, processor.layout)
    chosen = depths or allocation.chosen_depths(processor, noise, budget)
    groups = allocation.allotted(processor, noise, chosen, budget, circuits)
    partitions = balanced_partitions(processor.layout, patch_qubits, _PARTITIONS, seed)
    recipe = validated(
        Recipe,
        {
            "seed": seed,
            "device_qubits": numbers,
            "gate": processor.gate.name,
            "coupler_gates": {f"{a}-{b}": g.name for (a, b), g in processor.coupler_gates.items()},
            "layers": [[[*pair] for pair in layer] for layer in processor.layout.layers],
            "partitions": partitions,
            "groups": [g for g in groups if partitions or method_of(g.kind) != "patched"],
        },
    )
    running, cap = campaign_file.qpu_seconds_for(recipe, repetition)
    design = Manifest(
        backend=device.ibm_name or device.name,
        is_ibm=bool(device.ibm_name),
        errors_source=device.source,
        errors=errors,
        coordinates=_coordinates(device, numbers),
        qpu_seconds=float(qpu_seconds or cap) if device.ibm_name else None,
        recipe=recipe,
    )
    remarks = [*_remarks(device, placement, noise, running)]
    least = max(allocation.least_resolved(budget), 2.0 ** (1 - recipe.qubits))
    if lost := [d for d in depths or () if noise.ln_digital_fidelity(d) < math.log(least)]:
        remarks.append(
            f"At {joined(lost)} cycles the fidelity is too low for these shots to resolve."
        )
    return write_design(design, Path(out), remarks)


def _device(backend: str, calibration: _File | None, gate: str | None) -> RatedDevice:
    name, file = resolve_name(backend), "" if calibration is None else str(calibration)
    if name.is_hardware and not file:
        from qbrink.devices.ibm.service import Connection

        if gate:
            raise InputError(f"{name.backend} runs its own gate, so leave out the gate")
        live = snapshot_from(Connection().calibration(name.backend))
        source = f"those of {name.backend} at {live.calibrated}"
        errors = measured_calibration_of(live)
        return RatedDevice(name.backend, source, errors, None, name.backend, name.size, live)
    device = rated_device(backend, file, gate or "", Path())
    if device.backend is None:
        return device
    from qbrink.devices.jobs.simulated_service import snapshot_of

    return replace(device, backend=snapshot_from(snapshot_of(name.backend)))


def _shots(device: RatedDevice, shots: Any, qpu_seconds: Any, repetition: float) -> int:
    if qpu_seconds is None:
        return whole_number(SHOTS if shots is None else shots, "shots", 1000, _MOST_SHOTS)
    if shots is not None:
        raise InputError("give the budget either in shots or in QPU seconds")
    if not device.ibm_name:
        raise InputError(f"the time of a shot on {device.name} is not known, so give shots instead")
    seconds = number_between(qpu_seconds, "qpu_seconds", 0, 1e7)
    if (found := campaign_file.shots_within(seconds, repetition)) < 1000:
        raise InputError(f"{seconds:g} QPU seconds would all go to loading the jobs. Give more.")
    return min(found, _MOST_SHOTS)


def _placed(device: RatedDevice, qubits: int | None, shots: int) -> Placement:
    """Only a size that qbrink chose is lowered further to raise the critical noise."""
    if qubits is not None and device.size:
        raise InputError("the backend's name has a size already. Leave out one of the two.")
    if qubits is not None:
        qubits = whole_number(qubits, "qubits", _LEAST_QUBITS, MOST_QUBITS)
    whole = device.patch(device.size)
    if (size := len(whole.physical_qubits)) < (qubits or _LEAST_QUBITS):
        raise InputError(
            f"{device.name} has {size} qubits joined by working couplers, and the experiment needs "
            f"{qubits or _LEAST_QUBITS}"
        )
    if not PlacedNoise(whole.noise, whole.processor.layout).error_per_cycle:
        raise InputError("every gate's error is zero, so there is nothing to design for")
    if whole.processor.gate.unitary is None:
        raise InputError('an experiment needs a fixed two-qubit gate, not "haar"')
    if device.size:
        return advised(whole, most_dropped=0)
    for calibration in (without_outliers(device.calibration), device.calibration):
        for chosen in compact_sets(calibration):
            if len(chosen) == qubits or (qubits is None and len(chosen) >= _LEAST_QUBITS):
                patch = patch_on(calibration, chosen, device.layout)
                if qubits or _is_worth_running(patch, shots):
                    return advised(patch, 0 if qubits else most_dropped(len(chosen)))
    raise InputError(
        f"{shots:,} shots resolve no circuit on {device.name} that is deep enough to scramble. "
        "Give a larger budget, or the number of qubits."
    )


def _is_worth_running(patch: Patch, shots: int) -> bool:
    noise = PlacedNoise(patch.noise, patch.processor.layout)
    return allocation.is_worth_running(patch.processor, noise, shots)


def _on_couplers(noise: Noise, placement: Placement) -> Noise:
    errors: Any = noise.coupler_errors
    return replace(
        noise, coupler_errors={p: errors[p] for p in placement.processor.layout.couplers}
    )


def _coordinates(device: RatedDevice, numbers: list[int]) -> list[list[float]] | None:
    patch = patch_on(device.calibration, tuple(numbers), device.layout)
    if device.ibm_name:
        patch = with_coordinates(patch, device.calibration, device.backend)
    places = patch.coordinates or patch.processor.layout.coordinates
    return [[*place] for place in places] if places else None


def _remarks(
    device: RatedDevice, placement: Placement, noise: PlacedNoise, seconds: int
) -> Iterator[str]:
    changes = ["the layers are put in another order"] if placement.is_reordered else []
    if dropped := placement.dropped_qubits:
        changes.append(f"the device's qubits {joined(dropped)} are left out")
    if changes:
        yield f"To raise the critical noise, {joined(changes)}."
    if critical := placement.asymptote.critical:
        phase = placement.asymptote.phase_at(noise.error_per_cycle)
        meaning = {
            "weak": "weak noise, where a deep circuit's XEB tends to its fidelity",
            "near": "noise near the transition",
            "strong": "strong noise, where a deep circuit's XEB overstates its fidelity",
        }
        yield f"The critical error per cycle is {critical.value:.3g}, so expect {meaning[phase]}."
    if layers := device.calibration.layer_fidelity:
        yield f"{layers.sentence(device.name)} The predictions use the modelled errors."
    if device.ibm_name:
        yield f"It takes about {duration(seconds)} of device time."
