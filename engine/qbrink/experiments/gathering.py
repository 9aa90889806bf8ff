"""Finding an experiment's circuits and shots in folders, as the data of a task."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from qbrink.benchmarks.rcs.recipe import Recipe
from qbrink.circuits.noise import noise_to_data
from qbrink.experiments import file_names
from qbrink.experiments.contents import file_reference
from qbrink.experiments.journals import add_journal
from qbrink.experiments.manifest import circuit_file, read_manifest
from qbrink.experiments.sources import Gathered, recipe_keys, source_of
from qbrink.support.errors import InputError
from qbrink.support.json_data import Data

_AMPLITUDES_AS_SHOTS = (
    "it has no file of shots, so the bitstrings of its amplitudes are taken as those"
)


def gathered(
    folders: Sequence[Path], plain: Data, ignored: Sequence[Path], only_round: int | None
) -> Gathered:
    """Return all that is in some folders. `plain` is the source of files that no manifest lists."""
    listing, found = file_names.listing_of(folders, ignored), Gathered([plain])
    in_journals = [
        recipe for folder in listing.journals for recipe in add_journal(found, folder, only_round)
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
            if path not in shots:
                found.remarks.append([str(path), _AMPLITUDES_AS_SHOTS])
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
        **recipe_keys(recipe),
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
