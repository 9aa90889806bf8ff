"""Finding an experiment's circuits and shots in folders and journals, as the data of a task."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from pathlib import Path

from qbrink.benchmarks.rcs import rehearsal
from qbrink.benchmarks.rcs.error_model import device_noise
from qbrink.benchmarks.rcs.recipe import FULL, Recipe, kind_name
from qbrink.circuits.noise import noise_to_data
from qbrink.devices.calibration.coordinates import with_coordinates
from qbrink.devices.calibration.model import calibration_of
from qbrink.devices.calibration.patches import patch_on
from qbrink.devices.calibration.snapshots import snapshot_from
from qbrink.devices.jobs.journal import Journal, open_journal
from qbrink.devices.jobs.records import PREPARED, Request, StudyRun, is_simulated
from qbrink.devices.jobs.results import shots_of
from qbrink.devices.jobs.tick_context import marked_if_simulated
from qbrink.experiments import file_names
from qbrink.experiments.contents import blob_reference, file_reference
from qbrink.experiments.manifest import circuit_file, read_manifest
from qbrink.support.errors import InputError
from qbrink.support.json_data import Data, canonical_json
from qbrink.support.parameters import validated
from qbrink.support.wording import counted, joined

_EXPERIMENT, _XEB = "experiment", "xeb"


@dataclass
class Gathered:
    """What some folders hold.

    Attributes:
        sources: What is known of each device that circuits ran on, as `source_of` gives it.
        circuits: For each circuit with shots, its source's place, its label and its contents.
        recipes: Those of the manifests and journals. A circuit's "design" has a place here, and
            its name unless a note on the circuit has that.
        left_out: The name of each thing that is not analysed, and why.
    """

    sources: list[Data]
    circuits: list[Data] = field(default_factory=list)
    recipes: list[Data] = field(default_factory=list)
    left_out: list[list[str]] = field(default_factory=list)

    def leave_out(self, names: Iterable[object], reason: str) -> None:
        """Record one reason for several things."""
        self.left_out += [[str(name), reason] for name in names]

    def place_of(self, source: Data) -> int:
        """Add a source, in place of any earlier one for the same device and layers."""
        # Files may be an export of a campaign's shots, so the two are never pooled.
        identity = itemgetter("name", "device_qubits", "layers", "is_campaign")
        keys = [*map(identity, self.sources)]
        if (key := identity(source)) not in keys:
            self.sources.append(source)
            return len(keys)
        self.sources[keys.index(key)] = source
        return keys.index(key)


def source_of(name: str = "", **known: object) -> Data:
    """Return what is known of a device.

    `errors`, `layers` and `coordinates` go by the places of a circuit's qubits in ascending order,
    or by their numbers if there are more of them. `planned_depth` is the deepest full circuit's.
    """
    keys = ("errors", "errors_source", "layers", "coordinates", "device_qubits", "planned_depth")
    return {"name": name, **dict.fromkeys(keys), "rounds": 0, "is_campaign": False, **known}


def gathered(
    folders: Sequence[Path], plain: Data, ignored: Sequence[Path], only_round: int | None
) -> Gathered:
    """Return all that is in some folders. `plain` is the source of files that no manifest lists."""
    listing, found = file_names.listing_of(folders, ignored), Gathered([plain])
    in_journals = [
        recipe for folder in listing.journals for recipe in _add_journal(found, folder, only_round)
    ]
    circuits, copies = file_names.without_copies(listing.circuits)
    found.leave_out(copies, "another file of this name was read in its place")
    designed, listed = dict[Path, Data](), dict[Path, Path]()
    for path in listing.manifests:
        _add_manifest(found, path, circuits, in_journals, designed, listed)
    unlisted = [path for path in listing.shots if path not in listed.values()]
    shots, ambiguous = file_names.paired([c for c in circuits if c not in listed], unlisted)
    amplitudes, doubtful = file_names.paired(circuits, listing.amplitudes)
    shots |= listed
    for path in circuits:
        own = designed.get(path, {"source": 0})
        if own_shots := shots.get(path) or (path not in ambiguous and amplitudes.get(path)):
            _add_files(found, path, own_shots, amplitudes.get(path) if path in shots else None, own)
        elif path not in ambiguous and not own.get("is_in_journal"):
            found.leave_out([path], "no file of shots has its name")
    found.leave_out(
        sorted(ambiguous | (doubtful - {*circuits})),
        "several files match by name, so it is not clear which belong together",
    )
    used = {*shots.values(), *amplitudes.values(), *ambiguous, *doubtful}
    lonely = [path for path in (*listing.shots, *listing.amplitudes) if path not in used]
    found.leave_out(lonely, "no circuit has its name")
    return found


def _add_files(found: Gathered, circuit: Path, shots: Path, listed: Path | None, own: Data) -> None:
    try:
        found.circuits.append(
            {
                "source": own["source"],
                "label": str(circuit),
                "circuit": file_reference(circuit),
                "shots": [file_reference(shots)],
                "amplitudes": file_reference(listed) if listed else None,
                "design": own.get("design"),
                "claims_mirror": "design" not in own and file_names.names_a_mirror(circuit),
            }
        )
    except InputError as error:
        found.leave_out([circuit], str(error))


def _recipe_keys(recipe: Recipe) -> Data:
    full_depths = (group.depth for group in recipe.groups if group.kind == FULL)
    return {
        "layers": recipe.layers,
        "device_qubits": recipe.device_qubits,
        "planned_depth": max(full_depths, default=None),
    }


def _add_manifest(
    found: Gathered,
    path: Path,
    circuits: Sequence[Path],
    in_journals: Sequence[Recipe],
    designed: dict[Path, Data],
    listed: dict[Path, Path],
) -> None:
    """Note in `designed` what each of its circuits should be, and in `listed` its shots."""
    try:
        manifest = read_manifest(path)
    except InputError as error:
        cause = str(error).removeprefix(f"{path}: ")
        found.leave_out([path], f"its circuits are read as plain files, since: {cause}")
        return
    recipe, folder = manifest.recipe, path.parent
    source = source_of(
        manifest.backend,
        errors=noise_to_data(manifest.errors),
        errors_source=f"{manifest.errors_source}, as the manifest has them",
        coordinates=manifest.coordinates,
        **_recipe_keys(recipe),
    )
    has_run = any((r.seed, r.layers) == (recipe.seed, recipe.layers) for r in in_journals)
    shared = {"source": found.place_of(source), "is_in_journal": has_run}
    by_name = defaultdict(list)
    for each in (each for each in circuits if folder in each.parents):
        by_name[each.stem.lower()].append(each)
    for instance in recipe.instances():
        usual, others = folder / circuit_file(instance), by_name[instance.name]
        if not (file := usual if usual in others else next(iter(others), None)):
            if not has_run:
                found.leave_out([usual], "the manifest lists it, but the file is missing")
            continue
        designed[file] = shared | {"design": [len(found.recipes), instance.name]}
        if (counts := folder / (manifest.counts_files or {}).get(instance.name, "")).is_file():
            listed[file] = counts
    found.recipes.append(recipe.model_dump())


def _add_journal(found: Gathered, folder: Path, only_round: int | None) -> list[Recipe]:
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
    known: Data = _recipe_keys(recipe) if recipe else {"device_qubits": qubits}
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
