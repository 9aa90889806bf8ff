"""Finding an experiment's circuits and shots in a campaign's journal."""

from collections import defaultdict
from pathlib import Path

from qbrink.benchmarks.rcs import rehearsal
from qbrink.benchmarks.rcs.error_model import device_noise
from qbrink.benchmarks.rcs.recipe import Recipe, kind_name
from qbrink.circuits.noise import noise_to_data
from qbrink.devices.calibration.coordinates import with_coordinates
from qbrink.devices.calibration.model import calibration_of
from qbrink.devices.calibration.patches import patch_on
from qbrink.devices.calibration.snapshots import snapshot_from
from qbrink.devices.jobs.journal import Journal, open_journal
from qbrink.devices.jobs.records import PREPARED, Request, StudyRun, is_simulated
from qbrink.devices.jobs.results import shots_of
from qbrink.devices.jobs.tick_context import marked_if_simulated
from qbrink.experiments.contents import blob_reference
from qbrink.experiments.sources import Gathered, recipe_keys, source_of
from qbrink.support.json_data import Data, canonical_json
from qbrink.support.parameters import validated
from qbrink.support.wording import counted, joined

_EXPERIMENT, _XEB = "experiment", "xeb"


def add_journal(found: Gathered, folder: Path, only_round: int | None) -> list[Recipe]:
    """Add a campaign's circuits, each with the shots of all its rounds. Returns its recipes."""
    recipes = []
    with open_journal(folder, None) as journal:
        alike: dict[str, list[StudyRun]] = defaultdict(list)
        for part in journal.all(StudyRun):
            keys, name = part.study.get("keys", {}), f"{folder}, round {part.round}"
            if only_round not in (None, part.round):
                continue
            if keys.get("kind") not in (_EXPERIMENT, _XEB):
                name = f"{folder}, {part.study.get('name') or 'a job'}"
                found.leave_out([name], "it is no study of random circuits")
            elif part.state != PREPARED:
                found.leave_out([f"{name}, {part.backend}"], part.reason or "it has not run yet")
            else:
                alike[canonical_json([part.backend, sorted(part.qubits), keys])].append(part)
        for parts in alike.values():
            table = parts[0].study["keys"].get("recipe")
            recipes += [recipe := validated(Recipe, table)] if table else []
            _add_parts(found, journal, folder, parts, recipe if table else None)
    return recipes


def _add_parts(
    found: Gathered, journal: Journal, folder: Path, parts: list[StudyRun], recipe: Recipe | None
) -> None:
    backend, entries = parts[0].backend, dict[str, Data]()
    calibration, rounds = parts[-1].calibration, set[int]()
    for part in parts:
        measured, lacking = shots_of(journal, part), defaultdict[str, int](int)
        most = max(request.shots for request in journal.all(Request, part=part.id))
        for place, (score, digest) in enumerate(part.circuits):
            lacking[score] += place not in measured
            for job, shots in measured.get(place, ()):
                calibration = job.calibration or part.calibration
                rounds.add(part.round)
                entry = entries.setdefault(
                    digest,
                    {
                        "label": f"{folder}, {backend}, {score}, circuit {place + 1}",
                        "circuit": blob_reference(folder, digest, 0),
                        "shots": [],
                        "amplitudes": None,
                        "design": [len(found.recipes), ""] if recipe else None,
                        "claims_mirror": False,
                    },
                )
                entry["shots"].append(blob_reference(folder, shots, most * len(part.qubits) // 8))
        found.leave_out(
            (
                f"{counted(n, 'circuit')} of round {part.round} ({s})"
                for s, n in lacking.items()
                if n
            ),
            f"the campaign has no shots from {backend}",
        )
    if recipe and is_simulated(backend):
        too_large = [group for group in recipe.groups if not rehearsal.can_run(recipe, group)]
        for kind in dict.fromkeys(group.kind for group in too_large):
            depths = joined([group.depth for group in too_large if group.kind == kind])
            name = f"the {kind_name(kind)} circuits ({depths} cycles)"
            found.leave_out([name], f"they are too large for the simulated backend {backend}")
    found.recipes += [recipe.model_dump()] if recipe else []
    source = _device_source(backend, journal.blob(calibration).decode(), parts[0], recipe)
    place = found.place_of(source | {"rounds": len(rounds)})
    found.circuits += [entry | {"source": place} for entry in entries.values()]


def _device_source(backend: str, text: str, part: StudyRun, recipe: Recipe | None) -> Data:
    snapshot, qubits = snapshot_from(text), sorted(part.qubits)
    calibration = calibration_of(snapshot)
    known: Data = recipe_keys(recipe) if recipe else {"device_qubits": qubits}
    if noise := device_noise(calibration, qubits, recipe.processor.layout if recipe else None):
        errors = noise_to_data(noise)
        # Aer, which runs every other kind of study, gives waiting qubits no error.
        known["errors"] = errors | (
            {} if recipe or not is_simulated(backend) else {"idle_errors": 0}
        )
        known["errors_source"] = f"those of {backend} at {snapshot.calibrated}"
        patch = with_coordinates(patch_on(calibration, tuple(qubits)), calibration, snapshot)
        known["coordinates"] = patch.coordinates
    return source_of(marked_if_simulated(backend), is_campaign=True, **known)
