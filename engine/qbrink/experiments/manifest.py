"""The manifest of a designed experiment, from which its circuits can be made again."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from qbrink.benchmarks.rcs.instances import mirror_outcome
from qbrink.benchmarks.rcs.recipe import MIRROR, Instance, Recipe
from qbrink.circuits.noise import PER_QUBIT_KINDS, Noise, noise_from_data, noise_to_data, per_qubit
from qbrink.formats.text import parse_json, read_text
from qbrink.support.errors import InputError, located
from qbrink.support.json_data import Data
from qbrink.support.parameters import Spec, in_lower_case, validated

FILE_NAME, PREDICTIONS_FILE, CAMPAIGN_FILE = "manifest.json", "predictions.json", "campaign.toml"
KIND, FORMAT = "qbrink-experiment", 1


class _Listed(Spec):
    name: str
    file: str
    counts: str
    shots: int
    outcome: str | None = None


class _ManifestSpec(Spec):
    kind: str
    format: int
    backend: str
    is_ibm: bool
    errors_source: str
    errors: dict[str, Any]
    coordinates: list[list[float]] | None
    qpu_seconds: float | None = Field(ge=0)
    recipe: Recipe
    circuits: list[_Listed]


@dataclass(frozen=True)
class Manifest:
    """A design.

    Attributes:
        backend: The device's name.
        is_ibm: Whether a campaign can run on a backend of that name.
        errors_source: Where the errors are from, to follow "The errors are".
        errors: Those that it was designed for, on the recipe's qubits.
        coordinates: The row and column of each qubit, if they are known.
        qpu_seconds: The budget of its campaign, if it has one.
        recipe: The circuits.
        counts_files: Where each circuit's shots are looked for first, by the circuit's name.
    """

    backend: str
    is_ibm: bool
    errors_source: str
    errors: Noise
    coordinates: list[list[float]] | None
    qpu_seconds: float | None
    recipe: Recipe
    counts_files: dict[str, str] | None = None

    def to_bytes(self) -> bytes:
        """Return the file's content, with a line for each key and for each circuit."""
        heading = {
            "kind": KIND,
            "format": FORMAT,
            **{key: getattr(self, key) for key in ("backend", "is_ibm", "errors_source")},
            "errors": noise_to_data(self.errors),
            "coordinates": self.coordinates,
            "qpu_seconds": self.qpu_seconds,
            "recipe": self.recipe.model_dump(),
        }
        lines = "".join(f' "{key}": {json.dumps(value)},\n' for key, value in heading.items())
        listed = ",\n".join(f"  {json.dumps(self._entry(i))}" for i in self.recipe.instances())
        return f'{{\n{lines} "circuits": [\n{listed}\n ]\n}}\n'.encode()

    def _entry(self, instance: Instance) -> Data:
        name, is_mirror = instance.name, instance.group.kind == MIRROR
        return {
            "name": name,
            "file": circuit_file(instance),
            "counts": (self.counts_files or {}).get(name, f"counts/{name}_counts.json"),
            "shots": instance.group.shots,
        } | ({"outcome": mirror_outcome(self.recipe, instance)} if is_mirror else {})


def circuit_file(instance: Instance) -> str:
    """Return where a circuit is written, in the folder of its manifest."""
    return f"circuits/{instance.name}.qasm"


def is_manifest(path: Path) -> bool:
    """Tell qbrink's manifest from another file of that name."""
    return path.name.lower() == FILE_NAME and KIND in read_text(path).lower()


def read_manifest(path: Path) -> Manifest:
    """Read and check a manifest."""
    with located(str(path)):
        table = parse_json(read_text(path))
        if not isinstance(table, dict) or in_lower_case(table.get("kind")) != KIND:
            raise InputError("this is not a manifest from `qbrink experiment design`")
        if table.get("format") != FORMAT:
            raise InputError(
                f"manifest format {table.get('format')!r} is not known. Upgrade qbrink."
            )
        spec = validated(_ManifestSpec, table)
        qubits, places = spec.recipe.qubits, spec.coordinates
        if places is not None and [*map(len, places)] != [2] * qubits:
            raise InputError("coordinates must hold one [row, column] for each qubit")
        return Manifest(
            backend=spec.backend,
            is_ibm=spec.is_ibm,
            errors_source=spec.errors_source,
            errors=_checked_errors(spec.errors, qubits),
            coordinates=places,
            qpu_seconds=spec.qpu_seconds,
            recipe=spec.recipe,
            counts_files={each.name.lower(): each.counts for each in spec.circuits},
        )


def _checked_errors(data: Data, qubits: int) -> Noise:
    with located("errors"):
        try:
            noise = noise_from_data(data)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"they are damaged: {error}") from None
        for kind in PER_QUBIT_KINDS:
            per_qubit(kind, getattr(noise, kind), qubits, "recipe")
        return noise
