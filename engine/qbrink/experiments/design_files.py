"""Writing a design's circuits, manifest, predictions and campaign."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from qbrink.benchmarks.rcs.error_model import ErrorModel
from qbrink.benchmarks.rcs.instances import layers_for
from qbrink.benchmarks.rcs.partitions import cut_couplers
from qbrink.benchmarks.rcs.prediction import expectations
from qbrink.benchmarks.rcs.recipe import (
    CLIFFORD,
    KINDS,
    kind_name,
    method_of,
)
from qbrink.benchmarks.rcs.shapes import as_cycles
from qbrink.circuits.exporting import to_qasm
from qbrink.experiments import campaign_file, manifest as manifests
from qbrink.experiments.manifest import Manifest, circuit_file, read_manifest
from qbrink.support.errors import InputError
from qbrink.support.files import locked, write_whole
from qbrink.support.json_data import Data
from qbrink.support.wording import counted, joined


@dataclass(frozen=True)
class ExperimentDesign:
    """A random circuit sampling experiment whose files have been written.

    Attributes:
        folder: It holds circuits/, manifest.json and predictions.json.
        campaign: The campaign file that runs it, or None if the device is not one of IBM's.
        device_qubits: The device's own number for each qubit of the circuits.
        circuits: How many there are.
        shots: Their total.
        error_per_cycle: The predicted one: -ln of the chance that a cycle has no error.
        points: The content of predictions.json under that key: one entry for each kind of circuit
            and depth, with its shots, its predicted raw score and the full circuit's fidelity.
        findings: What was chosen and what to expect, in sentences.
    """

    folder: Path
    campaign: Path | None
    device_qubits: tuple[int, ...]
    circuits: int
    shots: int
    error_per_cycle: float
    points: tuple[Data, ...]
    findings: tuple[str, ...]


def write_design(design: Manifest, folder: Path, remarks: list[str]) -> ExperimentDesign:
    """Write them all into a folder. `remarks` follow the description in the findings."""
    recipe, layout = design.recipe, design.recipe.processor.layout
    model = ErrorModel(recipe.qubits, recipe.processor.gate, design.errors, is_calibrated=True)
    points = [
        {"method": method_of(each.group.kind), "qubits": recipe.qubits}
        | each.group.model_dump(exclude={"joined_cycles"})
        | {key: getattr(each, key) for key in ("raw", "fidelity", "digital_fidelity")}
        for each in expectations(recipe, model)
    ]
    error_per_cycle = model.error_per_cycle(as_cycles(layout.layers))
    predictions = {"format": manifests.FORMAT, "error_per_cycle": error_per_cycle, "points": points}
    campaign = folder / manifests.CAMPAIGN_FILE if design.is_ibm else None
    with locked(folder) as is_ours:
        if not is_ours:
            raise InputError(f"another run is using {folder}. Choose another folder with --out.")
        _require_room(design, folder)
        # First, so that an interrupted design is known as this one when it is run again.
        write_whole(folder / manifests.FILE_NAME, design.to_bytes())
        for instance in recipe.instances():
            text = to_qasm(layers_for(recipe, instance).circuit(), version=3)
            write_whole(folder / circuit_file(instance), text.encode())
        text = f"{json.dumps(predictions, indent=1)}\n"
        write_whole(folder / manifests.PREDICTIONS_FILE, text.encode())
        # The user may have edited an earlier copy.
        if campaign and not campaign.exists():
            write_whole(campaign, campaign_file.campaign_text(design).encode())
    return ExperimentDesign(
        folder=folder,
        campaign=campaign,
        device_qubits=(*recipe.device_qubits,),
        circuits=sum(group.circuits for group in recipe.groups),
        shots=sum(group.circuits * group.shots for group in recipe.groups),
        error_per_cycle=error_per_cycle,
        points=(*points,),
        findings=(*_description(design, points, error_per_cycle), *remarks),
    )


def _require_room(design: Manifest, folder: Path) -> None:
    if (earlier := folder / manifests.FILE_NAME).exists():
        if manifests.is_manifest(earlier) and read_manifest(earlier).recipe == design.recipe:
            return
        raise InputError(f"{folder} holds another design. Choose another folder with --out.")
    for name in ("circuits", manifests.PREDICTIONS_FILE, manifests.CAMPAIGN_FILE):
        if (folder / name).exists():
            raise InputError(f"{folder} holds {name} already. Choose another folder with --out.")


def _description(design: Manifest, points: list[Data], error_per_cycle: float) -> Iterator[str]:
    recipe, layout = design.recipe, design.recipe.processor.layout
    yield (
        f"The experiment uses {recipe.qubits} qubits and {len(layout.couplers)} couplers of "
        f"{design.backend}, with a predicted error per cycle of {error_per_cycle:.3g}."
    )
    for kind in KINDS:
        if own := [group for group in recipe.groups if group.kind == kind]:
            shots = sum(group.circuits * group.shots for group in own)
            yield (
                f"{kind_name(kind).capitalize()} circuits: {own[0].circuits} at "
                f"{'each of ' if own[1:] else ''}{joined([group.depth for group in own])} cycles, "
                f"with {counted(shots, 'shot')} in all."
            )
        elif kind == CLIFFORD:
            yield "There are no Clifford circuits, as the two-qubit gate is no Clifford gate."
    if cuts := [len(cut_couplers(layout, partition)) for partition in recipe.partitions]:
        largest = max(len(patch) for partition in recipe.partitions for patch in partition)
        yield (
            f"The patches have at most {largest} qubits, in {counted(len(cuts), 'partition')} "
            f"with {joined(cuts)} couplers cut."
        )
    deepest = max(
        (p for p in points if p["kind"] == "full"), key=lambda p: p["depth"], default=None
    )
    if deepest and deepest["fidelity"]:
        yield (
            f"The full circuit of {deepest['depth']} cycles has a predicted fidelity of "
            f"{deepest['fidelity']:.3g}."
        )
